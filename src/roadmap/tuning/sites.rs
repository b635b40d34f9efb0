//! Where sites stand, and which are linked. Lengths are in spacings.

/// A passage with a smaller gap gets no sites, as few plans can risk it. The lattice finds it.
pub(crate) const MIN_RIDGE_GAP: f64 = 0.05;
/// A ridge with more clearance is open space, where the middle is no better than any other place.
pub(crate) const MAX_RIDGE_CLEARANCE: f64 = 0.6;
/// How steeply the clearance must fall to both sides of a ridge. It excludes the diagonal of a room's corner, at 0.71.
pub(crate) const MIN_RIDGE_SLOPE: f64 = 0.82;
/// A site off the ridges keeps this gap, so that a motion has room to round its corner.
pub(crate) const MIN_OPEN_GAP: f64 = 0.12;
/// A site keeps others away within this share of its clearance, so sites are dense only where it is tight.
pub(crate) const COVER_PER_CLEARANCE: f64 = 0.72;
/// It keeps them at least this far away. Shorter links would bend too sharply at the cruising speed.
pub(crate) const MIN_COVER: f64 = 0.3;

/// The longest link. It reaches a diagonal neighbour, but not the next but one.
pub(crate) const MAX_LINK: f64 = 1.9;
/// A link must keep this share of the smaller gap at its ends, so that none that grazes a corner hides a better.
pub(crate) const KEPT_GAP: f64 = 0.6;
/// It need never keep more than this, or wide halls would lose their links round corners.
pub(crate) const AMPLE_GAP: f64 = 0.15;
/// The least angle between two links that one site chooses, rad. It bounds the number of edges.
pub(crate) const LINK_ANGLE_IN_PLANE: f64 = 0.45;
/// The same for a robot that flies, which has many more directions.
pub(crate) const LINK_ANGLE_IN_SPACE: f64 = 0.75;

/// The cosine of the sharpest corner that a motion rounds. A sharper one would all but stop.
pub(crate) const SHARPEST_TURN_IN_PLANE: f64 = -0.5;
/// The same for a robot that flies.
pub(crate) const SHARPEST_TURN_IN_SPACE: f64 = 0.3;
/// The same at a site in the open, where two gentle corners can replace a sharp one.
pub(crate) const SHARPEST_TURN_IN_OPEN: f64 = 0.2;
/// A site with a larger gap is in the open.
pub(crate) const OPEN_GAP: f64 = 0.5;
/// Where a user gives nodes but no edges, each is tried with this many of its nearest.
pub(crate) const OWN_NEIGHBOURS: usize = 24;
