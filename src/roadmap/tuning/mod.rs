//! The numbers that tune the planner, a file for each concern. Limits on size and the file format's numbers stand
//! beside their code instead.
//!
//! Most are shares of `roadmap.spacing`, of the robot's limits or of a standard deviation, so they follow the robot. A
//! *gap* is the distance between the robot's outline and the nearest obstacle. After a change, compare the benchmarks
//! `coverage`, `calibration` and `queries`.

pub(super) mod edges;
pub(super) mod guiding;
pub(super) mod manoeuvres;
pub(super) mod risk;
pub(super) mod shaping;
pub(super) mod sites;
pub(super) mod steering;
