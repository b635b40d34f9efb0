//! Answers a query: joins it to the roadmap, searches, and holds the plan to its bound on risk.

mod baseline;
mod chain;
mod checks;
mod growth;
mod guide;
mod joins;
mod label;
mod lattice;
mod refine;
mod remarks;
mod search;
mod timeout;

use std::sync::Arc;

use joins::Joins;
use refine::Sketch;
use search::{Joining, Search};

use super::edges::{Assembly, Leg};
use super::graph::Roadmap;
use super::nodes::{Bounds, Place};
use super::{Failure, FailureKind, Goal, Plan, Query};
use crate::belief::{Matrix, Twist, Vector};
use crate::model::Gait;

/// Searches with a rising weight on risk, before the planner gives up on a bound.
const MAX_SEARCHES: usize = 5;
/// What each search multiplies that weight by, at least.
const WEIGHT_GROWTH: f64 = 6.0;
/// A path that risks less than this multiple of the bound can often be refined to meet it.
const NEAR_MISS: f64 = 4.0;
/// That is tried where the path that does meet the bound costs this many times as much.
const DETOUR: f64 = 1.25;
/// A plan that costs more than this multiple of the search's estimate is searched for again, with care.
const SURPRISE: f64 = 1.05;
/// A start is next to an obstacle within this many standard deviations.
const CLOSE: f64 = 3.0;
/// Within this of its goal, a robot slows down anyway, m.
const NEAR_GOAL: f64 = 0.3;
/// A robot that slows to under this share of its speed has as good as stopped.
const AT_REST: f64 = 0.25;

/// A path that the search has found, and the plan along it.
type Candidate<'a> = (Assembly, Vec<Leg<'a>>);

/// What a plan may risk.
#[derive(Clone, Copy)]
struct Allowance {
    bound: f64,
    /// What the departure may add, for a robot that starts next to an obstacle.
    departure: f64,
}

/// What came of searching one roadmap.
enum Outcome {
    Found(Box<Plan>),
    /// The lowest risk of any path.
    TooRisky(f64),
    NoPath,
}

impl Roadmap {
    /// A plan that passes the `vias` in order without a stop. Where there is none, it is a plan to the first of them.
    pub(crate) fn plan(&self, query: &Query, vias: &[Vector<3>]) -> Result<Plan, Failure> {
        self.in_time(|roadmap| {
            roadmap.plan_through(query, vias).or_else(|failure| {
                let is_walled_off = failure.kind == FailureKind::NoValidPath && vias.is_empty();
                let moved = is_walled_off.then(|| roadmap.reachable_goal(&query.start.pose.position(), &query.goal));
                roadmap.plan_through(&Query { goal: moved.flatten().ok_or(failure)?, ..*query }, &[])
            })
        })
    }

    fn plan_through(&self, query: &Query, vias: &[Vector<3>]) -> Result<Plan, Failure> {
        let bound = self.checked_bound(query.max_collision_probability)?;
        let (pose, covariance) = self.checked_start(query)?;
        let goal = self.checked_goal(&query.goal)?;
        let mut start = Place { pose, twist: query.start_velocity, bounds: Bounds::Start(Arc::new(covariance)) };
        start.twist = self.allowed_twist(&start);
        // A bound that the caller states holds for the departure too.
        let departure =
            query.max_collision_probability.map_or_else(|| self.departure_allowance(&start, &covariance), |_| 0.0);
        let allowance = Allowance { bound, departure };

        let checked = |(via, number): (&Vector<3>, usize)| {
            let via = self.checked_goal(&Goal { position: *via, yaw: None, tolerance: 0.0 });
            via.map_err(|failure| Failure::new(failure.kind, format!("waypoint {number}: {failure}")))
        };
        let vias = vias.iter().zip(1..).map(checked).collect::<Result<Vec<_>, _>>()?;
        let outcome = match self.without_a_stop(&start, &vias, goal, allowance) {
            Some(plan) => Outcome::Found(plan.into()),
            None => self.best_plan(&start, vias.first().copied().unwrap_or(goal), allowance)?,
        };
        let blame = |failure| self.blame_fixes(self.blame_start(failure, &start, &covariance));
        let plan = outcome.into_plan(bound).map_err(blame)?;
        Ok(self.with_remarks(plan))
    }

    fn without_a_stop(&self, start: &Place, vias: &[Goal], goal: Goal, allowance: Allowance) -> Option<Plan> {
        if vias.is_empty() || self.has_own_nodes() || !self.profile().layout.is_ground_robot() {
            return None;
        }
        let vias = Vec::from_iter(vias.iter().map(|via| via.position));
        let assembly = self.chained(start, &vias, goal, &|assembly| allowance.admits(assembly)).ok()??;
        allowance.judge(assembly).into_plan(allowance.bound).ok()
    }

    /// Searches the roadmap, and adds nodes for this query where that fails.
    fn best_plan(&self, start: &Place, goal: Goal, allowance: Allowance) -> Result<Outcome, Failure> {
        let is_mapless = self.profile().settings.mapless;
        let first = if is_mapless {
            Outcome::NoPath
        } else {
            self.search_within(&Joins::new(self, start, &goal), goal, allowance)
        };
        let is_sensed = is_mapless || self.scene.overlay().is_some();
        if self.has_own_nodes()
            || matches!(&first, Outcome::Found(plan) if !(is_sensed && stops_on_the_way(plan, start)))
        {
            return Ok(first);
        }
        let mut outcome = first;
        let chained = || {
            let found = self.chained(start, &[], goal, &|assembly| allowance.admits(assembly))?;
            Ok(found.map_or(Outcome::NoPath, |assembly| allowance.judge(assembly)))
        };
        let chains_first = is_sensed || self.scene.footprint().is_polygon();
        if chains_first {
            outcome = match chained() {
                Ok(chained) => outcome.or(chained),
                Err(_) if matches!(outcome, Outcome::Found(_)) => outcome,
                Err(failure) => return Err(failure),
            };
        }
        if !is_sensed && !matches!(outcome, Outcome::Found(_)) {
            let grown = self.grown(&start.position(), &goal.position)?;
            outcome = outcome.or(grown.search_within(&Joins::new(&grown, start, &goal), goal, allowance));
        }
        if !chains_first && matches!(outcome, Outcome::TooRisky(_)) && self.profile().layout.is_ground_robot() {
            outcome = outcome.or(chained().unwrap_or(Outcome::NoPath));
        }
        Ok(outcome)
    }

    /// The plan from one of the user's own nodes to another.
    pub(crate) fn plan_between(&self, from: &str, to: &str, bound: Option<f64>) -> Result<Plan, Failure> {
        let (bound, (from, to)) = (self.checked_bound(bound)?, self.own_pair(from, to)?);
        let goal = Goal { yaw: None, ..self.graph[to].pose.into() };
        let allowance = Allowance { bound, departure: 0.0 };
        self.in_time(|it| it.search_within(&Joins::between(it, from, to), goal, allowance).into_plan(bound))
    }

    /// The plan that meets the bound, or else the safest that is found.
    fn search_within(&self, joins: &Joins, goal: Goal, allowance: Allowance) -> Outcome {
        let mut candidates = self.candidates(joins, goal, allowance);
        candidates.sort_by(|a, b| b.0.plan.collision_probability.total_cmp(&a.0.plan.collision_probability));
        let admitted = candidates.iter().position(|(assembly, _)| allowance.admits(assembly));
        let Some(best) = admitted.or(candidates.len().checked_sub(1)) else { return Outcome::NoPath };
        let mut best = self.adjusted(candidates.remove(best), allowance);

        // The search meets a bound by any detour or loop. A direct path that misses it may only need adjusting.
        let is_looped = !candidates.is_empty() && self.loops(&best.plan);
        if is_looped {
            best.plan
                .remark("the path loops to observe landmarks, as no direct one was found within the bound on risk");
        }
        let is_worth_mending = |(Assembly { plan, .. }, _): &Candidate| match is_looped {
            true => !self.loops(plan),
            false => {
                plan.collision_probability < NEAR_MISS * allowance.bound
                    && DETOUR * cost_but_for_risk(plan) < cost_but_for_risk(&best.plan)
            }
        };
        let mended = candidates.into_iter().rfind(is_worth_mending).map(|direct| self.adjusted(direct, allowance));
        let is_better =
            |it: &Assembly| is_looped || !allowance.admits(&best) || it.plan.cost.total < best.plan.cost.total;
        let chosen = mended.filter(|it| allowance.admits(it) && is_better(it)).unwrap_or(best);
        allowance.judge(chosen)
    }

    /// The cheapest paths under a rising weight on risk, up to the first that meets the bound.
    fn candidates<'a>(&'a self, joins: &'a Joins, goal: Goal, allowance: Allowance) -> Vec<Candidate<'a>> {
        let mut search = Search::new(self, joins, allowance.departure > 0.0);
        let (mut weight, mut found) = (self.profile().settings.cost.collision, Vec::new());
        if let Some(first) = self.first_candidate(&mut search, goal).filter(|first| allowance.admits(&first.0)) {
            return vec![first];
        }
        for _ in 0..MAX_SEARCHES {
            let Some(path) = search.cheapest(weight, Joining::Solved) else { break };
            let Some(legs) = search.legs(&path) else { break };
            let Ok(assembly) = self.connector.assemble(&self.scene, &legs, goal) else {
                search.learn(&path, &vec![1.0; path.len()]);
                continue;
            };
            if allowance.admits(&assembly) {
                found.push((assembly, legs));
                break;
            }
            search.learn(&path, &assembly.risks);
            // From here on, the risk of this path costs at least a tenth of all the rest of it.
            let Assembly { plan, .. } = &assembly;
            weight = (weight * WEIGHT_GROWTH).max(0.1 * cost_but_for_risk(plan) / plan.collision_probability);
            found.push((assembly, legs));
        }
        found
    }

    /// The plan of a search that only estimates the ways from the start and to the goal, if it costs what was estimated.
    /// Most queries end here, and solve no motion that their plan does not take.
    fn first_candidate<'a>(&'a self, search: &mut Search<'a>, goal: Goal) -> Option<Candidate<'a>> {
        let (profile, scene) = (self.profile(), &self.scene);
        let is_plain = scene.overlay().is_none() && !scene.footprint().is_polygon() && !self.has_own_nodes();
        if !is_plain || profile.layout.gait == Gait::Winged || profile.settings.roadmap.risk_runs > 0 {
            return None;
        }
        let path = search.cheapest(profile.settings.cost.collision, Joining::Estimated)?;
        let (legs, estimate) = (search.legs(&path)?, path.last()?.cost);
        let assembly = self.connector.assemble(scene, &legs, goal).ok()?;
        if assembly.slowest.iter().any(|slowest| f64::from(*slowest) < AT_REST) {
            return None;
        }
        let miss = label::miss_probability(profile, &assembly.plan.waypoints.last()?.covariance);
        let cost = assembly.plan.cost.total + profile.settings.cost.miss * miss;
        (cost <= SURPRISE * estimate + profile.spacing() * profile.cost_per_metre() / 3.0).then_some((assembly, legs))
    }

    /// Whether a plan comes back to a place that it has left more than a spacing behind.
    fn loops(&self, plan: &Plan) -> bool {
        let (stride, mut beads) = (self.profile().spacing() / 10.0, Vec::<Vector<3>>::new());
        plan.waypoints.iter().map(|waypoint| waypoint.pose.position()).any(|position| {
            if beads.last().is_some_and(|last| (position - last).norm() < stride) {
                return false;
            }
            beads.push(position);
            beads.iter().rev().skip(10).any(|bead| (position - bead).norm() < 1.5 * stride)
        })
    }

    /// A user's own nodes stay where they are, and a sampled risk is too slow and too noisy to descend on.
    fn adjusted(&self, (assembly, legs): Candidate, allowance: Allowance) -> Assembly {
        let (mut sketch, admits) = (Sketch::new(self, &legs, assembly), |found: &Assembly| allowance.admits(found));
        if !self.has_own_nodes() && self.profile().settings.roadmap.risk_runs == 0 {
            // Among sensed obstacles a plan is needed at once, and a chain of new nodes is the quicker remedy.
            if !admits(&sketch.assembly) && self.scene.overlay().is_none() {
                sketch.lower_risk(allowance.bound, &admits);
            }
            sketch.ease(&admits);
        }
        sketch.assembly
    }

    /// The start's velocity, as far as the robot can have it and the limits allow it.
    fn allowed_twist(&self, start: &Place) -> Twist {
        let (profile, mut twist) = (self.profile(), start.twist.vector() * self.connector.allowed_share(start));
        if profile.layout.gait == Gait::Winged {
            return Twist { x: profile.cruise, ..Twist::default() };
        }
        twist
            .iter_mut()
            .zip(profile.layout.velocity)
            .filter(|(_, state)| state.is_none())
            .for_each(|(rate, _)| *rate = 0.0);
        Twist::of(&twist.xyz(), twist.w)
    }

    /// What the settings let a robot add that knows well where it is, and finds itself next to an obstacle.
    fn departure_allowance(&self, start: &Place, covariance: &Matrix<4>) -> f64 {
        let settings = &self.profile().settings;
        let usual = settings.start.position_sigma.max(self.profile().settled.sqrt());
        let is_close = self.gap_at(start) < CLOSE * usual;
        if is_close && self.sigma_of(covariance) <= 2.0 * usual { settings.plan.max_departure_probability } else { 0.0 }
    }

    fn gap_at(&self, place: &Place) -> f64 {
        self.scene.body_gap(&self.scene.configuration(&place.pose))
    }

    fn sigma_of(&self, covariance: &Matrix<4>) -> f64 {
        covariance
            .diagonal()
            .iter()
            .take(self.scene.dimensions())
            .fold(0.0, |most: f64, &variance| most.max(variance))
            .sqrt()
    }
}

/// Whether a plan brings a moving robot to rest before the goal.
fn stops_on_the_way(plan: &Plan, start: &Place) -> bool {
    let before_goal =
        plan.waypoints.windows(2).filter(|pair| (pair[0].pose.position() - plan.goal.position).norm() > NEAR_GOAL);
    let mut speeds = before_goal
        .map(|pair| (pair[1].pose.position() - pair[0].pose.position()).norm() / (pair[1].time - pair[0].time));
    start.speed() > 0.0 && speeds.any(|speed| speed < AT_REST * start.speed())
}

fn cost_but_for_risk(plan: &Plan) -> f64 {
    plan.cost.total - plan.cost.collision
}

impl Allowance {
    fn admits(&self, Assembly { plan, departure, .. }: &Assembly) -> bool {
        plan.collision_probability - if *departure <= self.departure { *departure } else { 0.0 } <= self.bound
    }

    fn judge(&self, assembly: Assembly) -> Outcome {
        if !self.admits(&assembly) {
            return Outcome::TooRisky(assembly.plan.collision_probability);
        }
        let Assembly { mut plan, departure, .. } = assembly;
        if plan.collision_probability > self.bound {
            plan.remark(&format!("the start is next to an obstacle, and leaving it risks {:.1} %", 100.0 * departure));
        }
        Outcome::Found(Box::new(Plan { max_collision_probability: self.bound, ..plan }))
    }
}

impl Outcome {
    /// The better of two. Of two plans, that is the cheaper.
    fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Found(first), Self::Found(second)) => {
                Self::Found(if second.cost.total < first.cost.total { second } else { first })
            }
            (Self::TooRisky(first), Self::TooRisky(second)) => Self::TooRisky(first.min(second)),
            (first @ Self::Found(_), _) | (first, Self::NoPath) => first,
            (_, second) => second,
        }
    }

    fn into_plan(self, bound: f64) -> Result<Plan, Failure> {
        match self {
            Self::Found(plan) => Ok(*plan),
            Self::TooRisky(lowest) => Err(Failure::new(
                FailureKind::RiskTooHigh,
                format!("the lowest collision probability found is {lowest:.2e}, above the bound of {bound}"),
            )),
            Self::NoPath => Err(Failure::new(
                FailureKind::NoValidPath,
                "no path was found that the robot can follow within its limits and with its sensors, at this `roadmap.spacing`",
            )),
        }
    }
}
