//! A lazy, weighted A* over the roadmap's places, whose labels carry the belief.
//!
//! A way enters the queue at the least that it can cost, and is solved only when it comes to the front. The order is
//! the same whatever has been solved before, so a cold roadmap gives the same plan as a built one.

use petgraph::graph::NodeIndex;
use petgraph::visit::EdgeRef;

use super::heuristic::Heuristic;
use super::joins::{self, join_radius, joinable};
use super::label::{Label, least_room, passage_risk};
use crate::belief::Vector;
use crate::roadmap::Goal;
use crate::roadmap::edges::Motion;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;
use crate::roadmap::query::mean::Mean;
use crate::roadmap::query::refusal::Refusal;
use crate::roadmap::query::route::{Route, RoutePoint};
use crate::roadmap::query::search::{Search, Space};
use crate::roadmap::query::troubles::Troubles;
use crate::roadmap::tuning::guiding::*;
use crate::steering::SolverFailure;
use crate::world::Scene;

/// The part of a query from its start or a waypoint to the next waypoint or its goal.
pub(super) struct Stage<'a> {
    pub(super) start: &'a Place,
    pub(super) label: Label,
    pub(super) goal: &'a Goal,
    /// Its two ends, where they are a user's own nodes.
    pub(super) nodes: Option<[usize; 2]>,
}

/// A path, by its last way. Places are numbered as in the roadmap, and the start and the goal after them.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    from: usize,
    to: usize,
    /// Up to `to` once the way is taken, and until then up to `from`.
    cost: f64,
    /// Likewise, as an index of [`Ways::reached`].
    reached: usize,
    is_taken: bool,
}

/// What is known at the end of a way that was taken.
struct Reached {
    label: Label,
    grade: u8,
    /// The site where the way bends, if it has one.
    corner: Option<Vector<3>>,
    /// The way itself, for a robot that keeps to the roadmap's motions.
    mean: Option<Mean>,
}

/// A way that can be taken, its cost and its risk.
struct Taken(Reached, f64, f64);

pub(super) struct Ways<'a> {
    roadmap: &'a Roadmap,
    stage: &'a Stage<'a>,
    troubles: &'a Troubles<'a>,
    /// On the probability of a collision.
    weight: f64,
    /// The numbers of the start and of the goal.
    ends: [usize; 2],
    /// The places from which the goal is offered.
    exits: Vec<usize>,
    heuristic: Heuristic<'a>,
    /// The sensed obstacles alone, if there are any.
    sensed: Option<Scene>,
    reached: Vec<Reached>,
    /// The lowest grade that has been expanded at each place.
    grades: Vec<u8>,
    /// The places at the ends of the motions whose solver did not converge.
    undecided: Vec<usize>,
    /// Whether a way to the goal has been taken.
    has_arrived: bool,
}

impl<'a> Ways<'a> {
    /// The cheapest route that is found under this weight on risk, and the belief at its end.
    pub(super) fn cheapest(
        roadmap: &'a Roadmap,
        stage: &'a Stage,
        troubles: &'a Troubles,
        weight: f64,
    ) -> Result<(Route, Label), Refusal> {
        let count = roadmap.graph.node_count();
        let ends @ [start, goal] = stage.nodes.unwrap_or([count, count + 1]);
        let first =
            Reached { label: stage.label, grade: stage.label.grade(roadmap.profile()), corner: None, mean: None };
        let ways = Self {
            roadmap,
            stage,
            troubles,
            weight,
            ends,
            exits: if stage.nodes.is_some() { Vec::new() } else { joinable(roadmap, &stage.goal.position, -1.0) },
            heuristic: Heuristic::new(roadmap, stage.start.position(), &stage.goal.position, join_radius(roadmap)),
            sensed: roadmap.scene.overlay_only(),
            reached: vec![first],
            grades: vec![u8::MAX; count + 2],
            undecided: Vec::new(),
            has_arrived: false,
        };
        let mut search =
            Search::new(ways, [(0.0, Visit { from: start, to: start, cost: 0.0, reached: 0, is_taken: true })]);
        let (mut tries, mut patience) = (0, MAX_TRIES);
        while let Some(number) = search.advance().filter(|_| tries % 16 > 0 || !roadmap.scene.is_overdue()) {
            let visit = search.node(number);
            if visit.is_taken && visit.to == goal {
                return Ok(search.space.route(search.path(number).into_iter().map(|number| search.node(number))));
            }
            tries += 1;
            if std::mem::take(&mut search.space.has_arrived) {
                patience = patience.min(2 * tries + EXTRA_TRIES);
            }
            if tries >= patience {
                // Only the ways that have reached the goal are left to choose from.
                search.space.grades.iter_mut().enumerate().filter(|(at, _)| *at != goal).for_each(|(_, it)| *it = 0);
            }
        }
        // An undecided motion matters only if nothing else reached its end.
        let Self { undecided, grades, .. } = search.space;
        match undecided.iter().filter(|&&place| grades[place] == u8::MAX).count() {
            0 => Err(Refusal::NoPath),
            edges => Err(Refusal::NotConverged(edges)),
        }
    }

    fn route<'v>(&self, path: impl Iterator<Item = &'v Visit>) -> (Route, Label) {
        let mut mean = self.roadmap.keeps_motions().then(|| Mean::starting_at(self.stage.start));
        let (mut points, mut label) = (Vec::<RoutePoint>::new(), self.stage.label);
        for visit in path.filter(|visit| visit.is_taken) {
            let reached = &self.reached[visit.reached];
            for position in reached.corner.into_iter().chain([self.position(visit.to)]) {
                let way = position - points.last().map_or(self.stage.goal.position, |last| last.position);
                let [before, after] = [label, reached.label].map(|label| label.sigma_across(self.roadmap, &way));
                points.push(RoutePoint { position, sigma: 0.5 * (before + after), is_pinned: false });
            }
            label = reached.label;
            mean = mean.map(|mean| reached.mean.iter().cloned().fold(mean, Mean::then));
        }
        (Route { points, mean }, label)
    }

    /// A place of the roadmap, or the start.
    fn place(&self, number: usize) -> &'a Place {
        self.roadmap.graph.node_weight(NodeIndex::new(number)).unwrap_or(self.stage.start)
    }

    fn position(&self, number: usize) -> Vector<3> {
        if number == self.ends[1] { self.stage.goal.position } else { self.place(number).position() }
    }

    /// The least that a metre costs. A user's nodes may be passed at any speed.
    fn per_metre(&self) -> f64 {
        if self.roadmap.has_own_nodes() { 0.0 } else { self.roadmap.profile().cost_per_metre() }
    }

    /// The likely cost from a place to the goal.
    fn remaining(&mut self, place: usize) -> f64 {
        if place >= self.roadmap.network.links.len() {
            return 0.0;
        }
        let exit = self.exits.binary_search(&place).map(|_| (self.stage.goal.position - self.position(place)).norm());
        HEURISTIC_WEIGHT * self.per_metre() * exit.unwrap_or_else(|_| self.heuristic.length_from(place))
    }

    fn successors(&self, place: usize) -> Vec<usize> {
        let (Roadmap { graph, network, .. }, here) = (self.roadmap, self.position(place));
        let mut places = if place >= graph.node_count() {
            [joinable(self.roadmap, &here, 1.0), vec![self.ends[1]]].concat()
        } else if self.roadmap.keeps_motions() {
            graph.edges(NodeIndex::new(place)).map(|edge| edge.target().index()).collect()
        } else {
            // Shaping finds a way round a corner that is too sharp for a motion.
            let [came_from, site] = network.links[place];
            network.leaving(site as usize).filter(|link| network.links[*link][1] != came_from).collect()
        };
        places.extend(self.exits.binary_search(&place).map(|_| self.ends[1]));
        places
    }

    /// The roadmap's motion between two places, if it has one that can be driven.
    fn motion(&mut self, from: usize, to: usize) -> Option<&'a Motion> {
        let graph = &self.roadmap.graph;
        let slot = &graph[graph.find_edge(NodeIndex::new(from), NodeIndex::new(to))?];
        let motion = self.roadmap.motion(slot, self.place(from), self.place(to));
        self.undecided.extend((motion.as_ref().err() == Some(&SolverFailure::NotConverged)).then_some(to));
        motion.ok().filter(|motion| motion.summary.is_clear && !motion.edges.is_empty())
    }

    /// A way whose mean will be shaped: only its line must be free.
    fn take_line(&mut self, Visit { from, to, reached, .. }: Visit) -> Option<Taken> {
        let (roadmap, before) = (self.roadmap, self.reached[reached].label);
        let (here, there) = (self.position(from), self.position(to));
        let is_join = from == self.ends[0] || to == self.ends[1];
        let site = roadmap.network.links.get(from).map(|_| roadmap.network.ends(from)[1]);
        let corner = if is_join && roadmap.scene.is_clear(&here, &there, 0.0) { None } else { Some(site?) };
        let line = [here, corner.unwrap_or(here.lerp(&there, 0.5)), there];
        let is_clear = |scene: &Scene, margin| line.windows(2).all(|ends| scene.is_clear(&ends[0], &ends[1], margin));
        let is_sensed = self.sensed.as_ref().is_some_and(|sensed| !is_clear(sensed, SENSED_ROOM));
        let is_long = (there - here).norm() > 2.0 * join_radius(roadmap);
        if is_long || (corner.is_some() && (is_join || is_sensed) && !is_clear(&roadmap.scene, 0.0)) {
            return None;
        }
        let motion = self.motion(from, to);
        let (label, mut risk) = match motion {
            Some(motion) => before.after_motion(roadmap, motion)?,
            None => (before.after_line(roadmap, &here, &line[1]).after_line(roadmap, &line[1], &there), 0.0),
        };
        let sigma = 0.5 * [before, label].iter().map(|it| it.sigma_across(roadmap, &(there - here))).sum::<f64>();
        for ends in line.windows(2) {
            let shunned = self.troubles.shunned_on(ends[0], ends[1]);
            let room = (motion.is_none() || is_sensed).then(|| least_room(&roadmap.scene, &ends[0], &ends[1], sigma));
            risk = shunned
                .map(|trouble| trouble.room)
                .chain(room)
                .map(|room| passage_risk(room, sigma))
                .fold(risk, f64::max);
        }
        // The mean will cut the corner, and a moving robot loses time by turning back.
        let length = 0.5 * ((there - here).norm() + (line[1] - here).norm() + (there - line[1]).norm());
        let velocity = if from == self.ends[0] { self.stage.start.velocity() } else { Vector::zeros() };
        let turning = (velocity.norm() - velocity.dot(&(there - here)) / length.max(1e-9)) / roadmap.profile().cruise;
        let steering = motion.map_or(0.0, |motion| f64::from(motion.edges[0].covariance_cost));
        let cost = (length + turning * roadmap.profile().spacing()) * self.per_metre() + steering;
        Some(Taken(Reached { label, grade: label.grade(roadmap.profile()), corner, mean: None }, cost, risk))
    }

    /// A way that the plan will take as it is solved here.
    fn take_motion(&mut self, Visit { from, to, reached, .. }: Visit) -> Option<Taken> {
        let (roadmap, before, origin) = (self.roadmap, self.reached[reached].label, self.place(from));
        let (count, there) = (roadmap.graph.node_count(), self.position(to));
        let motion = if from.max(to) < count { Some(self.motion(from, to)?) } else { None };
        let mean = match motion {
            Some(motion) => Mean::of(origin, (motion.trajectory.clone(), self.place(to).clone())),
            None if !roadmap.scene.is_clear(&origin.position(), &there, 0.0) => return None,
            None if to < count => joins::join(roadmap, origin, self.place(to))?,
            None => joins::arrive(roadmap, origin, self.stage.goal, from == self.ends[0])?,
        };
        let (label, mut risk) = match motion {
            Some(motion) if origin.own().is_some() => (before, motion.edges[0].collision_probability.into()),
            Some(motion) => before.after_motion(roadmap, motion)?,
            None => (before.after_line(roadmap, &origin.position(), &there), 0.0),
        };
        let (mut cost, sigma) = (0.0, roadmap.sigma_of(&label.total()).max(roadmap.profile().settled.sqrt()));
        // A motion of the roadmap knows the map, but neither the sensed obstacles nor the troubles.
        let unknown = if motion.is_some() { self.sensed.as_ref() } else { Some(&*roadmap.scene) };
        for leg in mean.legs() {
            let poses = roadmap.connector.poses_along(leg.from, leg.trajectory);
            let seconds = (poses.len() - 1) as f64 * roadmap.profile().settings.robot.step;
            cost += leg.trajectory.mean_cost + roadmap.profile().settings.cost.time * seconds;
            for pose in &poses[1..] {
                let gap = Some(unknown.map_or(f64::INFINITY, |scene| scene.gap_at(pose))).filter(|gap| *gap > 0.0)?;
                let learnt = self.troubles.near(&pose.position()).map(|trouble| trouble.risk).fold(risk, f64::max);
                risk = learnt.max(0.5 * passage_risk(gap, sigma));
            }
        }
        cost += motion.map_or(0.0, |motion| f64::from(motion.edges[0].covariance_cost));
        // At a user's node the belief is within that node's bounds, whatever came before.
        let grade = if roadmap.has_own_nodes() { 0 } else { label.grade(roadmap.profile()) };
        Some(Taken(Reached { label, grade, corner: None, mean: Some(mean) }, cost, risk))
    }
}

impl Space for Ways<'_> {
    type Node = Visit;

    fn close(&mut self, visit: &Visit) -> bool {
        let grade = self.reached[visit.reached].grade;
        let is_better = grade < self.grades[visit.to];
        if is_better && visit.is_taken {
            self.grades[visit.to] = grade;
        }
        is_better
    }

    fn expand(&mut self, visit: &Visit, offer: &mut impl FnMut(f64, Visit)) {
        if visit.is_taken {
            for to in if visit.to == self.ends[1] { Vec::new() } else { self.successors(visit.to) } {
                let least = (self.position(to) - self.position(visit.to)).norm() * self.per_metre();
                let priority = visit.cost + least + self.remaining(to);
                if priority.is_finite() && self.reached[visit.reached].grade < self.grades[to] {
                    offer(priority, Visit { from: visit.to, to, is_taken: false, ..*visit });
                }
            }
            return;
        }
        let taken = if self.roadmap.keeps_motions() { self.take_motion(*visit) } else { self.take_line(*visit) };
        let Some(Taken(reached, cost, risk)) = taken else { return };
        let (profile, mut cost) = (self.roadmap.profile(), visit.cost + cost + self.weight * risk);
        if visit.to == self.ends[1] {
            cost += profile.settings.cost.miss * profile.miss_probability(&reached.label.total());
            self.has_arrived = true;
        }
        offer(cost + self.remaining(visit.to), Visit { cost, reached: self.reached.len(), is_taken: true, ..*visit });
        self.reached.push(reached);
    }
}
