//! A robot of any dimensions, as the executor and the simulator need it.

use std::any::Any;
use std::sync::Arc;

use crate::execute::{Autopilot, Pilot};
use crate::model::Robot;
use crate::simulate::{Body, Trial, tally};
use crate::world::Scene;
use crate::{Error, Outcome, Plan, Pose, Simulator, Twist};

/// A [`Robot`] of any dimensions.
pub(super) trait Drive: Any + Send + Sync {
    fn pilot(&self) -> Box<dyn Pilot>;

    fn simulator(&self, scene: Arc<Scene>, start: Pose) -> Result<Simulator, Error>;

    fn simulate(&self, scene: &Arc<Scene>, plan: &Plan, runs: usize) -> Result<Outcome, Error>;
}

impl<const N: usize, const U: usize> Drive for Robot<N, U> {
    fn pilot(&self) -> Box<dyn Pilot> {
        Box::new(Autopilot::new(self))
    }

    fn simulator(&self, scene: Arc<Scene>, start: Pose) -> Result<Simulator, Error> {
        let body = Body::new(self, self.layout.state(&Pose::default(), &Twist::default()));
        Simulator::new(body, self.settings.clone(), scene, start)
    }

    fn simulate(&self, scene: &Arc<Scene>, plan: &Plan, runs: usize) -> Result<Outcome, Error> {
        let policy = plan.policy().ok_or_else(|| Error::invalid("the plan is for another kind of robot"))?;
        let trial = Trial { robot: self, scene, policy, goal: plan.goal };
        tally(runs, &|index, traced| trial.run(index, traced))
    }
}
