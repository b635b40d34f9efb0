//! What the planner node needs of the executor beyond its public methods.

use std::sync::Arc;

use super::Executor;
use crate::execute::mission::Behaviour;
use crate::execute::surroundings::Surroundings;
use crate::sensor::Checked;
use crate::sensor::lidar::{MatchResult, MatchTask};
use crate::{Belief, Error, Measurement, Plan, Pose};

impl Executor {
    /// The next scan matching that can start, for a caller of [`Self::receive`] to run on another thread.
    pub(crate) fn task(&mut self) -> Option<MatchTask> {
        self.senses.localising.task(&*self.pilot, &self.scene)
    }

    pub(crate) fn finish(&mut self, done: MatchResult) {
        self.senses.finish(&mut *self.pilot, &self.settings, done);
    }

    /// The work of reading a measurement, for another thread. Give its result to [`Self::take`].
    pub(crate) fn reader(&self) -> impl FnOnce(&Measurement) -> Result<Checked, Error> + Send + use<> {
        let (settings, scene) = (Arc::clone(&self.settings), Arc::clone(&self.scene));
        move |measurement| settings.sensors.read(measurement, &scene)
    }

    /// Gives the pose that comes with the next odometry. Without a map, that is the robot's pose.
    pub(crate) fn expect_odometry_at(&mut self, pose: Pose) {
        self.senses.localising.reported = Some(pose);
    }

    pub(crate) fn belief_at(&self, time: f64) -> Option<Belief> {
        self.belief().map(|_| self.pilot.belief_at(time))
    }

    pub(crate) fn surroundings(&self) -> &Surroundings {
        &self.senses.surroundings
    }

    /// The plan, if it has got a side-step since the last call.
    pub(crate) fn take_side_step(&mut self) -> Option<Plan> {
        let mission = self.mission.as_mut()?;
        std::mem::take(&mut mission.has_new_side_step).then(|| mission.plan.clone())?
    }

    /// The topics of obstacles on which a source is silent.
    pub(crate) fn silent_topics(&self, now: f64) -> Vec<String> {
        self.watchdog.outages(now, &self.settings).into_iter().filter_map(|outage| Some(outage.source?.topic)).collect()
    }

    /// Why the robot is slower than its plan, or what it does in place of following one.
    pub(crate) fn hindrance(&self) -> Option<String> {
        let mission = self.mission.as_ref()?;
        match &mission.behaviour {
            _ if self.is_paused => Some("paused until `resume` is called".into()),
            Behaviour::AwaitInput { outage, .. } => Some(format!("paused until {} comes back", outage.stream())),
            _ => Some(mission.hindrance?.in_words().into()),
        }
    }
}
