//! Decides what to do with each scan: track the pose, check it against the whole map, or search for it.
//!
//! The matching itself is handed out as [`MatchTask`]s, so that it can run on other threads.

use std::sync::Arc;

use super::matcher::{Depth, Fit, Match, Matcher};
use super::search::{is_same_place, search};
use super::sweep::Sweep;
use crate::belief::{Belief, Matrix, Pose, Vector, inverse_spd};
use crate::sensor::Reading;
use crate::world::Scene;

/// A scan contradicts the pose where its score is under this share of the beams that the map predicts.
const CONTRADICTION: f64 = 0.2;
/// A scan of which the map predicts less than this share says nothing against the pose.
const MIN_PREDICTED: f64 = 0.3;
/// The robot is lost after this many contradicting scans in a row, which span this many seconds.
const LOST_AFTER: (u32, f64) = (3, 0.35);
/// A pose is taken up from a search only with this score.
const CONVINCING: f64 = 0.5;
/// Two scores that differ by no more than this are equal, as far as one scan's noise can tell.
const TIE: f64 = 0.035;
/// A rival is dropped once it has fallen this far behind the best, beyond ties, summed over the searches.
const MARGIN: f64 = 0.08;
/// With more rivals than this, the true pose may not be among them.
const MAX_RIVALS: usize = 24;
/// The pose is checked against the whole map when the score falls this far under the usual one, or this much more of
/// the scan than usual passes through walls.
const SUSPICIOUS: [f64; 2] = [0.3, 0.15];
/// A low score is put down to obstacles that hide the map where this much of the scan still fits, and no more than
/// this much more than usual passes through walls.
const ONLY_HIDDEN: [f64; 2] = [0.25, 0.02];
/// The least seconds between two searches: for a robot that is lost, and for one that checks its pose.
const SEARCH_PERIODS: [f64; 2] = [0.5, 2.0];
/// The weight of each scan in the usual fit.
const ADAPTATION: f64 = 0.05;
/// The standard deviation of the odometry since a search, per metre or radian.
const CARRY_SLIP: f64 = 0.15;

/// A sweep, with its time and the odometry's pose then.
#[derive(Debug, Clone)]
pub(crate) struct StampedSweep {
    pub(crate) time: f64,
    pub(crate) sweep: Arc<Sweep>,
    pub(crate) odometry: Pose,
}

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
    Search,
    /// Searching for a pose that explains the scan better than this one, which has this score.
    Audit(Pose, f64),
}

/// Work on one scan.
pub(crate) struct MatchTask {
    aim: Aim,
    sighting: StampedSweep,
    scene: Arc<Scene>,
    range_sigma: f64,
    depth: Depth,
    usual: f64,
    epoch: u64,
}

/// A task, and the matches that it found, best first.
pub(crate) struct MatchResult(MatchTask, Vec<Match>);

impl MatchTask {
    /// Whether it searches the whole map, which may take a second.
    pub(crate) fn is_search(&self) -> bool {
        matches!(self.aim, Aim::Search | Aim::Audit(..))
    }

    pub(crate) fn run(self) -> MatchResult {
        let surfaces = self.scene.world().surfaces();
        let matcher = surfaces.and_then(|map| Matcher::new(map, &self.sighting.sweep, self.range_sigma, self.depth));
        let found = matcher.map_or_else(Vec::new, |matcher| match &self.aim {
            Aim::Track(prior) | Aim::Confirm(prior) => vec![matcher.track(prior, self.usual)],
            Aim::Search | Aim::Audit(..) => search(&self.scene, &matcher),
        });
        MatchResult(self, found)
    }
}

/// What the filter is to do about a scan.
pub(crate) enum Verdict {
    /// Fuse this reading at this time.
    Fuse(f64, Reading),
    /// Start again from this belief, which held when the odometry had this pose.
    Found(Belief, Pose),
    Lost,
}

/// The lidar's side of localisation.
#[derive(Default)]
pub(crate) struct Localiser {
    depth: Depth,
    usual: Option<Fit>,
    /// Contradicting scans in a row, and the time of the first.
    contradictions: (u32, f64),
    /// The poses that every search since the robot was lost has left.
    rivals: Vec<Hypothesis>,
    /// The newest scan that no task has taken.
    waiting: Option<StampedSweep>,
    audit: Option<(Aim, StampedSweep)>,
    searched_at: Option<f64>,
    /// Whether a match, and whether a search, is under way.
    busy: [bool; 2],
    /// Counts the restarts. A task from before the last is void.
    epoch: u64,
}

impl Localiser {
    /// Takes a scan, in place of any older one that still waits.
    pub(crate) fn offer(&mut self, sighting: StampedSweep) {
        if self.waiting.as_ref().is_none_or(|waiting| waiting.time <= sighting.time) {
            self.waiting = Some(sighting);
        }
    }

    /// Forgets all that it has concluded about the pose.
    pub(crate) fn restart(&mut self) {
        *self = Self { depth: self.depth, busy: self.busy, epoch: self.epoch + 1, ..Self::default() };
    }

    /// How many places explain the scans equally well, while the robot does not know its pose.
    pub(crate) fn rivals(&self) -> usize {
        self.rivals.len()
    }

    /// The next work that can start. `belief_at` gives the filter's belief at a time, unless it has none.
    pub(crate) fn task(
        &mut self,
        scene: &Arc<Scene>,
        range_sigma: f64,
        belief_at: &dyn Fn(f64) -> Option<Belief>,
    ) -> Option<MatchTask> {
        let (aim, sighting) = self.audit.take_if(|_| !self.busy[1]).or_else(|| self.aim_at_waiting(belief_at))?;
        let usual = self.usual.map_or(1.0, |fit| fit.score());
        let task =
            MatchTask { aim, sighting, scene: scene.clone(), range_sigma, depth: self.depth, usual, epoch: self.epoch };
        self.busy[usize::from(task.is_search())] = true;
        if task.is_search() {
            self.searched_at = Some(task.sighting.time);
        }
        Some(task)
    }

    fn aim_at_waiting(&mut self, belief_at: &dyn Fn(f64) -> Option<Belief>) -> Option<(Aim, StampedSweep)> {
        let sighting = self.waiting.as_ref().filter(|_| !self.busy[0])?;
        let aim = match (belief_at(sighting.time), &self.rivals[..]) {
            (Some(belief), _) => Aim::Track(belief),
            (None, [only]) => Aim::Confirm(only.carried_to(&sighting.odometry)),
            (None, _) if !self.busy[1] && self.may_search(sighting.time, SEARCH_PERIODS[0]) => Aim::Search,
            (None, _) => return None,
        };
        Some((aim, self.waiting.take()?))
    }

    fn may_search(&self, time: f64, period: f64) -> bool {
        self.searched_at.is_none_or(|last| (time - last).abs() >= period)
    }

    pub(crate) fn finish(&mut self, MatchResult(task, found): MatchResult) -> Option<Verdict> {
        self.busy[usize::from(task.is_search())] = false;
        if task.epoch != self.epoch {
            return None;
        }
        match task.aim {
            Aim::Track(prior) => self.tracked(found.into_iter().next()?, &prior, task.sighting),
            Aim::Confirm(prior) => self.confirmed(found.first(), &prior, &task.sighting),
            Aim::Search => {
                self.narrow_rivals(&found, &task.sighting);
                None
            }
            Aim::Audit(pose, score) => {
                let best = found.first().filter(|best| !is_same_place(&best.pose, &pose))?;
                (best.fit.score() >= CONVINCING.max(score + TIE + MARGIN)).then(|| self.lose())
            }
        }
    }

    fn lose(&mut self) -> Verdict {
        self.restart();
        Verdict::Lost
    }

    fn tracked(&mut self, found: Match, prior: &Belief, sighting: StampedSweep) -> Option<Verdict> {
        let (fit, time) = (found.fit, sighting.time);
        if fit.score() < CONTRADICTION * fit.predicted {
            if fit.predicted < MIN_PREDICTED {
                return None;
            }
            let (count, since) = self.contradictions;
            self.contradictions = (count + 1, if count == 0 { time } else { since });
            return (count + 1 >= LOST_AFTER.0 && time - since >= LOST_AFTER.1).then(|| self.lose());
        }
        let usual = self.usual.unwrap_or(Fit { explained: 1.0, through: 0.0, predicted: 1.0 });
        let is_only_hidden = fit.explained >= ONLY_HIDDEN[0] && fit.through <= usual.through + ONLY_HIDDEN[1];
        let is_suspicious = (fit.score() < usual.score() - SUSPICIOUS[0] && !is_only_hidden)
            || fit.through > usual.through + SUSPICIOUS[1]
            || self.contradictions.0 > 0
            || !is_same_place(&found.pose, &prior.pose);
        if is_suspicious && self.may_search(time, SEARCH_PERIODS[1]) {
            self.audit = Some((Aim::Audit(found.pose, fit.score()), sighting));
        }
        let blend = |usual: f64, new: f64| usual + ADAPTATION * (new - usual);
        self.usual = Some(Fit {
            explained: blend(usual.explained, fit.explained),
            through: blend(usual.through, fit.through),
            ..fit
        });
        (self.contradictions, self.depth) = ((0, time), found.depth);
        (!found.slopes.is_empty()).then(|| Verdict::Fuse(time, Reading::Match(Arc::new(found))))
    }

    fn confirmed(&mut self, found: Option<&Match>, prior: &Belief, sighting: &StampedSweep) -> Option<Verdict> {
        self.rivals.clear();
        let found = found.filter(|found| found.fit.score() >= CONVINCING && found.slopes.len() == 3)?;
        let offset = found.pose.position() - prior.pose.position();
        if offset.norm_squared() > 0.25 + 9.0 * prior.covariance[(0, 0)] {
            return None;
        }
        let covariance = inverse_spd(&(found.information() + Matrix::<4>::identity()))?;
        Some(Verdict::Found(Belief::new(found.pose, covariance), sighting.odometry))
    }

    /// Keeps the poses that explain this scan about as well as the best, and that continue an earlier rival.
    fn narrow_rivals(&mut self, found: &[Match], sighting: &StampedSweep) {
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
            (best >= CONVINCING && deficit < MARGIN).then_some(Hypothesis {
                pose: found.pose,
                odometry: sighting.odometry,
                deficit,
            })
        };
        self.rivals = found.iter().filter_map(rival).collect();
    }
}
