//! The estimator and the controller of one robot, behind an interface that has no dimensions.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::Arc;

use super::INSTANT;
use super::controller::Controller;
use super::estimator::Estimator;
use super::filter_state::{Control, FilterState, FixStatistics, Trust};
use super::guard::stopping_time;
use super::update::Calibration;
use super::update::Gaussian;
use crate::belief::{Belief, Matrix, Pose, Twist, Vector, wrap};
use crate::model::{Layout, Robot};
use crate::roadmap::{Plan, Policy};
use crate::sensor::Reading;

/// The share of the limits on acceleration with which a slowed robot takes up its pace again.
const PICKING_UP: f64 = 0.6;

/// What a plan predicts for one time, over (x, y, z, yaw).
pub(crate) struct Forecast {
    pub(super) pose: Pose,
    /// The covariance of the truth about the estimate.
    pub(super) error: Matrix<4>,
    /// The covariance of the truth about the pose.
    pub(super) total: Matrix<4>,
}

/// Estimates and steers. It never decides to start or to stop.
pub(crate) trait Pilot: Send {
    fn layout(&self) -> Layout;

    /// Takes over new settings, if this is a [`Robot`] of the same kind.
    fn refit(&mut self, robot: &dyn Any) -> bool;

    /// Replaces the pose and its covariance.
    fn initialise(&mut self, time: f64, pose: &Pose, covariance: &Matrix<4>);

    fn read(&mut self, captured_at: f64, reading: Reading);

    /// Brings the belief up to this time.
    fn predict(&mut self, time: f64);

    /// Keeps the belief across a clock that has jumped back to this time.
    fn rewind(&mut self, time: f64);

    fn trust(&self) -> Trust;

    fn record(&self) -> FixStatistics;

    fn belief(&self) -> Belief;

    /// The belief for when the base has obeyed all the commands that are on their way. The controller acts on this.
    fn expected(&self) -> Belief;

    /// Says how many seconds the base takes to obey a command.
    fn set_delay(&mut self, seconds: f64);

    /// The belief at a time near the present.
    fn belief_at(&self, time: f64) -> Belief;

    /// The time of the belief.
    fn time(&self) -> f64;

    /// Stops trusting the belief.
    fn lose(&mut self);

    /// The last command.
    fn velocity(&self) -> Twist;

    /// Takes up a plan where the robot is, if it is for a robot of these dimensions.
    fn join(&mut self, plan: &Plan) -> bool;

    /// Seconds into the plan.
    fn clock(&self) -> f64;

    fn is_finished(&self) -> bool;

    /// Whether the last command came from the plan's controllers.
    fn is_on_plan(&self) -> bool;

    /// Seconds to the end of the plan, if nothing hinders the robot.
    fn time_remaining(&self) -> f64;

    /// What the plan predicts for this many seconds before its clock.
    fn forecast(&self, ago: f64) -> Option<Forecast>;

    /// The command that follows the plan for the next `dt` seconds, faster than planned where it has room.
    fn steer(&mut self, dt: f64) -> Twist;

    /// As [`steer`](Self::steer), along the same path but at no more than this share of the plan's pace. The `guard`
    /// has the last word on the command.
    fn steer_within(&mut self, dt: f64, limit: f64, guard: &mut dyn FnMut(Twist) -> Twist) -> Twist;

    /// The share of the plan's pace that the robot goes at.
    fn pace(&self) -> f64;

    /// Says what share of its commands the robot carries out, while something else slows or holds it. The plan's clock
    /// then runs at that share.
    fn set_throttle(&mut self, share: Option<f64>);

    fn throttle(&self) -> Option<f64>;

    /// The command that comes nearest to a velocity within the limits. A robot that cannot stand holds a straight
    /// course. The `guard` has the last word.
    fn approach(&mut self, twist: &Twist, dt: f64, guard: &mut dyn FnMut(Twist) -> Twist) -> Twist;

    /// Notes that the command is zero from now on.
    fn halt(&mut self);
}

/// The [`Pilot`] of a robot with `N` states and `U` inputs.
pub(crate) struct Autopilot<const N: usize, const U: usize> {
    robot: Robot<N, U>,
    estimator: Estimator<N, U>,
    controller: Option<Controller<N, U>>,
    command: Twist,
    /// The share of the plan's pace that the robot goes at, and what the command would be at the whole pace.
    pace: f64,
    nominal: Twist,
    is_on_plan: bool,
    throttle: Option<f64>,
    /// The seconds that the base takes to obey, and what it has yet to obey, each with the time at which it will.
    delay: f64,
    in_flight: VecDeque<(f64, Control<U>)>,
}

impl<const N: usize, const U: usize> Autopilot<N, U> {
    pub(crate) fn new(robot: &Robot<N, U>) -> Self {
        let estimator = Estimator::new(robot, robot.settings.execution.max_delay);
        Self {
            robot: robot.clone(),
            estimator,
            controller: None,
            command: Twist::default(),
            pace: 1.0,
            nominal: Twist::default(),
            is_on_plan: false,
            throttle: None,
            delay: 0.0,
            in_flight: VecDeque::new(),
        }
    }

    /// A pilot at time zero of a policy, with this estimate and no calibration error.
    pub(crate) fn under_way(robot: &Robot<N, U>, policy: Arc<Policy<N, U>>, estimate: Vector<N>) -> Self {
        let mut pilot = Self::new(robot);
        if !robot.settings.simulation.has_delay() {
            pilot.estimator.memory = 0.0;
        }
        pilot.estimator.predict(robot, 0.0);
        pilot.estimator.reset(Gaussian {
            mean: estimate,
            covariance: policy.errors[0],
            calibration: Calibration::new(0.0),
        });
        pilot.command = robot.layout.twist(&estimate);
        pilot.controller = Some(Controller::new(policy));
        pilot
    }

    /// The input that follows the plan for the next `dt` seconds, for a robot that takes the model's inputs.
    pub(crate) fn steer_by_input(&mut self, dt: f64) -> Vector<U> {
        self.command = self.robot.layout.twist(&self.estimator.state().belief.mean);
        let wanted = self.wanted_input(dt);
        self.apply(&wanted, dt)
    }

    fn wanted_input(&mut self, dt: f64) -> Vector<U> {
        let estimate = self.expected_mean();
        match &mut self.controller {
            Some(controller) => controller.input(&self.robot, &estimate, dt),
            None => self.robot.model.trim(),
        }
    }

    /// The filter's state, carried on over the commands that are on their way.
    fn expected_state(&self) -> FilterState<N, U> {
        let mut state = *self.estimator.state();
        let end = state.time + self.delay;
        for (due, control) in &self.in_flight {
            state.predict(&self.robot, *due);
            state.control = *control;
        }
        state.predict(&self.robot, end);
        state
    }

    fn expected_mean(&self) -> Vector<N> {
        if self.delay == 0.0 { self.estimator.state().belief.mean } else { self.expected_state().belief.mean }
    }

    /// Tells the estimator what the robot does once the base obeys. `control` takes the time of that.
    fn send(&mut self, control: impl Fn(f64) -> Control<U>) {
        let now = self.estimator.state().time;
        let due = self.in_flight.back().map_or(now, |(last, _)| *last).max(now + self.delay);
        self.in_flight.push_back((due, control(due)));
        self.deliver_until(now);
    }

    fn deliver_until(&mut self, time: f64) {
        while let Some((due, control)) = self.in_flight.front().copied().filter(|(due, _)| *due <= time) {
            self.in_flight.pop_front();
            self.estimator.predict(&self.robot, due);
            self.estimator.control(control);
        }
    }

    /// Makes this the command, whatever the limits.
    fn obey(&mut self, command: Twist, dt: f64) {
        self.apply(&self.robot.model.obey(&self.commanded_state(), &command, dt), dt);
        self.command = command;
        if command.vector().amax() < 1e-9 {
            self.halt();
        }
    }

    /// The estimate, with the velocity of the last command.
    ///
    /// Each command builds on the last one. Built on the estimated velocity, commands would carry the odometry's
    /// noise, and could break the limit on acceleration.
    fn commanded_state(&self) -> Vector<N> {
        self.robot.layout.with_twist(&self.expected_mean(), &self.command)
    }

    /// Runs the controller for `dt` seconds of the plan, on the robot as it would be at the whole pace.
    fn advance_nominal(&mut self, dt: f64) {
        let (model, mean) = (&self.robot.model, &self.expected_mean());
        let lag = mean - self.commanded_state();
        let (dt, lag) = self.throttle.map_or((dt, lag), |share| (share * dt, Vector::zeros()));
        let state = self.robot.layout.with_twist(mean, &self.nominal);
        let estimate = state + lag;
        if let Some(controller) = self.controller.as_mut().filter(|_| dt > INSTANT) {
            let input = controller.input(&self.robot, &estimate, dt);
            self.nominal = model.command(&state, &model.saturate(&state, &input, dt), dt);
        }
    }

    /// Makes the command of an input within the limits, tells the estimator, and returns that input.
    fn apply(&mut self, wanted: &Vector<U>, dt: f64) -> Vector<U> {
        let state = self.commanded_state();
        let input = self.robot.model.saturate(&state, wanted, dt);
        self.command = self.robot.model.command(&state, &input, dt);
        // A command is a velocity. An acceleration ends once that is reached, but any other input lasts.
        let lasts = if self.robot.layout.velocity == [None; 4] { f64::INFINITY } else { dt };
        let is_throttled = self.throttle.is_some();
        self.send(|due| if is_throttled { Control::Coast } else { Control::Hold { input, until: due + lasts } });
        input
    }
}

impl<const N: usize, const U: usize> Pilot for Autopilot<N, U> {
    fn layout(&self) -> Layout {
        self.robot.layout
    }

    fn refit(&mut self, robot: &dyn Any) -> bool {
        let Some(robot) = robot.downcast_ref::<Robot<N, U>>().filter(|robot| robot.layout == self.robot.layout) else {
            return false;
        };
        (self.robot, self.estimator.memory) = (robot.clone(), robot.settings.execution.max_delay);
        true
    }

    fn initialise(&mut self, time: f64, pose: &Pose, covariance: &Matrix<4>) {
        self.predict(time);
        self.estimator.reset(self.estimator.state().relocated(&self.robot, pose, covariance));
    }

    fn read(&mut self, captured_at: f64, reading: Reading) {
        self.deliver_until(captured_at);
        self.estimator.read(&self.robot, captured_at, reading);
    }

    fn predict(&mut self, time: f64) {
        self.deliver_until(time);
        self.estimator.predict(&self.robot, time);
    }

    fn rewind(&mut self, time: f64) {
        self.in_flight.clear();
        self.estimator.rewind(time);
    }

    fn trust(&self) -> Trust {
        self.estimator.state().trust
    }

    fn record(&self) -> FixStatistics {
        self.estimator.state().record
    }

    fn belief(&self) -> Belief {
        self.estimator.state().pose_belief(&self.robot)
    }

    fn expected(&self) -> Belief {
        let pose = self.robot.layout.pose(&self.expected_mean());
        Belief::new(Pose { yaw: wrap(pose.yaw), ..pose }, self.belief().covariance)
    }

    fn set_delay(&mut self, seconds: f64) {
        self.delay = seconds;
    }

    fn belief_at(&self, time: f64) -> Belief {
        self.estimator.state_at(&self.robot, time).pose_belief(&self.robot)
    }

    fn time(&self) -> f64 {
        self.estimator.state().time
    }

    fn lose(&mut self) {
        self.estimator.lose();
    }

    fn velocity(&self) -> Twist {
        self.command
    }

    fn join(&mut self, plan: &Plan) -> bool {
        let Some(policy) = plan.policy::<N, U>() else { return false };
        let mut controller = Controller::new(policy);
        if self.command != Twist::default() {
            controller.join(&self.robot, &self.commanded_state());
        }
        (self.controller, self.pace, self.nominal) = (Some(controller), 1.0, self.command);
        self.is_on_plan = true;
        true
    }

    fn clock(&self) -> f64 {
        self.controller.as_ref().map_or(0.0, Controller::clock)
    }

    fn is_finished(&self) -> bool {
        self.controller.as_ref().is_none_or(Controller::is_finished)
    }

    fn is_on_plan(&self) -> bool {
        self.is_on_plan
    }

    fn time_remaining(&self) -> f64 {
        self.controller.as_ref().map_or(0.0, Controller::time_remaining)
    }

    fn forecast(&self, ago: f64) -> Option<Forecast> {
        let (controller, layout) = (self.controller.as_ref()?, &self.robot.layout);
        let time = (controller.clock() - ago).max(0.0);
        let (policy, step) = (controller.policy(), controller.step_at(time));
        let error = layout.pose_block(&policy.errors[step]);
        let pose = layout.pose(&controller.mean_at(&self.robot, time));
        Some(Forecast { pose, error, total: error + layout.pose_block(&policy.spreads[step]) })
    }

    fn steer(&mut self, dt: f64) -> Twist {
        if self.throttle.is_some() {
            return self.steer_within(dt, f64::INFINITY, &mut |wanted| wanted);
        }
        let wanted = self.wanted_input(dt);
        self.apply(&wanted, dt);
        self.nominal = self.command;
        self.command
    }

    fn steer_within(&mut self, dt: f64, limit: f64, guard: &mut dyn FnMut(Twist) -> Twist) -> Twist {
        let most = dt / stopping_time(&self.nominal, &self.robot.settings);
        self.pace = limit.min(1.0).clamp(self.pace - most, self.pace + PICKING_UP * most);
        let before = self.clock();
        self.advance_nominal(self.pace * dt);

        let (model, state) = (self.robot.model.clone(), self.commanded_state());
        let paced = model.obey(&state, &Twist::from_vector(&(self.nominal.vector() * self.pace)), dt);
        let wanted = model.command(&state, &model.saturate(&state, &paced, dt), dt);
        let verdict = guard(wanted);
        if verdict != wanted {
            // The plan's clock must not run ahead of a robot that the guard holds back.
            let share =
                (verdict.vector().dot(&wanted.vector()) / wanted.vector().norm_squared().max(1e-18)).clamp(0.0, 1.0);
            self.controller.iter_mut().for_each(|controller| controller.keep_share_since(before, share));
            self.pace *= share;
        }
        self.obey(verdict, dt);
        self.command
    }

    fn pace(&self) -> f64 {
        self.pace
    }

    fn set_throttle(&mut self, share: Option<f64>) {
        let share = share.filter(|_| self.robot.layout.capabilities.stops);
        if let (None, Some(_), Some(controller)) = (self.throttle, share, &mut self.controller) {
            controller.fall_back(&self.robot, &self.estimator.state().belief.mean);
        }
        self.throttle = share;
    }

    fn throttle(&self) -> Option<f64> {
        self.throttle
    }

    fn approach(&mut self, twist: &Twist, dt: f64, guard: &mut dyn FnMut(Twist) -> Twist) -> Twist {
        self.is_on_plan = false;
        let (model, state) = (&self.robot.model, self.commanded_state());
        let input = if self.robot.layout.capabilities.stops { model.obey(&state, twist, dt) } else { model.trim() };
        let wanted = model.command(&state, &model.saturate(&state, &input, dt), dt);
        match guard(wanted) {
            verdict if verdict != wanted || wanted.vector().amax() < 1e-9 => self.obey(verdict, dt),
            _ => _ = self.apply(&input, dt),
        }
        self.command
    }

    fn halt(&mut self) {
        (self.command, self.throttle, self.pace) = (Twist::default(), None, 0.0);
        self.send(|_| Control::Brake);
    }
}
