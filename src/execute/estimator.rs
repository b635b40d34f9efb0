//! Fuses each measurement at its time of capture, in whatever order they come.
//!
//! It keeps the last moments' controls and readings, each with the state after it. A late reading goes in at its
//! place, and all that follows is applied again.

use std::collections::VecDeque;

use super::INSTANT;
use super::filter_state::{Control, FilterState, Trust};
use super::update::Gaussian;
use crate::model::Robot;
use crate::sensor::Reading;

/// The most entries kept, however many come within the time that is remembered.
const MAX_ENTRIES: usize = 4096;

#[derive(Debug, Clone)]
enum FilterInput<const U: usize> {
    Control(Control<U>),
    Reading(Reading),
}

impl<const U: usize> FilterInput<U> {
    fn apply<const N: usize>(&self, robot: &Robot<N, U>, time: f64, state: &mut FilterState<N, U>) {
        state.predict(robot, time);
        match self {
            Self::Control(control) => state.control = *control,
            Self::Reading(reading) => state.read(robot, reading),
        }
    }
}

/// The present state, and its recent past.
pub(super) struct Estimator<const N: usize, const U: usize> {
    state: FilterState<N, U>,
    /// In order of time. Only the state of the first entry is used.
    history: VecDeque<(FilterInput<U>, FilterState<N, U>)>,
    /// How many seconds are remembered. With 0, nothing may be late.
    pub(super) memory: f64,
}

impl<const N: usize, const U: usize> Estimator<N, U> {
    pub(super) fn new(robot: &Robot<N, U>, memory: f64) -> Self {
        let mut estimator = Self { state: FilterState::new(robot), history: VecDeque::new(), memory };
        estimator.forget();
        estimator
    }

    pub(super) fn state(&self) -> &FilterState<N, U> {
        &self.state
    }

    /// Starts again from this belief. What was captured earlier no longer counts.
    pub(super) fn reset(&mut self, belief: Gaussian<N>) {
        self.state.adopt(belief);
        self.forget();
    }

    /// Stops trusting the belief.
    pub(super) fn lose(&mut self) {
        self.state.trust = Trust::Lost;
        self.forget();
    }

    /// The state as it was, or will be, at a time near the present.
    pub(super) fn state_at(&self, robot: &Robot<N, U>, time: f64) -> FilterState<N, U> {
        let mut state = self.state;
        if time < state.time - INSTANT {
            let place = self.history.partition_point(|(_, state)| state.time < time + INSTANT);
            state = self.history[place.saturating_sub(1)].1;
        }
        state.predict(robot, time);
        state
    }

    /// Keeps the belief across a clock that has jumped back to `time`.
    pub(super) fn rewind(&mut self, time: f64) {
        self.state.rewind(time);
        self.forget();
    }

    fn forget(&mut self) {
        self.history.clear();
        self.history.push_back((FilterInput::Control(self.state.control), self.state));
    }

    pub(super) fn predict(&mut self, robot: &Robot<N, U>, time: f64) {
        self.state.predict(robot, time);
    }

    /// Notes what the robot does from the state's time on.
    pub(super) fn control(&mut self, control: Control<U>) {
        self.state.control = control;
        self.remember(FilterInput::Control(control));
    }

    /// Fuses a reading, unless it is older than all that is remembered.
    pub(super) fn read(&mut self, robot: &Robot<N, U>, time: f64, reading: Reading) {
        if matches!(&reading, Reading::Fix(fix) if fix.parts() == 0) {
            return;
        }
        let (input, now) = (FilterInput::Reading(reading), self.state.time);
        if time > now - INSTANT {
            input.apply(robot, time, &mut self.state);
            return self.remember(input);
        }
        let place = self.history.partition_point(|(_, state)| state.time < time + INSTANT);
        if place == 0 || self.memory == 0.0 {
            return;
        }
        self.state = self.history[place - 1].1;
        self.history.insert(place, (input, self.state));
        self.history[place].1.time = time;
        for (input, after) in self.history.range_mut(place..) {
            input.apply(robot, after.time, &mut self.state);
            *after = self.state;
        }
        self.state.predict(robot, now);
        self.trim();
    }

    fn remember(&mut self, input: FilterInput<U>) {
        if self.memory > 0.0 {
            self.history.push_back((input, self.state));
            self.trim();
        }
    }

    fn trim(&mut self) {
        let horizon = self.state.time - self.memory - INSTANT;
        while self.history.get(1).is_some_and(|(_, state)| state.time < horizon) || self.history.len() > MAX_ENTRIES {
            self.history.pop_front();
        }
    }
}
