//! What the planner node needs of the executor beyond its public methods.

use super::Executor;
use crate::execute::surroundings::Surroundings;
use crate::sensor::lidar::{MatchResult, MatchTask};
use crate::{Belief, Pose};

impl Executor {
    /// The next scan matching that can start, for a caller of [`Self::receive`] to run on another thread.
    pub(crate) fn task(&mut self) -> Option<MatchTask> {
        self.scanning.task(&*self.pilot, &self.settings, &self.scene)
    }

    pub(crate) fn finish(&mut self, done: MatchResult) {
        self.scanning.finish(&mut *self.pilot, &self.settings, done);
    }

    /// Gives the pose that comes with the next odometry. Without a map, that is the robot's pose.
    pub(crate) fn expect_odometry_at(&mut self, pose: Pose) {
        self.scanning.reported = Some(pose);
    }

    /// Turns a standing robot on the spot for so long, if that is safe wherever it is. Returns whether it does.
    ///
    /// A localiser such as AMCL reports only after some motion.
    pub(crate) fn turn_to_observe(&mut self, until: f64) -> bool {
        let layout = self.pilot.layout();
        let turns = layout.is_ground_robot() && layout.capabilities.turns_on_the_spot;
        let may = turns && !self.scene.footprint().is_polygon() && !self.is_active();
        self.turning_until = may.then_some(until).or(self.turning_until);
        may
    }

    pub(crate) fn belief_at(&self, time: f64) -> Option<Belief> {
        self.belief().map(|_| self.pilot.belief_at(time))
    }

    pub(crate) fn surroundings(&self) -> &Surroundings {
        &self.scanning.surroundings
    }

    /// Why the robot is slower than its plan, if it is.
    pub(crate) fn hindrance(&self) -> Option<&'static str> {
        Some(self.mission.as_ref()?.hindrance?.in_words())
    }
}
