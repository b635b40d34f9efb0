//! Where the roadmap's nodes stand.
//!
//! Sites are spread by clearance and linked to their neighbours. A place stands at the middle of each link, in each
//! direction, at cruising speed. So a motion from one place to the next rounds the corner at a site, and every path is
//! smooth. Each place has several covariance levels, and each level is a node. Users may give their own instead.

mod network;
mod own;
mod place;
mod sites;

pub(super) use network::Network;
pub use own::NodeSet;
pub(super) use own::{Id, MAX_STEPS, Own, OwnEdge};
pub(super) use place::{Bounds, Place};
pub(super) use sites::{MAX_SITES, place_sites};
