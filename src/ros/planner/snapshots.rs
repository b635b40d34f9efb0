//! Takes what the builder makes, and hands it to the queries, the executor and the display.

use std::sync::mpsc;

use super::builder::{self, BuildEvent, BuildOrder, Snapshot};
use super::state::PlannerNode;
use crate::files::NodeSettings;
use crate::ros::node::{Node, Started};
use crate::{Error, Failure, FailureKind, Planner};

pub(super) fn start_builder(node: &Node<PlannerNode>, settings: &NodeSettings) -> Started<mpsc::Sender<BuildOrder>> {
    let mailbox = node.mailbox.clone();
    builder::start(settings, node.log.clone(), move |event| mailbox.post(move |node| node.on_build_event(event)))
}

impl PlannerNode {
    fn on_build_event(&mut self, event: BuildEvent) {
        match event {
            BuildEvent::Snapshot(order, made) => self.on_snapshot(order, made),
            BuildEvent::Localizability(snapshot, _) if snapshot.is_superseded() => {}
            BuildEvent::Localizability(_, grid) => self.display.show_localizability(self.map_header(), &grid),
            BuildEvent::Built => self.on_built(),
        }
    }

    fn on_snapshot(&mut self, order: u32, made: Result<Snapshot, Error>) {
        // The old snapshot does not outlive a failure: its world is known to have changed.
        let made = made.map_err(|error| format!("there is no roadmap: {error}"));
        let planner = made.as_ref().map(|snapshot| snapshot.planner.clone()).map_err(String::clone);
        self.queries.snapshot = made;
        self.queries.answered = order;
        self.display.show_roadmap(self.map_header(), planner.as_ref().ok());
        match planner {
            Ok(planner) => {
                self.queries.version += 1;
                self.hand_to_executor(&planner);
            }
            Err(reason) => {
                self.log.error(&reason);
                self.end_mission(Some(Failure::new(FailureKind::NotReady, reason)));
            }
        }
        let due: Vec<_> = self.queries.deferred.extract_if(.., |(awaited, _)| *awaited <= order).collect();
        due.into_iter().for_each(|(_, job)| job(self));
        self.report();
    }

    fn on_built(&mut self) {
        if let Ok(Snapshot { planner, from_cache, .. }) = &self.queries.snapshot {
            if self.queries.version == 1 {
                let ((nodes, edges), how) = (planner.size(), if *from_cache { "loaded" } else { "built" });
                self.log.info(format_args!("{how} a roadmap of {nodes} nodes and {edges} edges"));
            }
            self.display.show_roadmap(self.map_header(), Some(planner));
        }
        self.report();
    }

    /// Gives the executor a new snapshot. It keeps its belief, even where the robot's model has changed.
    fn hand_to_executor(&mut self, planner: &Planner) {
        let (known, now) = (self.belief().or(self.fixes.early_pose.take()), self.now());
        let executor = self.driver.executor.get_or_insert_with(|| planner.executor());
        executor.set_planner(planner);
        self.fixes.early_variances.take().into_iter().for_each(|variances| executor.expect_fixes(variances));
        if let Some((time, odometry)) = self.inputs.early_odometry.take().filter(|_| !planner.settings().mapless) {
            self.drops.accept("odom", executor.measure(time, odometry));
        }
        if let Some(belief) = known.filter(|_| executor.belief().is_none()) {
            self.drops.accept("initialpose", executor.initialise(now, &belief));
        }
        let applied = self.apply_controls();
        self.drops.accept("pause", applied);
    }
}
