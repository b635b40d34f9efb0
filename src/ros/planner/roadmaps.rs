//! Orders a snapshot of each new world from the builder, and holds the latest.

use std::sync::mpsc;

use super::builder::{BuildOrder, Snapshot};
use super::context::Context;
use super::maps::Maps;
use crate::{Error, Failure, FailureKind, Planner, Settings};

pub(super) struct Roadmaps {
    pub(super) maps: Maps,
    /// The latest, or why there is none.
    snapshot: Result<Snapshot, String>,
    /// How many snapshots there have been.
    version: u32,
    orders: mpsc::Sender<BuildOrder>,
    /// The number of the last order sent.
    ordered: u32,
    /// The number of the last order answered.
    answered: u32,
}

impl Roadmaps {
    pub(super) fn new(maps: Maps, orders: mpsc::Sender<BuildOrder>) -> Self {
        let snapshot = Err("the first roadmap is being prepared".into());
        Self { maps, snapshot, version: 0, orders, ordered: 0, answered: 0 }
    }

    /// Asks the builder for a snapshot of the present inputs and settings, if they are complete.
    pub(super) fn order(&mut self, settings: &Settings) {
        if self.maps.missing(settings).is_empty() {
            self.ordered += 1;
            let layers = self.maps.layers().clone();
            let _ = self.orders.send(BuildOrder { number: self.ordered, settings: settings.clone(), layers });
        }
    }

    /// The number of the last order, until it is answered.
    pub(super) fn open_order(&self) -> Option<u32> {
        (self.answered != self.ordered).then_some(self.ordered)
    }

    /// Takes the answer to an order. Returns its planner, or the reason in words.
    pub(super) fn receive(&mut self, order: u32, made: Result<Snapshot, Error>) -> Result<Planner, String> {
        // The old snapshot does not outlive a failure: its world is known to have changed.
        self.snapshot = made.map_err(|error| format!("there is no roadmap: {error}"));
        self.answered = order;
        self.version += u32::from(self.snapshot.is_ok());
        self.snapshot.as_ref().map(|snapshot| snapshot.planner.clone()).map_err(String::clone)
    }

    pub(super) fn latest(&self) -> Option<&Snapshot> {
        self.snapshot.as_ref().ok()
    }

    pub(super) fn version(&self) -> u32 {
        self.version
    }

    /// The inputs without which there can be no plan.
    pub(super) fn missing_for_plan(&self, context: &Context) -> Vec<&'static str> {
        let clock = context.clock.is_unset().then_some("clock");
        clock.into_iter().chain(self.maps.missing(&context.config.settings)).collect()
    }

    /// The latest planner, or why there can be no plan yet.
    pub(super) fn ready(&self, context: &Context) -> Result<&Planner, Failure> {
        let missing = self.missing_for_plan(context);
        let reason = match &self.snapshot {
            _ if !missing.is_empty() => format!("waiting for {}", missing.join(" and ")),
            Ok(snapshot) => return Ok(&snapshot.planner),
            Err(reason) => reason.clone(),
        };
        Err(Failure::new(FailureKind::NotReady, reason))
    }
}
