//! The elastic band that shapes a route, its speeds, and its turns on the spot.

/// The berth of a robot that is sure where it is, m. A fast one gets what it covers in its latency.
pub(crate) const LEAST_BERTH: f64 = 0.15;
/// The berth grows by this multiple of the gap that the aimed risk needs. The band settles at about two thirds of it.
pub(crate) const BERTH_SIGMAS: f64 = 2.0;
/// Each further round that fails at a place multiplies the berth there by this.
pub(crate) const BERTH_GROWTH: f64 = 1.6;
/// The berth at a sensed obstacle, m. Scans show only its near side, so a wider one saves later repairs.
pub(crate) const SENSED_BERTH: f64 = 0.5;

/// The distance between the band's points, m. A fast robot gets half of a step's length.
pub(crate) const BAND_PITCH: f64 = 0.12;
/// The weight on the squared curvature beside 1 on the length, in squared pitches. Gentle curves can be driven fast.
pub(crate) const BAND_STIFFNESS: f64 = 20.0;
/// The weight on the repulsive potential (berth / gap − 1)², likewise.
pub(crate) const BAND_REPULSION: f64 = 0.4;
/// Slopes are taken over this share of a pitch to each side, which is about a map's cell.
pub(crate) const BAND_PROBE: f64 = 0.3;
/// The weight on a point's own step, which keeps the steps small, per squared pitch.
pub(crate) const BAND_DAMPING: f64 = 0.002;
/// A point steps by at most this share of its gap, so that it stays clear of obstacles.
pub(crate) const BAND_STEP_SHARE: f64 = 0.6;
/// How often the points are spaced evenly again.
pub(crate) const BAND_ROUNDS: usize = 4;
/// The Gauss–Newton steps after each time.
pub(crate) const BAND_STEPS: usize = 3;

/// A route's direction is taken over this length, which hides the lattice's zigzag, m.
pub(crate) const DIRECTION_LENGTH: f64 = 0.6;
/// A robot keeps its heading as it sets off where the route leaves within this angle of it, rad.
pub(crate) const CURVE_ANGLE: f64 = 1.7;
/// A slower robot counts as standing, m/s.
pub(crate) const STANDING_SPEED: f64 = 0.05;
/// Within this share of the goal's tolerances, a wheeled robot does not move. It would end no nearer.
pub(crate) const AT_GOAL: f64 = 0.2;
/// A start with a gap of under this many standard deviations first steps that far straight away from the obstacle.
pub(crate) const CLEAR_SIGMAS: f64 = 4.0;
/// The gap that a turn on the spot must keep, unless it starts with less, m. It is more than the guard's padding.
pub(crate) const TURN_GAP: f64 = 0.03;
/// How far the robot tries backing straight up to get room for a turn, in radii of the disc that its turn sweeps.
pub(crate) const BACKING_RADII: [f64; 3] = [0.6, 1.2, 2.4];
/// Where there is room, the last seconds of a turn on the spot overlap the drive.
pub(crate) const TURN_OVERLAP: f64 = 1.2;

/// The share of its top speed at which a wheeled robot is planned. The plan's clock takes up a lag, so the feedback
/// needs no spare speed.
pub(crate) const TOP_SPEED_SHARE: f64 = 0.99;
/// The share of that speed on the last stretch, where the mean must make up any lag to end exactly.
pub(crate) const ENDING_SPEED_SHARE: f64 = 0.96;
/// The share of the limit on turn rate that the mean may use.
pub(crate) const TURN_SHARE: f64 = 0.8;
/// A turn on the spot is gentle: it counts on only this share of the limit on turn acceleration.
pub(crate) const SPOT_TURN_SHARE: f64 = 0.5;
/// A fast robot loses more way while it turns, so it counts on this much for each m/s of its top speed, rad/s².
pub(crate) const SPOT_TURN_PER_SPEED: f64 = 2.5;
/// The share of the limits on the accelerations that the mean may use on the way.
pub(crate) const ACCELERATION_SHARE: f64 = 0.5;
/// The robot takes at least its latency to cover its gap, but slows to no less than this for that, m/s.
pub(crate) const CRAWL_SPEED: f64 = 0.25;
/// Each round that fails at a place leaves this share of the speed there, which gives more measurements in each metre.
pub(crate) const SLOWED: f64 = 0.55;
/// That leaves at least this speed, m/s.
pub(crate) const CREEP_SPEED: f64 = 0.1;

/// How quickly the mean closes an offset from the band, 1/s.
pub(crate) const TRACKING_RATE: f64 = 2.5;
/// CNT makes the mean end exactly within this last stretch, m, or within a second at the cruising speed.
pub(crate) const EXACT_END_LENGTH: f64 = 0.5;
