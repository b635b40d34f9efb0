//! Decides what to do with each scan: track the pose, check it against the whole map, or search for it.
//!
//! The matching itself is handed out as [`MatchTask`]s, so that it can run on other threads.

use std::sync::Arc;

use super::matcher::{Fit, Match, Matcher};
use super::search::{is_same_place, search};
use super::timed::{OtherOrder, TimedSweep, Tracked};
use crate::belief::{Belief, Matrix, Pose, Vector, inverse_spd};
use crate::sensor::{SourceName, Sweep};
use crate::world::Scene;

/// A scan contradicts the pose where its score is under this share of the beams that the map predicts.
const CONTRADICTION: f64 = 0.2;
/// A scan of which the map predicts less than this share says nothing against the pose.
const MIN_PREDICTED: f64 = 0.3;
/// The robot is lost after this many contradicting scans in a row, which span this many seconds.
const LOST_AFTER: (u32, f64) = (3, 0.35);
/// A pose is taken up from a search only with this score.
const MIN_SCORE: f64 = 0.5;
/// Two scores that differ by no more than this are equal, as far as one scan's noise can tell.
const TIE: f64 = 0.035;
/// A rival is dropped once it has fallen this far behind the best, beyond ties, summed over the searches.
const MARGIN: f64 = 0.08;
/// A scanner is taken to be mirrored where its mirror image scores this much more than it does anywhere.
const MIRROR_MARGIN: f64 = 0.25;
/// With more rivals than this, the true pose may not be among them.
const MAX_RIVALS: usize = 24;
/// The pose is checked against the whole map when the score falls this far under the usual one, or this much more of
/// the scan than usual passes through walls.
const SUSPICIOUS: [f64; 2] = [0.3, 0.15];
/// A low score is put down to obstacles that hide the map where this much of the scan fits or ends on them, and no more than
/// this much more than usual passes through walls.
const ONLY_HIDDEN: [f64; 2] = [0.25, 0.02];
/// The least seconds between two searches: for a robot that is lost, and for one that checks its pose.
const SEARCH_PERIODS: [f64; 2] = [0.5, 2.0];
/// The weight of each scan in the usual fit.
const ADAPTATION: f64 = 0.05;
/// The standard deviation of the odometry since a search, per metre or radian.
const CARRY_SLIP: f64 = 0.15;

/// A pose in the map, and the odometry's pose at the same time.
#[derive(Debug, Clone, Copy)]
struct Hypothesis {
    pose: Pose,
    odometry: Pose,
    /// How far it has fallen behind the best so far.
    deficit: f64,
}

impl Hypothesis {
    /// The belief once the odometry has reached this pose.
    fn carried_to(&self, odometry: &Pose) -> Belief {
        let step = odometry.seen_from(&self.odometry);
        let variance = (0.03 + CARRY_SLIP * step.vector().norm()).powi(2);
        Belief::new(self.pose.then(&step), Matrix::from_diagonal(&Vector::<4>::new(1.0, 1.0, 0.0, 0.25)) * variance)
    }
}

#[derive(Debug, Clone)]
enum Aim {
    /// Matching near the filter's belief.
    Track(Belief),
    /// Matching a newer scan near the only pose that searches have left.
    Confirm(Belief),
    /// Searching the whole map. The first search also tries the scan in a mirror.
    Search { tries_mirror: bool },
    /// Searching for a pose that explains the scan better than this one, which has this score.
    Audit(Pose, f64),
}

/// Work on one scan.
pub(crate) struct MatchTask {
    aim: Aim,
    sighting: TimedSweep,
    scene: Arc<Scene>,
    usual: f64,
    epoch: u64,
}

/// A task, and what it found.
pub(crate) struct MatchResult {
    task: MatchTask,
    /// Best first.
    found: Vec<Match>,
    other_order: Option<OtherOrder>,
    /// Whether the scan fits the map far better in a mirror.
    is_mirrored: bool,
}

impl MatchTask {
    /// Whether it searches the whole map, which may take a second.
    pub(crate) fn is_search(&self) -> bool {
        matches!(self.aim, Aim::Search { .. } | Aim::Audit(..))
    }

    pub(crate) fn run(self) -> MatchResult {
        let (mut found, mut other_order, mut is_mirrored) = (Vec::new(), None, false);
        if let Some(matcher) = self.matcher(&self.sighting.sweep) {
            match &self.aim {
                Aim::Track(prior) | Aim::Confirm(prior) => {
                    let in_better_order = self.track_in_both_orders(prior);
                    other_order = in_better_order.as_ref().map(|(_, other)| *other);
                    found.push(in_better_order.map_or_else(|| matcher.track(prior, self.usual), |(best, _)| best));
                }
                Aim::Search { tries_mirror } => {
                    found = search(&self.scene, &matcher, 0.0);
                    is_mirrored = *tries_mirror && self.fits_better_in_a_mirror(&matcher, found.first());
                }
                Aim::Audit(_, score) => found = search(&self.scene, &matcher, score + TIE + MARGIN),
            }
        }
        MatchResult { task: self, found, other_order, is_mirrored }
    }

    fn matcher(&self, sweep: &Sweep) -> Option<Matcher<'_>> {
        Matcher::new(self.scene.world().surfaces()?, sweep, self.sighting.corrections.ranges)
    }

    fn track_in_both_orders(&self, prior: &Belief) -> Option<(Match, OtherOrder)> {
        let [listed, reversed] = &**self.sighting.in_both_orders.as_ref()?;
        let (listed, reversed) = (self.matcher(listed)?, self.matcher(reversed)?);
        let [listed, reversed] = [listed, reversed].map(|matcher| matcher.track(prior, self.usual));
        let evidence = reversed.loss - listed.loss;
        let (best, other) = if evidence >= 0.0 { (listed, reversed) } else { (reversed, listed) };
        Some((best, OtherOrder { pose: other.pose, evidence }))
    }

    fn fits_better_in_a_mirror(&self, matcher: &Matcher, best: Option<&Match>) -> bool {
        let needed = MIN_SCORE.max(best.map_or(0.0, |best| best.fit.score())) + MIRROR_MARGIN;
        needed < 1.0 && search(&self.scene, &matcher.mirrored(), needed).iter().any(|it| it.fit.score() >= needed)
    }
}

/// What the filter is to do about a scan.
pub(crate) enum Verdict {
    /// Fuse this match, once its scanner has learnt from it.
    Fuse(Box<Tracked>),
    /// Start again from this belief, which held when the odometry had this pose.
    Found(Belief, Pose),
    Lost,
    /// This scanner shows the world as in a mirror.
    Mirrored(SourceName),
}

/// The lidar's side of localisation.
#[derive(Default)]
pub(crate) struct Localiser {
    usual: Option<Fit>,
    /// Contradicting scans in a row, and the time of the first.
    contradictions: (u32, f64),
    /// Whether the last scan fitted much less well than usual.
    is_suspicious: bool,
    /// The poses that every search since the robot was lost has left.
    rivals: Vec<Hypothesis>,
    /// The newest scan that no task has taken.
    waiting: Option<TimedSweep>,
    audit: Option<(Aim, TimedSweep)>,
    searched_at: Option<f64>,
    /// Whether a match, and whether a search, is under way.
    busy: [bool; 2],
    /// Counts the restarts. A task from before the last is void.
    epoch: u64,
}

impl Localiser {
    /// Takes a scan, in place of any older one that still waits.
    pub(crate) fn offer(&mut self, sighting: TimedSweep) {
        if self.waiting.as_ref().is_none_or(|waiting| waiting.time <= sighting.time) {
            self.waiting = Some(sighting);
        }
    }

    /// Forgets all that it has concluded about the pose.
    pub(crate) fn restart(&mut self) {
        *self = Self { busy: self.busy, epoch: self.epoch + 1, ..Self::default() };
    }

    /// How many places explain the scans equally well, while the robot does not know its pose.
    pub(crate) fn rivals(&self) -> usize {
        self.rivals.len()
    }

    /// The next work that can start. `belief_at` gives the filter's belief at a time, unless it has none.
    pub(crate) fn task(&mut self, scene: &Arc<Scene>, belief_at: &dyn Fn(f64) -> Option<Belief>) -> Option<MatchTask> {
        let (aim, sighting) = self.audit.take_if(|_| !self.busy[1]).or_else(|| self.aim_at_waiting(belief_at))?;
        let usual = self.usual.map_or(1.0, |fit| fit.score());
        let task = MatchTask { aim, sighting, scene: scene.clone(), usual, epoch: self.epoch };
        self.busy[usize::from(task.is_search())] = true;
        if task.is_search() {
            self.searched_at = Some(task.sighting.time);
        }
        Some(task)
    }

    fn aim_at_waiting(&mut self, belief_at: &dyn Fn(f64) -> Option<Belief>) -> Option<(Aim, TimedSweep)> {
        let sighting = self.waiting.as_ref().filter(|_| !self.busy[0])?;
        let aim = match (belief_at(sighting.time), &self.rivals[..]) {
            (Some(belief), _) => Aim::Track(belief),
            (None, [only]) => Aim::Confirm(only.carried_to(&sighting.odometry)),
            (None, _) if !self.busy[1] && self.may_search(sighting.time, SEARCH_PERIODS[0]) => {
                Aim::Search { tries_mirror: self.searched_at.is_none() }
            }
            (None, _) => return None,
        };
        Some((aim, self.waiting.take()?))
    }

    fn may_search(&self, time: f64, period: f64) -> bool {
        self.searched_at.is_none_or(|last| (time - last).abs() >= period)
    }

    pub(crate) fn finish(&mut self, result: MatchResult) -> Option<Verdict> {
        let MatchResult { task, found, other_order, is_mirrored } = result;
        self.busy[usize::from(task.is_search())] = false;
        if task.epoch != self.epoch {
            return None;
        }
        match task.aim {
            Aim::Track(prior) => {
                self.tracked(Tracked { scan: task.sighting, found: found.into_iter().next()?, other_order }, &prior)
            }
            Aim::Confirm(prior) => self.confirmed(found.first(), &prior, &task.sighting),
            Aim::Search { .. } if is_mirrored => Some(Verdict::Mirrored(task.sighting.sweep.source.clone())),
            Aim::Search { .. } => {
                self.narrow_rivals(&found, &task.sighting);
                None
            }
            Aim::Audit(pose, score) => {
                let best = found.first().filter(|best| !is_same_place(&best.pose, &pose))?;
                (best.fit.score() >= MIN_SCORE.max(score + TIE + MARGIN)).then(|| self.lose())
            }
        }
    }

    fn lose(&mut self) -> Verdict {
        self.restart();
        Verdict::Lost
    }

    fn tracked(&mut self, tracked: Tracked, prior: &Belief) -> Option<Verdict> {
        let (found, fit, time) = (&tracked.found, tracked.found.fit, tracked.scan.time);
        if fit.score() < CONTRADICTION * fit.predicted {
            if fit.predicted < MIN_PREDICTED {
                return None;
            }
            let (count, since) = self.contradictions;
            self.contradictions = (count + 1, if count == 0 { time } else { since });
            return (count + 1 >= LOST_AFTER.0 && time - since >= LOST_AFTER.1).then(|| self.lose());
        }
        let usual = self.usual.unwrap_or(Fit { explained: 1.0, predicted: 1.0, ..Fit::default() });
        let is_only_hidden =
            fit.explained + fit.hidden >= ONLY_HIDDEN[0] && fit.through <= usual.through + ONLY_HIDDEN[1];
        let is_suspicious = (fit.score() < usual.score() - SUSPICIOUS[0] && !is_only_hidden)
            || fit.through > usual.through + SUSPICIOUS[1]
            || self.contradictions.0 > 0
            || (!is_same_place(&found.pose, &prior.pose) && fit.score() < usual.score() - TIE - MARGIN);
        // One poor scan is a crowd or an open door. A wrong pose goes on fitting poorly.
        let was_suspicious = std::mem::replace(&mut self.is_suspicious, is_suspicious) || self.contradictions.0 > 0;
        if is_suspicious && was_suspicious && self.may_search(time, SEARCH_PERIODS[1]) {
            self.audit = Some((Aim::Audit(found.pose, fit.score()), tracked.scan.clone()));
        }
        let blend = |usual: f64, new: f64| usual + ADAPTATION * (new - usual);
        self.usual = Some(Fit {
            explained: blend(usual.explained, fit.explained),
            through: blend(usual.through, fit.through),
            ..fit
        });
        self.contradictions = (0, time);
        (!found.slopes.is_empty()).then(|| Verdict::Fuse(Box::new(tracked)))
    }

    fn confirmed(&mut self, found: Option<&Match>, prior: &Belief, sighting: &TimedSweep) -> Option<Verdict> {
        self.rivals.clear();
        let found = found.filter(|found| found.fit.score() >= MIN_SCORE && found.slopes.len() == 3)?;
        let offset = found.pose.position() - prior.pose.position();
        if offset.norm_squared() > 0.25 + 9.0 * prior.covariance[(0, 0)] {
            return None;
        }
        let covariance = inverse_spd(&(found.information() + Matrix::<4>::identity()))? + found.systematic;
        Some(Verdict::Found(Belief::new(found.pose, covariance), sighting.odometry))
    }

    /// Keeps the poses that explain this scan about as well as the best, and that continue an earlier rival.
    fn narrow_rivals(&mut self, found: &[Match], sighting: &TimedSweep) {
        let best = found.first().map_or(0.0, |best| best.fit.score());
        let inherited = |pose: &Pose| {
            let continued =
                self.rivals.iter().filter(|old| is_same_place(&old.carried_to(&sighting.odometry).pose, pose));
            continued.map(|old| old.deficit).reduce(f64::min)
        };
        // A best pose that is new shows that the earlier rivals missed something.
        let starts_afresh =
            self.rivals.len() > MAX_RIVALS || found.first().is_none_or(|best| inherited(&best.pose).is_none());
        let rival = |found: &Match| {
            let earlier = if starts_afresh { 0.0 } else { inherited(&found.pose)? };
            let deficit = (earlier + best - found.fit.score() - TIE).max(0.0);
            (best >= MIN_SCORE && deficit < MARGIN).then_some(Hypothesis {
                pose: found.pose,
                odometry: sighting.odometry,
                deficit,
            })
        };
        self.rivals = found.iter().filter_map(rival).collect();
    }
}
