//! Settings for driving a plan, and for the simulated robot.

use crate::Error;
use crate::belief::Pose;
use crate::error::{require_groups, require_within};
use crate::section::section;
use crate::sensor::ScanFlaws;

section! {
    /// How a plan is driven.
    ExecutionSettings {
        /// Commands per second.
        rate: f64 = 20.0,
        /// How late a measurement may come and still be fused, s.
        max_delay: f64 = 1.0,
        /// The robot stops when odometry has been silent for this long, s.
        odometry_timeout: f64 = 0.5,
        /// How long a stopped robot waits for odometry, scans or clouds to come back, s. With 0 the goal ends at once.
        resume_timeout: f64 = 5.0,
        /// A measurement that is further than this many standard deviations from the belief is an outlier.
        gate: f64 = 4.0,
        /// The standard deviation of a push that the filter recovers from, m.
        push_sigma: f64 = 0.5,
        /// The robot is lost when every fix for this long has been an outlier, s.
        lost_timeout: f64 = 2.0,
        /// The robot stops when its position's standard deviation on any axis passes this, m.
        max_position_sigma: f64 = 2.0,
        /// The robot plans again when it is further from its plan than this many predicted standard deviations.
        tube_sigmas: f64 = 4.0,
        /// What the tube allows beside those, m.
        tube_margin: f64 = 0.15,
        /// The robot stops when it has made no headway for this long, s. With 0 it waits out any hold that its
        /// odometry shows, and stops after 5 s of wheels that turn in vain.
        stall_timeout: f64 = 0.0,
        /// How long the robot waits for a new plan, s.
        replan_timeout: f64 = 10.0,
        /// New plans in close succession after which the robot gives up.
        max_replans: u32 = 5,
        /// The longest that the robot takes to obey a command, its motors' lag included, s. The guard counts on it.
        latency: f64 = 0.15,
        /// How long the robot waits before an obstacle that leaves it no way, s.
        blocked_timeout: f64 = 15.0,
        /// How long an obstacle that the map lacks is remembered once it is out of sight, s.
        obstacle_memory: f64 = 60.0,
    }
}

impl ExecutionSettings {
    pub(super) fn check(&self) -> Result<(), Error> {
        require_within("execution.rate", self.rate, 1.0, 1000.0)?;
        require_within("execution.max_delay", self.max_delay, 0.0, 10.0)?;
        require_within("execution.odometry_timeout", self.odometry_timeout, 0.01, 60.0)?;
        require_within("execution.resume_timeout", self.resume_timeout, 0.0, 3600.0)?;
        require_within("execution.gate", self.gate, 2.0, 1e6)?;
        require_within("execution.push_sigma", self.push_sigma, 0.01, 100.0)?;
        require_within("execution.lost_timeout", self.lost_timeout, 0.1, 3600.0)?;
        require_within("execution.max_position_sigma", self.max_position_sigma, 0.01, 1e6)?;
        require_within("execution.tube_sigmas", self.tube_sigmas, 1.0, 1e3)?;
        require_within("execution.tube_margin", self.tube_margin, 0.01, 1e3)?;
        require_within("execution.stall_timeout", self.stall_timeout, 0.0, 3600.0)?;
        require_within("execution.replan_timeout", self.replan_timeout, 0.1, 3600.0)?;
        require_within("execution.latency", self.latency, 0.0, 2.0)?;
        require_within("execution.blocked_timeout", self.blocked_timeout, 0.1, 3600.0)?;
        require_within("execution.obstacle_memory", self.obstacle_memory, 1.0, 3600.0)?;
        require_within("execution.max_replans", self.max_replans.into(), 0.0, 1000.0)
    }

    /// Seconds between two commands.
    pub(crate) fn period(&self) -> f64 {
        self.rate.recip()
    }
}

section! {
    /// How the simulated robot differs from the model.
    SimulationSettings {
        /// The time constant with which the robot follows a command, s.
        actuator_lag: f64 = 0.0,
        /// The seconds that a command takes to reach the wheels.
        command_delay: f64 = 0.0,
        /// The wheels stand still for a command under this speed and turn rate together: [m/s, rad/s].
        deadband: Vec<f64> = Vec::new(),
        /// How far the lidar is from its stated mount: [x, y, yaw] in the robot's frame.
        scan_mount_error: Vec<f64> = Vec::new(),
        /// The lidar's ranges as a multiple of the true ones.
        scan_range_scale: f64 = 1.0,
        /// The seconds that the lidar takes for a sweep. Negative where it lists its beams against their order in time.
        scan_duration: f64 = 0.0,
        /// The seconds by which a sweep begins after its stamp.
        scan_time_offset: f64 = 0.0,
        /// The share of the lidar's beams that end in the air.
        false_returns: f64 = 0.0,
        /// The distance that the robot really covers for each metre that its wheels count.
        wheel_scale: f64 = 1.0,
        /// The mean time that an observation or a fix takes to arrive, s.
        observation_delay: f64 = 0.0,
        /// How far that time varies either way, s. Past half the sensor's period, observations come out of order.
        observation_jitter: f64 = 0.0,
        /// The share of scans and fixes that are lost.
        observation_loss: f64 = 0.0,
        /// The share of observations that carry another landmark's id.
        wrong_id: f64 = 0.0,
        /// Whether Monte Carlo runs apply the model's inputs, as in the paper, in place of velocity commands.
        direct_inputs: bool = false,
        /// Boxes that the map lacks: [x, y] of the lowest corner, then of the highest, of each.
        boxes: Vec<f64> = Vec::new(),
        /// Boxes that the map lacks and that have a height, such as pallets and table tops: [x, y, z] of the lowest
        /// corner, then of the highest, of each.
        raised_boxes: Vec<f64> = Vec::new(),
        /// People who walk to and fro: [x, y] of one end, [x, y] of the other, and the speed, of each.
        people: Vec<f64> = Vec::new(),
    }
}

impl SimulationSettings {
    pub(super) fn check(&self) -> Result<(), Error> {
        require_within("simulation.actuator_lag", self.actuator_lag, 0.0, 10.0)?;
        require_within("simulation.command_delay", self.command_delay, 0.0, 10.0)?;
        require_groups("simulation.deadband", &self.deadband, &["speed", "turn rate"], 1)?;
        require_groups("simulation.scan_mount_error", &self.scan_mount_error, &["x", "y", "yaw"], 1)?;
        require_within("simulation.scan_range_scale", self.scan_range_scale, 0.5, 2.0)?;
        require_within("simulation.scan_duration", self.scan_duration, -1.0, 1.0)?;
        require_within("simulation.scan_time_offset", self.scan_time_offset, -1.0, 1.0)?;
        require_within("simulation.false_returns", self.false_returns, 0.0, 1.0)?;
        let corners = ["low x", "low y", "low z", "high x", "high y", "high z"];
        require_groups("simulation.raised_boxes", &self.raised_boxes, &corners, 200)?;
        if self.raised_boxes.chunks(6).any(|corners| (0..3).any(|axis| corners[axis] >= corners[axis + 3])) {
            return Err(Error::setting("simulation.raised_boxes", "must have each box's lowest corner first"));
        }
        require_within("simulation.wheel_scale", self.wheel_scale, 0.0, 2.0)?;
        require_within("simulation.observation_delay", self.observation_delay, 0.0, 10.0)?;
        require_within("simulation.observation_jitter", self.observation_jitter, 0.0, 10.0)?;
        require_within("simulation.observation_loss", self.observation_loss, 0.0, 1.0)?;
        require_groups("simulation.boxes", &self.boxes, &["low x", "low y", "high x", "high y"], 200)?;
        if self.boxes.chunks(4).any(|corners| corners[0] >= corners[2] || corners[1] >= corners[3]) {
            return Err(Error::setting("simulation.boxes", "must have each box's lowest corner first"));
        }
        require_groups("simulation.people", &self.people, &["x", "y", "other x", "other y", "speed"], 200)?;
        require_within("simulation.wrong_id", self.wrong_id, 0.0, 1.0)
    }

    pub(crate) fn scan_flaws(&self) -> ScanFlaws {
        ScanFlaws {
            mount_error: Pose::from_coordinates(&self.scan_mount_error).unwrap_or_default(),
            range_scale: self.scan_range_scale,
            duration: self.scan_duration,
            time_offset: self.scan_time_offset,
            false_returns: self.false_returns,
        }
    }

    pub(crate) fn has_delay(&self) -> bool {
        self.observation_delay + self.observation_jitter + self.scan_duration.abs() + self.scan_time_offset.abs() > 0.0
    }
}
