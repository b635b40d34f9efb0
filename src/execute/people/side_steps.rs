//! Courses that leave a plan and rejoin it: into a lane beside it, or first a short way back.

use super::lateral::Lateral;
use super::route::Route;
use super::timing::{ACCELERATION_SHARE, PathPoint, TURN_SHARE, timed};
use crate::belief::{Pose, Twist, Vector, turned, wrap};
use crate::settings::RobotSettings;
use crate::world::Scene;

/// The offsets of the lanes on each side, m. Where an obstacle is nearer, the last lane runs beside that.
const LANES: [f64; 4] = [0.25, 0.5, 0.75, 1.0];
/// A course is sampled this far apart, m.
const PITCH: f64 = 0.04;
/// The robot backs by one of these ways, m, at this share of its top speed.
const BACKING_WAYS: [f64; 2] = [0.35, 0.8];
const BACKING_SPEED_SHARE: f64 = 0.8;

/// How quickly a lane is entered, and for how long it is kept.
#[derive(Clone, Copy)]
struct Shape {
    /// The share of the top speed, and of the limit on turn acceleration, for which the way into the lane is made.
    speed_share: f64,
    turn_share: f64,
    /// The robot keeps the lane until this many seconds at that speed have passed.
    seconds_out: f64,
}

const GENTLE: Shape = Shape { speed_share: 1.0, turn_share: 0.2, seconds_out: 6.0 };
const BRISK: Shape = Shape { speed_share: 1.0, turn_share: TURN_SHARE, seconds_out: 5.0 };
const SLOW_AND_SHARP: Shape = Shape { speed_share: 0.55, turn_share: TURN_SHARE, seconds_out: 3.5 };
/// No course is longer than this many seconds at top speed.
pub(super) const MAX_SECONDS: f64 = 13.0;

pub(super) struct Course {
    /// One of the plan's steps apart.
    pub(super) poses: Vec<Pose>,
    /// The last of them is the plan's waypoint of this index.
    pub(super) rejoins_at: usize,
    /// The farthest that it backs to, if it does.
    pub(super) backs_to: Option<Pose>,
}

/// A robot that looks for a side-step.
pub(super) struct SideSteps<'a> {
    pub(super) route: &'a Route,
    pub(super) pose: Pose,
    pub(super) velocity: Twist,
    /// With the sensed obstacles, and the gap that a lane keeps to all of them, m.
    pub(super) scene: &'a Scene,
    pub(super) gap: f64,
    pub(super) robot: &'a RobotSettings,
    pub(super) may_back: bool,
    /// The most that its path can curve, 1/m.
    pub(super) max_curvature: f64,
}

impl SideSteps<'_> {
    pub(super) fn courses(&self) -> Vec<Course> {
        let mut courses = Vec::new();
        let stopping = self.straight_back(0.0);
        for shape in [GENTLE, BRISK, SLOW_AND_SHARP] {
            courses.extend(self.lanes(shape).into_iter().filter_map(|lane| self.course(&stopping, lane, shape)));
        }
        for way in BACKING_WAYS.into_iter().filter(|_| self.may_back) {
            // It stays as far beside the route as it is.
            let (backing, lane) =
                (self.straight_back(way), self.pose.seen_from(&self.route.abreast_of(&self.pose).pose).y);
            let backs_to = backing.last().copied();
            courses.extend(self.course(&backing, lane, BRISK).map(|course| Course { backs_to, ..course }));
        }
        courses
    }

    fn lanes(&self, shape: Shape) -> Vec<f64> {
        let (start, way_out) = (self.route.abreast_of(&self.pose).along, self.way_out(shape));
        let stretch = [start + 0.4 * way_out, (start + way_out).min(self.route.length())];
        let mut lanes = vec![0.0];
        for side in [1.0, -1.0] {
            let room = self.route.room(self.scene, stretch, side, self.gap, LANES[LANES.len() - 1]);
            let inner = LANES.into_iter().filter(|lane| *lane < room - 2.0 * PITCH);
            lanes.extend(inner.chain((room > 2.0 * PITCH).then_some(room)).map(|lane| side * lane));
        }
        lanes
    }

    fn way_out(&self, shape: Shape) -> f64 {
        shape.seconds_out * shape.speed_share * self.robot.max_speed
    }

    /// The poses of a robot that backs by about so many metres and stops. With none, a robot that is backing stops, and
    /// any other has only its present pose.
    fn straight_back(&self, way: f64) -> Vec<Pose> {
        let (dt, acceleration) = (self.robot.step, ACCELERATION_SHARE * self.robot.useful_accelerations().0);
        let (mut poses, mut speed, mut ahead) = (vec![self.pose], self.velocity.x, 0.0_f64);
        let mut is_backing = way > 0.0;
        while (is_backing || speed < 0.0) && poses.len() as f64 * dt < MAX_SECONDS {
            is_backing &= speed >= 0.0 || speed * speed / (2.0 * acceleration) < way + ahead;
            let aim = if is_backing { -BACKING_SPEED_SHARE * self.robot.max_speed } else { 0.0 };
            let next = speed + (aim - speed).clamp(-acceleration * dt, acceleration * dt);
            (ahead, speed) = (ahead + 0.5 * (speed + next) * dt, next);
            poses.push(Pose::at(
                &(self.pose.position() + turned(&(Vector::<3>::x() * ahead), self.pose.yaw)),
                self.pose.yaw,
            ));
        }
        poses
    }

    /// The course that begins with these poses, goes into a lane, keeps it for a while, and returns to the route.
    fn course(&self, beginning: &[Pose], lane: f64, shape: Shape) -> Option<Course> {
        let from = beginning[beginning.len() - 1];
        let velocity = if beginning.len() > 1 { Twist::default() } else { self.velocity };
        let start = self.route.abreast_of(&from);
        let lateral = Lateral::of(&from, &velocity, &start)?;
        let way_in = self.way_between(&lateral, lane, shape);
        let kept = Lateral::level(lane);
        let way_back = if lane == 0.0 {
            0.0
        } else {
            self.way_between(&kept, 0.0, Shape { speed_share: shape.speed_share, ..GENTLE })
        };
        let way_out = if lane == 0.0 { way_in } else { self.way_out(shape).max(way_in) };
        let end = self.route.station_before(start.along + way_out + way_back);
        // Where the route ends sooner, the lane is left sooner.
        let way_back = way_back.min(end.along - start.along - way_in).max(0.6 * way_back);
        let leaves_at = end.along - way_back;
        let way_in = Some(way_in.min(leaves_at - start.along)).filter(|way| *way > 0.6 * way_in)?;

        let samples = ((end.along - start.along) / PITCH).ceil() as usize;
        let mut path = Vec::with_capacity(samples + 1);
        for sample in 0..=samples {
            let station = self.route.at(start.along + (end.along - start.along) * sample as f64 / samples as f64);
            let lateral = match station.along <= leaves_at + 1e-9 {
                true => lateral.towards_lane(lane, way_in).after(station.along - start.along),
                false => kept.towards_lane(0.0, way_back).after(station.along - leaves_at),
            };
            let stretch = Some(1.0 - station.curvature * lateral.offset).filter(|stretch| *stretch > 0.2)?;
            let pose = Pose::at(&station.beside(lateral.offset), station.pose.yaw + lateral.slope.atan2(stretch));
            // The plan may be speeding up from rest, which this course does by itself.
            let speed = self.route.at(station.along.max(0.5 * self.robot.max_speed).min(end.along)).speed;
            path.push(PathPoint { pose, speed });
        }
        let mut poses = beginning[..beginning.len() - 1].to_vec();
        let whole_turns = from.yaw - wrap(from.yaw - path[0].pose.yaw) - path[0].pose.yaw;
        poses.extend(
            timed(&path, velocity.x, self.max_curvature, self.robot)?
                .into_iter()
                .map(|pose| Pose { yaw: pose.yaw + whole_turns, ..pose }),
        );
        Some(Course { poses, rejoins_at: end.waypoint, backs_to: None })
    }

    /// The metres of a quintic into a lane, at which its turn acceleration is about that of this shape.
    fn way_between(&self, from: &Lateral, lane: f64, shape: Shape) -> f64 {
        let speed = shape.speed_share * self.robot.max_speed;
        let sharpening = shape.turn_share * self.robot.useful_accelerations().1 / speed.powi(2);
        let ways = std::iter::successors(Some(speed.max(4.0 * PITCH)), |way| Some(1.1 * way));
        ways.take(40).find(|way| from.towards_lane(lane, *way).sharpening() <= sharpening).unwrap_or(f64::INFINITY)
    }
}
