//! A robot in a world, as time goes by.

use std::sync::Arc;

use super::body::Motion;
use super::senses::Senses;
use crate::Error;
use crate::belief::random::{Random, stream};
use crate::belief::{Pose, Twist, Vector, wrap};
use crate::execute::INSTANT;
use crate::sensor::{Measurement, Reading};
use crate::settings::Settings;
use crate::world::{Scene, World};

/// The longest that one call may advance, s.
const MAX_ADVANCE: f64 = 3600.0;

/// All of a simulation but the robot's body.
pub(super) struct Stage {
    senses: Senses,
    random: Random,
    pub(super) time: f64,
    pub(super) collided: bool,
}

impl Stage {
    pub(super) fn new(settings: Arc<Settings>, scene: Arc<Scene>, random: Random) -> Self {
        Self { senses: Senses::new(settings, scene), random, time: 0.0, collided: false }
    }

    /// Moves the body for `dt` seconds, and hands over each reading as it arrives, with its time of capture.
    pub(super) fn advance(&mut self, body: &mut dyn Motion, dt: f64, deliver: &mut dyn FnMut(f64, Reading)) {
        let settings = self.senses.settings();
        let (end, longest) = (self.time + dt, settings.execution.period().min(settings.robot.step));
        while self.time < end {
            let next = (self.time + longest).min(self.senses.next_capture());
            let next = if next > end - INSTANT { end } else { next };
            let from = body.pose().position();
            body.advance(next - self.time, &mut self.random);
            self.sweep(&from, &body.pose().position());
            self.time = next;
            self.senses.sense(next, body, &mut self.random, deliver);
        }
    }

    fn sweep(&mut self, from: &Vector<3>, to: &Vector<3>) {
        self.collided = self.collided || !self.senses.scene().is_clear(from, to, 0.0);
    }
}

/// A simulated robot: the nonlinear model with its limits and noise, its sensors, and the faults of
/// [`SimulationSettings`](crate::settings::SimulationSettings). It keeps its last command until the next.
///
/// Its clock starts at zero. A call with a value that is not finite has no effect.
pub struct Simulator {
    body: Box<dyn Motion>,
    stage: Stage,
}

impl Simulator {
    pub(crate) fn new(
        body: impl Motion + 'static,
        settings: Arc<Settings>,
        scene: Arc<Scene>,
        start: Pose,
    ) -> Result<Self, Error> {
        if !is_usable(&start.vector()) {
            return Err(Error::invalid("the simulated robot's start must be finite and within 1e8 m"));
        }
        let random = stream(settings.seed, 0);
        let mut simulator = Self { body: Box::new(body), stage: Stage::new(settings, scene, random) };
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
            self.stage
                .advance(&mut *self.body, dt.min(MAX_ADVANCE), &mut |time, reading| readings.push((time, reading)));
        }
        let world = self.stage.senses.scene().world();
        readings.into_iter().filter_map(|(time, reading)| Some((time, reading.measurement(world)?))).collect()
    }

    /// Seconds since the start.
    pub fn time(&self) -> f64 {
        self.stage.time
    }

    /// The true pose.
    pub fn pose(&self) -> Pose {
        let pose = self.body.pose();
        Pose { yaw: wrap(pose.yaw), ..pose }
    }

    /// Whether the robot has touched an obstacle since it was last placed. Obstacles do not stop it.
    pub fn collided(&self) -> bool {
        self.stage.collided
    }

    /// Changes the obstacles and the landmarks.
    pub fn set_world(&mut self, world: World) {
        let scene = self.stage.senses.settings().scene(world, self.body.layout().flies());
        self.stage.senses.set_scene(scene);
    }

    /// Shoves the robot by this many metres in the map frame. Its odometry does not notice.
    pub fn push(&mut self, dx: f64, dy: f64) {
        let from = self.body.pose();
        let to = Pose { x: from.x + dx, y: from.y + dy, ..from };
        if is_usable(&to.vector()) {
            self.body.place(&to);
            self.stage.sweep(&from.position(), &to.position());
        }
    }

    /// Lifts the robot to another pose. Its odometry does not notice.
    pub fn place(&mut self, pose: Pose) {
        if is_usable(&pose.vector()) {
            self.body.place(&pose);
            self.stage.collided = self.stage.senses.scene().gap(&self.body.pose().position()) <= 0.0;
        }
    }
}

fn is_usable(values: &Vector<4>) -> bool {
    values.iter().all(|value| value.abs() <= 1e8)
}
