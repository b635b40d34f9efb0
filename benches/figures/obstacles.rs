//! From a scan to the guard's verdict and to a repaired plan, on simulated drives among obstacles that the map lacks.

use csbrm::{Config, Event, Goal, Measurement, Planner, Pose, Settings, World};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::maps::{Map, robot};
use crate::{quantile, table, timed};

/// Milliseconds, and how the drives ended.
#[derive(Default)]
struct Figures {
    verdicts: Vec<f64>,
    repairs: Vec<f64>,
    arrived: usize,
    drives: usize,
}

impl Figures {
    /// Drives to the goal in the true `world`. A scan's time includes its match and the update of the obstacles.
    fn drive(&mut self, planner: &Planner, world: World, start: Pose, goal: Goal) {
        let (mut executor, mut robot) = (planner.executor(), planner.simulator(start).unwrap());
        robot.set_world(world);
        robot.place(start);
        executor.initialise(0.0, &start.into()).unwrap();
        let (mut scan, period) = (0.0, planner.settings().execution.rate.recip());
        self.drives += 1;
        for step in 0..4000 {
            let (tick, seconds) = timed(|| executor.tick(robot.time()));
            self.verdicts.extend(tick.command.map(|_| 1e3 * (scan + seconds)));
            tick.command.into_iter().for_each(|command| robot.command(command));
            let plan = match tick.event {
                None => (step == 10).then(|| executor.query(goal).and_then(|query| planner.plan(&query))),
                Some(Event::Replan(_)) => {
                    let (plan, planning) =
                        timed(|| executor.query(goal).and_then(|query| planner.among(&executor).plan(&query)));
                    self.repairs.push(1e3 * (scan + seconds + planning));
                    Some(plan)
                }
                Some(event) => return self.arrived += usize::from(event == Event::Arrived && !robot.collided()),
            };
            if let Some(Err(failure)) = plan.map(|plan| executor.follow(robot.time(), plan?)) {
                executor.fail(failure);
            }
            for (time, measurement) in robot.advance(period) {
                let is_scan = matches!(measurement, Measurement::Scan(_));
                let seconds = timed(|| executor.measure(time, measurement)).1;
                scan = if is_scan { seconds } else { scan };
            }
        }
    }

    fn print(&self, name: &str) {
        let [verdict, repair] = [&self.verdicts, &self.repairs].map(|times| [0.5, 0.99].map(|at| quantile(times, at)));
        println!(
            "| {name} | {} of {} | {:.2} ms | {:.2} ms | {} | {:.1} ms | {:.1} ms |",
            self.arrived,
            self.drives,
            verdict[0],
            verdict[1],
            self.repairs.len(),
            repair[0],
            repair[1]
        );
    }
}

fn with_boxes(world: &World, settings: &Settings, centres: &[[f64; 2]], half: f64) -> World {
    let mut settings = settings.world.clone();
    settings.boxes = centres.iter().flat_map(|[x, y]| [x - half, y - half, -1.0, x + half, y + half, 1.0]).collect();
    world
        .grid()
        .map_or_else(|| World::mapless(&settings), |grid| World::new(Some(grid.clone()), Vec::new(), &settings))
        .unwrap()
}

pub(crate) fn run() {
    table(&["Drives", "Arrived", "Verdict: median", "99 %", "Repairs", "Median", "99 %"]);
    for name in ["depot", "warehouse"] {
        let (map, settings, mut figures) = (Map::read(name), robot("lidar"), Figures::default());
        let planner = Planner::new(&settings, map.world()).unwrap();
        planner.build(|_, _| true);
        for (query, _) in map.reachable.iter().filter(|(_, shortest)| (8.0..40.0).contains(shortest)).take(30) {
            let way = planner.plan(query).unwrap().waypoints;
            let centres = [1, 2].map(|third| way[third * way.len() / 3].pose).map(|pose| [pose.x, pose.y]);
            figures.drive(
                &planner,
                with_boxes(planner.world(), &settings, &centres, 0.25),
                query.start.pose,
                query.goal,
            );
        }
        figures.print(&format!("Two boxes on the plan, in `{name}`"));
    }
    let settings = Config::read(concat!(env!("CARGO_MANIFEST_DIR"), "/config/jackal.yaml")).unwrap().settings;
    let (planner, mut figures) =
        (Planner::new(&settings, World::mapless(&settings.world).unwrap()).unwrap(), Figures::default());
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..60 {
        let posts = Vec::from_iter((0..50).map(|_| [random.random_range(2.0..10.0), random.random_range(-4.0..4.0)]));
        figures.drive(
            &planner,
            with_boxes(planner.world(), &settings, &posts, 0.1),
            Pose::default(),
            Pose::planar(12.0, 0.0, 0.0).into(),
        );
    }
    figures.print("The Jackal among 50 posts, with no map");
}
