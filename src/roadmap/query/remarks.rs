//! What a query tells its caller beside the plan or the kind of failure.

use super::label;
use crate::belief::Matrix;
use crate::roadmap::graph::Roadmap;
use crate::roadmap::nodes::Place;
use crate::roadmap::{Failure, FailureKind, Plan};

/// A plan that is likelier than this to end outside the goal's tolerance says so.
const NOTABLE_MISS: f64 = 0.1;

impl Roadmap {
    /// Says so where the pose fixes are much rougher than the settings have them.
    pub(super) fn blame_fixes(&self, failure: Failure) -> Failure {
        let (stated, set) =
            (self.scene.fix_variances().xy().max().sqrt(), self.profile().settings.sensors.pose_fix.position_sigma);
        if stated <= 2.0 * set {
            return failure;
        }
        let message =
            format!("{failure}. The pose fixes state {stated:.2} m, where `sensors.pose_fix.position_sigma` is {set}");
        Failure::new(failure.kind, message)
    }

    /// Says so where it is the start's uncertainty that leaves no safe plan.
    pub(super) fn blame_start(&self, failure: Failure, start: &Place, covariance: &Matrix<4>) -> Failure {
        let (sigma, gap) = (self.sigma_of(covariance), self.scene.gap(&start.position()));
        if sigma <= 3.0 * self.profile().settings.start.position_sigma || 4.0 * sigma < gap {
            return failure;
        }
        let message = format!(
            "the start is uncertain by {sigma:.2} m with {gap:.2} m of room: let the robot observe, or give a better \
             pose ({failure})"
        );
        Failure::new(FailureKind::NotLocalised, message)
    }

    pub(super) fn with_remarks(&self, mut plan: Plan) -> Plan {
        if let Some(doubt) = self.profile().doubt {
            plan.remark(&format!("the risk may be too low, as {doubt}"));
        }
        let miss = plan.waypoints.last().map_or(0.0, |last| label::miss_probability(self.profile(), &last.covariance));
        if miss > NOTABLE_MISS {
            plan.remark(&format!("the robot ends outside the goal tolerance in about {:.0} % of runs", 100.0 * miss));
        }
        plan
    }
}
