//! The way through the poses of a `follow_waypoints` goal: which comes next, and which were missed.

use std::collections::BTreeMap;

use crate::{Failure, FailureKind};

/// What follows a waypoint.
#[derive(Debug, PartialEq)]
pub(super) enum TourStep {
    Next,
    Done,
    Failed(Failure),
}

pub(super) struct Tour {
    /// The waypoint that the robot is heading for.
    pub(super) index: usize,
    /// The last failure at each waypoint that was missed.
    pub(super) missed: BTreeMap<usize, Failure>,
    count: usize,
    loops_left: u32,
    misses_in_a_row: usize,
    stops_on_miss: bool,
}

impl Tour {
    /// Begins at `first`, and after the last of `count` waypoints goes through all of them `loops` more times.
    pub(super) fn new(count: usize, first: usize, loops: u32, stops_on_miss: bool) -> Result<Self, Failure> {
        if first >= count {
            let problem = format!("there are {count} waypoints, so there is none with the index {first}");
            return Err(Failure::new(FailureKind::InvalidRequest, problem));
        }
        Ok(Self { index: first, missed: BTreeMap::new(), count, loops_left: loops, misses_in_a_row: 0, stops_on_miss })
    }

    /// Takes the outcome at the present waypoint. Only a waypoint that is at fault itself is skipped: a robot that is
    /// lost, blind or told to stop does not set off for the next one.
    pub(super) fn advance(&mut self, failure: Option<&Failure>) -> TourStep {
        use FailureKind::{GoalOccupied, GoalOutsideMap, InvalidRequest, NoValidPath, RiskTooHigh, TfError, Timeout};
        self.misses_in_a_row = failure.map_or(0, |_| self.misses_in_a_row + 1);
        if let Some(failure) = failure {
            if failure.kind != FailureKind::Preempted {
                self.missed.insert(self.index, failure.clone());
            }
            let skippable = [GoalOccupied, GoalOutsideMap, InvalidRequest, NoValidPath, RiskTooHigh, TfError, Timeout];
            if self.stops_on_miss || !skippable.contains(&failure.kind) || self.misses_in_a_row == self.count {
                return TourStep::Failed(failure.clone());
            }
        }
        if self.index + 1 < self.count {
            self.index += 1;
        } else if self.loops_left > 0 {
            (self.index, self.loops_left) = (0, self.loops_left - 1);
        } else {
            return TourStep::Done;
        }
        TourStep::Next
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The waypoints that were tried, and whether the tour succeeded.
    fn drive(mut tour: Tour, failing: &[usize], kind: FailureKind) -> (Vec<usize>, bool) {
        let (mut tried, failure) = (Vec::new(), Failure::new(kind, ""));
        loop {
            tried.push(tour.index);
            match tour.advance(failing.contains(&tour.index).then_some(&failure)) {
                TourStep::Next => {}
                end => return (tried, end == TourStep::Done),
            }
        }
    }

    #[test]
    fn a_tour_skips_an_unreachable_waypoint_but_ends_where_the_robot_is_at_fault() {
        let tour = |stops_on_miss| Tour::new(3, 1, 1, stops_on_miss).unwrap();
        assert_eq!(drive(tour(false), &[2], FailureKind::GoalOccupied), (vec![1, 2, 0, 1, 2], true));
        assert_eq!(drive(tour(true), &[2], FailureKind::GoalOccupied), (vec![1, 2], false));
        assert_eq!(drive(tour(false), &[2], FailureKind::NotLocalised), (vec![1, 2], false));
        assert_eq!(drive(tour(false), &[0, 1, 2], FailureKind::NoValidPath), (vec![1, 2, 0], false));
        assert!(Tour::new(0, 0, 0, false).is_err() && Tour::new(3, 3, 0, false).is_err());
    }
}
