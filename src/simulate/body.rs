//! How the true robot moves.

use std::collections::VecDeque;

use crate::belief::random::{Random, normal};
use crate::belief::{Matrix, Pose, Twist, Vector};
use crate::execute::INSTANT;
use crate::model::{Layout, Robot};

/// A true robot of any dimensions.
pub(crate) trait TrueRobot: Send {
    fn layout(&self) -> Layout;

    /// The heading is not wrapped.
    fn pose(&self) -> Pose;

    /// The velocity as the wheels have it.
    fn twist(&self) -> Twist;

    /// Moves the robot at once. Its velocity stays the same in its own frame.
    fn place(&mut self, pose: &Pose);

    fn command(&mut self, command: &Twist);

    fn advance(&mut self, dt: f64, random: &mut Random);
}

/// The nonlinear model with its limits and its noise, and the faults of its drive.
pub(crate) struct Body<const N: usize, const U: usize> {
    robot: Robot<N, U>,
    pub(super) state: Vector<N>,
    /// The model's input, which takes the place of the command while it is given.
    pub(super) input: Option<Vector<U>>,
    command: Twist,
    /// The command after the actuators' lag.
    lagged: Vector<4>,
    /// The seconds left in which to reach the command. Each is meant for the end of its control period.
    due_in: f64,
    /// The commands that are on their way to the wheels, each with the seconds that it still takes.
    in_flight: VecDeque<(f64, Twist)>,
}

impl<const N: usize, const U: usize> Body<N, U> {
    pub(crate) fn new(robot: &Robot<N, U>, state: Vector<N>) -> Self {
        let command = robot.layout.twist(&state);
        Self {
            robot: robot.clone(),
            state,
            input: None,
            command,
            lagged: command.vector(),
            due_in: 0.0,
            in_flight: VecDeque::new(),
        }
    }

    fn obey(&mut self, command: &Twist) {
        let command = match self.robot.settings.simulation.deadband[..] {
            [speed, turn_rate] if command.linear().norm() / speed + command.yaw.abs() / turn_rate < 1.0 => {
                &Twist::default()
            }
            _ => command,
        };
        if !self.robot.layout.capabilities.stops && self.command == Twist::default() {
            self.lagged = command.vector();
        }
        (self.command, self.due_in) = (*command, self.robot.settings.execution.period());
    }

    /// The input with which the drive answers the command over the next `dt` seconds.
    fn response(&mut self, dt: f64) -> Vector<U> {
        let lag = self.robot.settings.simulation.actuator_lag;
        let horizon = if self.due_in > dt + INSTANT { self.due_in } else { dt };
        self.due_in -= dt;
        if lag == 0.0 {
            return self.robot.model.obey(&self.state, &self.command, horizon);
        }
        self.lagged += (self.command.vector() - self.lagged) * -(-dt / lag).exp_m1();
        self.robot.model.obey(&self.state, &Twist::of(&self.lagged.xyz(), self.lagged.w), dt)
    }
}

impl<const N: usize, const U: usize> TrueRobot for Body<N, U> {
    fn layout(&self) -> Layout {
        self.robot.layout
    }

    fn pose(&self) -> Pose {
        self.robot.layout.pose(&self.state)
    }

    fn twist(&self) -> Twist {
        if self.robot.layout.velocity == [None; 4] { self.command } else { self.robot.layout.twist(&self.state) }
    }

    fn place(&mut self, pose: &Pose) {
        let layout = &self.robot.layout;
        let pose = Pose { yaw: if layout.has_heading() { pose.yaw } else { 0.0 }, ..*pose };
        self.state = layout.state(&pose, &layout.twist(&self.state));
    }

    fn command(&mut self, command: &Twist) {
        match self.robot.settings.simulation.command_delay {
            0.0 => self.obey(command),
            delay => self.in_flight.push_back((delay, *command)),
        }
    }

    fn advance(&mut self, dt: f64, random: &mut Random) {
        while let Some((_, command)) = self.in_flight.front().copied().filter(|(left, _)| *left < 0.5 * dt) {
            self.in_flight.pop_front();
            self.obey(&command);
        }
        self.in_flight.iter_mut().for_each(|(left, _)| *left -= dt);
        let driven = self.input.is_some() || self.command != Twist::default();
        // An aircraft has no way to obey a zero command, so the simulation holds it until the next one.
        if !driven && !self.robot.layout.capabilities.stops {
            return;
        }
        let wanted = self.input.unwrap_or_else(|| self.response(dt));
        let Robot { model, layout, settings, .. } = &self.robot;
        let mut change = model.step(&self.state, &model.saturate(&self.state, &wanted, dt), dt) - self.state;
        for &state in layout.pose.iter().flatten() {
            change[state] *= settings.simulation.wheel_scale;
        }
        let drift = self.robot.drift_between(&self.state, &(self.state + change), &Matrix::zeros());
        self.state += change;
        if driven {
            self.state += normal(random, &(drift * dt).map(f64::sqrt));
        }
    }
}
