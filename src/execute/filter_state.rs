//! The belief at one time, and whether it can be trusted.

use super::INSTANT;
use super::correlation::Sources;
use super::slip::Slip;
use super::update::Calibration;
use super::update::Gaussian;
use crate::belief::{Belief, Matrix, Pose, Twist, Vector};
use crate::model::Robot;
use crate::sensor::{Fix, NO_HEADING, Reading};

/// The longest that the robot is taken to move on without a command or a measurement, s.
const MAX_COAST: f64 = 5.0;

/// How long after the last sign of motion the robot counts as standing, s.
const SETTLING: f64 = 0.5;

/// The standard deviation of the change that another driver makes to the velocity in a second, as a share of what the
/// limits allow.
const OTHER_DRIVER: f64 = 0.2;

/// The weight of each reading in the smoothed odometry.
const SMOOTHING: f64 = 0.2;

/// A smoothed velocity within this many of the odometry's standard deviations is no sign of motion.
const STILL_SIGMAS: f64 = 1.5;

/// A standing robot's variances stay above what this many seconds of motion add. Without a floor the Kalman gain would
/// decay to zero, and later measurements would be ignored.
const VARIANCE_FLOOR: f64 = 0.05;

/// The standard deviation of the turn that comes with a push, rad.
const PUSH_YAW_SIGMA: f64 = 0.15;

/// Scans in a row that it takes to believe in a push, or in a pose that was found from landmarks alone.
const AGREEING_FIXES: u32 = 3;

/// Pairs of landmarks in one scan from which a pose is tried.
const MAX_PAIRS: usize = 8;

/// What the executor has the robot do.
#[derive(Debug, Clone, Copy)]
pub(super) enum Control<const U: usize> {
    /// Nothing: the robot keeps its velocity, unless something else drives it.
    Coast,
    Hold {
        input: Vector<U>,
        until: f64,
    },
    /// Stop as quickly as the limits allow.
    Brake,
}

/// Whether the belief says where the robot is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trust {
    /// There has never been a pose.
    Unknown,
    /// The sensors have contradicted it for too long.
    Lost,
    Trusted,
}

/// The state of the estimator at one time.
#[derive(Debug, Clone, Copy)]
pub(super) struct FilterState<const N: usize, const U: usize> {
    pub(super) time: f64,
    pub(super) belief: Gaussian<N>,
    pub(super) trust: Trust,
    pub(super) control: Control<U>,
    /// Slip applies until then.
    moving_until: f64,
    odometry_at: f64,
    smoothed: Vector<4>,
    evidence: Evidence,
    slip: Slip,
    /// The seconds that the robot has spent moving.
    moved: f64,
    sources: Sources,
    /// The covariance of the pose's error that all recent matches share. The filter cannot see it, so it is kept apart.
    systematic: Matrix<4>,
    pub(super) record: FixStatistics,
}

/// How the fixes have gone so far.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct FixStatistics {
    /// The fixes and scan matches that have corrected the pose.
    pub(crate) corrections: u64,
    /// The parts of fixes that were scored, and the sum of their deviances.
    pub(crate) scored: u64,
    pub(crate) deviance: f64,
    /// The slip's variances that the scan matches show, as multiples of the stated ones: position and heading.
    pub(crate) slip: [f64; 2],
}

/// What the latest fixes in a row have said.
#[derive(Debug, Clone, Copy, Default)]
struct Evidence {
    /// Those that agreed with a belief that is not trusted yet.
    agreed: u32,
    /// Those that a push explains better than the belief does.
    pushed: u32,
    /// Those of which nothing passed the gate, and the time of the first.
    refused: u32,
    refused_since: f64,
}

impl<const N: usize, const U: usize> FilterState<N, U> {
    /// A robot at rest, nobody knows where.
    pub(super) fn new(robot: &Robot<N, U>) -> Self {
        Self {
            time: f64::NEG_INFINITY,
            belief: Gaussian {
                mean: Vector::zeros(),
                covariance: robot.covariance_from(&Matrix::identity()),
                calibration: Calibration::new(1.0),
            },
            trust: Trust::Unknown,
            control: Control::Coast,
            moving_until: f64::NEG_INFINITY,
            odometry_at: f64::NEG_INFINITY,
            smoothed: Vector::zeros(),
            evidence: Evidence::default(),
            slip: Slip::default(),
            moved: 0.0,
            sources: Sources::default(),
            systematic: Matrix::zeros(),
            record: FixStatistics::default(),
        }
    }

    /// The belief about the pose alone, with all its errors.
    pub(super) fn pose_belief(&self, robot: &Robot<N, U>) -> Belief {
        let belief = self.belief.of_pose(&robot.layout);
        Belief::new(belief.pose, belief.covariance + self.systematic)
    }

    /// Replaces the belief with one that is trusted.
    pub(super) fn adopt(&mut self, belief: Gaussian<N>) {
        (self.belief, self.trust, self.evidence) = (belief, Trust::Trusted, Evidence::default());
        (self.sources, self.systematic) = Default::default();
    }

    /// The belief that the robot is at this pose, and moves as before in its own frame.
    pub(super) fn relocated(&self, robot: &Robot<N, U>, pose: &Pose, covariance: &Matrix<4>) -> Gaussian<N> {
        let pose = Pose { yaw: if robot.layout.has_heading() { pose.yaw } else { 0.0 }, ..*pose };
        let mean = robot.layout.state(&pose, &robot.layout.twist(&self.belief.mean));
        let calibration = Calibration { with_state: Matrix::zeros(), ..self.belief.calibration };
        Gaussian { mean, covariance: robot.covariance_from(covariance), calibration }
    }

    /// Takes the present to be `time`, on a clock that has jumped back.
    pub(super) fn rewind(&mut self, time: f64) {
        self.moving_until += time - self.time;
        self.sources = Sources::default();
        (self.time, self.odometry_at, self.control, self.evidence) = (time, time, Control::Brake, Evidence::default());
    }

    /// Moves on to `time`, unless that is past.
    pub(super) fn predict(&mut self, robot: &Robot<N, U>, time: f64) {
        let longest = robot.settings.robot.step + INSTANT;
        let mut left = if self.time.is_finite() { (time - self.time).min(MAX_COAST) } else { 0.0 };
        while left > INSTANT {
            let mut dt = left.min(longest);
            if let Some(input) = self.input(robot, &mut dt) {
                self.moving_until = self.time + dt + SETTLING;
                self.drive(robot, &input, dt);
            } else if self.time < self.moving_until && robot.layout.velocity != [None; 4] {
                self.allow_other_driver(robot, dt);
                self.drive(robot, &robot.model.trim(), dt);
            } else {
                dt = left;
                self.stand(robot, dt);
            }
            (self.time, left) = (self.time + dt, left - dt);
        }
        self.time = self.time.max(time);
    }

    /// A robot that moves without commands is driven by something else, whose inputs only the odometry shows.
    fn allow_other_driver(&mut self, robot: &Robot<N, U>, dt: f64) {
        if robot.settings.sensors.odometry.enabled && self.time - self.odometry_at < SETTLING {
            let (linear, angular) = robot.settings.robot.useful_accelerations();
            let variances = Vector::<3>::repeat(linear).push(angular).map(|limit| (OTHER_DRIVER * limit).powi(2) * dt);
            self.belief.covariance += Matrix::from_diagonal(&robot.layout.spread::<N>(&Vector::zeros(), &variances));
        }
    }

    fn drive(&mut self, robot: &Robot<N, U>, input: &Vector<U>, dt: f64) {
        self.belief.predict(robot, input, &self.drift(robot), dt);
        self.moved += dt;
    }

    /// The variance that each state gains in a second of motion, with the slip that has been learnt.
    fn drift(&self, robot: &Robot<N, U>) -> Vector<N> {
        let change: Vector<N> = robot.layout.spread(&self.slip.at(self.time).add_scalar(-1.0), &Vector::zeros());
        robot.drift + robot.drift.component_mul(&change)
    }

    /// The input that the control gives now, if any. Shortens `dt` to the time for which it holds.
    fn input(&mut self, robot: &Robot<N, U>, dt: &mut f64) -> Option<Vector<U>> {
        match self.control {
            Control::Hold { input, until } if until > self.time + INSTANT => {
                if until < self.time + *dt - INSTANT {
                    *dt = until - self.time;
                }
                Some(input)
            }
            Control::Brake if robot.layout.velocity != [None; 4] => {
                let wanted = robot.model.obey(&self.belief.mean, &Twist::default(), *dt);
                let input = robot.model.saturate(&self.belief.mean, &wanted, *dt);
                if (input - wanted).amax() < 1e-6 {
                    self.control = Control::Coast;
                }
                Some(input)
            }
            _ => None,
        }
    }

    /// A standing robot does not slip, and its odometry's noise must not move it.
    fn stand(&mut self, robot: &Robot<N, U>, dt: f64) {
        let (drift, covariance) = (self.drift(robot).inf(&robot.drift), &mut self.belief.covariance);
        for state in 0..N {
            if robot.layout.pose.contains(&Some(state)) {
                covariance[(state, state)] = covariance[(state, state)].max(drift[state] * VARIANCE_FLOOR);
            } else {
                let variance = covariance[(state, state)] + robot.drift[state] * dt;
                self.belief.calibration.with_state.fill_row(state, 0.0);
                covariance.fill_row(state, 0.0);
                covariance.fill_column(state, 0.0);
                covariance[(state, state)] = variance.min(robot.drift[state] * MAX_COAST);
            }
        }
    }

    /// Takes in a reading captured now.
    pub(super) fn read(&mut self, robot: &Robot<N, U>, reading: &Reading) {
        match reading {
            Reading::Odometry { twist, variances } => self.read_odometry(robot, twist, variances),
            Reading::Fix(fix) if self.trust == Trust::Trusted => self.read_fix(robot, &**fix),
            Reading::Fix(fix) => self.search(robot, &**fix),
            Reading::Match(fix) if self.trust == Trust::Trusted => self.read_match(robot, &**fix),
            Reading::Match(_) | Reading::Sweep(_) | Reading::Raw(_) => {}
        }
    }

    fn read_match(&mut self, robot: &Robot<N, U>, fix: &dyn Fix) {
        let (correction, expected) = self.belief.fuse_match(robot, fix);
        if self.time < self.moving_until {
            self.slip.learn(self.time, &correction, &expected);
        }
        // The error of a poorer match fades from the estimate only with the next ones.
        let is_smaller = fix.systematic().trace() < self.systematic.trace();
        self.systematic = if is_smaller { 0.5 * (self.systematic + fix.systematic()) } else { fix.systematic() };
        self.record.corrections += 1;
        self.record.slip = self.slip.factors();
        if fix.rows(0, &Pose::default(), robot.layout.axes())[2].is_some() {
            self.slip.confirm(self.time);
        }
    }

    fn read_odometry(&mut self, robot: &Robot<N, U>, twist: &Twist, variances: &Vector<4>) {
        let interval = (self.time - self.odometry_at).clamp(0.0, SETTLING);
        self.belief.fuse_odometry(robot, twist, variances, interval);
        self.odometry_at = self.time;
        let held = Vector::<4>::from(robot.layout.velocity.map(|state| f64::from(state.is_some())));
        self.smoothed += (twist.vector().component_mul(&held) - self.smoothed) * SMOOTHING;
        if robot.settings.sensors.odometry.in_sigmas(&self.smoothed).amax() > STILL_SIGMAS {
            self.moving_until = self.moving_until.max(self.time + SETTLING);
        }
    }

    /// Fuses one part with the weight that its source's correlation time leaves it, and returns whether it passed the
    /// gate.
    fn read_part(&mut self, robot: &Robot<N, U>, fix: &dyn Fix, part: usize) -> bool {
        let now = [self.time, self.moved];
        let fused = self.belief.fuse_part(robot, fix, part, self.sources.weights(fix, part, now));
        if fused.is_accepted {
            self.sources.note(fix, part, now);
        }
        self.record.scored += 1;
        self.record.deviance += fused.deviance;
        fused.is_accepted
    }

    /// An outlier and a push both fail the gate. Only a push explains more of each fix, time after time.
    fn read_fix(&mut self, robot: &Robot<N, U>, fix: &dyn Fix) {
        let mut rival = self.belief;
        let accepted = (0..fix.parts()).filter(|&part| self.read_part(robot, fix, part)).count();
        self.record.corrections += u64::from(accepted > 0);
        if accepted == fix.parts() {
            self.evidence = Evidence::default();
            return;
        }
        rival.covariance += robot.layout.embed_pose(&push_covariance(robot.settings.execution.push_sigma));
        let evidence = &mut self.evidence;
        evidence.pushed += u32::from(rival.fuse(robot, fix) > accepted);
        evidence.refused = if accepted == 0 { evidence.refused + 1 } else { 0 };
        if evidence.refused == 1 {
            evidence.refused_since = self.time;
        }
        // Pose fixes are rarer than scans, and cannot have a wrong id.
        let enough = if fix.stated().is_some() { AGREEING_FIXES - 1 } else { AGREEING_FIXES };
        if evidence.pushed >= enough {
            self.adopt(rival);
        } else if evidence.refused >= AGREEING_FIXES
            && self.time - evidence.refused_since >= robot.settings.execution.lost_timeout - INSTANT
        {
            (self.trust, self.evidence) = (Trust::Lost, Evidence::default());
        }
    }

    /// Looks for the pose: in a fix that holds all of it, or in scans that mostly agree on one.
    #[cold]
    fn search(&mut self, robot: &Robot<N, U>, fix: &dyn Fix) {
        let enough = match fix.stated() {
            Some((pose, covariance)) if covariance[(3, 3)] < NO_HEADING || !robot.layout.has_heading() => {
                return self.adopt(self.relocated(robot, &pose, &covariance));
            }
            Some(_) if self.trust == Trust::Lost => 1,
            _ => 2.max(fix.parts() / 2 + 1),
        };
        if fix.parts() < enough {
            return;
        }
        let confirmed = |mut belief: Gaussian<N>| (belief.fuse(robot, fix) >= enough).then_some(belief);
        let has_candidate = self.trust == Trust::Lost || self.evidence.agreed > 0;
        if let Some(belief) = Some(self.belief).filter(|_| has_candidate).and_then(confirmed) {
            (self.belief, self.evidence.agreed) = (belief, self.evidence.agreed + 1);
            if self.evidence.agreed >= AGREEING_FIXES {
                self.adopt(belief);
            }
            return;
        }
        let wide = push_covariance(robot.settings.execution.push_sigma) * 4.0;
        let mut guesses = (0..MAX_PAIRS).filter_map(|part| fix.guess(part));
        let found = guesses.find_map(|pose| confirmed(self.relocated(robot, &pose, &wide)));
        (self.belief, self.evidence.agreed) = (found.unwrap_or(self.belief), u32::from(found.is_some()));
    }
}

fn push_covariance(sigma: f64) -> Matrix<4> {
    Matrix::from_diagonal(&Vector::<3>::repeat(sigma.powi(2)).push(PUSH_YAW_SIGMA.powi(2)))
}
