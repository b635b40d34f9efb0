//! A robot in a world, as time goes by.

use std::sync::Arc;

use super::body::TrueRobot;
use super::people::people_at;
use super::sensor_suite::SensorSuite;
use crate::Error;
use crate::belief::random::{Random, stream};
use crate::belief::{Pose, Twist, Vector, wrap};
use crate::execute::INSTANT;
use crate::sensor::{Measurement, Reading};
use crate::settings::Settings;
use crate::world::{Cuboid, Scene, Sphere, World};

/// The longest that one call may advance, s.
const MAX_ADVANCE: f64 = 3600.0;

/// A robot that is slower than this does not run into a person, m/s.
const STANDING: f64 = 0.05;

/// All of a simulation but the robot's body.
pub(super) struct Environment {
    sensor_suite: SensorSuite,
    random: Random,
    pub(super) time: f64,
    pub(super) collided: bool,
    /// Monte Carlo runs have none: they judge one plan, and nothing in them would give way.
    has_people: bool,
    raised_boxes: Vec<Cuboid>,
}

impl Environment {
    /// Without `shows_obstacles` it lacks the sensors that say nothing of the pose.
    pub(super) fn new(settings: Arc<Settings>, scene: Arc<Scene>, shows_obstacles: bool, mut random: Random) -> Self {
        Self {
            sensor_suite: SensorSuite::new(settings, scene, shows_obstacles, &mut random),
            random,
            time: 0.0,
            collided: false,
            has_people: false,
            raised_boxes: Vec::new(),
        }
    }

    /// Moves the body for `dt` seconds, and hands over each reading as it arrives, with its time of capture.
    pub(super) fn advance(&mut self, body: &mut dyn TrueRobot, dt: f64, deliver: &mut dyn FnMut(f64, Reading)) {
        let settings = self.sensor_suite.settings();
        let (end, longest) = (self.time + dt, settings.execution.period().min(settings.robot.step));
        while self.time < end {
            let next = (self.time + longest).min(self.sensor_suite.next_capture());
            let next = if next > end - INSTANT { end } else { next };
            let from = body.pose();
            body.advance(next - self.time, &mut self.random);
            self.sweep(&from, &body.pose());
            let people =
                if self.has_people { people_at(&self.sensor_suite.settings().simulation, next) } else { Vec::new() };
            self.collided |= people.iter().any(|person| self.runs_into(person, body));
            self.collided |= self.raised_boxes.iter().any(|block| self.touches(block, &body.pose()));
            self.time = next;
            self.sensor_suite.sense(next, body, &people, &self.raised_boxes, &mut self.random, deliver);
        }
    }

    fn sweep(&mut self, from: &Pose, to: &Pose) {
        let scene = self.sensor_suite.scene();
        self.collided = self.collided || !scene.is_sweep_clear(&scene.configuration(from), &scene.configuration(to));
    }

    /// Whether the robot touches a box that does not clear its top.
    fn touches(&self, block: &Cuboid, pose: &Pose) -> bool {
        let outline = self.sensor_suite.scene().footprint();
        let clearance = |point: &Vector<3>| block.distance(&point.xy().push(block.low.z));
        block.low.z < outline.height() && outline.gap(&pose.position(), pose.yaw, clearance) <= 0.0
    }

    /// Whether the robot touches a person while it moves towards them.
    fn runs_into(&self, person: &Sphere, body: &dyn TrueRobot) -> bool {
        let (offset, velocity) =
            (Pose::at(&person.centre, 0.0).seen_from(&body.pose()).position().xy(), body.twist().linear().xy());
        self.sensor_suite.scene().footprint().distance(&offset) < person.radius
            && velocity.dot(&offset) > STANDING * offset.norm()
    }
}

/// A simulated robot: the nonlinear model with its limits and noise, its sensors, and the faults of
/// [`SimulationSettings`](crate::settings::SimulationSettings). It keeps its last command until the next.
///
/// Its clock starts at zero. A call with a value that is not finite has no effect.
pub struct Simulator {
    body: Box<dyn TrueRobot>,
    environment: Environment,
}

impl Simulator {
    pub(crate) fn new(
        body: impl TrueRobot + 'static,
        settings: Arc<Settings>,
        scene: Arc<Scene>,
        start: Pose,
    ) -> Result<Self, Error> {
        if !is_usable(&start.vector()) {
            return Err(Error::invalid("the simulated robot's start must be finite and within 1e8 m"));
        }
        let random = stream(settings.seed, 0);
        let (world, has_boxes) = (scene.world().clone(), !settings.simulation.boxes.is_empty());
        let raised_boxes = settings.simulation.raised_boxes.chunks(6).map(Cuboid::of).collect();
        let mut simulator = Self {
            body: Box::new(body),
            environment: Environment {
                has_people: true,
                raised_boxes,
                ..Environment::new(settings, scene, true, random)
            },
        };
        if has_boxes {
            simulator.set_world(world);
        }
        simulator.place(start);
        Ok(simulator)
    }

    /// Gives the robot a velocity command.
    pub fn command(&mut self, command: Twist) {
        if is_usable(&command.vector()) {
            self.body.command(&command);
        }
    }

    /// Lets `dt` seconds pass, an hour at most. Returns what arrives meanwhile, each with its time of capture.
    pub fn advance(&mut self, dt: f64) -> Vec<(f64, Measurement)> {
        let mut readings = Vec::new();
        if dt.is_finite() && dt > 1e-9 {
            self.environment
                .advance(&mut *self.body, dt.min(MAX_ADVANCE), &mut |time, reading| readings.push((time, reading)));
        }
        let world = self.environment.sensor_suite.scene().world();
        readings.into_iter().filter_map(|(time, reading)| Some((time, reading.measurement(world)?))).collect()
    }

    /// Seconds since the start.
    pub fn time(&self) -> f64 {
        self.environment.time
    }

    /// The true pose.
    pub fn pose(&self) -> Pose {
        let pose = self.body.pose();
        Pose { yaw: wrap(pose.yaw), ..pose }
    }

    /// Whether the robot has touched an obstacle, or run into a person, since it was last placed. Obstacles do not stop
    /// it.
    pub fn collided(&self) -> bool {
        self.environment.collided
    }

    /// Changes the obstacles and the landmarks. The boxes of `simulation.boxes` stay.
    pub fn set_world(&mut self, world: World) {
        let boxes = self
            .environment
            .sensor_suite
            .settings()
            .simulation
            .boxes
            .chunks(4)
            .flat_map(|at| [at[0], at[1], -1e3, at[2], at[3], 1e3]);
        let mut furnished = world.settings().clone();
        furnished.boxes.extend(boxes);
        let world = match furnished == *world.settings() {
            true => world,
            false => World::new(world.grid().cloned(), world.landmarks().to_vec(), &furnished).unwrap_or(world),
        };
        let scene = self.environment.sensor_suite.settings().scene(world, self.body.layout().flies());
        self.environment.sensor_suite.set_scene(scene);
    }

    /// Shoves the robot by this many metres in the map frame. Its odometry does not notice.
    pub fn push(&mut self, dx: f64, dy: f64) {
        let from = self.body.pose();
        let to = Pose { x: from.x + dx, y: from.y + dy, ..from };
        if is_usable(&to.vector()) {
            self.body.place(&to);
            self.environment.sweep(&from, &to);
        }
    }

    /// Lifts the robot to another pose. Its odometry does not notice.
    pub fn place(&mut self, pose: Pose) {
        if is_usable(&pose.vector()) {
            self.body.place(&pose);
            let scene = self.environment.sensor_suite.scene();
            self.environment.collided = scene.gap_at(&self.body.pose()) <= 0.0;
        }
    }
}

fn is_usable(values: &Vector<4>) -> bool {
    values.iter().all(|value| value.abs() <= 1e8)
}
