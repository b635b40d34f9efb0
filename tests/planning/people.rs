//! How the robot passes people, overtakes them and backs away from them.

use csbrm::{Planner, Pose, Twist};
use rayon::prelude::*;

use crate::drive::Drive;
use crate::obstacles::{GOAL, START, hall};
use crate::worlds::{distance, robot};

/// The distance between the middles of the robot and a simulated person at which they touch, m.
const TOUCHING: f64 = 0.47;

/// A corridor of this width along the way from the start to the goal.
fn corridor(width: f64) -> [[f64; 4]; 2] {
    [[2.5, 0.0, 9.5, 3.0 - 0.5 * width], [2.5, 3.0 + 0.5 * width, 9.5, 6.0]]
}

/// A robot at the start, and someone who walks to and fro: from x and y, to x and y, at a speed.
fn with_walker(walk: [f64; 5], walls: &[[f64; 4]]) -> Drive {
    let mut settings = robot("lidar");
    settings.simulation.people = walk.into();
    Drive::new(&Planner::new(&settings, hall(walls)).unwrap(), START)
}

fn walker_at([x, y, to_x, to_y, speed]: [f64; 5], time: f64) -> Pose {
    let legs = (speed * time / (to_x - x).hypot(to_y - y)).rem_euclid(2.0);
    let share = legs.min(2.0 - legs);
    Pose::planar(x + (to_x - x) * share, y + (to_y - y) * share, 0.0)
}

/// Drives until `is_over`, and gives the robot's poses and its least distance to the walker.
fn meet(drive: &mut Drive, walk: [f64; 5], is_over: impl Fn(&Drive) -> bool) -> (Vec<Pose>, f64) {
    let (mut poses, mut nearest) = (Vec::new(), f64::INFINITY);
    while !is_over(drive) && drive.run(0.05).is_none() {
        poses.push(drive.robot.pose());
        nearest = nearest.min(distance(&drive.robot.pose(), &walker_at(walk, drive.robot.time())));
    }
    (poses, nearest)
}

#[test]
fn it_gives_way_to_someone_who_walks_towards_it() {
    let walk = [9.5, 3.0, 0.5, 3.0, 0.5];
    let mut drive = with_walker(walk, &[]);
    drive.send(GOAL);
    let (_, nearest) = meet(&mut drive, walk, |_| false);
    assert!(drive.is_at(&GOAL) && nearest > TOUCHING, "{nearest}");
}

#[test]
fn in_a_corridor_it_takes_one_side_in_good_time_and_keeps_it() {
    let walk = [11.5, 3.1, 0.3, 3.1, 0.8];
    let mut drive = with_walker(walk, &corridor(2.2));
    drive.send(GOAL);
    let (poses, nearest) = meet(&mut drive, walk, |drive| drive.robot.time() > 13.0);
    assert!(nearest > TOUCHING + 0.2, "{nearest}");
    assert!(poses.iter().all(|pose| pose.y < 3.1), "it changed sides");
    assert!(drive.robot.pose().x > 6.3, "it lost time, and is at {:?}", drive.robot.pose());
    assert_eq!(drive.finish(), Ok(()));
    drive.assert_at(&GOAL);
}

#[test]
fn it_overtakes_someone_who_is_slow() {
    let walk = [2.6, 3.0, 11.0, 3.0, 0.25];
    let mut drive = with_walker(walk, &corridor(2.4));
    drive.send(GOAL);
    let (_, nearest) = meet(&mut drive, walk, |_| false);
    drive.assert_at(&GOAL);
    assert!(nearest > TOUCHING + 0.15 && drive.robot.time() < 25.0, "{nearest} m, {} s", drive.robot.time());
}

#[test]
fn with_no_room_beside_it_backs_away_from_someone_who_does_not_stop() {
    let walk = [8.0, 3.0, 4.4, 3.0, 0.35];
    let mut drive = with_walker(walk, &corridor(0.9));
    drive.send(GOAL);
    let (_, nearest) = meet(&mut drive, walk, |drive| drive.robot.time() > 13.0);
    assert!(nearest > TOUCHING && !drive.robot.collided(), "{nearest}");
    assert!(drive.commands.iter().any(|command| command.x < -0.2));
}

#[test]
fn someone_who_has_walked_and_stands_gets_more_room_than_a_box() {
    let least_gap = |has_walked: bool| {
        let mut drive = Drive::new(&Planner::new(&robot("lidar"), hall(&[])).unwrap(), START);
        for step in 0..20 {
            let y = if has_walked { 5.0 - 0.1 * f64::from(step) } else { 3.1 };
            drive.robot.set_world(hall(&[[4.9, y - 0.1, 5.1, y + 0.1]]));
            drive.run(0.1);
        }
        drive.run(2.0);
        drive.send(GOAL);
        let mut least = f64::INFINITY;
        while drive.run(0.05).is_none() {
            least = least.min(distance(&drive.robot.pose(), &Pose::planar(5.0, 3.1, 0.0)));
        }
        drive.assert_at(&GOAL);
        least
    };
    let [person, crate_] = [true, false].map(least_gap);
    assert!(person > 0.7 && person > crate_ + 0.1, "{person} and {crate_}");
}

#[test]
fn it_waits_for_someone_whose_feet_are_at_its_goal_though_their_legs_leave_room() {
    let (goal, person) = (Pose::planar(5.0, 3.0, 0.0), Pose::planar(5.4, 3.0, 0.0));
    let mut drive = Drive::new(&Planner::new(&robot("lidar"), hall(&[])).unwrap(), START);
    drive.send(goal);
    drive.robot.set_world(hall(&[[5.35, 2.85, 5.45, 2.95], [5.35, 3.05, 5.45, 3.15]]));
    assert_eq!(drive.run(12.0), None);
    assert!(distance(&drive.robot.pose(), &person) > TOUCHING + 0.1);
    assert_eq!(drive.commands.last(), Some(&Twist::default()));
    drive.robot.set_world(hall(&[]));
    assert_eq!(drive.finish(), Ok(()));
    drive.assert_at(&goal);
}

#[test]
fn it_runs_into_nobody_who_crosses_its_way() {
    let crossing = [4.0, 0.5, 4.0, 5.5, 1.2, 6.0, 5.5, 6.5, 0.5, 0.9, 8.0, 0.5, 7.5, 5.5, 1.5];
    (0..6).into_par_iter().for_each(|seed| {
        let mut settings = robot("lidar");
        (settings.seed, settings.simulation.people) = (seed, crossing.into());
        let mut drive = Drive::new(&Planner::new(&settings, hall(&[])).unwrap(), START);
        drive.run(0.9 * seed as f64);
        assert_eq!(drive.to(GOAL), Ok(()));
        drive.assert_at(&GOAL);
    });
}

#[test]
fn someone_who_runs_out_from_behind_a_wall_raises_the_stated_risk() {
    let highest_risk = |from_y: f64| {
        let mut drive = with_walker([4.0, from_y, 4.0, 100.0, 2.0], &[[2.5, 0.0, 3.7, 2.55]]);
        drive.send(Pose::planar(6.0, 3.0, 0.0));
        let mut highest = 0.0_f64;
        while let Some(progress) = drive.executor.progress().filter(|_| drive.robot.time() < 9.0) {
            highest = highest.max(progress.collision_probability);
            drive.run(0.05);
        }
        highest
    };
    let in_time_to_meet = (0..6).into_par_iter().map(|step| highest_risk(-8.0 - 0.4 * f64::from(step)));
    assert!(in_time_to_meet.reduce(|| 0.0, f64::max) > 0.01 + highest_risk(-50.0));
}

#[test]
fn it_waits_a_while_for_someone_in_a_door_and_then_takes_the_long_way() {
    let walls = [[6.0, 0.0, 6.2, 0.6], [6.0, 1.5, 6.2, 4.9]];
    let (start, goal) = (Pose::planar(3.0, 1.05, 0.0), Pose::planar(8.0, 1.05, 0.0));
    let highest_y = |seconds_in_the_door: f64| {
        let mut drive = Drive::new(&Planner::new(&robot("lidar"), hall(&walls)).unwrap(), start);
        drive.send(goal);
        drive.run(2.5);
        let mut highest = 0.0_f64;
        for step in 0.. {
            // They come through the door from the far side, and stop in it.
            let (time, x) = (0.1 * f64::from(step), (7.3 - 0.1 * f64::from(step)).max(5.9));
            let person = (time < seconds_in_the_door).then_some([x - 0.1, 0.95, x + 0.1, 1.15]);
            drive.robot.set_world(hall(&Vec::from_iter(walls.into_iter().chain(person))));
            highest = highest.max(drive.robot.pose().y);
            if drive.run(0.1).is_some() {
                break;
            }
        }
        drive.assert_at(&goal);
        highest
    };
    assert!(highest_y(8.0) < 2.0);
    assert!(highest_y(f64::INFINITY) > 4.9);
}
