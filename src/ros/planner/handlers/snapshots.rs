//! Takes what the builder makes, and hands it to the queries, the executor and the display.

use std::sync::mpsc;

use crate::files::NodeSettings;
use crate::ros::node::{Node, Started};
use crate::ros::planner::builder::{self, BuildEvent, BuildOrder, Snapshot};
use crate::ros::planner::state::PlannerNode;
use crate::{Error, Failure, FailureKind};

pub(in crate::ros::planner) fn start_builder(
    node: &Node<PlannerNode>,
    settings: &NodeSettings,
) -> Started<mpsc::Sender<BuildOrder>> {
    let mailbox = node.mailbox.clone();
    builder::start(settings, node.log.clone(), move |event| mailbox.post(move |node| on_build_event(node, event)))
}

fn on_build_event(node: &mut PlannerNode, event: BuildEvent) {
    match event {
        BuildEvent::Snapshot(order, made) => on_snapshot(node, order, made),
        BuildEvent::Localizability(snapshot, _) if snapshot.is_superseded() => {}
        BuildEvent::Localizability(_, grid) => node.display.show_localizability(node.context.map_header(), &grid),
        BuildEvent::Built => on_built(node),
    }
}

fn on_snapshot(node: &mut PlannerNode, order: u32, made: Result<Snapshot, Error>) {
    let planner = node.roadmaps.receive(order, made);
    node.display.show_roadmap(node.context.map_header(), planner.as_ref().ok());
    match planner {
        Ok(planner) => node.host.set_planner(&planner, &mut node.context),
        Err(reason) => {
            node.context.log.error(&reason);
            node.end_mission(Some(Failure::new(FailureKind::NotReady, reason)));
        }
    }
    for job in node.queries.take_due(order) {
        job(node);
    }
    node.report();
}

fn on_built(node: &PlannerNode) {
    if let Some(Snapshot { planner, from_cache, .. }) = node.roadmaps.latest() {
        if node.roadmaps.version() == 1 {
            let ((nodes, edges), how) = (planner.size(), if *from_cache { "loaded" } else { "built" });
            node.context.log.info(format_args!("{how} a roadmap of {nodes} nodes and {edges} edges"));
        }
        node.display.show_roadmap(node.context.map_header(), Some(planner));
    }
    node.report();
}
