//! What covariance steering buys in a door: the same mean under the plan's controllers, and under the best LQG tracker
//! that takes the same effort.

use csbrm::{Plan, Planner, Settings};

use crate::doors::Door;
use crate::maps::robot;
use crate::table;

const DOORS: usize = 3;
const RISK: f64 = 0.01;
/// Where the drives begin and end, along the hall whose door is at 3 m.
const DRIVES: [[f64; 2]; 2] = [[1.5, 4.7], [0.6, 6.4]];
/// The tracker's weights on the heading, the velocity and the turn rate, as multiples of the default ones.
const DAMPINGS: [f64; 4] = [0.0, 0.1, 1.0, 3.0];

fn robots() -> [(&'static str, Settings); 4] {
    let mut by_fixes = Settings::default();
    (by_fixes.sensors.range_bearing.enabled, by_fixes.sensors.pose_fix.enabled) = (false, true);
    let mut quadrotor = robot("quadrotor");
    (quadrotor.sensors.range_bearing.enabled, quadrotor.robot.noise.velocity) = (false, 0.3);
    let capture = &mut quadrotor.sensors.pose_fix;
    (capture.enabled, capture.rate, capture.position_sigma, capture.correlation_time) = (true, 10.0, 0.02, 0.0);
    [("Lidar", robot("lidar")), ("Landmarks", Settings::default()), ("Pose fixes", by_fixes), ("Quadrotor", quadrotor)]
}

/// A plan under a tracker with these settings, and the mean square of the feedback before and after.
fn tracked(door: &Door, settings: &Settings, spare: f64, plan: &Plan) -> Option<(Plan, [f64; 2])> {
    door.planner(settings, spare).tracked_by_lqg(plan)
}

/// The tracker with this damping whose effort on a plan is that of the plan's own controllers.
fn of_equal_effort(door: &Door, settings: &Settings, spare: f64, plan: &Plan, damping: f64) -> Settings {
    let (mut tuned, mut stiff, mut soft) = (settings.clone(), 1e-6, 10.0);
    for weight in [&mut tuned.cost.yaw, &mut tuned.cost.velocity, &mut tuned.cost.turn_rate] {
        *weight *= damping;
    }
    while soft / stiff > 1.02 {
        tuned.cost.feedback = f64::sqrt(stiff * soft);
        let [steered, tracking] = tracked(door, &tuned, spare, plan).unwrap().1;
        *(if tracking > steered { &mut stiff } else { &mut soft }) = tuned.cost.feedback;
    }
    tuned
}

/// The sums over the doors.
#[derive(Default)]
struct Figures {
    steered_room: f64,
    tracked_room: f64,
    effort: f64,
    steered_edges: usize,
    edges: usize,
}

impl Figures {
    fn add(&mut self, door: &Door, settings: &Settings, drive: [f64; 2]) {
        let plan = |spare| door.plan_from_to(&door.planner(settings, spare), drive);
        let room = Door::narrowest(RISK, |spare| Some(plan(spare)?.collision_probability));
        let steered = plan(room).unwrap();
        let room_under = |damping| {
            let tuned = of_equal_effort(door, settings, room, &steered, damping);
            Door::narrowest(RISK, |spare| Some(tracked(door, &tuned, spare, &steered)?.0.collision_probability))
        };
        self.steered_room += room;
        self.tracked_room += DAMPINGS.map(room_under).into_iter().fold(f64::INFINITY, f64::min);
        self.effort += tracked(door, settings, room, &steered).unwrap().1[0].sqrt();
        (self.steered_edges, self.edges) = (self.steered_edges + steered.steered_edges, self.edges + steered.edges);
    }
}

/// The least speed between two values of x, m/s.
fn least_speed(planner: &Planner, plan: &Plan, [from, to]: [f64; 2]) -> f64 {
    let steps = plan.waypoints.windows(2).filter(|step| (from..to).contains(&step[0].pose.x));
    steps.map(|step| (step[1].pose.x - step[0].pose.x) / planner.settings().robot.step).fold(f64::INFINITY, f64::min)
}

pub(crate) fn run() {
    table(&["Robot", "Drive", "Room: steered", "Best LQG", "Less by", "RMS effort", "Steered edges"]);
    for (name, mut settings) in robots() {
        // A rough start would cost a stiff tracker effort that has nothing to do with the door.
        (settings.start.position_sigma, settings.start.yaw_sigma) = (0.01, 0.01);
        for drive in DRIVES {
            let mut sums = Figures::default();
            (0..DOORS).for_each(|door| sums.add(&Door(door), &settings, drive));
            let [steered, tracked, effort] =
                [sums.steered_room, sums.tracked_room, sums.effort].map(|sum| 100.0 * sum / DOORS as f64);
            println!(
                "| {name} | {:.1} m | {steered:.1} cm | {tracked:.1} cm | {:.0} % | {effort:.1} % | {} of {} |",
                drive[1] - drive[0],
                100.0 * (1.0 - steered / tracked),
                sums.steered_edges,
                sums.edges
            );
        }
    }
    println!();
    table(&["Room on each side", "Least speed of the lidar robot in each door"]);
    for spare in [0.05, 0.06, 0.08] {
        let speed = |door: Door| {
            let heedless = door.planner(&robot("lidar"), spare);
            let mut settings = heedless.settings().clone();
            settings.plan.max_collision_probability = RISK;
            let planner = Planner::new(&settings, heedless.world().clone()).unwrap();
            let speed = door.plan_from_to(&planner, DRIVES[1]).map(|plan| least_speed(&planner, &plan, [2.0, 5.0]));
            speed.map_or("refused".into(), |speed| format!("{speed:.2} m/s"))
        };
        println!("| {:.0} cm | {} |", 100.0 * spare, Vec::from_iter((0..DOORS).map(Door).map(speed)).join(", "));
    }
}
