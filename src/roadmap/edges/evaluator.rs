//! Judges a whole plan under its controllers. Its figure is the one that is reported, and held to the bound.
//!
//! The roadmap's edges count only on sure measurements, that come evenly, and on feedback without limits. Here each
//! landmark counts by its chance of being seen, unless a late one would decide the risk. A slow sensor reports at its
//! times, and the feedback saturates.

use multiversion::multiversion;

use super::filter::{Availability, Filtered, Nominal};
use super::risk::Hazard;
use super::{Connector, Covariances};
use crate::belief::small::{congruent, plus, times, transposed};
use crate::belief::{Matrix, Vector};
use crate::roadmap::tuning::risk::{LEAST_GAIN_SHARE, PHASES, SATURATION_SIGMAS};
use crate::steering::Feedback;
use crate::world::Scene;

/// The judgement of a plan so far, edge by edge.
pub(super) struct Evaluator<'a, const N: usize, const U: usize> {
    connector: &'a Connector<N, U>,
    scene: &'a Scene,
    /// One for each way in which the measurements may come.
    cases: Vec<Case<'a, N, U>>,
}

struct Case<'a, const N: usize, const U: usize> {
    availability: Availability,
    belief: Covariances<N>,
    hazard: Hazard<'a, N, U>,
}

impl<'a, const N: usize, const U: usize> Evaluator<'a, N, U> {
    /// With `starts_free`, the belief is conditioned on the robot touching nothing at the start.
    pub(super) fn new(
        connector: &'a Connector<N, U>,
        scene: &'a Scene,
        belief: Covariances<N>,
        starts_free: bool,
        is_blind: bool,
    ) -> Self {
        let case = |availability| Case {
            availability,
            belief,
            hazard: Hazard::new(connector, scene, f64::INFINITY, starts_free),
        };
        let cases = if is_blind {
            vec![case(Availability::Blind)]
        } else if connector.robot.settings.sensors.has_slow() {
            PHASES.map(|phase| case(Availability::Scheduled { time: 0.0, phase })).into()
        } else {
            vec![case(Availability::Likely)]
        };
        Self { connector, scene, cases }
    }

    /// Goes on along a nominal trajectory. `likely` is the filter on it under [`Availability::Likely`], if the caller
    /// has run that.
    pub(super) fn along(
        &mut self,
        nominal: &Nominal<N, U>,
        gains: &[Matrix<U, N>],
        likely: Option<&Filtered<N>>,
        ends: bool,
    ) -> Option<()> {
        let connector = self.connector;
        for Case { availability, belief, hazard } in &mut self.cases {
            let own;
            let filtered = match likely.filter(|_| matches!(availability, Availability::Likely)) {
                Some(filtered) => filtered,
                None => {
                    own = connector.filter_along(self.scene, nominal, belief, *availability, &mut |_| ())?;
                    &own
                }
            };
            let feedback = saturated(connector, nominal, filtered, gains, belief.spread);
            hazard.along(nominal, filtered, &feedback, ends);
            *belief = Covariances { error: filtered.errors[gains.len()], spread: feedback.spreads[gains.len()] };
            if let Availability::Scheduled { time, .. } = availability {
                *time += gains.len() as f64 * connector.dt;
            }
        }
        Some(())
    }

    /// The sum of the hazards up to each state.
    pub(super) fn hazards(&self) -> Vec<f64> {
        let mean = |k: usize| self.cases.iter().map(|case| case.hazard.sums[k]).sum::<f64>() / self.cases.len() as f64;
        (0..self.cases[0].hazard.sums.len()).map(mean).collect()
    }
}

/// The gains that have the effect of these within the robot's limits, and the spreads that they leave.
#[multiversion(targets("x86_64+avx+avx2"))]
fn saturated<const N: usize, const U: usize>(
    connector: &Connector<N, U>,
    nominal: &Nominal<N, U>,
    filtered: &Filtered<N>,
    gains: &[Matrix<U, N>],
    mut spread: Matrix<N>,
) -> Feedback<N, U> {
    let (mut gains, mut spreads) = (gains.to_vec(), Vec::with_capacity(nominal.states.len()));
    spreads.push(spread);
    for (k, (step, gain)) in nominal.steps.iter().zip(&mut gains).enumerate() {
        let (wanted, with_inputs) = (*gain, times(&spread, &transposed(gain)));
        for input in 0..U {
            let sigma = wanted.row(input).tr_dot(&with_inputs.column(input)).max(0.0).sqrt();
            if sigma < 1e-9 {
                continue;
            }
            // The likeliest estimate that asks for so much of this input.
            let offset: Vector<N> = with_inputs.column(input) * (SATURATION_SIGMAS / sigma);
            let given = |offset: Vector<N>| {
                let asked = nominal.inputs[k] + times(&wanted, &offset);
                connector.robot.model.saturate(&(nominal.states[k] + offset), &asked, connector.dt)[input]
            };
            let share = (given(offset) - given(-offset)) / (2.0 * SATURATION_SIGMAS * sigma);
            gain.row_mut(input).scale_mut(share.clamp(LEAST_GAIN_SHARE, 1.0));
        }
        let closed_loop = plus(&step.a, 1.0, &times(&step.b, gain));
        spread = plus(&congruent(&closed_loop, &spread), 1.0, &filtered.additions[k + 1]);
        spreads.push(spread);
    }
    Feedback { gains, multiplier: Matrix::zeros(), cost: 0.0, spreads }
}
