use crate::{Event, Landmark, Planner, Pose, Settings, World};

#[test]
fn a_robot_with_landmarks_and_a_sonar_drives_round_a_low_box() {
    let mut settings = Settings::default();
    (settings.world.bounds, settings.sensors.sonar.enabled) = (vec![0.0, 0.0, 0.0, 8.0, 6.0, 3.0], true);
    settings.simulation.raised_boxes = vec![4.0, 2.85, 0.0, 4.3, 3.15, 0.1];
    let landmarks =
        [[1.0, 0.0], [7.0, 0.0], [1.0, 6.0], [7.0, 6.0]].map(|[x, y]| Landmark::new(format!("{x} {y}"), [x, y, 0.0]));
    let planner = Planner::new(&settings, World::new(None, landmarks.into(), &settings.world).unwrap()).unwrap();
    let (start, goal) = (Pose::planar(1.0, 3.0, 0.0), Pose::planar(7.0, 3.0, 0.0));
    let (mut executor, mut robot) = (planner.executor(), planner.simulator(start).unwrap());
    executor.initialise(0.0, &start.into()).unwrap();
    for step in 0..2000 {
        let tick = executor.tick(robot.time());
        tick.command.into_iter().for_each(|command| robot.command(command));
        if step == 20 || matches!(tick.event, Some(Event::Replan(_))) {
            let plan = executor.query(goal.into()).and_then(|query| planner.among(&executor).plan(&query));
            if let Err(failure) = plan.and_then(|plan| executor.follow(robot.time(), plan)) {
                executor.fail(failure);
            }
        } else if let Some(end) = tick.event {
            return assert_eq!((end, robot.collided()), (Event::Arrived, false));
        }
        robot.advance(0.05).into_iter().for_each(|(time, measurement)| executor.measure(time, measurement).unwrap());
    }
    panic!("the goal never ended");
}
