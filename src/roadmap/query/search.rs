//! A lazy, weighted A* over the roadmap's nodes.
//!
//! A motion enters the queue at the least that it can cost, and is solved only when it comes to the front. The order
//! is the same whatever has been solved before, so a cold roadmap gives the same plan as a built one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use petgraph::graph::NodeIndex;
use petgraph::visit::EdgeRef;
use rustc_hash::FxHashMap;

use super::heuristic::Heuristic;
use super::joins::{Join, Joins};
use super::label::{Extension, Label, miss_probability};
use super::manoeuvre::{self, Caution, Target};
use super::priority::ordered;
use super::refusal::Refusal;
use super::route::Route;
use crate::belief::{Pose, tail};
use crate::roadmap::edges::Motion;
use crate::roadmap::graph::{Roadmap, Slot};
use crate::roadmap::nodes::Place;
use crate::roadmap::tuning::risk::SENSED_ROOM;
use crate::roadmap::tuning::search::{
    EXTRA_TRIES, HEURISTIC_WEIGHT, MAX_TRIES, PARTIAL_STOP_SPEED, SENSED_CAUTION, STOP_SPACINGS,
};
use crate::steering::SolverFailure;
use crate::world::Scene;

/// A path, by its last place.
struct Visit<'a> {
    place: usize,
    label: Label,
    cost: f64,
    /// How it was reached, unless it is the start.
    step: Option<PathStep<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct PathStep<'a> {
    /// The visit before.
    parent: usize,
    from: usize,
    to: usize,
    way: Way<'a>,
    /// The level that its edge ends on.
    level: usize,
    /// As the label had it.
    risk: f64,
    /// Of the path up to here.
    pub(super) cost: f64,
}

/// How a search judges the ways from the start and to the goal, which no build has solved.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Joining {
    Estimated,
    Solved,
}

/// A way from one place to the next.
#[derive(Clone, Copy)]
enum Way<'a> {
    Solved(&'a Slot),
    Estimated(&'a Join),
    /// A car-like robot will get there by a manoeuvre, which is planned once the path is known.
    Manoeuvre,
}

enum SearchTask<'a> {
    Try { parent: usize, to: usize, way: Way<'a> },
    Expand(usize),
}

pub(super) struct Search<'a> {
    roadmap: &'a Roadmap,
    joins: &'a Joins<'a>,
    heuristic: Heuristic<'a>,
    /// The sensed obstacles alone, if there are any.
    sensed: Option<Scene>,
    /// Whether the robot starts next to an obstacle, and is allowed the risk of leaving it.
    is_departing: bool,
    /// What plans have shown a motion to risk beyond the label's figure, by the numbers of its two places.
    surcharges: FxHashMap<(usize, usize), f64>,
    visits: Vec<Visit<'a>>,
    tasks: Vec<SearchTask<'a>>,
    queue: BinaryHeap<(Reverse<u64>, usize)>,
    /// The lowest grade that has been expanded at each place.
    grades: Vec<u8>,
    /// The places at the ends of the motions whose solver did not converge.
    undecided: Vec<usize>,
}

impl<'a> Search<'a> {
    pub(super) fn new(roadmap: &'a Roadmap, joins: &'a Joins<'a>, is_departing: bool) -> Self {
        let (heuristic, surcharges) = (Heuristic::new(roadmap, joins), FxHashMap::default());
        Self {
            roadmap,
            joins,
            heuristic,
            sensed: roadmap.scene.overlay_only(),
            is_departing,
            surcharges,
            visits: Vec::new(),
            tasks: Vec::new(),
            queue: BinaryHeap::new(),
            grades: Vec::new(),
            undecided: Vec::new(),
        }
    }

    /// The cheapest path that it finds under this weight on risk.
    pub(super) fn cheapest(&mut self, weight: f64, joining: Joining) -> Option<Vec<PathStep<'a>>> {
        let start = self.joins.start;
        self.visits = vec![Visit { place: start, label: Label::at(self.joins.place(start)), cost: 0.0, step: None }];
        self.grades = vec![u8::MAX; self.joins.count()];
        self.tasks.clear();
        self.undecided.clear();
        self.queue.clear();
        self.push(0.0, start, SearchTask::Expand(0));

        let (mut best, mut tries, mut most) = (None::<usize>, 0, MAX_TRIES);
        while let Some((_, task)) = self.queue.pop().filter(|_| tries < most) {
            match self.tasks[task] {
                SearchTask::Expand(visit) if self.joins.is_goal(self.visits[visit].place) => break,
                SearchTask::Expand(visit) => self.expand(visit, joining),
                SearchTask::Try { parent, to, .. } if self.grades[to] <= self.grade(parent) => {}
                SearchTask::Try { .. } if self.roadmap.scene.is_overdue() => break,
                SearchTask::Try { parent, to, way } => {
                    tries += 1;
                    let Some(visit) = self.take(parent, to, way, weight) else { continue };
                    if self.joins.is_goal(to) && best.is_none_or(|best| visit.cost < self.visits[best].cost) {
                        most = most.min(2 * tries + EXTRA_TRIES);
                        best = Some(self.visits.len());
                    }
                    self.push(visit.cost, to, SearchTask::Expand(self.visits.len()));
                    self.visits.push(visit);
                }
            }
        }
        let mut path: Vec<_> =
            std::iter::successors(self.visits[best?].step, |step| self.visits[step.parent].step).collect();
        path.reverse();
        Some(path)
    }

    /// Why the last search found no path. An undecided motion matters only if nothing else reached its end.
    pub(super) fn refusal(&self) -> Refusal {
        match self.undecided.iter().filter(|&&place| self.grades[place] == u8::MAX).count() {
            0 => Refusal::NoPath,
            edges => Refusal::NotConverged(edges),
        }
    }

    fn grade(&self, visit: usize) -> u8 {
        self.visits[visit].label.grade(self.roadmap.profile())
    }

    fn push(&mut self, cost: f64, place: usize, task: SearchTask<'a>) {
        let promise = cost + HEURISTIC_WEIGHT * self.heuristic.remaining(place);
        if promise.is_finite() {
            self.queue.push((ordered(promise), self.tasks.len()));
            self.tasks.push(task);
        }
    }

    fn expand(&mut self, parent: usize, joining: Joining) {
        let (&Visit { place, cost, .. }, grade) = (&self.visits[parent], self.grade(parent));
        if self.grades[place] <= grade {
            return;
        }
        self.grades[place] = grade;
        for join in self.joins.from(place) {
            let least = if self.roadmap.has_own_nodes() { 0.0 } else { join.likely_cost };
            let is_estimated = joining == Joining::Estimated && join.slot.steps.is_none();
            let way = if self.roadmap.manoeuvres() {
                Way::Manoeuvre
            } else if is_estimated {
                Way::Estimated(join)
            } else {
                Way::Solved(&join.slot)
            };
            self.push(cost + least, join.to, SearchTask::Try { parent, to: join.to, way });
        }
        let (graph, here) = (&self.roadmap.graph, self.joins.place(place).position());
        let per_metre = if self.roadmap.has_own_nodes() { 0.0 } else { self.roadmap.profile().cost_per_metre() };
        for edge in graph.edges(NodeIndex::new(place)) {
            let to = edge.target().index();
            if self.grades[to] > grade {
                let least = (graph[edge.target()].position() - here).norm() * per_metre;
                self.push(cost + least, to, SearchTask::Try { parent, to, way: Way::Solved(edge.weight()) });
            }
        }
    }

    /// Extends a path by one motion, unless that has no edge for the path's belief.
    fn take(&mut self, parent: usize, to: usize, way: Way<'a>, weight: f64) -> Option<Visit<'a>> {
        let (before, profile) = (&self.visits[parent], self.roadmap.profile());
        let (origin, end, weights) = (self.joins.place(before.place), self.joins.place(to), &profile.settings.cost);
        let estimated = |cost: f64| {
            let (risk, label) = (before.label.risk_between(self.roadmap, origin, end)?, before.label.clone());
            Some((Extension { level: label.level, label, covariance_cost: 0.0, risk }, cost))
        };
        let (Extension { label, covariance_cost, risk, level }, mean_cost) = match way {
            Way::Estimated(join) => estimated(join.likely_cost)?,
            Way::Manoeuvre => estimated(manoeuvre::likely_cost(profile, origin, end))?,
            Way::Solved(slot) if self.roadmap.manoeuvres() && self.roadmap.motion(slot, origin, end).is_err() => {
                return self.take(parent, to, Way::Manoeuvre, weight);
            }
            Way::Solved(slot) => {
                let motion = self.roadmap.motion(slot, origin, end);
                self.undecided.extend((motion.as_ref().err() == Some(&SolverFailure::NotConverged)).then_some(to));
                let motion = motion.ok().filter(|motion| motion.summary.is_clear)?;
                let mut extension = before.label.along(self.roadmap, origin, end, motion)?;
                extension.risk += self.sensed_risk(origin, end, motion)?;
                let stall = (1.0 - f64::from(motion.summary.slowest) / PARTIAL_STOP_SPEED).max(0.0);
                let seconds =
                    self.roadmap.seconds_of(motion) + stall * STOP_SPACINGS * profile.spacing() / profile.cruise;
                (extension, motion.trajectory.mean_cost + weights.time * seconds)
            }
        };
        let surcharge = self.surcharges.get(&(before.place, to)).copied().unwrap_or(0.0);
        // The risk of turning next to the obstacle is known too roughly to be worth a detour.
        let weight = if self.is_departing && before.step.is_none() && end.speed() == 0.0 { 0.0 } else { weight };
        let mut cost = before.cost + mean_cost + covariance_cost + weight * (risk + surcharge);
        if self.joins.is_goal(to) {
            cost += weights.miss * miss_probability(profile, &label.total());
        }
        let step = PathStep { parent, from: before.place, to, way, level, risk, cost };
        Some(Visit { place: to, label, cost, step: Some(step) })
    }

    /// Roughly what a motion risks among the sensed obstacles, which its edges know nothing of. `None` if it is
    /// blocked.
    fn sensed_risk(&self, from: &Place, to: &Place, motion: &Motion) -> Option<f64> {
        let (Some(sensed), profile) = (&self.sensed, self.roadmap.profile()) else { return Some(0.0) };
        let (chord, stray) = ([from, to].map(Place::position), profile.corridor(from, to) + sensed.footprint().outer());
        if sensed.is_clear(&chord[0], &chord[1], stray + SENSED_ROOM - sensed.radius()) {
            return Some(0.0);
        }
        let gap = |pose: &Pose| sensed.gap_at(pose);
        let least = self
            .roadmap
            .connector
            .poses_along(from, &motion.trajectory)
            .iter()
            .skip(1)
            .map(gap)
            .fold(f64::INFINITY, f64::min);
        (least > 0.0).then(|| {
            tail(least / (SENSED_CAUTION * profile.settled.sqrt()))
                * f64::from(least < gap(&from.pose) || from.speed() > 0.0)
        })
    }

    /// The route of a path, unless a way that was only estimated turns out to have no trajectory.
    pub(super) fn route(&self, path: &[PathStep<'a>], weight: f64) -> Option<Route> {
        let Roadmap { connector, scene, .. } = self.roadmap;
        let places = Vec::from_iter(path.iter().map(|step| [step.from, step.to].map(|place| self.joins.place(place))));
        let is_open = Vec::from_iter(path.iter().map(|step| matches!(step.way, Way::Manoeuvre)));
        let is_manoeuvred = manoeuvre::with_run_ups(self.roadmap.profile(), &places, &is_open);
        let mut route = Route::starting_at(places.first()?[0]);
        for (index, (step, [from, to])) in path.iter().zip(places).enumerate() {
            let trajectory = match step.way {
                Way::Solved(slot) if !is_manoeuvred[index] => &slot.motion.get()?.as_ref().ok()?.trajectory,
                Way::Estimated(join) => {
                    join.trajectory.get_or_init(|| connector.trajectory(scene, from, to, None)).as_ref()?
                }
                _ if is_manoeuvred.get(index + 1) == Some(&true) => continue,
                _ => {
                    let target =
                        if index + 1 == path.len() { Target::Goal(self.joins.goal?) } else { Target::Place(to) };
                    let first = is_manoeuvred[..index].iter().rposition(|is| !is).map_or(0, |before| before + 1);
                    let caution = Caution { sigma: self.widest_sigma(&path[first..=index]), weight, shunned: &[] };
                    route.append(self.roadmap.manoeuvre(route.end(), target, caution).ok()?);
                    continue;
                }
            };
            route.push(trajectory.clone(), to.clone(), step.level);
        }
        Some(route)
    }

    /// The largest standard deviation of the position before any of these steps, m.
    fn widest_sigma(&self, steps: &[PathStep]) -> f64 {
        steps.iter().map(|step| self.roadmap.sigma_of(&self.visits[step.parent].label.total())).fold(0.0, f64::max)
    }

    /// Notes what each motion of a path really risks, for the next search. `risks` has an entry for each leg of its
    /// route.
    pub(super) fn learn(&mut self, path: &[PathStep], route: &Route, risks: &[f64]) {
        // A manoeuvre has other legs than the steps that it replaces, so each counts for the step that ends nearest.
        let step_of = |leg: usize| {
            let distance =
                |step: &usize| (self.joins.place(path[*step].to).position() - route.places[leg + 1].position()).norm();
            let nearest = || (0..path.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
            if self.roadmap.manoeuvres() { nearest() } else { leg }
        };
        let mut sums = vec![0.0; path.len()];
        risks.iter().enumerate().for_each(|(leg, risk)| sums[step_of(leg)] += risk);
        for (step, risk) in path.iter().zip(sums) {
            let surcharge = self.surcharges.entry((step.from, step.to)).or_default();
            *surcharge = surcharge.max(risk - step.risk);
        }
    }
}
