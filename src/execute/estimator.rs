//! Fuses each measurement at its time of capture, in whatever order they come.
//!
//! It keeps the last moments' orders and readings, each with the track after it. A late reading goes in at its
//! place, and all that follows is applied again.

use std::collections::VecDeque;

use super::INSTANT;
use super::filter::Gaussian;
use super::track::{Order, Track, Trust};
use crate::model::Robot;
use crate::sensor::Reading;

/// The most entries kept, however many come within the time that is remembered.
const MAX_ENTRIES: usize = 4096;

#[derive(Debug, Clone)]
enum News<const U: usize> {
    Order(Order<U>),
    Reading(Reading),
}

impl<const U: usize> News<U> {
    fn apply<const N: usize>(&self, robot: &Robot<N, U>, time: f64, track: &mut Track<N, U>) {
        track.predict(robot, time);
        match self {
            Self::Order(order) => track.order = *order,
            Self::Reading(reading) => track.read(robot, reading),
        }
    }
}

/// The present track, and its recent past.
pub(super) struct Estimator<const N: usize, const U: usize> {
    track: Track<N, U>,
    /// In order of time. Only the track of the first entry is used.
    history: VecDeque<(News<U>, Track<N, U>)>,
    /// How many seconds are remembered. With 0, nothing may be late.
    pub(super) memory: f64,
}

impl<const N: usize, const U: usize> Estimator<N, U> {
    pub(super) fn new(robot: &Robot<N, U>, memory: f64) -> Self {
        let mut estimator = Self { track: Track::new(robot), history: VecDeque::new(), memory };
        estimator.forget();
        estimator
    }

    pub(super) fn track(&self) -> &Track<N, U> {
        &self.track
    }

    /// Starts again from this belief. What was captured earlier no longer counts.
    pub(super) fn reset(&mut self, belief: Gaussian<N>) {
        self.track.adopt(belief);
        self.forget();
    }

    /// Stops trusting the belief.
    pub(super) fn lose(&mut self) {
        self.track.trust = Trust::Lost;
        self.forget();
    }

    /// The track as it was, or will be, at a time near the present.
    pub(super) fn track_at(&self, robot: &Robot<N, U>, time: f64) -> Track<N, U> {
        let mut track = self.track;
        if time < track.time - INSTANT {
            let place = self.history.partition_point(|(_, track)| track.time < time + INSTANT);
            track = self.history[place.saturating_sub(1)].1;
        }
        track.predict(robot, time);
        track
    }

    /// Keeps the belief across a clock that has jumped back to `time`.
    pub(super) fn rewind(&mut self, time: f64) {
        self.track.rewind(time);
        self.forget();
    }

    fn forget(&mut self) {
        self.history.clear();
        self.history.push_back((News::Order(self.track.order), self.track));
    }

    pub(super) fn predict(&mut self, robot: &Robot<N, U>, time: f64) {
        self.track.predict(robot, time);
    }

    /// Notes what the robot does from the track's time on.
    pub(super) fn order(&mut self, order: Order<U>) {
        self.track.order = order;
        self.remember(News::Order(order));
    }

    /// Fuses a reading, unless it is older than all that is remembered.
    pub(super) fn read(&mut self, robot: &Robot<N, U>, time: f64, reading: Reading) {
        if matches!(&reading, Reading::Fix(fix) if fix.parts() == 0) {
            return;
        }
        let (news, now) = (News::Reading(reading), self.track.time);
        if time > now - INSTANT {
            news.apply(robot, time, &mut self.track);
            return self.remember(news);
        }
        let place = self.history.partition_point(|(_, track)| track.time < time + INSTANT);
        if place == 0 || self.memory == 0.0 {
            return;
        }
        self.track = self.history[place - 1].1;
        self.history.insert(place, (news, self.track));
        self.history[place].1.time = time;
        for (news, after) in self.history.range_mut(place..) {
            news.apply(robot, after.time, &mut self.track);
            *after = self.track;
        }
        self.track.predict(robot, now);
        self.trim();
    }

    fn remember(&mut self, news: News<U>) {
        if self.memory > 0.0 {
            self.history.push_back((news, self.track));
            self.trim();
        }
    }

    fn trim(&mut self) {
        let horizon = self.track.time - self.memory - INSTANT;
        while self.history.get(1).is_some_and(|(_, track)| track.time < horizon) || self.history.len() > MAX_ENTRIES {
            self.history.pop_front();
        }
    }
}
