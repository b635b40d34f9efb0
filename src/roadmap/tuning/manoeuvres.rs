//! A car-like robot's manoeuvres. Lengths and costs are in turning radii, so they suit a robot of any size.

/// A manoeuvre takes over this much of the band on each side of a place that needs one, to have room to turn.
pub(crate) const RUN_UP_RADII: f64 = 3.0;
/// The headings that are tried at a goal that has none.
pub(crate) const GOAL_HEADINGS: u8 = 16;

/// The turn rate at full lock that sets the speed of shunting, rad/s. A faster robot needs more room to change gear.
pub(crate) const MANOEUVRING_TURN_RATE: f64 = 0.7;
/// The length of a primitive. The shortest shunt is as long.
pub(crate) const PRIMITIVE_RADII: f64 = 0.3;
/// A primitive's largest curvature, as a share of what plans may use. Trajectories that join it need the rest.
pub(crate) const PRIMITIVE_CURVATURE: f64 = 0.95;
/// The side of the search's cells, as a share of a primitive's length, so that each primitive leaves its cell.
pub(crate) const CELL_PRIMITIVES: f64 = 0.6;

/// A metre in reverse costs this many forwards. Sensors often face ahead, and people expect a robot to.
pub(crate) const REVERSE_COST: f64 = 2.0;
/// The cost of each stop beside its time, so that a wide turn is preferred to shunting.
pub(crate) const STOP_COST: f64 = 0.5;
/// The cost of each radian turned, which keeps the path from weaving.
pub(crate) const TURN_COST: f64 = 0.3;
/// The heuristic counts this much for each radian between the heading and the corridor's.
pub(crate) const ALIGNMENT: f64 = 1.0;
/// The weight on that heuristic. At 1 the search would try every pose near the corridor.
pub(crate) const MANOEUVRE_HEURISTIC_WEIGHT: f64 = 1.3;

/// The longest trajectory that joins the two trees, or cuts a corner.
pub(crate) const BRIDGE_RADII: f64 = 4.0;
/// Such a trajectory is solved only if its curve likely needs at most this share of the curvature that plans may use.
pub(crate) const BRIDGE_CURVATURE: f64 = 1.0;
/// The vertices of each nearby square that a new vertex is held against, which bounds the time per vertex.
pub(crate) const BRIDGE_SAMPLE: usize = 48;
/// The most vertices that each tree expands, which bounds the memory.
pub(crate) const MAX_ROUNDS: usize = 40_000;
/// The vertices that each tree expands after the first bridge, to find a cheaper one.
pub(crate) const EXTRA_ROUNDS: usize = 1000;
/// One trajectory between the trees is solved in this many rounds, as it takes about as long as they do.
pub(crate) const ROUNDS_PER_BRIDGE: usize = 8;

/// A manoeuvre takes the position's standard deviation to be at least this multiple of the settled one.
pub(crate) const CAUTION_SIGMAS: f64 = 1.5;
/// Its risk beside a wall counts anew after this length, m.
pub(crate) const CORRELATION_LENGTH: f64 = 0.5;
/// Each round that fails multiplies the standard deviation by this.
pub(crate) const CAUTION_GROWTH: f64 = 1.15;
/// After a failure, risking the whole bound costs this much, in the units of `cost.time`.
pub(crate) const RISK_PRICE: f64 = 30.0;
