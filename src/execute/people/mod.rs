//! How the robot moves among people: it goes on, slows, waits, steps to one side or backs away.
//!
//! [`side_steps`] proposes courses, [`encounters`] predicts what each would come to, and [`GivingWay`] chooses. The
//! edge solver then steers the belief along the chosen course, and joins that to the rest of the plan.

mod encounters;
mod giving_way;
mod lateral;
mod route;
mod side_steps;
mod timing;

pub(super) use encounters::{Encounters, SafePace};
pub(super) use giving_way::{Circumstances, GivingWay};
