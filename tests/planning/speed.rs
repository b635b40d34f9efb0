//! The deadline of a query, and the speed of driving.

use csbrm::{FailureKind, Planner, Pose, Query, Settings};

use crate::drive::Drive;
use crate::worlds::{OFFICE_ENDS, lit_hall, office, query};

#[test]
fn a_query_that_cannot_finish_times_out_and_names_the_setting() {
    let mut settings = Settings::default();
    // A million sampled runs of each plan take minutes.
    (settings.roadmap.risk_runs, settings.plan.timeout) = (1_000_000, 0.05);
    let failure = office(&settings).plan(&Query::new(OFFICE_ENDS[0], OFFICE_ENDS[1])).unwrap_err();
    assert_eq!(failure.kind, FailureKind::Timeout);
    assert!(failure.message.contains("plan.timeout"), "{failure}");
}

#[test]
fn queries_that_were_cut_short_leave_no_trace_in_the_roadmap() {
    let (mut settings, request) = (Settings::default(), Query::new(OFFICE_ENDS[0], OFFICE_ENDS[1]));
    settings.plan.timeout = 0.001;
    let (hurried, fresh) = (office(&settings), office(&Settings::default()));
    for _ in 0..20 {
        match hurried.plan(&request) {
            Ok(plan) => assert!(plan.collision_probability <= 0.01),
            Err(failure) => assert_eq!(failure.kind, FailureKind::Timeout),
        }
    }
    let stored = [hurried, fresh].map(|planner| {
        let file = tempfile::NamedTempFile::new().unwrap();
        assert!(planner.build(|_, _| true));
        csbrm::save_roadmap(&planner, file.path()).unwrap();
        std::fs::read(file.path()).unwrap()
    });
    assert!(stored[0] == stored[1]);
}

/// The commands of a drive along the hall.
fn speeds(settings: &Settings, walls: &[[f64; 4]]) -> Vec<f64> {
    let (planner, goal) = (Planner::new(settings, lit_hall(walls)).unwrap(), Pose::planar(11.0, 3.0, 0.0));
    let mut drive = Drive::new(&planner, Pose::planar(1.0, 3.0, 0.0));
    drive.to(goal).unwrap();
    drive.assert_at(&goal);
    drive.commands.iter().map(|command| command.x).collect()
}

#[test]
fn in_the_open_the_robot_drives_at_its_top_speed() {
    let settings = Settings::default();
    let speeds = speeds(&settings, &[]);
    let (seconds, top) = (speeds.len() as f64 / settings.execution.rate, settings.robot.max_speed);
    assert!(seconds < 1.1 * 10.0 / top, "{seconds} s");
    assert!(speeds.iter().all(|speed| *speed <= top + 1e-9));
}

#[test]
fn a_plan_is_driven_in_its_own_time_and_a_set_speed_is_kept() {
    let (mut settings, door) = (Settings::default(), [[5.0, 0.0, 7.0, 2.62], [5.0, 3.38, 7.0, 6.0]]);
    let plan = Planner::new(&settings, lit_hall(&door)).unwrap().plan(&query([1.0, 3.0, 0.0], [11.0, 3.0, 0.0]));
    let driven = speeds(&settings, &door).len() as f64 / settings.execution.rate;
    assert!((driven / plan.unwrap().duration - 1.0).abs() < 0.04, "{driven} s");
    settings.robot.cruise_speed = 0.3;
    let speeds = speeds(&settings, &[]);
    assert!((speeds[speeds.len() / 2 - 20..][..40].iter().sum::<f64>() / 40.0 - 0.3).abs() < 0.02);
}

#[test]
fn stiff_feedback_on_weak_motors_is_not_hurried_into_a_wall() {
    for (turn_acceleration, weight) in [(0.5, 10.0), (0.5, 30.0), (0.8, 100.0), (0.5, 300.0)] {
        let mut settings = Settings::default();
        (settings.robot.max_turn_acceleration, settings.cost.position) = (turn_acceleration, weight);
        settings.robot.radius = 0.47;
        let planner = office(&settings);
        let plan = planner.plan(&query([1.0, -0.6, 0.0], [4.2, -0.6, 0.0])).unwrap();
        assert!(planner.simulate(&plan, 200).unwrap().collisions <= 2, "{turn_acceleration}, {weight}");
    }
}
