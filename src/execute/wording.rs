//! What the executor tells people.

use std::fmt::{self, Display, Formatter};

use super::reasons::{Dropout, Hindrance, ReplanReason, StopReason};
use crate::roadmap::Failure;

impl Hindrance {
    pub(crate) fn in_words(self) -> &'static str {
        match self {
            Self::Guard => "the guard slows or stops the robot, as the scan shows an obstacle in its way",
            Self::Obstacle => "an obstacle that the map lacks blocks the way",
            Self::Unseen => "the way leads into space that no scan has shown",
            Self::Mover => "giving way to something that moves",
            Self::Throttle => "the robot is slowed or held: its odometry shows less than is commanded on `cmd_vel`",
        }
    }
}

impl Display for ReplanReason {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::LeftTube { distance, turn } => {
                write!(f, "the robot is {distance:.2} m and {turn:.2} rad from where the plan has it")
            }
            Self::EndedOffGoal { distance, turn } => {
                write!(f, "the plan ended {distance:.2} m and {turn:.2} rad from the goal")
            }
            Self::LessCertain { actual, planned, risk } => write!(
                f,
                "the position is uncertain by {actual:.2} m where the plan counted on {planned:.2} m, so the rest of it \
                 risks {:.1} %",
                100.0 * risk
            ),
            Self::FixesAreBack => write!(f, "the fixes are back after a silence"),
            Self::ObstacleAt(at) => {
                write!(f, "an obstacle that the map lacks is in the way at ({:.2}, {:.2})", at.x, at.y)
            }
            Self::Hindered(hindrance) => f.write_str(hindrance.in_words()),
            Self::ClockJumpedBack(seconds) => write!(f, "the clock jumped back by {seconds:.3} s"),
            Self::BlockedByMap => write!(f, "the map blocks the plan"),
            Self::WorldChanged(risk) => {
                write!(f, "in the changed world, the rest of the plan risks {:.1} %", 100.0 * risk)
            }
        }
    }
}

impl From<StopReason> for Failure {
    fn from(reason: StopReason) -> Self {
        Self::new(reason.kind(), reason.to_string())
    }
}

impl Display for StopReason {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::TimeNotFinite => write!(f, "the time is not finite"),
            Self::ClockJumpedBack(seconds) => ReplanReason::ClockJumpedBack(*seconds).fmt(f),
            Self::CommandNotFinite => write!(f, "the robot's model gave a command that is not finite"),
            Self::ModelChanged => write!(f, "the robot's model was changed on the way"),
            Self::PlanForAnotherRobot => write!(f, "the plan is for another kind of robot"),
            Self::NotAtStart(how) => write!(f, "the plan does not start where the robot is: {how}"),
            Self::NoPose => write!(f, "the robot's pose is not known yet: give it an initial pose"),
            Self::AmbiguousPose(places) => {
                write!(f, "{places} places explain the scans equally well: move the robot, or give it an initial pose")
            }
            Self::Lost => write!(f, "the robot is lost: its sensors contradict its pose"),
            Self::TooUncertain(sigma) => {
                write!(f, "the position is uncertain by {sigma:.2} m, past `execution.max_position_sigma`")
            }
            Self::Stale { stream, silence } if silence.is_infinite() => write!(f, "no {stream} yet"),
            Self::Stale { stream, silence } => write!(f, "no {stream} for {silence:.2} s"),
            Self::WrongStamps { stream, age } => {
                let (seconds, side) = (age.abs(), if *age > 0.0 { "before" } else { "after" });
                write!(
                    f,
                    "no recent {stream}: the last was stamped {seconds:.2} s {side} it came. Do the clocks agree?"
                )
            }
            Self::BlindOnTheWay(dropout, risk) => {
                write!(f, "{dropout}, and driving on would risk {:.1} %", 100.0 * risk)
            }
            Self::BlindAtGoal(dropout) => write!(f, "{dropout}, which is too much to tell that this is the goal"),
            Self::Stalled => write!(f, "the robot does not follow its commands"),
            Self::NoPlanInTime => write!(f, "no new plan came within `execution.replan_timeout`"),
            Self::TooManyReplans(count, last) => write!(f, "gave up after {count} new plans in a row: {last}"),
            Self::Blocked { waited, by, refusal } => {
                write!(f, "waited {waited} s (`execution.blocked_timeout`): {}", by.in_words())?;
                refusal.iter().try_for_each(|refusal| write!(f, ", and {refusal}"))
            }
        }
    }
}

impl Display for Dropout {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Self { missing, seconds, sigma } = self;
        let missing = missing.join(" or ");
        write!(f, "no {missing} for {seconds:.1} s of driving, so the position is uncertain by {sigma:.2} m")
    }
}
