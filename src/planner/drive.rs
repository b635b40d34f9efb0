//! From a planner to its executor, its simulator and its Monte Carlo runs.

use std::any::Any;

use super::Planner;
use crate::execute::{ReplanReason, tolerable_risk};
use crate::roadmap::{Remainder, probability};
use crate::{Error, Executor, Outcome, Plan, Pose, Simulator};

impl Planner {
    /// An executor for this robot in this world, which does not know its pose yet.
    pub fn executor(&self) -> Executor {
        Executor::new(self.robot.pilot(), self.roadmap.connector.clone(), self.roadmap.scene.clone())
    }

    /// The same planner, whose plans also avoid what this executor's lidar has seen and the map lacks, and count on its
    /// pose fixes no more than those state. Where the wheels slip more than the settings say, its plans allow for that.
    /// It shares all its edges with this one, and takes microseconds to make.
    /// Plan each [`Executor::query`] on a new one.
    pub fn among(&self, executor: &Executor) -> Self {
        self.with(self.roadmap.among(executor.overlay(), *executor.scene().fix_variances(), executor.record().slip))
    }

    /// A simulated robot at rest at `start`.
    ///
    /// # Errors
    /// Where the start is not finite.
    pub fn simulator(&self, start: Pose) -> Result<Simulator, Error> {
        self.robot.simulator(self.roadmap.scene.clone(), start)
    }

    /// Drives a plan many times on the nonlinear model, with its limits, its noise and what it really sees.
    ///
    /// # Errors
    /// Where the number of runs is past the limit, or the plan is for another kind of robot.
    pub fn simulate(&self, plan: &Plan, runs: usize) -> Result<Outcome, Error> {
        self.robot.simulate(&self.roadmap.scene, plan, runs)
    }
}

impl Executor {
    /// Takes over a planner's world. If that blocks the plan or makes it too risky, the robot asks for a new one.
    pub fn set_planner(&mut self, planner: &Planner) {
        self.refit(planner.executor(), &*planner.robot as &dyn Any);
        let Some((plan, passed)) = self.remainder() else { return };
        let remainder = Remainder { steps: passed..usize::MAX, error: None, is_blind: false };
        let hazards = planner.roadmap.connector.hazards(self.scene(), plan, &remainder);
        let risk = hazards.map_or(1.0, |hazards| probability(hazards.last().copied().unwrap_or(0.0)));
        if risk >= 1.0 {
            self.abandon_plan(ReplanReason::BlockedByMap);
        } else if risk > tolerable_risk(plan, passed) {
            self.abandon_plan(ReplanReason::WorldChanged(risk));
        }
    }
}
