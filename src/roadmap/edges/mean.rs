//! The mean trajectory between two places: its steps, a first guess, and its checks.

use super::{Connector, Trajectory};
use crate::belief::{Pose, Twist, Vector, turned, wrap};
use crate::roadmap::nodes::{MAX_STEPS, Place};
use crate::roadmap::tuning::edges::MAX_STRETCHES;
use crate::steering::{Objective, SolverFailure, compatible_inputs};
use crate::world::{Scene, distance_to_segment};

/// The binary digits of an input's range that are kept. The end of a motion then moves by less than the solver's
/// tolerance.
const INPUT_BITS: f64 = 15.0;

impl<const N: usize, const U: usize> Connector<N, U> {
    pub(super) fn state_at(&self, place: &Place) -> Vector<N> {
        place.own().map_or_else(|| self.robot.layout.state(&place.pose, &place.twist), |own| own.mean())
    }

    /// The states that the inputs pass, from the first on.
    pub(super) fn roll_out(&self, first: Vector<N>, inputs: &[Vector<U>]) -> Vec<Vector<N>> {
        let mut states = Vec::with_capacity(inputs.len() + 1);
        states.push(first);
        for (k, input) in inputs.iter().enumerate() {
            states.push(self.robot.model.step(&states[k], input, self.dt));
        }
        states
    }

    /// The inputs and their cost. Without `given` steps it takes the fewest that it finds within the limits.
    pub(super) fn mean_between(
        &self,
        scene: &Scene,
        from: &Place,
        to: &Place,
        given: Option<usize>,
    ) -> Result<Trajectory, SolverFailure> {
        let is_own = from.own().or(to.own()).is_some();
        // Only the motions between moving poses are stored by the thousand.
        let is_exact = is_own || from.speed().min(to.speed()) == 0.0;
        let mut steps = given.unwrap_or_else(|| self.first_steps(from, to, is_own));
        for _ in 0..=MAX_STRETCHES {
            if steps > MAX_STEPS {
                break;
            }
            let (guess, inputs) = self.guess(from, to, steps);
            let first = guess[0];
            let objective = Objective::LeastEffort(&self.effort);
            let inputs =
                compatible_inputs(&*self.robot.model, self.dt, objective, guess, inputs, &|| scene.is_overdue())?;
            let states = self.roll_out(first, &inputs);
            let excess =
                self.load(&states, &inputs) / if is_own { self.own_allowance(&states) } else { self.profile.allowed };
            if excess <= 1.0 + 1e-9 {
                let is_sound = (is_own || self.is_direct(from, to, &states)) && self.keeps_its_gear(from, to, &states);
                // An edge that the user gives is kept with its risk, but no plan takes it through an obstacle.
                let is_free = (is_own && given.is_some()) || self.is_clear(scene, &states);
                if is_sound && is_free {
                    return Ok(self.trajectory_of(&inputs, is_exact));
                }
                break;
            }
            // No turn gets any wider by being driven more slowly.
            if given.is_some() || self.turns_too_tightly(&states) {
                break;
            }
            steps = (steps as f64 * excess.powf(0.7).clamp(1.04, 1.6)).ceil().max(steps as f64 + 1.0) as usize;
        }
        Err(SolverFailure::Infeasible)
    }

    pub(super) fn constant_input(&self, from: &Place, to: &Twist, least: usize) -> Option<Trajectory> {
        let (model, first) = (&self.robot.model, self.state_at(from));
        let allowed = self.profile.allowed.max(model.load(&first, &model.trim()));
        let counts = std::iter::successors(Some(least), |steps| Some(steps + steps.div_ceil(4)));
        let mut tries = counts
            .take_while(|steps| *steps <= MAX_STEPS)
            .map(|steps| vec![model.obey(&first, to, steps as f64 * self.dt); steps]);
        let inputs = tries.find(|inputs| self.load(&self.roll_out(first, inputs), inputs) <= allowed)?;
        Some(self.trajectory_of(&inputs, true))
    }

    fn turns_too_tightly(&self, states: &[Vector<N>]) -> bool {
        let Some((_, curvature)) = self.robot.layout.speed_and_curvature() else { return false };
        states.iter().any(|state| state[curvature].abs() * self.profile.turning_radius > 1.0)
    }

    pub(super) fn trajectory_of(&self, inputs: &[Vector<U>], is_exact: bool) -> Trajectory {
        let offsets = inputs.iter().map(|input| input - self.robot.model.trim());
        let mean_cost = offsets.map(|offset| offset.dot(&(self.effort * offset))).sum();
        Trajectory { inputs: self.stored(inputs, is_exact), mean_cost }
    }

    /// The inputs as whole multiples of a power of two, which a file holds in about a byte each.
    fn stored(&self, inputs: &[Vector<U>], is_exact: bool) -> Box<[f32]> {
        let quanta = self.robot.model.input_range().map(|range| (range.log2().floor() - INPUT_BITS).exp2());
        let round =
            |(input, quantum): (&f64, &f64)| if is_exact { *input } else { (input / quantum).round() * quantum };
        // Adding zero turns a negative zero into the zero that a file gives back.
        inputs.iter().flat_map(|input| input.iter().zip(&quanta).map(round)).map(|input| input as f32 + 0.0).collect()
    }

    /// Between a user's nodes, the paper's rule: the distance over all states, at the cruising speed.
    fn first_steps(&self, from: &Place, to: &Place, is_own: bool) -> usize {
        if !is_own {
            return self.profile.steps(from, to);
        }
        let distance = self.robot.layout.difference(&self.state_at(to), &self.state_at(from)).norm();
        ((distance / (self.profile.cruise * self.dt)).ceil() as usize).max(N.div_ceil(U) + 1)
    }

    /// A user's node may stand nearer to the limits than the planner's own do.
    fn own_allowance(&self, states: &[Vector<N>]) -> f64 {
        let ends = [states[0], states[states.len() - 1]];
        let loads = ends.iter().map(|state| 1.02 * self.robot.model.load(state, &self.robot.model.trim()));
        loads.fold(self.profile.allowed, f64::max).min(1.0)
    }

    pub(super) fn load(&self, states: &[Vector<N>], inputs: &[Vector<U>]) -> f64 {
        states[1..].iter().zip(inputs).map(|(state, input)| self.robot.model.load(state, input)).fold(0.0, f64::max)
    }

    pub(super) fn positions(&self, states: &[Vector<N>]) -> Vec<Vector<3>> {
        states.iter().map(|state| self.robot.layout.position(state)).collect()
    }

    pub(super) fn is_clear(&self, scene: &Scene, states: &[Vector<N>]) -> bool {
        self.first_contact(scene, states).is_none()
    }

    /// The first step on which the robot touches an obstacle.
    pub(super) fn first_contact(&self, scene: &Scene, states: &[Vector<N>]) -> Option<usize> {
        let configuration = |state| scene.configuration(&self.robot.layout.pose(state));
        states.windows(2).position(|pair| !scene.is_sweep_clear(&configuration(&pair[0]), &configuration(&pair[1])))
    }

    fn is_direct(&self, from: &Place, to: &Place, states: &[Vector<N>]) -> bool {
        let corridor = self.profile.corridor(from, to);
        self.positions(states).iter().all(|at| distance_to_segment(at, &from.position(), &to.position()) <= corridor)
    }

    /// Whether a wheeled robot drives only forwards, or only backwards where it is meant to.
    fn keeps_its_gear(&self, from: &Place, to: &Place, states: &[Vector<N>]) -> bool {
        let sign = if self.profile.backs_up(from, to) { -1.0 } else { 1.0 };
        let (layout, least) = (&self.robot.layout, -2e-3 * self.profile.cruise);
        // A state without a velocity shows its gear by the step that it makes.
        let speed = |pair: &[Vector<N>]| match layout.velocity[0] {
            None if !layout.capabilities.reverses => {
                layout.pose(&pair[1]).seen_from(&layout.pose(&pair[0])).x / self.dt
            }
            _ => layout.twist(&pair[1]).x,
        };
        !layout.capabilities.rolls() || states.windows(2).all(|pair| sign * speed(pair) >= least)
    }

    /// States and inputs along a cubic curve that has the velocities of both places.
    fn guess(&self, from: &Place, to: &Place, steps: usize) -> (Vec<Vector<N>>, Vec<Vector<U>>) {
        let (layout, seconds) = (&self.robot.layout, steps as f64 * self.dt);
        let length = self.profile.length(from, to);
        let (chord, [leaving, arriving]) =
            (to.position() - from.position(), self.profile.tangents(from, to).map(|to| to * length));
        let slopes = [from, to].map(|place| (place.speed() * seconds / length.max(1e-9)).min(3.0));
        let steers = !layout.capabilities.moves_sideways && length > 0.0;
        let flip = if self.profile.backs_up(from, to) { -1.0 } else { 1.0 };
        let turn = wrap(to.pose.yaw - from.pose.yaw);

        let mut poses = Vec::with_capacity(steps + 1);
        let mut yaw = from.pose.yaw;
        for k in 0..=steps {
            let ([leave, along, arrive], rates) = hermite(k as f64 / steps as f64);
            let pace = (slopes[0] * rates[0] + rates[1] + slopes[1] * rates[2]) / seconds;
            let (weights, tangents) = hermite(slopes[0] * leave + along + slopes[1] * arrive);
            let blend = |[a, b, c]: [f64; 3]| leaving * a + chord * b + arriving * c;
            let tangent = blend(tangents);
            yaw = match steers {
                true => yaw + wrap((flip * tangent.y).atan2(flip * tangent.x) - yaw),
                false => from.pose.yaw + turn * along,
            };
            poses.push((Pose::at(&(from.position() + blend(weights)), yaw), tangent * pace));
        }
        let twist_at = |k: usize| {
            let (before, after) = (k.saturating_sub(1), (k + 1).min(steps));
            let turn_rate = (poses[after].0.yaw - poses[before].0.yaw) / ((after - before) as f64 * self.dt);
            Twist::of(&turned(&poses[k].1, -poses[k].0.yaw), turn_rate)
        };
        let twists: Vec<Twist> = (0..=steps).map(twist_at).collect();
        let mut states: Vec<Vector<N>> =
            poses.iter().zip(&twists).map(|((pose, _), twist)| layout.state(pose, twist)).collect();
        states[0] = self.state_at(from);
        let last = states[steps];
        states[steps] = last + layout.difference(&self.state_at(to), &last);
        let obey = |k: usize| self.robot.model.obey(&states[k], &twists[k + 1], self.dt);
        let inputs = (0..steps).map(|k| self.robot.model.saturate(&states[k], &obey(k), self.dt)).collect();
        (states, inputs)
    }

    /// Slows down evenly, at half of what the limits allow.
    pub(super) fn slow_to_rest(&self, place: &Place) -> (Trajectory, Place) {
        let (model, limits) = (&self.robot.model, &self.robot.settings.robot);
        let seconds =
            (place.speed() / limits.max_acceleration).max(place.twist.yaw.abs() / limits.max_turn_acceleration);
        let steps = ((2.0 * seconds / (self.profile.allowed * self.dt)).ceil() as usize).clamp(4, MAX_STEPS);
        let (mut state, mut inputs) = (self.state_at(place), Vec::new());
        for left in (0..steps).rev() {
            let share = left as f64 / (left + 1) as f64;
            let slower = self.robot.layout.twist(&state).vector() * share;
            let input = model.obey(&state, &Twist::of(&slower.xyz(), slower.w), self.dt);
            state = model.step(&state, &input, self.dt);
            inputs.push(input);
        }
        (self.trajectory_of(&inputs, true), Place::at_rest(self.robot.layout.pose(&state)))
    }
}

/// The cubic Hermite weights on the first slope, the rise and the last slope, and their derivatives.
fn hermite(t: f64) -> ([f64; 3], [f64; 3]) {
    let rest = 1.0 - t;
    (
        [t * rest * rest, t * t * (3.0 - 2.0 * t), -t * t * rest],
        [rest * (1.0 - 3.0 * t), 6.0 * t * rest, t * (3.0 * t - 2.0)],
    )
}
