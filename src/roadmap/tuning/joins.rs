//! The motions that a query offers from its start and to its goal. An *alignment* is the cosine of an angle.

/// Poses this far away are joined. It is the longest link, so some lie in every direction.
pub(crate) const JOIN_SPACINGS: f64 = 1.9;
/// The same for a robot that cannot stop, which needs more room to turn.
pub(crate) const JOIN_SPACINGS_IN_FLIGHT: f64 = 2.6;
/// How many of a user's own nodes are joined at each end.
pub(crate) const OWN_JOINS: usize = 16;
/// The longest straight way that is offered beside the roadmap, in spacings. No build has solved its edges.
pub(crate) const MAX_BEELINE: usize = 30;

/// The least alignment between a join's chord and the direction of its pose. More joins cost time, and gain little.
pub(crate) const JOIN_ALIGNMENT: f64 = 0.74;
/// From this up, between the heading and the chord, no turn on the spot is offered.
pub(crate) const NO_TURN_ALIGNMENT: f64 = 0.97;
/// From this up, setting off in a curve is offered.
pub(crate) const CURVE_ALIGNMENT: f64 = 0.6;
/// A turn on the spot may leave this much of itself to the curve beside it, which is quicker, rad.
pub(crate) const TURN_LEFT_TO_CURVE: f64 = 0.6;

/// Within this share of the goal's tolerances, a wheeled robot does not move. It would end no nearer.
pub(crate) const AT_GOAL: f64 = 0.2;
/// The steps of the plan of a robot that is at its goal already, and cannot stop.
pub(crate) const SHORTEST_FLIGHT: u32 = 2;
/// A start with a gap of under this many standard deviations is offered a step of that length away from the obstacle.
pub(crate) const CLEAR_SIGMAS: f64 = 4.0;
/// The directions that are tried for that step.
pub(crate) const CLEAR_BEARINGS: u8 = 32;
