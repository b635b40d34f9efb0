//! The ROS 2 nodes: messages to and from the library's types.
//!
//! A node is one struct that only its main thread touches. Messages, requests and the results of other threads all
//! reach it as jobs in a mailbox, and none of them may take long, because the same thread sends the commands.

mod action;
mod convert;
mod log;
mod node;
mod parameters;
mod planner;
mod replies;
mod simulator;

use std::process::ExitCode;

/// Runs the planner node, with the process's ROS arguments, until SIGINT or SIGTERM.
pub fn run_planner() -> ExitCode {
    node::run("planner", planner::PlannerNode::new)
}

/// Runs the simulator node, with the process's ROS arguments, until SIGINT or SIGTERM.
pub fn run_simulator() -> ExitCode {
    node::run("simulator", simulator::SimulatorNode::new)
}
