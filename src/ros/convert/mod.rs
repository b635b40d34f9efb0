//! Pure conversions between ROS messages and the library's types.

mod geometry;
mod markers;
mod plans;
mod sensing;
#[cfg(test)]
mod tests;
mod world;

use std::fmt::Display;
use std::time::SystemTime;

pub(super) use geometry::*;
pub(super) use markers::{depth_marker, plan_markers, track_markers, world_markers};
pub(super) use plans::*;
use r2r::builtin_interfaces::msg::{Duration, Time};
use r2r::lifecycle_msgs::msg::State;
use r2r::lifecycle_msgs::srv::GetState;
use r2r::std_msgs::msg::Header;
pub(super) use sensing::*;
pub(super) use world::*;

/// Text for a message, which is a C string and so cannot hold a NUL.
pub(super) fn text(value: impl Display) -> String {
    value.to_string().replace('\0', "\u{fffd}")
}

/// Seconds on the system's clock.
pub(super) fn wall_time() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}

pub(super) fn seconds(time: &Time) -> f64 {
    f64::from(time.sec) + 1e-9 * f64::from(time.nanosec)
}

pub(super) fn stamp(seconds: f64) -> Time {
    let whole = seconds.floor();
    Time { sec: whole as i32, nanosec: (((seconds - whole) * 1e9).round() as u32).min(999_999_999) }
}

pub(super) fn duration(seconds: f64) -> Duration {
    let Time { sec, nanosec } = stamp(seconds.max(0.0));
    Duration { sec, nanosec }
}

pub(super) fn lifecycle_state(is_active: bool) -> GetState::Response {
    let (id, label) = if is_active {
        (State::PRIMARY_STATE_ACTIVE as u8, "active")
    } else {
        (State::PRIMARY_STATE_INACTIVE as u8, "inactive")
    };
    GetState::Response { current_state: State { id, label: label.into() } }
}

pub(super) fn header(time: f64, frame: &str) -> Header {
    Header { stamp: stamp(time), frame_id: frame.into() }
}
