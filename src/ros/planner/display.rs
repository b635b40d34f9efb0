//! Publishes `belief`, `plan` and `localizability`, and from a thread of their own the `markers`.

use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;
use r2r::nav_msgs::msg::{OccupancyGrid, Path};
use r2r::std_msgs::msg::Header;
use r2r::visualization_msgs::msg::MarkerArray;
use r2r::{Publisher, QosProfile};

use crate::ros::convert::{belief_message, grid_message, path_message, plan_markers, world_markers};
use crate::ros::node::{Node, Started, latched};
use crate::{Belief, Grid, Plan, Planner};

/// The markers hold the whole roadmap, so they are not sent more often than this.
const MARKER_PERIOD: Duration = Duration::from_millis(500);

enum MarkerUpdate {
    Roadmap(Option<Planner>),
    Plan(Option<Arc<Plan>>),
}

pub(super) struct Display {
    beliefs: Publisher<PoseWithCovarianceStamped>,
    plans: Publisher<Path>,
    localizability: Publisher<OccupancyGrid>,
    changes: mpsc::Sender<(Header, MarkerUpdate)>,
}

impl Display {
    pub(super) fn new<S>(node: &mut Node<S>) -> Started<Self> {
        let markers = node.ros.create_publisher("markers", latched())?;
        let (changes, receiver) = mpsc::channel();
        thread::Builder::new().name("markers".into()).spawn(move || draw(&receiver, &markers))?;
        let localizability = node.ros.create_publisher("localizability", latched())?;
        let beliefs = node.ros.create_publisher("belief", QosProfile::default())?;
        Ok(Self { beliefs, localizability, plans: node.ros.create_publisher("plan", latched())?, changes })
    }

    pub(super) fn show_belief(&self, header: Header, belief: &Belief) {
        let _ = self.beliefs.publish(&belief_message(header, Some(belief)));
    }

    pub(super) fn show_roadmap(&self, header: Header, planner: Option<&Planner>) {
        let _ = self.changes.send((header, MarkerUpdate::Roadmap(planner.cloned())));
    }

    pub(super) fn show_localizability(&self, header: Header, grid: &Grid) {
        let _ = self.localizability.publish(&grid_message(header, grid));
    }

    /// `None` takes the last plan away.
    pub(super) fn show_plan(&self, header: Header, plan: Option<Arc<Plan>>) {
        let _ = self.plans.publish(&path_message(header.clone(), plan.as_deref(), 0.0));
        let _ = self.changes.send((header, MarkerUpdate::Plan(plan)));
    }
}

fn draw(changes: &mpsc::Receiver<(Header, MarkerUpdate)>, publisher: &Publisher<MarkerArray>) {
    let (mut planner, mut plan, mut world, mut due) = (None, None, Vec::new(), Instant::now());
    while let Ok(first) = changes.recv() {
        let later = std::iter::from_fn(|| changes.recv_timeout(due.checked_duration_since(Instant::now())?).ok());
        let mut header = Header::default();
        for (changed, change) in std::iter::once(first).chain(later) {
            // A stamp of zero has RViz draw a latched marker however late it comes.
            header.frame_id = changed.frame_id;
            match change {
                MarkerUpdate::Roadmap(changed) => (planner, world) = (changed, Vec::new()),
                MarkerUpdate::Plan(changed) => plan = changed,
            }
        }
        if world.is_empty() {
            world = world_markers(&header, planner.as_ref());
        }
        let ellipses = plan.iter().flat_map(|plan| plan_markers(&header, plan));
        let _ = publisher.publish(&MarkerArray { markers: world.iter().cloned().chain(ellipses).collect() });
        due = Instant::now() + MARKER_PERIOD;
    }
}
