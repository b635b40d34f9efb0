//! The simulator node: a noisy robot in a world, behind the topics of a real one.

use std::time::{Duration, Instant};

use nalgebra::Isometry3;
use r2r::csbrm::msg::{LandmarkArray, ObservationArray, Status};
use r2r::geometry_msgs::msg::{
    self as geometry, PoseStamped, PoseWithCovariance, PoseWithCovarianceStamped, TwistStamped,
};
use r2r::nav_msgs::msg::{OccupancyGrid, Odometry};
use r2r::rosgraph_msgs::msg::Clock;
use r2r::sensor_msgs::msg::{LaserScan, PointCloud2};
use r2r::std_msgs::msg::{Bool, Header};
use r2r::tf2_msgs::msg::TFMessage;
use r2r::{Publisher, QosProfile};

use super::convert::{
    belief_message, cloud_message, grid_message, grid_of, header, isometry, landmarks_message, observations_message,
    odometry_message, pose_message, pose_of, scan_message, stamp, transform_message, twist_of, vector_of, wall_time,
};
use super::log::{Drops, Log};
use super::node::{Node, Periodic, Started, latched};
use super::parameters::{self, Configured};
use crate::frames::bare;
use crate::{Belief, Config, Error, Measurement, Observation, Planner, Pose, Simulator, Twist, Vector, World};

/// Simulated seconds per tick.
const STEP: f64 = 0.02;
/// Time that a stalled process has lost beyond this is not made up.
const LONGEST_STEP: f64 = 0.5;
/// Simulated time starts here, because a stamp of zero means "now".
const CLOCK_START: f64 = 1.0;

pub(super) struct SimulatorNode {
    config: Config,
    log: Log,
    drops: Drops,
    world: World,
    robot: Simulator,
    last_step: Instant,
    /// The pose that the odometry's velocities add up to, and the robot's time of that.
    reckoned: (Pose, f64),
    has_collided: bool,
    topics: Publishers,
}

struct Publishers {
    clock: Option<Publisher<Clock>>,
    odometry: Publisher<Odometry>,
    observations: Publisher<ObservationArray>,
    /// The one simulated scanner stands in for all that are configured: its scans go to their topics in turn.
    scans: Vec<Publisher<LaserScan>>,
    clouds: Publisher<PointCloud2>,
    fixes: Publisher<PoseWithCovarianceStamped>,
    first_pose: Publisher<PoseWithCovarianceStamped>,
    truth: Publisher<PoseStamped>,
    collision: Publisher<Bool>,
    tf: Publisher<TFMessage>,
}

impl Publishers {
    fn new(ros: &mut r2r::Node, config: &Config) -> r2r::Result<Self> {
        let (qos, sensors) = (QosProfile::default, &config.settings.sensors);
        Ok(Self {
            clock: config.node.use_sim_time.then(|| ros.create_publisher("/clock", qos())).transpose()?,
            odometry: ros.create_publisher("odom", qos())?,
            observations: ros.create_publisher("observations", qos())?,
            scans: sensors
                .lidar
                .topics
                .iter()
                .map(|topic| ros.create_publisher(topic, qos()))
                .collect::<Result<_, _>>()?,
            clouds: ros.create_publisher(&sensors.depth.topics[0], qos())?,
            fixes: ros.create_publisher("pose", qos())?,
            first_pose: ros.create_publisher("initialpose", qos())?,
            truth: ros.create_publisher("ground_truth", qos())?,
            collision: ros.create_publisher("collision", latched())?,
            tf: ros.create_publisher("/tf", qos())?,
        })
    }
}

impl SimulatorNode {
    pub(super) fn new(node: &mut Node<Self>) -> Started<Self> {
        let config = parameters::read(&node.ros)?;
        let (grid, landmarks) = node.read_world_files(&config.node)?;
        if grid.is_none() && (config.settings.needs_map() || config.settings.world.bounds.is_empty()) {
            return Err("it needs `map_file`, or `world.bounds`".into());
        }
        let world = World::new(grid, landmarks.unwrap_or_default(), &config.settings.world)?;
        let start = match config.node.spawn_pose[..] {
            [x, y, yaw] => Pose::planar(x, y, yaw),
            [x, y, z, yaw] => Pose { x, y, z, yaw },
            _ => open_place(&world, config.settings.robot.outline().outer()),
        };
        let simulator = Self {
            log: node.log.clone(),
            drops: Drops::new(node.log.clone()),
            robot: Planner::new(&config.settings, world.clone())?.simulator(start)?,
            last_step: Instant::now(),
            // Without a map, goals and the truth are in the odometry's frame.
            reckoned: (if config.settings.mapless { start } else { Pose::default() }, 0.0),
            has_collided: false,
            topics: Publishers::new(&mut node.ros, &config)?,
            world,
            config,
        };
        simulator.connect(node)?;
        node.log.info(format_args!("the robot stands at ({:.2}, {:.2}), heading {:.2}", start.x, start.y, start.yaw));
        Ok(simulator)
    }

    /// Publishes what is latched, and subscribes.
    fn connect(&self, node: &mut Node<Self>) -> Started<()> {
        if let Some(grid) = self.world.grid() {
            node.ros.create_publisher("map", latched())?.publish(&grid_message(self.map_header(), grid))?;
        }
        let landmarks = landmarks_message(self.map_header(), self.world.landmarks());
        node.ros.create_publisher::<LandmarkArray>("landmarks", latched())?.publish(&landmarks)?;
        self.topics.collision.publish(&Bool { data: false })?;

        parameters::serve(node)?;
        let qos = QosProfile::default;
        if self.config.node.enable_stamped_cmd_vel {
            node.subscribe("cmd_vel", qos(), |node, command: TwistStamped| node.on_command(command.twist))?;
        } else {
            node.subscribe("cmd_vel", qos(), Self::on_command)?;
        }
        if self.config.node.publish_initial_pose {
            node.subscribe("status", latched(), Self::on_status)?;
        }
        node.subscribe("push", qos(), Self::on_push)?;
        node.subscribe("map", qos(), Self::on_map)
    }

    fn map_header(&self) -> Header {
        header(self.now(), &self.config.node.map_frame)
    }

    fn on_command(&mut self, command: geometry::Twist) {
        // A command that makes no sense stops the robot.
        self.robot.command(self.drops.accept("cmd_vel", twist_of(&command)).unwrap_or_default());
    }

    fn on_push(&mut self, offset: geometry::Vector3) {
        if let Some(offset) = self.drops.accept("push", vector_of("the offset", &offset)) {
            self.robot.push(offset.x, offset.y);
        }
    }

    fn on_status(&mut self, status: Status) {
        if status.waiting_for.iter().any(|input| input == "initialpose") {
            let _ = self.topics.first_pose.publish(&belief_message(self.map_header(), Some(&self.robot.pose().into())));
        }
    }

    /// A map that anyone publishes becomes the truth, which is how a user adds an obstacle.
    fn on_map(&mut self, message: OccupancyGrid) {
        let world = match bare(&message.header.frame_id) {
            frame if frame.is_empty() || frame == self.config.node.map_frame => {
                grid_of(message, &Isometry3::identity()).and_then(|grid| {
                    World::new(Some(grid), self.world.landmarks().to_vec(), &self.config.settings.world)
                })
            }
            _ => Err(Error::invalid("the simulator takes maps only in the map frame")),
        };
        if let Some(world) = self.drops.accept("map", world) {
            self.robot.set_world(world.clone());
            self.world = world;
        }
    }

    fn publish_odometry(&mut self, time: f64, captured: f64, twist: &Twist, variances: &Vector<4>) {
        let (before, since) = self.reckoned;
        let moved = twist.vector() * (captured - since);
        let half_turn = isometry(&Pose::planar(0.0, 0.0, moved[3] / 2.0));
        let reckoned = isometry(&before) * half_turn * Isometry3::translation(moved[0], moved[1], moved[2]) * half_turn;
        self.reckoned = (pose_of(&reckoned), captured);

        let (header, base) = (header(time, &self.config.node.odom_frame), &self.config.node.base_frame);
        let _ =
            self.topics.tf.publish(&TFMessage { transforms: vec![transform_message(header.clone(), base, &reckoned)] });
        let pose = PoseWithCovariance { pose: pose_message(&self.reckoned.0), ..Default::default() };
        let twist = odometry_message(twist, variances);
        let _ = self.topics.odometry.publish(&Odometry { header, child_frame_id: base.clone(), pose, twist });
    }

    /// The header of a sensor at this pose on the robot, whose transform is published along with it.
    fn mounted(&self, time: f64, mount: &Isometry3<f64>, name: &str) -> Header {
        let base = &self.config.node.base_frame;
        // Most sensors sit at the base's origin, and then nothing depends on TF.
        let frame = if *mount == Isometry3::identity() { base.clone() } else { format!("{base}_{name}") };
        if frame != *base {
            let transform = transform_message(header(time, base), &frame, mount);
            let _ = self.topics.tf.publish(&TFMessage { transforms: vec![transform] });
        }
        header(time, &frame)
    }

    fn publish_observations(&self, time: f64, (mount, sensor): (&Pose, Option<&str>), observations: &[Observation]) {
        let name = sensor.filter(|name| *name != "range_bearing").unwrap_or("landmark_sensor");
        let header = self.mounted(time, &isometry(mount), name);
        let _ = self.topics.observations.publish(&observations_message(header, observations));
    }

    fn publish_fix(&self, time: f64, fix: &Belief) {
        let _ = self.topics.fixes.publish(&belief_message(header(time, &self.config.node.map_frame), Some(fix)));
    }
}

/// The origin if there is room there, or else a place with room near one of the first landmarks.
fn open_place(world: &World, radius: f64) -> Pose {
    const LATTICE: usize = 100;
    let (low, high) = world.bounds();
    // A robot that flies starts half way up. The others ignore the height.
    let height = (low.z + high.z) / 2.0;
    let room = |at: &Vector<3>| world.clearance(at).min(radius + 0.6);
    let merit = |at: &Vector<3>| {
        let distances = world.landmarks().iter().take(10).map(|landmark| (landmark.position - at).norm());
        1e3 * room(at) - distances.reduce(f64::min).unwrap_or(0.0)
    };
    let lattice = (0..LATTICE * LATTICE).map(|index| {
        let [across, up] = [index % LATTICE, index / LATTICE].map(|step| (step as f64 + 0.5) / LATTICE as f64);
        Vector::<3>::new(low.x + across * (high.x - low.x), low.y + up * (high.y - low.y), height)
    });
    let origin = Vector::<3>::new(0.0, 0.0, height);
    let best = if room(&origin) >= radius + 0.6 { None } else { lattice.max_by(|a, b| merit(a).total_cmp(&merit(b))) };
    let place = best.unwrap_or(origin);
    Pose { x: place.x, y: place.y, z: place.z, yaw: 0.0 }
}

impl Periodic for SimulatorNode {
    fn period(&self) -> Duration {
        let settings = &self.config.node;
        Duration::from_secs_f64(if settings.use_sim_time { STEP / settings.real_time_factor } else { STEP })
    }

    fn tick(&mut self) {
        let elapsed = std::mem::replace(&mut self.last_step, Instant::now()).elapsed().as_secs_f64();
        let measurements =
            self.robot.advance(if self.config.node.use_sim_time { STEP } else { elapsed.min(LONGEST_STEP) });
        let now = self.now();
        if let Some(clock) = &self.topics.clock {
            let _ = clock.publish(&Clock { clock: stamp(now) });
        }
        for (captured, measurement) in measurements {
            let time = now - (self.robot.time() - captured);
            match &measurement {
                Measurement::Odometry { twist, variances } => self.publish_odometry(time, captured, twist, variances),
                Measurement::Landmarks { mount, observations } => {
                    let reader = self.config.settings.sensors.reader(&measurement).map(|(_, name)| name);
                    self.publish_observations(time, (mount, reader), observations)
                }
                Measurement::Pose(fix) => self.publish_fix(time, fix),
                // Of the sources of obstacles that report scans, the node offers only the lidar.
                Measurement::Scan(scan) if !scan.topic.is_empty() => {}
                Measurement::Scan(scan) => {
                    let message = scan_message(self.mounted(time, &isometry(&scan.mount), "laser"), scan);
                    let _ = self.topics.scans[0].publish(&message);
                    self.topics.scans.rotate_left(1);
                }
                Measurement::Cloud(cloud) => {
                    let _ =
                        self.topics.clouds.publish(&cloud_message(self.mounted(time, &cloud.mount, "camera"), cloud));
                }
                Measurement::Bumper(_) => {}
            }
        }
        let pose = self.robot.pose();
        let _ = self.topics.truth.publish(&PoseStamped { header: self.map_header(), pose: pose_message(&pose) });
        if self.robot.collided() && !std::mem::replace(&mut self.has_collided, true) {
            self.log.error(format_args!("the robot has collided at ({:.2}, {:.2})", pose.x, pose.y));
            let _ = self.topics.collision.publish(&Bool { data: true });
        }
    }
}

impl Configured for SimulatorNode {
    fn config(&self) -> &Config {
        &self.config
    }

    fn now(&self) -> f64 {
        if self.config.node.use_sim_time { CLOCK_START + self.robot.time() } else { wall_time() }
    }

    fn is_fixed(key: &str) -> bool {
        key != "real_time_factor"
    }

    fn reconfigure(&mut self, config: Config) -> Result<(), Error> {
        self.config = config;
        Ok(())
    }
}
