//! A robot whose scanner and base are not as its settings say.

use std::f64::consts::{FRAC_PI_2, PI};

use csbrm::{FailureKind, Grid, Planner, Pose, Settings, World};
use rayon::prelude::*;

use crate::drive::Drive;
use crate::worlds::{OFFICE_ENDS, distance, office, plan, robot, turn};

/// A lidar robot on good wheels.
fn flawed(spoil: impl Fn(&mut Settings)) -> Settings {
    let mut settings = robot("lidar");
    (settings.robot.noise.position, settings.robot.noise.yaw) = (0.005, 0.005);
    spoil(&mut settings);
    settings
}

/// Drives across the office and back. Returns the share of the beliefs that held the truth within 3σ.
fn there_and_back(drive: &mut Drive) -> f64 {
    let (mut held, mut count) = (0.0, 0.0);
    for goal in [OFFICE_ENDS[1], OFFICE_ENDS[0]] {
        drive.send(goal);
        let end = loop {
            if let Some(end) = drive.run(0.05) {
                break end;
            }
            let (belief, truth) = (drive.executor.belief().unwrap(), drive.robot.pose());
            let [x, y, _, yaw] = belief.covariance.diagonal().map(f64::sqrt).into();
            let is_near = (belief.pose.x - truth.x).abs() < 3.0 * x && (belief.pose.y - truth.y).abs() < 3.0 * y;
            held += f64::from(is_near && turn(belief.pose.yaw, truth.yaw).abs() < 3.0 * yaw);
            count += 1.0;
        };
        assert_eq!(end, Ok(()));
        drive.assert_at(&goal);
    }
    held / count
}

#[test]
fn it_learns_its_scanner_and_stays_honest_meanwhile() {
    let cases = [
        ([0.02, -0.01, -0.03], 0.98, -0.16, -0.16),
        ([-0.015, 0.015, 0.025], 1.02, 0.12, 0.0),
        ([0.0; 3], 1.0, 0.0, -0.08),
    ];
    cases.into_par_iter().for_each(|(mount, scale, duration, offset)| {
        let settings = flawed(|settings| {
            let flaws = &mut settings.simulation;
            (flaws.scan_mount_error, flaws.scan_range_scale) = (mount.into(), scale);
            (flaws.scan_duration, flaws.scan_time_offset, flaws.observation_delay) = (duration, offset, 0.1);
            settings.sensors.lidar.rate = 6.0;
        });
        let mut drive = Drive::new(&office(&settings), OFFICE_ENDS[0]);
        let (honest, learnt) = (there_and_back(&mut drive), drive.executor.calibration());
        println!("{honest:.3} within 3σ; {learnt:?}");
        assert!(honest > 0.9);
        assert!((learnt.mount_error[2] - mount[2]).abs() < 0.006 && (learnt.range_scale[0] - scale).abs() < 0.004);
        assert!((learnt.mount_error[0] - mount[0]).hypot(learnt.mount_error[1] - mount[1]) < 0.015);
        // The simulator's odometry is the velocity at its stamp, which is half a period ahead of an encoder's mean.
        // That much alone is not put down to the scanner.
        let applied = if offset == 0.0 { 0.0 } else { offset - 0.025 };
        assert!((learnt.time_offset[0] - applied).abs() < 0.015);
        assert_eq!(learnt.beam_order.first().copied(), (duration != 0.0).then(|| f64::signum(duration)));
    });
}

#[test]
fn a_setting_fixes_what_would_be_learnt() {
    let settings = flawed(|settings| {
        (settings.simulation.scan_mount_error, settings.simulation.command_delay) = (vec![0.0, 0.0, 0.02], 0.1);
        let known = &mut settings.calibration;
        (known.mount_error, known.range_scale, known.base_delay) = (vec![0.0, 0.0, 0.01], vec![1.002], vec![0.05]);
    });
    let mut drive = Drive::new(&office(&settings), OFFICE_ENDS[0]);
    assert_eq!(drive.to(OFFICE_ENDS[1]), Ok(()));
    let (learnt, known) = (drive.executor.calibration(), &settings.calibration);
    assert_eq!(
        (&learnt.mount_error, &learnt.range_scale, &learnt.base_delay),
        (&known.mount_error, &known.range_scale, &known.base_delay)
    );
}

#[test]
fn it_learns_how_late_its_base_obeys_and_does_not_weave() {
    [0.0, 0.2, 0.45].into_par_iter().for_each(|delay| {
        let mut drive =
            Drive::new(&office(&flawed(|settings| settings.simulation.command_delay = delay)), OFFICE_ENDS[0]);
        assert_eq!(drive.to(OFFICE_ENDS[1]), Ok(()), "{delay}");
        drive.assert_at(&OFFICE_ENDS[1]);
        let learnt = drive.executor.calibration().base_delay[0];
        assert!(
            (learnt - delay).abs() < 0.03 && drive.replans <= 1,
            "{learnt} for {delay}, and {} new plans",
            drive.replans
        );
    });
}

#[test]
fn a_deadband_hangs_no_turn() {
    let settings = flawed(|settings| settings.simulation.deadband = vec![0.12, 0.85]);
    let mut drive = Drive::new(&office(&settings), OFFICE_ENDS[0]);
    for yaw in [0.35, -0.05, 0.3, 0.9, 0.5, 2.5] {
        drive.send(Pose { yaw, ..OFFICE_ENDS[0] });
        assert_eq!(drive.run(8.0), Some(Ok(())), "to {yaw}");
        assert!(turn(drive.robot.pose().yaw, yaw).abs() < 0.3);
    }
    assert!((0.75..1.0).contains(&drive.executor.calibration().deadband[1]), "{:?}", drive.executor.calibration());
}

#[test]
fn a_scanner_that_faces_another_way_is_named_within_25_cm() {
    [PI, FRAC_PI_2, -FRAC_PI_2].into_par_iter().for_each(|angle| {
        let settings = flawed(|settings| settings.simulation.scan_mount_error = vec![0.0, 0.0, angle]);
        let mut drive = Drive::unlocalised(&office(&settings), OFFICE_ENDS[1]);
        drive.run(2.0);
        let failure = drive.to(OFFICE_ENDS[0]).unwrap_err();
        let degrees: f64 =
            failure.message.split(['°', ' ']).find_map(|word| word.parse().ok()).expect(&failure.message);
        assert!(failure.kind == FailureKind::TfError && turn(degrees.to_radians(), angle).abs() < 0.5, "{failure}");
        assert!(distance(&drive.robot.pose(), &OFFICE_ENDS[1]) < 0.25 && !drive.robot.collided());
    });
}

#[test]
fn a_mirrored_scanner_is_named() {
    let mut drive = Drive::unlocalised(&office(&flawed(|_| ())), Pose { yaw: 1.0, ..OFFICE_ENDS[1] });
    drive.alters = |scan| scan.ranges.reverse();
    drive.run(2.0);
    let failure = drive.to(OFFICE_ENDS[0]).unwrap_err();
    assert!(failure.message.contains("mirrored") && !drive.robot.collided(), "{failure}");
}

#[test]
fn walls_behind_an_unknown_fringe_or_drawn_as_unknown_serve_as_well_as_drawn_ones() {
    let settings = robot("lidar");
    let drawn = office(&settings).world().grid().unwrap().clone();
    let (cells, width) = (drawn.cells(), drawn.width());
    let is_beside_wall = |at: usize| {
        [1, width]
            .iter()
            .any(|&step| [at + step, at.wrapping_sub(step)].iter().any(|&other| cells.get(other) == Some(&100)))
    };
    let fringed =
        (0..cells.len()).map(|at| if cells[at] == 0 && is_beside_wall(at) { -1 } else { cells[at] }).collect();
    let unknown = cells.iter().map(|&cell| if cell == 100 { -1 } else { cell }).collect();
    for cells in [fringed, unknown] {
        let grid = Grid::new(width, drawn.height(), drawn.resolution(), drawn.origin(), cells).unwrap();
        let planner = Planner::new(&settings, World::new(Some(grid), Vec::new(), &settings.world).unwrap()).unwrap();
        let plan = plan(&planner, [0.0; 3], [12.0, 6.8, 0.0]);
        assert!(plan.waypoints.last().unwrap().covariance[(0, 0)].sqrt() < 0.05);
        assert!(planner.simulate(&plan, 30).unwrap().arrived >= 29);
    }
}

#[test]
fn a_scanner_that_sees_only_a_corner_learns_no_range_scale_from_its_noise() {
    let mut settings = flawed(|settings| settings.sensors.lidar.field_of_view = 1.4);
    settings.sensors.lidar.range_sigma = 0.03;
    let planner = Planner::new(&settings, crate::worlds::walled([6.0, 6.0], &[])).unwrap();
    let mut drive = Drive::new(&planner, Pose::planar(3.5, 3.5, 0.25 * PI));
    drive.run(30.0);
    let scale = drive.executor.calibration().range_scale[0];
    assert!(
        (scale - 1.0).abs() < 0.02 && distance(&drive.executor.belief().unwrap().pose, &drive.robot.pose()) < 0.1,
        "{scale}"
    );
}
