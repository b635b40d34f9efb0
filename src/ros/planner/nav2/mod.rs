//! Nav2's interfaces: its four actions that plan and navigate, and under `replace_nav2` the rest that its clients use.

mod behaviors;
mod costmaps;
mod goals;
mod lifecycle;
mod map_server;
mod navigation;
mod path_servers;
mod paths;
mod progress;
mod refusals;
mod servers;
mod setup;
mod shapes;
mod tour;
mod waypoints;

pub(super) use goals::Nav2Goal;
pub(super) use map_server::share_map_file;
pub(super) use progress::advance_without_plan;
pub(super) use servers::Nav2Servers;
pub(super) use setup::serve;
