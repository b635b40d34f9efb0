//! What an operator may ask for beside a goal.

use super::Executor;
use crate::execute::mission::{Behaviour, Manoeuvre, Mission, Move};
use crate::execute::reasons::StopReason;
use crate::roadmap::Failure;
use crate::{Error, Grid};

impl Executor {
    /// Brings the robot to rest, and keeps it there until [`resume`](Self::resume). Its goal is kept, and so is any
    /// that comes meanwhile. A robot that cannot stop is refused.
    pub fn pause(&mut self) -> Result<(), Error> {
        self.is_paused = self.pilot.layout().capabilities.stops;
        if self.is_paused { Ok(()) } else { Err(Error::invalid("this robot cannot stop")) }
    }

    /// Ends a pause.
    pub fn resume(&mut self) {
        self.is_paused = false;
    }

    /// Limits the speed of a robot that can stop, in m/s. `None` lifts the limit.
    pub fn limit_speed(&mut self, limit: Option<f64>) -> Result<(), Error> {
        if let Some(limit) = limit.filter(|limit| !(limit.is_finite() && *limit > 0.0)) {
            return Err(Error::invalid(format!("the speed limit is {limit}, but must be finite and above 0")));
        }
        self.limits.everywhere = limit;
        Ok(())
    }

    /// Sets speed zones in the map frame. A cell of 1 to 100 allows that percentage of `robot.max_speed`, and any
    /// other has no limit.
    pub fn set_speed_zones(&mut self, zones: Option<Grid>) {
        self.limits.zones = zones;
    }

    /// Forgets the obstacles that the map lacks. What the sensors still show comes back with their next readings.
    pub fn clear_obstacles(&mut self) {
        self.senses.surroundings.clear();
    }

    /// Starts a short move in place of any goal. It ends with [`Event::Arrived`](crate::Event::Arrived) or
    /// [`Event::Stopped`](crate::Event::Stopped).
    pub fn start_move(&mut self, wanted: Move) -> Result<(), Failure> {
        let (layout, Move { velocity, amount, timeout }) = (self.pilot.layout(), wanted);
        let (can, speed) = (layout.capabilities, velocity.linear().norm());
        let is_valid = velocity.vector().norm().is_normal() && amount >= 0.0 && amount.is_finite() && timeout > 0.0;
        let problem = match () {
            () if !is_valid => Some("it needs a velocity that is not zero, an amount from 0 up and a timeout above 0"),
            () if !layout.is_ground_robot() || !self.settings.sensors.odometry.enabled => {
                Some("it needs a ground robot with odometry")
            }
            () if speed == 0.0 && !can.turns_on_the_spot => Some("this robot cannot turn on the spot"),
            () if velocity.x < 0.0 && !can.reverses => Some("this robot cannot reverse"),
            () if velocity.z != 0.0 || (velocity.y != 0.0 && !can.moves_sideways) => {
                Some("this robot moves only along its heading")
            }
            () => None,
        };
        problem.map_or(Ok(()), |problem| Err(StopReason::InvalidMove(problem)))?;
        let now = self.now();
        self.require_input(now)?;
        (self.mission, self.ending) = (Some(Mission::new(Behaviour::Move(Manoeuvre::of([wanted])), now)), None);
        Ok(())
    }

    /// How far the present move has got, in metres or radians. It is 0 where there is none.
    pub fn moved(&self) -> f64 {
        match self.mission.as_ref().map(|mission| &mission.behaviour) {
            Some(Behaviour::Move(manoeuvre)) => manoeuvre.moved,
            _ => 0.0,
        }
    }
}
