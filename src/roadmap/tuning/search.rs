//! The search of the roadmap, and its repetition under a rising weight on risk.

/// The heuristic knows only the time, and needs about this weight to match the whole cost.
pub(crate) const HEURISTIC_WEIGHT: f64 = 1.15;
/// The most motions that one search tries, which bounds its memory.
pub(crate) const MAX_TRIES: usize = 60_000;
/// Once it has a path, it tries as many motions again as it had, and this many more, for a better one.
pub(crate) const EXTRA_TRIES: usize = 3_000;
/// The points at which a curve that is not solved yet is held against the obstacles.
pub(crate) const CURVE_SAMPLES: u8 = 10;
/// A gap to a sensed obstacle is judged by this multiple of the settled standard deviation. Scans show only its near
/// side, so a wider berth saves later repairs.
pub(crate) const SENSED_CAUTION: f64 = 2.5;

/// A robot that slows to under this share of its speed has as good as stopped.
pub(crate) const AT_REST: f64 = 0.25;
/// A motion that slows to under this share of the cruising speed, as round a hairpin, counts as partly a stop.
pub(crate) const PARTIAL_STOP_SPEED: f64 = 0.4;
/// A whole stop on the way is worth a detour of this many spacings.
pub(crate) const STOP_SPACINGS: f64 = 2.0;

/// A plan that costs more than this multiple of the first search's estimate is searched for again, with every join
/// solved.
pub(crate) const MAX_COST_OVERRUN: f64 = 1.05;
/// The searches with a rising weight on risk, before the roadmap counts as having no path within the bound.
pub(crate) const MAX_SEARCHES: usize = 5;
/// Each multiplies that weight by at least this, so the last has over a thousand times the first's.
pub(crate) const WEIGHT_GROWTH: f64 = 6.0;
/// A cheaper path that risks under this multiple of the bound is refined, as that often meets it.
pub(crate) const NEAR_MISS: f64 = 4.0;
/// That is tried only where the path that meets the bound costs this many times as much. Refined paths are slow in
/// places.
pub(crate) const MIN_DETOUR: f64 = 1.25;
