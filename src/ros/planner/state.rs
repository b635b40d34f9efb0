//! What the planner node's main thread holds.

use std::collections::{BTreeSet, VecDeque};
use std::sync::mpsc;
use std::time::Instant;

use r2r::Publisher;
use r2r::csbrm::action::Navigate;
use r2r::csbrm::msg::{LandmarkArray, Status};
use r2r::diagnostic_msgs::msg::DiagnosticArray;
use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::std_msgs::msg::{Float64, Header};
use r2r::tf2_msgs::msg::TFMessage;
use r2r::visualization_msgs::msg::MarkerArray;
use rayon::ThreadPool;

use super::builder::{BuildOrder, Snapshot};
use super::display::Display;
use super::driver::Driver;
use super::layers::Layers;
#[cfg(feature = "nav2")]
use super::nav2::Nav2Servers;
use crate::frames::{Transforms, VelocitySource};
use crate::ros::action::ActionServer;
use crate::ros::convert::{header, wall_time};
use crate::ros::log::{Drops, Log};
use crate::ros::node::{Job, Mailbox};
use crate::ros::replies::Replies;
use crate::sensor::lidar::MatchResult;
use crate::{Belief, Config, Failure, FailureKind, Grid, Measurement, Pose, Progress, Vector};

/// All that the planner's main thread holds. The files that use this one each have the methods for one job.
pub(in crate::ros) struct PlannerNode {
    pub(super) config: Config,
    pub(super) log: Log,
    pub(super) drops: Drops,
    pub(super) mailbox: Mailbox<Self>,
    pub(super) replies: Replies,
    /// The last time on `/clock`.
    pub(super) simulated_time: Option<f64>,
    pub(super) frames: Frames,
    pub(super) maps: Maps,
    pub(super) inputs: Inputs,
    pub(super) odometry: OdometryInput,
    pub(super) fixes: Fixes,
    pub(super) scans: Scans,
    pub(super) clouds: Clouds,
    pub(super) controls: Controls,
    pub(super) queries: Queries,
    pub(super) driver: Driver,
    pub(super) display: Display,
    pub(super) reporter: Reporter,
    pub(super) navigate: ActionServer<Navigate::Action>,
    #[cfg(feature = "nav2")]
    pub(super) nav2: Nav2Servers,
}

/// TF, in and out.
pub(super) struct Frames {
    pub(super) tree: Transforms,
    pub(super) publisher: Publisher<TFMessage>,
}

#[derive(Default)]
pub(super) struct Maps {
    /// The last good value of each input.
    pub(super) layers: Layers,
    /// A latched message may well arrive before the transform to its frame does.
    pub(super) unplaced_map: Option<OccupancyGrid>,
    pub(super) unplaced_mask: Option<OccupancyGrid>,
    pub(super) unplaced_landmarks: Option<LandmarkArray>,
}

#[derive(Default)]
pub(super) struct Inputs {
    /// The last odometry that came before there was a filter to take it, with its time of capture.
    pub(super) early_odometry: Option<(f64, Measurement)>,
    /// The disabled sensor that was last fused, and when.
    pub(super) disabled: Option<(&'static str, f64)>,
}

#[derive(Default)]
pub(super) struct OdometryInput {
    /// When the filter last took odometry.
    pub(super) time: Option<f64>,
    /// The base's last pose in the odometry frame.
    pub(super) pose: Option<Pose>,
    pub(super) source: VelocitySource,
    /// The seconds by which the last messages were stamped after they came.
    pub(super) leads: VecDeque<f64>,
}

#[derive(Default)]
pub(super) struct Fixes {
    /// A first pose that came before there was a filter to take it.
    pub(super) early_pose: Option<Belief>,
    /// What that pose stated, if it was a fix.
    pub(super) early_variances: Option<Vector<4>>,
    /// The last message on `pose`, and whether it came latched, while its copy on the other subscription may come.
    pub(super) last: Option<(PoseWithCovarianceStamped, bool)>,
    /// The stamp of the last pose that was taken from TF.
    pub(super) from_tf_at: Option<f64>,
}

pub(super) struct Scans {
    /// One thread can track the pose while the other searches the map.
    pub(super) pool: ThreadPool,
    /// Where the match that tracks the pose arrives, while one is under way.
    pub(super) tracking: Option<mpsc::Receiver<MatchResult>>,
    pub(super) shown_at: f64,
    pub(super) obstacles: Publisher<OccupancyGrid>,
    pub(super) tracks: Publisher<MarkerArray>,
}

pub(super) struct Clouds {
    pub(super) pool: ThreadPool,
    /// The topic and the frame of each source that has a cloud in the pool.
    pub(super) being_read: BTreeSet<(String, String)>,
}

/// What an operator has asked for.
#[derive(Default)]
pub(super) struct Controls {
    pub(super) is_paused: bool,
    /// m/s.
    pub(super) speed_limit: Option<f64>,
    /// In percent of the top speed.
    pub(super) speed_zones: Option<Grid>,
    pub(super) unplaced_mask: Option<OccupancyGrid>,
}

pub(super) struct Queries {
    /// The latest, or why there is none.
    pub(super) snapshot: Result<Snapshot, String>,
    /// How many snapshots there have been.
    pub(super) version: u32,
    pub(super) orders: mpsc::Sender<BuildOrder>,
    /// The numbers of the last order sent, and of the last one answered.
    pub(super) ordered: u32,
    pub(super) answered: u32,
    /// Requests that wait for the answer to an order, because they came after the change that caused it.
    pub(super) deferred: Vec<(u32, Job<PlannerNode>)>,
    pub(super) pending: usize,
    pub(super) clients: ThreadPool,
    pub(super) driving: ThreadPool,
}

pub(super) struct Reporter {
    pub(super) node_name: String,
    pub(super) due: Instant,
    pub(super) last_wait: String,
    /// What was last reported: why the robot is slow, and its risk.
    pub(super) last_hindrance: Option<String>,
    pub(super) last_risk: f64,
    pub(super) status: Publisher<Status>,
    pub(super) remaining_risk: Publisher<Float64>,
    pub(super) diagnostics: Publisher<DiagnosticArray>,
}

impl PlannerNode {
    /// Seconds on the simulated clock, or else on the wall clock.
    pub(super) fn now(&self) -> f64 {
        if self.config.node.use_sim_time { self.simulated_time.unwrap_or(0.0) } else { wall_time() }
    }

    pub(super) fn belief(&self) -> Option<Belief> {
        self.driver.executor.as_ref()?.belief()
    }

    /// How far along the plan to the present goal the robot is.
    pub(super) fn progress(&self) -> Option<Progress> {
        self.driver.mission.as_ref()?.plan.as_ref()?;
        self.driver.executor.as_ref()?.progress()
    }

    /// The inputs without which there can be no roadmap.
    pub(super) fn missing_for_roadmap(&self) -> Vec<&'static str> {
        let settings = &self.config.settings;
        let map = (settings.needs_map() && self.maps.layers.grid.is_none()).then_some("map");
        let landmarks = (settings.needs_landmarks() && self.maps.layers.landmarks.is_none()).then_some("landmarks");
        map.into_iter().chain(landmarks).collect()
    }

    /// The inputs without which there can be no plan.
    pub(super) fn missing_for_plan(&self) -> Vec<&'static str> {
        let clock = (self.config.node.use_sim_time && self.simulated_time.is_none()).then_some("clock");
        clock.into_iter().chain(self.missing_for_roadmap()).collect()
    }

    pub(super) fn map_header(&self) -> Header {
        header(self.now(), &self.config.node.map_frame)
    }

    pub(super) fn ready_snapshot(&self) -> Result<&Snapshot, Failure> {
        let missing = self.missing_for_plan();
        let reason = match &self.queries.snapshot {
            _ if !missing.is_empty() => format!("waiting for {}", missing.join(" and ")),
            Ok(snapshot) => return Ok(snapshot),
            Err(reason) => reason.clone(),
        };
        Err(Failure::new(FailureKind::NotReady, reason))
    }
}
