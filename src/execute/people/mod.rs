//! How the robot moves among people: it goes on, slows, waits, steps to one side or backs away.
//!
//! [`side_steps`] proposes courses, [`encounters`] predicts what each would come to, and [`GivingWay`] chooses. The
//! edge solver then steers the belief along the chosen course, and joins that to the rest of the plan. On any
//! course, [`safe_pace`] keeps the robot able to stop.

mod encounters;
mod giving_way;
mod lateral;
mod route;
mod safe_pace;
mod side_steps;
mod timing;

pub(super) use encounters::Encounters;
pub(super) use giving_way::{Circumstances, GivingWay};
pub(super) use safe_pace::SafePace;
