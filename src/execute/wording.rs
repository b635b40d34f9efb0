//! What the executor tells people.

use std::fmt::{self, Display, Formatter};

use super::reasons::{Dropout, Hindrance, Outage, Recovery, ReplanReason, Silence, StopReason};
use crate::roadmap::Failure;
use crate::sensor::lidar::MountFault;

impl Hindrance {
    pub(crate) fn in_words(self) -> &'static str {
        match self {
            Self::Guard => "the guard slows or stops the robot, as a sensor shows an obstacle in its way",
            Self::Obstacle => "an obstacle that the map lacks blocks the way",
            Self::Unseen => "the way leads into space that no scan has shown",
            Self::Mover => "giving way to something that moves",
            Self::SideStep => "stepping aside for someone",
            Self::Throttle => "the robot is slowed or held: its odometry shows less than is commanded on `cmd_vel`",
            Self::SpeedLimit => "keeping to a speed limit",
            Self::MountCheck => "creeping, until the scans show that the scanner faces the way that TF says",
            Self::Recovery(Recovery::BackOut) => "recovering: backing out of a tight place",
            Self::Recovery(Recovery::Bump) => "recovering: backing away from a bump",
            Self::Recovery(Recovery::LookAgain) => "recovering: going to look again at a remembered obstacle",
            Self::Recovery(Recovery::Observe) => "recovering: observing, to be surer of the pose",
            Self::Recovery(Recovery::Explore) => "recovering: moving a little, to tell places apart that look alike",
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
            Self::Resumed => write!(f, "the robot goes on after a pause"),
            Self::Recovered(recovery) => write!(f, "after {}", Hindrance::Recovery(*recovery).in_words()),
            Self::ObstacleAt(at) => {
                write!(f, "an obstacle that the map lacks is in the way at ({:.2}, {:.2})", at.x, at.y)
            }
            Self::ObstacleGone => f.write_str("an obstacle that the plan slows down for has gone"),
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
            Self::Stale(outage) => outage.fmt(f),
            Self::WrongMount(source, MountFault::Turned(angle)) => write!(
                f,
                "the scanner on {source} seems to be mounted {:.0}° from where TF has it: its scans move another way than the \
                 odometry. Mend its mount in TF",
                angle.to_degrees()
            ),
            Self::WrongMount(source, MountFault::Mirrored) => write!(
                f,
                "the scanner on {source} seems to be mirrored: it is mounted upside down and TF does not say so, or its driver \
                 lists the beams the wrong way round"
            ),
            Self::Bumped(1) => write!(f, "the robot has bumped into something"),
            Self::Bumped(count) => {
                write!(f, "the robot has bumped {count} times into something that its sensors do not show")
            }
            Self::InvalidMove(problem) => write!(f, "the move is not possible: {problem}"),
            Self::MoveHeld(by) => write!(f, "the move was given up: {}", by.in_words()),
            Self::MoveTimedOut => write!(f, "the move was not complete within its time"),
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

impl Outage {
    /// Such as: the scan on `scan`.
    #[cfg(feature = "ros")]
    pub(super) fn stream(&self) -> String {
        format!("the {}{}", self.noun, self.place())
    }

    fn place(&self) -> String {
        self.source.as_ref().map_or_else(String::new, |source| format!(" on {source}"))
    }
}

impl Display for Outage {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (noun, place) = (self.noun, self.place());
        match self.silence {
            Silence::Seconds(f64::INFINITY) => write!(f, "no {noun} yet{place}"),
            Silence::Seconds(seconds) => write!(f, "no {noun} for {seconds:.2} s{place}"),
            Silence::WrongStamps(age) => {
                let (seconds, side) = (age.abs(), if age > 0.0 { "before" } else { "after" });
                write!(
                    f,
                    "no recent {noun}{place}: the last was stamped {seconds:.2} s {side} it came. Do the clocks agree?"
                )
            }
            Silence::Blind => write!(f, "the sensor seems blind: no {noun}{place} has the returns that it should"),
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
