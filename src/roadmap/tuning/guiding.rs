//! The rounds of a query, and the guide's searches of the roadmap and of the lattice.

/// The most rounds of a query, which bounds the time of a refusal.
pub(crate) const MAX_ROUNDS: usize = 10;
/// A trouble reaches this far, in spacings.
pub(crate) const TROUBLE_SPACINGS: f64 = 0.35;
/// The most troubles that one plan gives.
pub(crate) const MAX_NEW_TROUBLES: usize = 6;
/// More care is not likely to mend a place that risks this multiple of the bound, so another way is looked for at once.
pub(crate) const HOPELESS_RISK: f64 = 8.0;
/// A place is given up after this many rounds have failed there.
pub(crate) const MAX_FAILURES: u32 = 4;
/// It is not while each round leaves under this share of its risk.
pub(crate) const EASED: f64 = 0.85;
/// Each round that looks for another way multiplies the weight on risk by this.
pub(crate) const WEIGHT_GROWTH: f64 = 4.0;

/// The heuristic knows only the length, and needs about this weight to match the whole cost.
pub(crate) const HEURISTIC_WEIGHT: f64 = 1.1;
/// The most steps of one search of the roadmap, which bounds its memory.
pub(crate) const MAX_TRIES: usize = 200_000;
/// Once it has a path, it takes as many steps again as it had, and this many more, for a better one.
pub(crate) const EXTRA_TRIES: usize = 3_000;
/// The share of the spread's variance that the search expects steering to leave in a tight place.
pub(crate) const STEERED_SHARE: f64 = 0.5;
/// A larger gap to a sensed obstacle needs no closer look, m.
pub(crate) const SENSED_ROOM: f64 = 0.35;

/// Places this many spacings away are joined to the start and the goal. It is the longest link, so some lie in every
/// direction.
pub(crate) const JOIN_SPACINGS: f64 = 1.9;
/// The same for a robot that cannot stop, which needs more room to turn.
pub(crate) const JOIN_SPACINGS_IN_FLIGHT: f64 = 2.6;
/// The least cosine between a join and the direction of its place. More joins cost time, and gain little.
pub(crate) const JOIN_ALIGNMENT: f64 = 0.74;
/// How many of a user's own nodes are joined at each end.
pub(crate) const OWN_JOINS: usize = 16;
/// The steps of the plan of a robot that is at its goal already, and cannot stop.
pub(crate) const SHORTEST_FLIGHT: usize = 2;

/// A straight way replaces a zigzag where it keeps this share of the berth.
pub(crate) const KEPT_BERTH: f64 = 0.4;
/// A view is lost where the straight way gets under this share of its information.
pub(crate) const KEPT_VIEW: f64 = 0.5;
/// The views within this many spacings before a trouble are kept.
pub(crate) const VIEW_SPACINGS: f64 = 8.0;
/// A stretch of over this multiple of its chord is held against the lattice, whose route must save half the excess.
pub(crate) const DETOUR_RATIO: f64 = 1.25;
/// That route keeps a gap of this many standard deviations.
pub(crate) const SHORTCUT_SIGMAS: f64 = 3.0;

/// The lattice's pitch, as a share of the robot's radius, so that it finds passages that the robot fits through.
pub(crate) const LATTICE_PITCH_RADII: f64 = 0.4;
/// It is at least this, m, or a very small robot's search would be slow.
pub(crate) const MIN_LATTICE_PITCH: f64 = 0.04;
/// It is at most this, m, or a large robot would miss a door that it just fits.
pub(crate) const MAX_LATTICE_PITCH: f64 = 0.15;
/// The pitch for a robot that flies, whose lattice grows with the cube, in spacings.
pub(crate) const LATTICE_PITCH_IN_SPACE: f64 = 0.125;
/// Where a route is known already, the lattice expands this many points for each pitch of its length.
pub(crate) const LATTICE_EFFORT: f64 = 4.0;
/// It does so for at most this length, m. On a longer way the roadmap misses little.
pub(crate) const LONGEST_SHORTCUT: f64 = 8.0;
/// Among sensed obstacles it expands this many from each end of the whole route, which takes a few milliseconds.
pub(crate) const POINTS_AMONG_SENSED: usize = 4_000;
/// The band straightens the route anyway, so a quick search matters more than the shortest route.
pub(crate) const LATTICE_HEURISTIC_WEIGHT: f64 = 1.5;
/// A route's length counts double where it has this gap beside the room that a turn needs, m.
pub(crate) const COMFORT_GAP: f64 = 0.12;
/// It counts this many times at a shunned place, which is then passed only if there is no other way.
pub(crate) const SHUNNED_COST: f64 = 40.0;
