//! The collision probability, and what follows from it.

/// An obstacle further away than this many standard deviations is ignored. Its tail is 2e-8.
pub(crate) const HORIZON_SIGMAS: f64 = 5.5;
/// A probe adds nothing until it is this many standard deviations nearer than a barrier. That saves work along a wall.
pub(crate) const SAME_SIGMAS: f64 = 1e-4;
/// The earlier probes that are carried along. Dropping one can only count its runs twice.
pub(crate) const MAX_BARRIERS: usize = 6;
/// Two probes with a higher correlation meet the same obstacle.
pub(crate) const SAME_OBSTACLE: f64 = 0.7;
/// Under this share of the cruising speed, the robot may as well collide ahead or behind as to the side.
pub(crate) const ALL_ROUND_SPEED: f64 = 0.1;
/// The most probes along one step, which bounds the time for a fast robot on a fine map.
pub(crate) const MAX_SAMPLES_PER_STEP: f64 = 64.0;

/// The shares of a slow sensor's period at which a plan may begin. They are equally likely.
pub(crate) const PHASES: [f64; 4] = [0.125, 0.375, 0.625, 0.875];
/// A gain counts by what the limits leave of it this many standard deviations out, where collisions begin.
pub(crate) const SATURATION_SIGMAS: f64 = 2.0;
/// At least this share of it counts, as a limit on a rate holds the spread in by itself.
pub(crate) const LEAST_GAIN_SHARE: f64 = 0.2;

/// The part of a plan that `plan.max_departure_probability` covers, m.
pub(crate) const DEPARTURE_LENGTH: f64 = 0.5;
/// That setting applies to a start with a gap of under this many standard deviations. Turns on the spot are brisk there.
pub(crate) const BESIDE_OBSTACLE_SIGMAS: f64 = 3.0;
/// Slip into an obstacle beside the start is counted up to this many standard deviations. Beyond, it adds next to
/// nothing.
pub(crate) const DEPARTURE_SIGMAS: f64 = 3.5;
/// The runs that ever cross, as a multiple of the most that are across at once. It is 2 for a robot that keeps its
/// distance, and 2.5 for one that draws away steadily.
pub(crate) const REFLECTION: f64 = 2.2;

/// A plan that is likelier than this to end outside the goal's tolerance says so.
pub(crate) const NOTABLE_MISS: f64 = 0.1;
/// The gap that an obstructed goal is moved to have, in settled standard deviations: the first that its tolerance
/// allows.
pub(crate) const MOVED_GOAL_SIGMAS: [f64; 3] = [6.0, 4.0, 0.1];
