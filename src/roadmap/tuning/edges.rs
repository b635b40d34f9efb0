//! Covariance levels, speeds, and the mean, filter and feedback of an edge.

/// The seconds of stationary LQG after which its covariances count as settled.
pub(crate) const SETTLING_TIME: f64 = 10.0;
/// The lowest level's variances, as a multiple of the settled ones. Turns and poorer views need the margin.
pub(crate) const LOWEST_LEVEL: f64 = 3.0;
/// The least ratio of one level's variances to those below it, so each at least doubles the standard deviation.
pub(crate) const MIN_LEVEL_RATIO: f64 = 4.0;
/// The highest level holds at least this standard deviation of the heading, rad: twice that of RViz's first pose.
pub(crate) const TOP_YAW_SIGMA: f64 = 0.6;
/// The level that a motion's edge is solved from. It holds the belief of a robot whose sensors work.
pub(crate) const USUAL_LEVEL: usize = 1;
/// The real covariance may be this multiple of the bound at a user's node. A smaller error at the start of an edge can
/// leave a slightly larger spread at its end.
pub(crate) const NODE_MARGIN: f64 = 1.05;

/// The largest share of the limits that is left to the feedback. Beyond it the plan warns of saturation.
pub(crate) const MAX_HEADROOM: f64 = 0.5;
/// The cruising speed, as a share of what the mean may use. A motion round a corner needs the rest.
pub(crate) const CRUISE_SHARE: f64 = 0.96;
/// The fewest steps in a motion. With fewer, a wheeled robot cannot be steered in every state.
pub(crate) const MIN_STEPS: usize = 4;
/// How often a motion that breaks a limit is tried again with more steps.
pub(crate) const MAX_STRETCHES: usize = 6;
/// The most that reaching a lower level may cost, as a multiple of plain LQR's cost. It keeps the gains mild.
pub(crate) const MAX_COST_RATIO: f64 = 1.2;

/// An edge counts on a landmark only if it stays in view this many standard deviations to each side of the mean.
pub(crate) const SIGHT_SIGMAS: f64 = 3.0;
/// It looks no further aside than this share of its reach, which bounds the edges that a changed map touches.
pub(crate) const SIGHT_SHARE: f64 = 0.25;
/// The mean and two points this many standard deviations from it have a Gaussian's variance. It is √1.5.
pub(crate) const CHANCE_SIGMAS: f64 = 1.225;
/// A robot has strayed where its variance across the way is this multiple of the settled one. Near an obstacle it
/// then counts only on the views that are sure.
pub(crate) const STRAYED: f64 = 2.5;
/// Away from obstacles, the sensors are asked again only after this many metres, which saves time.
pub(crate) const SAME_VIEW_DISTANCE: f64 = 0.15;
/// Or after this many radians.
pub(crate) const SAME_VIEW_ANGLE: f64 = 0.1;
/// A step with less information about the position counts as having no fix, 1/m².
pub(crate) const MIN_INFORMATION: f64 = 1e-3;

/// A stretch is part of a bottleneck while its free run is within this multiple of the least.
pub(crate) const AS_NARROW: f64 = 1.1;
/// Low speed this near a place at rest is setting off or stopping, and no stall.
pub(crate) const RUN_UP_SPACINGS: f64 = 0.15;
