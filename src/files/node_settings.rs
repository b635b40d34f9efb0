//! The keys of a configuration that only the ROS nodes use.

use serde::{Deserialize, Serialize};

use crate::error::{Error, require_within};

/// What the nodes need beyond the planner's own settings. The command line accepts these keys and ignores them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct NodeSettings {
    /// Take the time from `/clock`.
    pub(crate) use_sim_time: bool,
    /// The frame of the map, of plans and of the belief.
    pub(crate) map_frame: String,
    /// The frame in which odometry is continuous.
    pub(crate) odom_frame: String,
    /// The robot's own frame.
    pub(crate) base_frame: String,
    /// How far a transform's stamp may lie from the time that it is needed for, in seconds.
    pub(crate) transform_tolerance: f64,
    /// Publish map → odom, for a robot that has no other localiser.
    pub(crate) publish_tf: bool,
    /// Take the pose from TF, where AMCL or SLAM publishes map → odom.
    pub(crate) pose_from_tf: bool,
    /// Take a frame on TF that is named after a landmark as an observation of it, as apriltag_ros publishes them.
    pub(crate) observations_from_tf: bool,
    /// Fuse the measurements of a sensor that is not enabled. Plans never count on them.
    pub(crate) fuse_disabled_sensors: bool,
    /// `cmd_vel` is a `TwistStamped`, not a `Twist`.
    pub(crate) enable_stamped_cmd_vel: bool,
    /// Also answer under the names of Nav2's own servers, AMCL and lifecycle managers.
    pub(crate) replace_nav2: bool,
    /// `follow_waypoints` ends at a waypoint that it cannot reach, and does not go on to the next.
    pub(crate) stop_on_missed_waypoint: bool,
    /// Seconds for which `follow_waypoints` stands at each waypoint.
    pub(crate) waypoint_pause: f64,
    /// The name of the action of Nav2's type ComputePathToPose. ROS 2 Jazzy cannot remap an action by its name.
    pub(crate) compute_path_to_pose_action: String,
    /// The name of the action of Nav2's type NavigateToPose.
    pub(crate) navigate_to_pose_action: String,
    /// The name of the action of Nav2's type ComputePathThroughPoses. Empty for one beside ComputePathToPose's.
    pub(crate) compute_path_through_poses_action: String,
    /// The name of the action of Nav2's type NavigateThroughPoses. Empty for one beside NavigateToPose's.
    pub(crate) navigate_through_poses_action: String,
    /// The most metres between two poses in a service's reply. Zero for a pose at every step of the plan.
    pub(crate) service_path_spacing: f64,
    /// A map_server YAML file to read at the start. Empty for none.
    pub(crate) map_file: String,
    /// A YAML or CSV file of landmarks to read at the start. Empty for none.
    pub(crate) landmarks_file: String,
    /// A map_server YAML file of a keep-out mask to read at the start. Empty for none.
    pub(crate) keepout_mask_file: String,
    /// A cell of `speed_filter_mask` allows the base plus the multiplier times its value, in percent of the top speed.
    pub(crate) speed_mask_base: f64,
    pub(crate) speed_mask_multiplier: f64,
    /// How far an obstructed goal from `goal_pose` or `navigate_to_pose` may be moved, m.
    pub(crate) obstructed_goal_tolerance: f64,
    /// Keep built roadmaps on disk.
    pub(crate) use_cache: bool,
    /// Where they are kept. Empty for `csbrm` in the ROS home folder.
    pub(crate) cache_directory: String,
    /// Threads that build the roadmap. Zero for one per core.
    pub(crate) build_threads: usize,
    /// Where the simulated robot starts: [x, y, yaw] or [x, y, z, yaw]. Empty for an open place near a landmark.
    pub(crate) spawn_pose: Vec<f64>,
    /// The simulator sends `initialpose` to a planner that is not localised, as an operator would.
    pub(crate) publish_initial_pose: bool,
    /// Under `use_sim_time`, how many times as fast as the wall's the simulator's clock runs.
    pub(crate) real_time_factor: f64,
}

impl Default for NodeSettings {
    fn default() -> Self {
        Self {
            use_sim_time: false,
            map_frame: "map".into(),
            odom_frame: "odom".into(),
            base_frame: "base_link".into(),
            transform_tolerance: 0.5,
            publish_tf: false,
            pose_from_tf: false,
            observations_from_tf: false,
            fuse_disabled_sensors: true,
            enable_stamped_cmd_vel: false,
            replace_nav2: false,
            stop_on_missed_waypoint: false,
            waypoint_pause: 0.0,
            compute_path_to_pose_action: "compute_path_to_pose".into(),
            navigate_to_pose_action: "navigate_to_pose".into(),
            compute_path_through_poses_action: String::new(),
            navigate_through_poses_action: String::new(),
            service_path_spacing: 0.5,
            map_file: String::new(),
            landmarks_file: String::new(),
            keepout_mask_file: String::new(),
            speed_mask_base: 100.0,
            speed_mask_multiplier: -1.0,
            obstructed_goal_tolerance: 0.0,
            use_cache: true,
            cache_directory: String::new(),
            build_threads: 0,
            spawn_pose: Vec::new(),
            publish_initial_pose: true,
            real_time_factor: 1.0,
        }
    }
}

impl NodeSettings {
    /// Refuses the first key that is outside what is allowed.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let frames =
            [("map_frame", &self.map_frame), ("odom_frame", &self.odom_frame), ("base_frame", &self.base_frame)];
        for (index, (key, frame)) in frames.into_iter().enumerate() {
            if frame.is_empty() || frame.starts_with('/') {
                return Err(Error::setting(key, format!("is {frame:?}, but must be a name with no leading slash")));
            }
            // Where odometry is already global, the map and odometry frames may be one.
            if index < 2 && *frame == self.base_frame {
                return Err(Error::setting(key, format!("is {frame:?}, but must differ from `base_frame`")));
            }
        }
        if self.publish_tf && self.map_frame == self.odom_frame {
            return Err(Error::setting("publish_tf", "needs `map_frame` and `odom_frame` to differ"));
        }
        require_within("transform_tolerance", self.transform_tolerance, 0.0, 10.0)?;
        require_within("service_path_spacing", self.service_path_spacing, 0.0, 10.0)?;
        require_within("obstructed_goal_tolerance", self.obstructed_goal_tolerance, 0.0, 100.0)?;
        require_within("waypoint_pause", self.waypoint_pause, 0.0, 86_400.0)?;
        require_within("real_time_factor", self.real_time_factor, 0.01, 20.0)?;
        require_within("build_threads", self.build_threads as f64, 0.0, 1024.0)?;
        if ![0, 3, 4].contains(&self.spawn_pose.len()) || !self.spawn_pose.iter().all(|value| value.is_finite()) {
            return Err(Error::setting("spawn_pose", "must be [x, y, yaw] or [x, y, z, yaw], all finite"));
        }
        Ok(())
    }
}
