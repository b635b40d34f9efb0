//! Moving the poses of a path that risks too much.

/// The lengths of a move, in spacings. Each is used until it gains little, as in a pattern search.
pub(crate) const STRIDES: [f64; 4] = [0.12, 0.06, 0.03, 0.015];
/// The radians that a pose turns by, for each spacing of stride.
pub(crate) const TURN_PER_STRIDE: f64 = 2.0;
/// The share of a pose's speed that is left when it is slowed.
pub(crate) const SLOWED: f64 = 0.6;
/// No move may slow the robot to under this share of the cruising speed between two moving poses.
pub(crate) const MIN_SPEED_SHARE: f64 = 0.15;

/// Only legs with this share of the riskiest one's risk are worked on, which saves the budget for them.
pub(crate) const MIN_RISK_SHARE: f64 = 0.2;
/// A move is judged on this many legs after it. The feedback has forgotten it by then.
pub(crate) const LEGS_AFFECTED: usize = 3;
/// A round over the poses must take this share off the risk for another to follow at the same stride.
pub(crate) const MIN_ROUND_GAIN: f64 = 0.08;
/// The budget of a whole refinement, which bounds its time and keeps its result repeatable.
pub(crate) const MAX_LEGS_EVALUATED: usize = 6_000;
