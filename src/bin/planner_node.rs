//! The ROS 2 node `planner`.

fn main() -> std::process::ExitCode {
    csbrm::ros::run_planner()
}
