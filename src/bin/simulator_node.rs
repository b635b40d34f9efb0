//! The ROS 2 node `simulator`.

fn main() -> std::process::ExitCode {
    csbrm::ros::run_simulator()
}
