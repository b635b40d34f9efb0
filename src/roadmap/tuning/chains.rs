//! A chain of nodes for a robot on the floor: its route, the elastic band that smooths it, and its speeds.

/// The routes that are tried, each shunning the places where those before it failed.
pub(crate) const MAX_ROUTES: usize = 3;
/// A route counts this many times as long at such a place, so it is taken only if there is no other way.
pub(crate) const SHUNNED_COST: f64 = 40.0;
/// A route's length counts double where it has this gap beside the room that a turn needs, m.
pub(crate) const COMFORT_GAP: f64 = 0.12;
/// The band straightens the route anyway, so a quick search matters more than the shortest route.
pub(crate) const LATTICE_HEURISTIC_WEIGHT: f64 = 1.5;
/// The lattice's pitch, as a share of the robot's radius, so that it finds passages that the robot fits through.
pub(crate) const LATTICE_PITCH_RADII: f64 = 0.4;
/// It is at least this, m, or a very small robot's search would be slow.
pub(crate) const MIN_LATTICE_PITCH: f64 = 0.04;
/// It is at most this, m, or a large robot would miss a door that it just fits.
pub(crate) const MAX_LATTICE_PITCH: f64 = 0.15;
/// The most points that the search visits from either end. Without a map the free space has no end.
pub(crate) const MAX_LATTICE_POINTS: usize = 150_000;

/// The distance between the band's points, m.
pub(crate) const BAND_PITCH: f64 = 0.1;
/// Obstacles push the band while its gap is under this, m.
pub(crate) const BAND_REACH: f64 = 0.5;
/// The weight on the squared curvature beside 1 on the length, m². Gentle curves can be driven fast.
pub(crate) const BAND_STIFFNESS: f64 = 0.35;
/// The weight on the repulsive potential at obstacles, likewise, m².
pub(crate) const BAND_REPULSION: f64 = 0.1;
/// The repulsive potential grows no steeper under this gap, which is about a map's cell, m.
pub(crate) const BAND_LEAST_GAP: f64 = 0.04;
/// The weight on a point's own step, which keeps the steps small, 1/m².
pub(crate) const BAND_DAMPING: f64 = 1.0;
/// How often the points are spaced evenly again.
pub(crate) const BAND_ROUNDS: usize = 6;
/// The Gauss–Newton steps after each time.
pub(crate) const BAND_STEPS: usize = 4;
/// A waypoint that is nearer than this to the one before, or to the goal, does not pin the band: there is no room for
/// the pins, m.
pub(crate) const MIN_VIA_SPACING: f64 = 3.0 * BAND_PITCH;

/// A route's direction is taken over this length, which hides the lattice's zigzag, m.
pub(crate) const DIRECTION_LENGTH: f64 = 0.6;
/// A standing robot first tries setting off in a curve where the route leaves within this angle of its heading, rad.
pub(crate) const CURVE_ANGLE_AT_REST: f64 = 0.6;
/// The same for a moving robot, for which a stop costs more.
pub(crate) const CURVE_ANGLE_MOVING: f64 = 1.7;
/// A slower robot counts as standing, m/s.
pub(crate) const STANDING_SPEED: f64 = 0.05;
/// The gap that a turn on the spot must keep, unless it starts with less, m. It is more than the guard's padding.
pub(crate) const TURN_GAP: f64 = 0.03;
/// How far the robot tries backing straight up to get room for a turn, in radii of the disc that its turn sweeps.
pub(crate) const BACKING_RADII: [f64; 3] = [0.6, 1.2, 2.4];

/// The seconds between two nodes. A longer edge would stray from the band.
pub(crate) const EDGE_TIME: f64 = 0.7;
/// The share of the limit on speed that is used. An edge needs the rest, as it does not follow the band exactly.
pub(crate) const CHAIN_SPEED_SHARE: f64 = 0.95;
/// Likewise for the turn rate.
pub(crate) const CHAIN_TURN_SHARE: f64 = 0.75;
/// Likewise for both accelerations, whose peaks on an edge are about twice their means.
pub(crate) const CHAIN_ACCELERATION_SHARE: f64 = 0.45;
/// The robot takes at least its latency to cover its gap, but slows to no less than this for that, m/s.
pub(crate) const CRAWL_SPEED: f64 = 0.25;
/// The speed through a place that is too risky at the usual one, m/s. It gives more measurements in each metre.
pub(crate) const CREEP_SPEED: f64 = 0.1;
/// From this gap up, that speed grows with the gap's square, m.
pub(crate) const CREEP_GAP: f64 = 0.08;
/// Creeping begins this far before the place, so that the spread has shrunk by then, m.
pub(crate) const CREEP_REACH: f64 = 0.45;
/// Under this gap, a creeping robot's weight on the spread across its way grows as the gap's inverse square, m.
pub(crate) const NARROW_GAP: f64 = 0.25;
/// It grows up to this factor. Stiffer feedback would not bear the motors' lag.
pub(crate) const MAX_NARROW_WEIGHT: f64 = 30.0;
