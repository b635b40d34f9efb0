//! The executor and the simulator in one loop, as the nodes join them.

use csbrm::{Belief, Event, Executor, Failure, Goal, Measurement, Planner, Pose, Scan, Simulator, Twist, World};

use crate::worlds::distance;

type ScanDriver = dyn FnMut(f64, Scan) -> Vec<(f64, Scan)> + Send;

pub(crate) struct Drive {
    pub(crate) planner: Planner,
    pub(crate) executor: Executor,
    pub(crate) robot: Simulator,
    pub(crate) commands: Vec<Twist>,
    pub(crate) replans: usize,
    /// Which measurements reach the executor.
    pub(crate) hears: fn(&Measurement) -> bool,
    /// What the driver does to each scan.
    pub(crate) alters: fn(&mut Scan),
    /// What it then sends for each scan and its time.
    pub(crate) driver: Box<ScanDriver>,
    /// What the base does by itself, whatever the commands.
    pub(crate) reflex: Option<Twist>,
    /// Whether the executor may try to remove the cause of a refusal, as in the node.
    pub(crate) recovers: bool,
    /// The share of each command that the wheels get.
    pub(crate) throttle: f64,
    /// What the clock reads beyond the simulator's time, s.
    pub(crate) clock_offset: f64,
    goal: Goal,
}

impl Drive {
    /// A robot that has stood for a second at `start`, and knows it.
    pub(crate) fn new(planner: &Planner, start: Pose) -> Self {
        Self::believing(planner, start, start.into())
    }

    pub(crate) fn believing(planner: &Planner, start: Pose, belief: Belief) -> Self {
        let mut drive = Self::unlocalised(planner, start);
        drive.executor.initialise(0.0, &belief).unwrap();
        assert_eq!(drive.run(1.0), None);
        assert!(drive.commands.is_empty(), "it never moves until asked");
        drive
    }

    /// A robot that has just been switched on.
    pub(crate) fn unlocalised(planner: &Planner, start: Pose) -> Self {
        let (executor, robot, planner) = (planner.executor(), planner.simulator(start).unwrap(), planner.clone());
        Self {
            planner,
            executor,
            robot,
            commands: Vec::new(),
            replans: 0,
            hears: |_| true,
            alters: |_| (),
            driver: Box::new(|time, scan| vec![(time, scan)]),
            reflex: None,
            recovers: false,
            throttle: 1.0,
            clock_offset: 0.0,
            goal: start.into(),
        }
    }

    /// Plans from the present belief, and follows that plan or stops.
    pub(crate) fn send(&mut self, goal: impl Into<Goal>) {
        self.goal = goal.into();
        let plan = self.executor.query(self.goal).and_then(|query| self.planner.among(&self.executor).plan(&query));
        if let Err(failure) = plan.and_then(|plan| self.executor.follow(self.robot.time() + self.clock_offset, plan))
            && !(self.recovers && self.executor.recover(&failure))
        {
            self.executor.fail(failure);
        }
    }

    pub(crate) fn set_world(&mut self, world: World) {
        self.robot.set_world(world.clone());
        self.planner = self.planner.updated(world).unwrap();
        self.executor.set_planner(&self.planner);
    }

    /// How the goal ended, if it did within so many seconds.
    pub(crate) fn run(&mut self, seconds: f64) -> Option<Result<(), Failure>> {
        let rate = self.planner.settings().execution.rate;
        for _ in 0..(seconds * rate) as usize {
            let tick = self.executor.tick(self.robot.time() + self.clock_offset);
            self.commands.extend(tick.command);
            if let Some(Twist { x, y, z, yaw }) = self.reflex.or(tick.command) {
                let [x, y, z, yaw] = [x, y, z, yaw].map(|rate| rate * self.throttle);
                self.robot.command(Twist { x, y, z, yaw });
            }
            match tick.event {
                Some(Event::Arrived) => return Some(Ok(())),
                Some(Event::Stopped(failure)) => return Some(Err(failure)),
                Some(_) => {
                    self.replans += 1;
                    self.send(self.goal);
                }
                None => {}
            }
            for (time, measurement) in self.robot.advance(1.0 / rate).into_iter().filter(|news| (self.hears)(&news.1)) {
                if let Measurement::Scan(mut scan) = measurement {
                    (self.alters)(&mut scan);
                    for (time, scan) in (self.driver)(time, scan) {
                        let _ = self.executor.measure(time + self.clock_offset, Measurement::Scan(scan));
                    }
                    continue;
                }
                // A wrong id can make a scan name a landmark twice, and the executor says so.
                let _ = self.executor.measure(time + self.clock_offset, measurement);
            }
        }
        None
    }

    /// Runs until the goal ends, which must be with a zero command.
    #[track_caller]
    pub(crate) fn finish(&mut self) -> Result<(), Failure> {
        let ending = self.run(300.0).expect("the goal never ended");
        assert_eq!(self.commands.last(), Some(&Twist::default()));
        ending
    }

    #[track_caller]
    pub(crate) fn to(&mut self, goal: Pose) -> Result<(), Failure> {
        self.send(goal);
        self.finish()
    }

    pub(crate) fn is_at(&self, goal: &Pose) -> bool {
        !self.robot.collided() && distance(&self.robot.pose(), goal) <= self.planner.settings().plan.goal_tolerance
    }

    #[track_caller]
    pub(crate) fn assert_at(&self, goal: &Pose) {
        assert!(self.is_at(goal), "at {:?}, collided: {}", self.robot.pose(), self.robot.collided());
    }
}
