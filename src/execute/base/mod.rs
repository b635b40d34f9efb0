//! How the base answers its commands: late, not at all when they are small, slowed by something else, or backwards
//! from a bump.

mod bumps;
mod deadband;
mod delay;
mod throttle;

pub(super) use bumps::{Bump, Bumps};
pub(super) use deadband::Deadband;
pub(super) use delay::Delay;
pub(super) use throttle::Throttle;
