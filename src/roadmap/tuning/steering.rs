//! The bounds at a plan's nodes, and the limits on the feedback that meets them.

/// The share of the bound on risk that shaping and steering aim for. The rest is left to the places that cannot meet it.
pub(crate) const AIMED_RISK_SHARE: f64 = 0.1;
/// Under a loose bound they aim for the risk that costs this much, in the units of `cost.collision`.
pub(crate) const AIMED_RISK_COST: f64 = 0.3;
/// The seconds between two nodes where the way is tight.
pub(crate) const NODE_TIME: f64 = 0.2;
/// The seconds in which the feedback forgets a spread. No edge of a plan is longer.
pub(crate) const FEEDBACK_MEMORY: f64 = 3.0;
/// The goal's tolerance holds this many standard deviations on each axis, and so 98 % of the runs in a plane.
pub(crate) const GOAL_SIGMAS: f64 = 2.8;
/// No bound on the spread is under this share of the filter's error. Less would hardly narrow their sum.
pub(crate) const LEAST_SPREAD_SHARE: f64 = 0.15;

/// So many standard deviations of the feedback must fit into the range that the mean input leaves.
pub(crate) const FEEDBACK_SIGMAS: f64 = 3.0;
/// The feedback may always count on this share of the range, as the mean's peaks are brief.
pub(crate) const LEAST_SPARE_INPUT: f64 = 0.5;
/// The most phase that the base's delay may take at the bandwidth of the feedback on the velocity, rad. A quarter turn
/// would make that loop unstable if the executor did not predict over the delay.
pub(crate) const MAX_DELAY_PHASE: f64 = 1.4;
