//! Seeded properties of the conversions: round trips, agreement with plain trigonometry, and no panic.

use std::f64::consts::PI;

use nalgebra::Isometry3;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use r2r::csbrm::msg as own;
use r2r::geometry_msgs::msg::{Point, PoseWithCovariance, Quaternion, TwistWithCovariance};
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::{NativeMsg, WrappedTypesupport, geometry_msgs};

use super::*;
use crate::belief::wrap;
use crate::{Belief, Grid, Landmark, Matrix, Measurement, Planner, Pose, Query, Settings, Twist, Vector, World};

/// Through the C struct that goes on the wire.
fn sent<T: WrappedTypesupport + 'static>(message: &T) -> T {
    T::from_native(&NativeMsg::from(message))
}

/// Mostly ordinary, and now and then anything that a message can hold.
fn wild() -> impl Strategy<Value = f64> {
    prop_oneof![20 => -10.0..10.0, 4 => Just(0.0), 1 => proptest::num::f64::ANY, 1 => Just(f64::NAN)]
}

fn wild_pose() -> impl Strategy<Value = geometry_msgs::msg::Pose> {
    proptest::array::uniform7(wild()).prop_map(|[x, y, z, i, j, k, w]| geometry_msgs::msg::Pose {
        position: Point { x, y, z },
        orientation: Quaternion { x: i, y: j, z: k, w },
    })
}

fn planar() -> impl Strategy<Value = Pose> {
    (-50.0..50.0, -50.0..50.0, -PI..PI).prop_map(|(x, y, yaw)| Pose::planar(x, y, yaw))
}

/// A point of the frame `pose`, in the frame outside it.
fn outside(pose: &Pose, x: f64, y: f64) -> (f64, f64) {
    let (sin, cos) = pose.yaw.sin_cos();
    (pose.x + cos * x - sin * y, pose.y + sin * x + cos * y)
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_time_comes_back(time in -1e9..2e9) {
        let stamp = stamp(time);
        prop_assert!(stamp.nanosec < 1_000_000_000 && (seconds(&stamp) - time).abs() < 1e-6);
    }

    #[test]
    fn a_belief_moves_with_its_frame(pose in planar(), frame in planar(), root in vec(-1.0..1.0, 16)) {
        let root = Matrix::<4>::from_vec(root);
        let belief = Belief::new(pose, root * root.transpose());
        let message = sent(&belief_message(header(1.0, "a"), Some(&belief)));
        let (moved, has_heading) = belief_of(&message.pose, &isometry(&frame)).unwrap();

        let (x, y) = outside(&frame, pose.x, pose.y);
        prop_assert!(has_heading && (moved.pose.x - x).hypot(moved.pose.y - y) < 1e-9);
        prop_assert!(wrap(moved.pose.yaw - pose.yaw - frame.yaw).abs() < 1e-9);
        let (sin, cos) = frame.yaw.sin_cos();
        let mut turn = Matrix::<4>::identity();
        (turn[(0, 0)], turn[(0, 1)], turn[(1, 0)], turn[(1, 1)]) = (cos, -sin, sin, cos);
        prop_assert!((moved.covariance - turn * belief.covariance * turn.transpose()).amax() < 1e-9);
    }

    #[test]
    fn a_variance_of_zero_stays_zero_in_a_turned_frame(pose in planar(), frame in planar()) {
        let belief = Belief::new(pose, Matrix::<4>::from_diagonal(&Vector::<4>::new(0.25, 0.25, 0.0, 0.0)));
        let (moved, _) = belief_of(&belief_message(header(1.0, "a"), Some(&belief)).pose, &isometry(&frame)).unwrap();
        prop_assert_eq!((moved.covariance[(2, 2)], moved.covariance[(3, 3)]), (0.0, 0.0));
    }

    #[test]
    fn odometry_of_a_mounted_frame_gives_the_velocity_of_the_base(mount in planar(), base in planar()) {
        // The base moves at (base.x, base.y) and turns at base.yaw. This is what the mounted frame feels.
        let turned_back = Pose::planar(0.0, 0.0, -mount.yaw);
        let (x, y) = outside(&turned_back, base.x - base.yaw * mount.y, base.y + base.yaw * mount.x);
        let message = sent(&odometry_message(&Twist { x, y, z: 0.0, yaw: base.yaw }, &Vector::<4>::zeros()));
        let Ok(Measurement::Odometry { twist, variances }) = odometry_of(&message, &isometry(&mount)) else {
            panic!("refused {message:?}");
        };
        prop_assert!((twist.vector() - base.vector()).amax() < 1e-9 && variances == Vector::<4>::zeros());
    }

    #[test]
    fn a_grid_comes_back(width in 1..20usize, cells in vec(any::<i8>(), 400), resolution in 0.01..1.0, origin in planar()) {
        let (height, origin) = (400 / width, [origin.x, origin.y, (origin.yaw * 1e3).trunc() / 1e3]);
        let grid = Grid::new(width, height, resolution, origin, cells[..width * height].to_vec()).unwrap();
        prop_assert_eq!(grid_of(sent(&grid_message(header(1.0, "map"), &grid)), &Isometry3::identity()), Ok(grid));
    }

    #[test]
    fn any_id_can_be_sent_and_all_but_nul_stays_text(id in "(<[a-z/&\"]{1,5}>|\\PC|\\x00){0,8}") {
        let message = sent(&landmarks_message(header(1.0, "map"), &[Landmark::new(&id, [1.0, 2.0, 3.0])]));
        let expected = Landmark::new(id.replace('\0', "\u{fffd}"), [1.0, 2.0, 3.0]);
        prop_assert_eq!(landmarks_of(message, &Isometry3::identity()), Ok(vec![expected]));
    }

    #[test]
    fn any_numbers_give_finite_values_or_an_error(pose in wild_pose(), frame in wild_pose(), entry in (0..36usize, wild())) {
        let Ok(frame) = isometry_of_pose(&frame) else { return Ok(()) };
        let mut covariance = vec![0.0; 36];
        covariance[entry.0] = entry.1;
        if let Ok(fix) = fix_of(&PoseWithCovariance { pose: pose.clone(), covariance: covariance.clone() }, &frame, 1.0) {
            prop_assert!(fix.pose.is_finite() && fix.covariance.iter().all(|value| value.is_finite()));
        }
        let Point { x, y, z } = pose.position;
        let twist = twist_message(&Twist { x, y, z, yaw: pose.orientation.w });
        if let Ok(Measurement::Odometry { twist, .. }) = odometry_of(&TwistWithCovariance { twist, covariance }, &frame) {
            prop_assert!(twist.vector().iter().all(|value| value.is_finite()));
        }
        let observations = vec![own::Observation { id: "a".into(), position: pose.position }];
        let seen = observations_of(own::ObservationArray { header: header(1.0, "a"), observations }, &frame);
        prop_assert_eq!(seen.is_ok(), [x, y, z].iter().all(|value| value.abs() <= 1e12));
    }

    #[test]
    fn a_grid_of_any_claimed_size_is_whole_or_refused(
        size in proptest::array::uniform2(prop_oneof![4 => 0..5u32, 1 => any::<u32>()]),
        data in vec(any::<i8>(), 0..10),
        resolution in wild(),
        origin in prop_oneof![wild_pose(), planar().prop_map(|pose| pose_message(&pose))],
    ) {
        let mut message = OccupancyGrid { data, ..Default::default() };
        let info = &mut message.info;
        (info.width, info.height, info.resolution, info.origin) = (size[0], size[1], resolution as f32, origin);
        if let Ok(grid) = grid_of(message, &Isometry3::identity()) {
            prop_assert!(grid.cells().len() == grid.width() * grid.height() && grid.resolution() > 0.0);
            prop_assert!(grid.origin().iter().all(|value| value.is_finite()));
        }
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    /// From a map message to a path message, with the map and the request in a frame of their own.
    #[test]
    fn no_path_crosses_the_wall_of_a_map_message(origin in planar(), frame in planar(), wall_end in 15..35usize) {
        let is_wall = |index: usize| index % 60 == 30 && index / 60 < wall_end;
        let cells = (0..60 * 50).map(|index| if is_wall(index) { 100 } else { 0 }).collect();
        let grid = Grid::new(60, 50, 0.1, [origin.x, origin.y, origin.yaw], cells).unwrap();
        let grid = grid_of(sent(&grid_message(header(1.0, "a"), &grid)), &isometry(&frame)).unwrap();
        let in_map = |x, y| {
            let (x, y) = outside(&origin, x, y);
            let (x, y) = outside(&frame, x, y);
            Pose::planar(x, y, 0.0)
        };
        let marks = [(0.2, 0.2), (5.8, 0.2), (3.0, 4.8)].map(|(x, y)| Landmark::new(x.to_string(), in_map(x, y).position().into()));
        let settings = Settings::default();
        let planner = Planner::new(&settings, World::new(Some(grid), marks.into(), &settings.world).unwrap()).unwrap();
        let plan = planner.plan(&Query::new(in_map(1.0, 1.0), in_map(5.0, 1.0))).unwrap();

        for stamped in sent(&plan_response(header(1.0, "map"), Ok(&plan), 0.0, 0.0)).path.poses {
            for row in 0..wall_end {
                let (wall, at) = (in_map(3.05, 0.1 * row as f64 + 0.05), &stamped.pose.position);
                prop_assert!((at.x - wall.x).hypot(at.y - wall.y) > settings.robot.radius);
            }
        }
    }
}
