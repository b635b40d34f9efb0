//! A robot with a lidar and no landmarks: its scans, its search for a pose, and its plans.

use std::f64::consts::PI;

use csbrm::{FailureKind, Measurement, Plan, Planner, Plot, Pose, Scan, Settings, World};
use rayon::prelude::*;

use crate::drive::Drive;
use crate::worlds::{OFFICE_ENDS, distance, office, plan, robot, walled};

const NEXT_ROOM: Pose = Pose { x: 4.2, y: -1.0, z: 0.0, yaw: 0.0 };

fn error(drive: &Drive) -> f64 {
    distance(&drive.executor.belief().expect("it is lost").pose, &drive.robot.pose())
}

fn every(scan: &mut Scan, nth: usize, range: f32) {
    scan.ranges.iter_mut().step_by(nth).for_each(|slot| *slot = range);
}

#[test]
fn it_arrives_on_scans_as_drivers_send_them() {
    type Case = (&'static str, fn(&mut Settings), fn(&mut Scan));
    let cases: [Case; 13] = [
        ("clean", |_| (), |_| ()),
        ("NaN", |_| (), |scan| every(scan, 3, f32::NAN)),
        ("infinite", |_| (), |scan| every(scan, 3, f32::INFINITY)),
        ("minus infinite", |_| (), |scan| every(scan, 5, f32::NEG_INFINITY)),
        ("zero", |_| (), |scan| every(scan, 2, 0.0)),
        ("the robot's own body", |_| (), |scan| scan.ranges[20..80].fill(0.15)),
        (
            "a negative increment",
            |_| (),
            |scan| {
                scan.ranges.reverse();
                scan.angle_min += scan.angle_increment * (scan.ranges.len() - 1) as f64;
                scan.angle_increment *= -1.0;
            },
        ),
        ("turned and offset", |settings| settings.sensors.lidar.mount = vec![0.15, -0.08, 0.2, 2.0], |_| ()),
        ("180°", |settings| settings.sensors.lidar.field_of_view = PI, |_| ()),
        ("5 Hz", |settings| settings.sensors.lidar.rate = 5.0, |_| ()),
        ("40 Hz", |settings| settings.sensors.lidar.rate = 40.0, |_| ()),
        ("lost", |settings| settings.simulation.observation_loss = 0.15, |_| ()),
        (
            "late",
            |settings| (settings.simulation.observation_delay, settings.simulation.observation_jitter) = (0.15, 0.1),
            |_| (),
        ),
    ];
    cases.into_par_iter().for_each(|(name, configure, alters)| {
        let mut settings = robot("lidar");
        configure(&mut settings);
        let mut drive = Drive::unlocalised(&office(&settings), OFFICE_ENDS[0]);
        drive.alters = alters;
        drive.executor.initialise(0.0, &OFFICE_ENDS[0].into()).unwrap();
        drive.run(1.0);
        assert_eq!(drive.to(OFFICE_ENDS[1]), Ok(()), "{name}");
        assert!(drive.is_at(&OFFICE_ENDS[1]) && error(&drive) < 0.04, "{name}: off by {}", error(&drive));
    });
}

#[test]
fn a_malformed_scan_is_refused_with_the_cause() {
    type Case = (fn(&mut Scan), &'static str);
    let cases: [Case; 8] = [
        (|scan| scan.ranges.clear(), "0 ranges"),
        (|scan| scan.angle_increment = 1.0, "radians"),
        (|scan| scan.angle_increment = 0.0, "angle_increment"),
        (|scan| scan.angle_min = f64::NAN, "radians"),
        (|scan| scan.range_max = 0.0, "range_max"),
        (|scan| scan.time_increment = 0.1, "time_increment"),
        (|scan| scan.mount.x = f64::NAN, "pose on the robot"),
        (|scan| scan.ranges.fill(f32::NAN), "NaN"),
    ];
    let mut executor = office(&robot("lidar")).executor();
    for (spoil, cause) in cases {
        let mut scan = Scan::new(-PI, PI / 180.0, 12.0, vec![2.0; 360]);
        spoil(&mut scan);
        let refusal = executor.measure(0.0, Measurement::Scan(scan)).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn when_the_scans_stop_so_does_the_robot() {
    let mut settings = robot("lidar");
    settings.execution.resume_timeout = 0.0;
    let mut drive = Drive::new(&office(&settings), OFFICE_ENDS[0]);
    drive.send(OFFICE_ENDS[1]);
    assert_eq!(drive.run(3.0), None);
    drive.hears = |measurement| !matches!(measurement, Measurement::Scan(_));
    let failure = drive.finish().unwrap_err();
    assert!(failure.kind == FailureKind::SensorTimeout && failure.message.contains("scan") && drive.robot.time() < 4.7);
}

#[test]
fn it_finds_itself_with_no_first_pose_and_after_a_kidnap() {
    let mut drive = Drive::unlocalised(&office(&robot("lidar")), Pose { yaw: 2.0, ..OFFICE_ENDS[1] });
    assert_eq!(drive.run(1.0), None);
    assert!(error(&drive) < 0.03);

    drive.send(OFFICE_ENDS[0]);
    assert_eq!(drive.run(3.0), None);
    drive.robot.place(NEXT_ROOM);
    assert_eq!(drive.finish().unwrap_err().kind, FailureKind::NotLocalised);
    assert_eq!(drive.run(2.0), None);
    assert_eq!(drive.to(OFFICE_ENDS[0]), Ok(()));
    drive.assert_at(&OFFICE_ENDS[0]);
}

#[test]
fn it_does_not_guess_between_places_that_look_alike() {
    // Two rooms that are alike, but for a cupboard round the corner in the second.
    let room = |x: f64| [[x + 2.0, 0.0, x + 2.1, 4.5], [x, 3.0, x + 0.7, 3.6], [x + 5.0, 0.0, x + 5.1, 6.0]];
    let walls = [&room(0.0)[..], &room(5.0), &[[8.0, 0.0, 10.0, 3.5]]].concat();
    let planner = Planner::new(&robot("lidar"), walled([10.1, 6.0], &walls)).unwrap();
    let mut drive = Drive::unlocalised(&planner, Pose::planar(6.2, 1.0, PI / 2.0));
    assert_eq!(drive.run(3.0), None);
    assert_eq!(drive.executor.belief(), None);
    let failure = drive.executor.query(NEXT_ROOM.into()).unwrap_err();
    assert!(failure.kind == FailureKind::NotLocalised && failure.message.contains("2 places"), "{failure}");

    // Its owner drives it to where the two differ.
    for (x, yaw, seconds) in [(0.5, 0.0, 8.5), (0.0, -1.0, 1.6), (0.5, 0.0, 4.0), (0.0, 0.0, 2.0)] {
        drive.robot.command(csbrm::Twist { x, yaw, ..Default::default() });
        assert_eq!(drive.run(seconds), None);
    }
    assert!(error(&drive) < 0.05);
}

#[test]
fn moved_furniture_does_not_mislead_it() {
    let furnished = |shift: f64| {
        walled(
            [10.0, 6.0],
            &[[2.0 + shift, 4.5, 4.0 + shift, 5.3], [6.0, 0.6 + shift, 7.5, 1.2 + shift], [9.0, 4.0, 10.0, 4.4]],
        )
    };
    let mut drive = Drive::new(&Planner::new(&robot("lidar"), furnished(0.0)).unwrap(), Pose::planar(1.0, 3.0, 0.0));
    drive.robot.set_world(furnished(0.25));
    drive.send(Pose::planar(8.5, 3.0, 0.0));
    while drive.run(0.5).is_none() {
        assert!(error(&drive) < 0.04);
    }
    drive.assert_at(&Pose::planar(8.5, 3.0, 0.0));
}

#[test]
fn it_learns_that_its_wheels_slip_more_than_stated() {
    let mut slippery = robot("lidar");
    (slippery.robot.noise.position, slippery.robot.noise.yaw) = (0.08, 0.08);
    let hall = walled([8.0, 6.0], &[[0.0, 4.0, 1.0, 6.0]]);
    // The scanner is known to be true, so that the belief's width is that of the slip alone.
    let mut stated = robot("lidar");
    (stated.calibration.mount_error, stated.calibration.time_offset) = (vec![0.0; 3], vec![0.0]);
    let mut drive = Drive::new(&Planner::new(&stated, hall.clone()).unwrap(), Pose::planar(4.0, 2.0, 0.0));
    drive.robot = Planner::new(&slippery, hall).unwrap().simulator(drive.robot.pose()).unwrap();
    drive.robot.advance(1.0);
    drive.robot.command(csbrm::Twist { x: 0.4, yaw: 0.4, ..Default::default() });
    let mut sum = 0.0;
    for sample in 0..300 {
        drive.run(0.05);
        let belief = drive.executor.belief().unwrap();
        sum +=
            f64::from(sample >= 100) * error(&drive).powi(2) / (belief.covariance[(0, 0)] + belief.covariance[(1, 1)]);
    }
    println!("{:.2} times the stated variance", sum / 200.0);
    assert!((0.4..2.0).contains(&(sum / 200.0)));
}

#[test]
fn standing_still_does_not_shrink_the_covariance() {
    let mut drive = Drive::new(&office(&robot("lidar")), OFFICE_ENDS[0]);
    let mut variance_after = |seconds| {
        drive.run(seconds);
        drive.executor.belief().unwrap().covariance[(0, 0)]
    };
    let (early, late) = (variance_after(2.0), variance_after(60.0));
    assert!(late > 0.5 * early, "{early} and then {late}");
}

/// Two rooms, joined by a bare corridor and by a longer way with cupboards. In the corridor the robot must wind
/// between two keep-out boxes, which are not in the map and so give the lidar nothing to match.
fn bare_and_furnished(settings: &Settings) -> World {
    let mut walls = vec![[3.0, 1.9, 23.0, 5.0]];
    walls.extend([2.0, 4.5, 8.0, 10.0, 13.5, 17.0, 20.0, 23.0].map(|x| [x, 7.3, x + 0.7, 8.0]));
    let mut world = settings.world.clone();
    world.boxes = vec![15.0, 0.0, -1.0, 15.3, 1.05, 1.0, 16.4, 0.85, -1.0, 16.7, 1.9, 1.0];
    World::new(walled([26.0, 8.0], &walls).grid().cloned(), Vec::new(), &world).unwrap()
}

#[test]
fn a_bound_that_the_bare_corridor_cannot_meet_sends_it_the_longer_way() {
    let mut settings = robot("lidar");
    (settings.sensors.lidar.max_range, settings.cost.collision, settings.cost.miss) = (4.0, 1.0, 0.0);
    let planner_under = |bound| {
        let mut settings = settings.clone();
        settings.plan.max_collision_probability = bound;
        Planner::new(&settings, bare_and_furnished(&settings)).unwrap()
    };
    let planner = planner_under(0.002);
    let [bold, careful] =
        [&planner_under(1.0), &planner].map(|planner| plan(planner, [1.5, 1.0, 0.0], [24.5, 1.0, 0.0]));
    let is_long = |plan: &Plan| plan.waypoints.iter().any(|waypoint| waypoint.pose.y > 5.0);
    let [bold_runs, careful_runs] =
        [(&bold, 1000), (&careful, 300)].map(|(plan, runs)| planner.simulate(plan, runs).unwrap());
    let picture = Plot::new(planner.world()).localizability(&planner).plan(&bold).plan(&careful);
    let title = format!(
        "The corridor risks {:.1} %, and the longer way {:.3} %",
        100.0 * bold.collision_probability,
        100.0 * careful.collision_probability
    );
    println!("{title}; {} of 1000 and {} of 300 runs collide", bold_runs.collisions, careful_runs.collisions);
    picture.title(title).save(concat!(env!("CARGO_TARGET_TMPDIR"), "/corridor.png")).unwrap();

    assert!(!is_long(&bold) && is_long(&careful));
    assert!((0.5..=2.0).contains(&(bold_runs.collisions as f64 / 1000.0 / bold.collision_probability)));
    assert!(careful_runs.collisions <= 2);
}
