//! An iterated, invariant extended Kalman filter.
//!
//! With one landmark in view, a turn of the whole scene about it cannot be observed. A plain EKF linearises each
//! measurement at another estimate, so it believes that it has seen that turn, and grows overconfident. Here a
//! correction is a rigid motion, and the covariance is carried along with it, so what is unobservable stays so.

use super::update::{Gaussian, Update};
use crate::belief::small::congruent;
use crate::belief::{Belief, Matrix, Pose, Twist, Vector, wrap};
use crate::model::{Layout, Robot};
use crate::sensor::{Fix, Row};

/// The most linearisations of one measurement.
const MAX_ITERATIONS: usize = 8;

/// A correction that moves no part of the pose by more than this, in m or rad, needs no second linearisation.
const SMALL_CORRECTION: f64 = 0.03;

/// The degrees of freedom of the Student's t distribution by which innovations are scored.
const TAIL: f64 = 8.0;

/// What came of fusing one part of a fix.
pub(super) struct Fused {
    pub(super) is_accepted: bool,
    /// Twice the negative log-likelihood of its innovation, but for a constant.
    pub(super) deviance: f64,
}

impl<const N: usize> Gaussian<N> {
    /// The belief about the pose alone, with the heading wrapped.
    pub(super) fn of_pose(&self, layout: &Layout) -> Belief {
        let pose = layout.pose(&self.mean);
        Belief::new(Pose { yaw: wrap(pose.yaw), ..pose }, layout.pose_block(&self.covariance))
    }

    /// Moves on by `dt` seconds under `input`, while each state gains the variance `drift` per second.
    pub(super) fn predict<const U: usize>(
        &mut self,
        robot: &Robot<N, U>,
        input: &Vector<U>,
        drift: &Vector<N>,
        dt: f64,
    ) {
        let (mut transition, _) = robot.model.jacobians(&self.mean, input, dt);
        let next = robot.model.step(&self.mean, input, dt);
        if let Some(heading) = robot.layout.pose[3].filter(|_| robot.layout.capabilities.moves_sideways) {
            // The model's input is in the map frame, but the robot is commanded in its own: the input turns with it.
            let before = swing(&robot.layout, &self.mean);
            let missed = swing(&robot.layout, &next) - transition * before;
            transition.set_column(heading, &(transition.column(heading) + missed));
        }
        self.mean = next;
        self.covariance = congruent(&transition, &self.covariance) + Matrix::from_diagonal(&(drift * dt));
        self.calibration.predict(&transition, dt);
    }

    /// Fuses each part of a fix that passes the gate, each at its full weight, and counts those.
    pub(super) fn fuse<const U: usize>(&mut self, robot: &Robot<N, U>, fix: &dyn Fix) -> usize {
        (0..fix.parts()).filter(|&part| self.fuse_part(robot, fix, part, [1.0; 2]).is_accepted).count()
    }

    /// Fuses one part if it passes the gate. The first of the `weights` moves the mean, and the second shrinks the
    /// covariance: a standing robot follows its sensors, but grows no surer by looking again.
    pub(super) fn fuse_part<const U: usize>(
        &mut self,
        robot: &Robot<N, U>,
        fix: &dyn Fix,
        part: usize,
        weights: [f64; 2],
    ) -> Fused {
        let layout = &robot.layout;
        let (mut shift, mut iterations) = (Vector::<N>::zeros(), 0);
        let (rows, mut update) = loop {
            let at = if iterations == 0 { self.mean } else { moved(layout, &self.mean, &shift) };
            let swung = swing(layout, &(at - self.mean));
            let over_state = |Row { slope, residual, variance, by_calibration }: Row<4>| {
                let mut slope = layout.spread::<N>(&slope, &Vector::<4>::zeros());
                if let Some(heading) = layout.pose[3] {
                    slope[heading] += slope.dot(&swung);
                }
                Row { slope, residual: residual + slope.dot(&shift), variance, by_calibration }
            };
            let rows = fix.rows(part, &layout.pose(&at), layout.axes()).map(|row| row.map(over_state));
            let update = Update::of(self, rows.into_iter().flatten(), weights[0]);
            iterations += 1;
            if iterations == MAX_ITERATIONS || layout.pose(&(update.shift - shift)).vector().amax() < SMALL_CORRECTION {
                break (rows.into_iter().flatten(), update);
            }
            shift = update.shift;
        };
        let whole = (weights[0] < 1.0).then(|| Update::of(self, rows.clone(), 1.0));
        let Update { nis, determinant, .. } = *whole.as_ref().unwrap_or(&update);
        let deviance = (TAIL + rows.clone().count() as f64) * (nis / TAIL).ln_1p() + determinant.ln();
        let is_accepted = nis <= robot.settings.execution.gate.powi(2);
        if is_accepted {
            if weights[1] < 0.99 * weights[0] {
                update = Update { shift: update.shift, ..Update::of(self, rows, weights[1]) };
            }
            self.accept(layout, &update);
        }
        Fused { is_accepted, deviance }
    }

    /// Fuses a fix that is known to be right, and whose error partly repeats that of the last one.
    ///
    /// Returns the correction of the pose that a plain update makes, and the covariance that such corrections have.
    pub(super) fn fuse_match<const U: usize>(&mut self, robot: &Robot<N, U>, fix: &dyn Fix) -> (Vector<4>, Matrix<4>) {
        let layout = &robot.layout;
        let over_state =
            |row: Row<4>| Row::new(layout.spread::<N>(&row.slope, &Vector::zeros()), row.residual, row.variance);
        let rows = fix.rows(0, &layout.pose(&self.mean), layout.axes()).map(|row| row.map(over_state));
        let updated = |prior: &Self| Update::of(prior, rows.into_iter().flatten(), 1.0);
        let plain = updated(self);
        let outcome = (layout.pose(&plain.shift).vector(), layout.pose_block(&(self.covariance - plain.covariance)));
        if plain.nis > robot.settings.execution.gate.powi(2) {
            // The wheels slipped by more than the belief allows for.
            let slip = layout.embed_pose(&layout.pose_block(&self.covariance));
            self.covariance += slip * (plain.nis / robot.settings.execution.gate);
        }
        // A prior no tighter than the match leaves half the match's variance, however many such matches come. It is
        // at most doubled each time, so that one poor scan between good ones does not take the estimate with it.
        for row in rows.iter().flatten() {
            let leverage = layout.spread::<N>(&layout.pose(&(self.covariance * row.slope)).vector(), &Vector::zeros());
            let variance = row.slope.dot(&leverage);
            if variance > 0.0 && variance < row.variance {
                self.covariance +=
                    leverage * leverage.transpose() * ((row.variance - variance).min(variance) / (variance * variance));
            }
        }
        let update = updated(self);
        self.accept(layout, &update);
        outcome
    }

    /// Fuses odometry that comes `interval` seconds after the last.
    ///
    /// It is never refused. Where it is far from the prediction, something else drives or holds the robot.
    pub(super) fn fuse_odometry<const U: usize>(
        &mut self,
        robot: &Robot<N, U>,
        twist: &Twist,
        variances: &Vector<4>,
        interval: f64,
    ) {
        let layout = &robot.layout;
        let (slopes, residuals) =
            (layout.twist_jacobian(&self.mean), twist.vector() - layout.twist(&self.mean).vector());
        let rows = (0..4)
            .filter(|&axis| layout.velocity[axis].is_some())
            .map(|axis| Row::new(slopes.row(axis).transpose(), residuals[axis], variances[axis]));
        let gate = robot.settings.execution.gate.powi(2);
        for row in rows.clone().filter(|row| row.residual.powi(2) > gate * row.variance) {
            if row.residual.powi(2) > gate * (row.variance + row.slope.dot(&(self.covariance * row.slope))) {
                self.allow_manoeuvre(robot, &row, interval);
            }
        }
        let update = Update::of(self, rows, 1.0);
        self.accept(layout, &update);
    }

    /// Adds the uncertainty of an unknown input that changed the velocity by the row's residual over the interval.
    #[cold]
    fn allow_manoeuvre<const U: usize>(&mut self, robot: &Robot<N, U>, row: &Row<N>, interval: f64) {
        let mut change = row.slope * row.residual;
        if let Some(heading) = robot.layout.pose[3] {
            change[heading] = 0.0;
        }
        let effect = robot.model.jacobians(&self.mean, &robot.model.trim(), 0.5 * interval).0 * change;
        self.covariance += effect * effect.transpose();
    }

    fn accept(&mut self, layout: &Layout, update: &Update<N>) {
        let mean = moved(layout, &self.mean, &update.shift);
        (self.covariance, self.calibration) = (update.covariance, update.calibration);
        if let Some(heading) = layout.pose[3] {
            // T P Tᵀ, where T is the identity with the swing added to the heading's column.
            let swung = swing(layout, &(mean - self.mean));
            let column = self.covariance.column(heading) + swung * (0.5 * self.covariance[(heading, heading)]);
            let half = swung * column.transpose();
            self.covariance += half + half.transpose();
            self.calibration.with_state += swung * self.calibration.with_state.row(heading);
        }
        self.mean = mean;
    }
}

/// How the state's vectors change, per radian, as the scene turns about the origin.
#[inline]
fn swing<const N: usize>(layout: &Layout, state: &Vector<N>) -> Vector<N> {
    let mut swung = Vector::<N>::zeros();
    for (x, y) in layout.map_vectors() {
        (swung[x], swung[y]) = (-state[y], state[x]);
    }
    swung
}

/// The state after a correction, taken along an arc as the heading turns: the exponential map of SE(2).
#[inline]
fn moved<const N: usize>(layout: &Layout, state: &Vector<N>, shift: &Vector<N>) -> Vector<N> {
    let turn = layout.pose[3].map_or(0.0, |heading| shift[heading]);
    let (along, across) =
        if turn.abs() < 0.01 { (1.0, 0.5 * turn) } else { (turn.sin() / turn, (1.0 - turn.cos()) / turn) };
    let mut next = state + shift;
    for (x, y) in layout.map_vectors() {
        next[x] = state[x] + along * shift[x] - across * shift[y];
        next[y] = state[y] + along * shift[y] + across * shift[x];
    }
    next
}
