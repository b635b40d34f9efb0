"""The robot gets there, however it is asked and whatever happens on the way."""

import copy
import json
import math
import sys

import pytest
from action_msgs.msg import GoalStatus
from csbrm.msg import ErrorCode, ObservationArray, Status
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped, Vector3
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.qos import qos_profile_sensor_data
from tf2_msgs.msg import TFMessage

from rig import LATCHED, PROGRAMS, SHARE, planar, pose, seconds, world_files
from scenes import FAR, IN_THE_CUPBOARD, NEAR, NEXT_ROOM, RADIUS, Robot, clearance, fill, first_pose, shared_map


def assert_succeeds(rig, handle):
    outcome = rig.outcome(handle)
    assert (outcome.result.error_code, outcome.result.error_msg) == (ErrorCode.NONE, "")
    assert outcome.status == GoalStatus.STATUS_SUCCEEDED
    return outcome.result


def test_the_demo_arrives_and_draws_the_run(rig, tmp_path):
    picture = tmp_path / "run.png"
    demo = rig.run(sys.executable, sys.modules["rig"].__file__.replace("rig.py", "demo.py"), "--picture", picture)
    assert demo.wait(300) == 0
    assert "with no collision" in demo.output()
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_holonomic_robot_drives_a_path_on_the_depot_map(rig):
    depot = shared_map("depot")
    query = json.loads((depot / "queries.json").read_text())[0]
    robot = Robot(rig, {"spawn_pose": query["start"]}, SHARE / "config" / "holonomic.yaml", world_files(depot))
    reply = rig.plan(None, pose(*query["goal"]), execute=True)
    assert reply.error_code == ErrorCode.NONE, reply.error_msg
    assert reply.length < 1.3 * query["shortest"]
    rig.status(lambda status: status.state == Status.DRIVING)
    assert rig.status(lambda status: status.state == Status.IDLE).error_code == ErrorCode.NONE
    robot.assert_arrived(*query["goal"][:2])


def test_a_car_turns_round_within_its_turning_radius_and_stops_at_the_goal(rig):
    robot = Robot(rig, {}, SHARE / "config" / "ackermann.yaml")
    goal = (0.0, -0.6, math.pi)
    assert_succeeds(rig, rig.navigate(pose(*goal)))
    robot.assert_arrived(*goal)
    assert min(command.linear.x for command in robot.commands) < -0.1
    assert all(0.6 * abs(command.angular.z) <= abs(command.linear.x) + 1e-6 for command in robot.commands)


def test_a_robot_arrives_on_ranges_to_beacons_beside_its_camera(rig):
    beacons = [-2.0, -2.0, 2.0, 3.0, -2.0, 2.0, 3.0, 2.0, 2.0, -2.0, 2.0, 2.0]
    parameters = {
        "sensors.beacon.enabled": True,
        "sensors.beacon.positions": beacons,
        "sensors.beacon.mount": [-0.1, 0.0, 0.5],
        "sensors.range_bearing.mount": [0.15, 0.0, 0.0, 0.0],
    }
    robot = Robot(rig, parameters)
    heard = rig.record(ObservationArray, "observations", qos_profile_sensor_data)
    assert_succeeds(rig, rig.navigate(pose(*NEAR)))
    robot.assert_arrived(*NEAR)
    assert {message.header.frame_id for message in heard} == {"base_link_beacon", "base_link_landmark_sensor"}
    assert "beacon/" not in rig.output()


def test_it_never_moves_until_asked_and_then_takes_goal_pose(rig):
    robot = Robot(rig)
    plans = rig.record(Path, "plan", LATCHED)
    assert rig.plan(None, pose(*NEXT_ROOM)).error_code == ErrorCode.NONE
    rig.wait(lambda: plans)
    rig.spin(1.0)
    assert not robot.commands

    rig.publish("goal_pose", pose(*NEAR))
    driving = rig.status(lambda status: status.state == Status.DRIVING)
    assert planar(driving.goal) == pytest.approx(NEAR)
    assert driving.distance_remaining > 0
    rig.status(lambda status: status.state == Status.IDLE)
    robot.assert_arrived(*NEAR)
    assert planar(plans[-1].poses[-1].pose) == pytest.approx(NEAR, abs=0.01)


def test_navigate_gives_feedback_and_arrives_in_wall_time(rig):
    robot = Robot(rig, {"use_sim_time": False})
    feedback = []
    result = assert_succeeds(rig, rig.navigate(pose(*NEAR), lambda message: feedback.append(message.feedback)))
    robot.assert_arrived(*NEAR)
    assert feedback[0].distance_remaining > 1.0 > feedback[-1].distance_remaining
    assert result.belief.header.frame_id == "map"
    assert math.dist(planar(result.belief.pose.pose)[:2], robot.place()[:2]) < 0.15
    assert seconds(result.navigation_time) > math.hypot(*NEAR[:2]) / 0.5 - 1.0


def test_a_newer_goal_preempts(rig):
    robot = Robot(rig)
    first = robot.set_off(FAR)
    second = rig.navigate(pose(*NEXT_ROOM))
    outcome = rig.outcome(first)
    assert (outcome.status, outcome.result.error_code) == (GoalStatus.STATUS_ABORTED, ErrorCode.PREEMPTED)
    assert_succeeds(rig, second)
    robot.assert_arrived(*NEXT_ROOM)


@pytest.mark.parametrize("jitter", [0.0, 0.001], ids=["the same", "nearly the same"])
def test_a_goal_sent_every_second_neither_stops_the_robot_nor_resets_the_filter(rig, jitter):
    robot = Robot(rig)
    beliefs = rig.record(PoseWithCovarianceStamped, "belief")
    robot.set_off(FAR)
    commands_before, beliefs_before = len(robot.commands), len(beliefs)
    for count in range(1, 7):
        rig.navigate(pose(FAR[0] + count * jitter, *FAR[1:]))
        due = seconds(robot.truths[-1].header.stamp) + 1.0
        rig.wait(lambda due=due: seconds(robot.truths[-1].header.stamp) > due)
    assert all(command.linear.x > 0.05 for command in list(robot.commands)[commands_before:])
    # A filter that began again would be back at the first pose's σ of 0.05 m.
    assert all(belief.pose.covariance[0] < 0.04**2 for belief in list(beliefs)[beliefs_before:])


def test_it_arrives_after_a_push_of_half_a_metre(rig):
    robot = Robot(rig)
    handle = robot.set_off(NEXT_ROOM)
    rig.publish("push", Vector3(y=0.5))
    assert assert_succeeds(rig, handle).replans >= 1
    robot.assert_arrived(*NEXT_ROOM)


def test_it_goes_round_an_obstacle_added_across_the_plan(rig):
    robot = Robot(rig)
    maps, plans = rig.record(OccupancyGrid, "map", LATCHED), rig.record(Path, "plan", LATCHED)
    blocked = copy.deepcopy(rig.wait(lambda: maps)[-1])
    fill(blocked, 5.3, 1.2, 5.9, 2.6)  # the door from the lobby to the lab
    rig.publish("map", maps[-1], LATCHED, listeners=4)
    handle = robot.set_off(NEXT_ROOM)
    assert clearance(blocked, plans[-1]) < RADIUS
    rig.publish("map", blocked)
    assert assert_succeeds(rig, handle).replans >= 1
    assert clearance(blocked, plans[-1]) > RADIUS
    robot.assert_arrived(*NEXT_ROOM)


def test_a_first_pose_as_rough_as_rvizs_is_enough(rig):
    # It is ready with no first pose at all, as it finds one from the landmarks in view.
    robot = Robot(rig, {"publish_initial_pose": False})
    rig.publish("initialpose", first_pose(0.4, -0.3, 0.2, sigma=0.5, yaw_sigma=math.radians(15)))
    assert_succeeds(rig, rig.navigate(pose(*NEXT_ROOM)))
    robot.assert_arrived(*NEXT_ROOM)


def test_a_pose_fix_alone_localises_a_robot_without_landmarks(rig):
    sensors = {"sensors.range_bearing.enabled": False, "sensors.pose_fix.enabled": True, "publish_initial_pose": False}
    robot = Robot(rig, sensors, world={"map_file": str(SHARE / "worlds" / "office" / "map.yaml")})
    assert_succeeds(rig, rig.navigate(pose(*NEAR)))
    robot.assert_arrived(*NEAR)


def test_stamped_commands_a_mounted_sensor_and_map_to_odom(rig):
    parameters = {
        "enable_stamped_cmd_vel": True,
        "publish_tf": True,
        "sensors.range_bearing.mount": [0.15, 0.05, 0.0, 1.0],
        "spawn_pose": [-1.0, -1.0, 0.7],
    }
    robot = Robot(rig, parameters, command_type=TwistStamped)
    messages = rig.record(TFMessage, "/tf", keep=50)
    assert_succeeds(rig, rig.navigate(pose(*NEAR)))
    robot.settle()
    last = robot.commands[-1]
    assert (last.twist, last.header.frame_id) == (Twist(), "base_link")
    assert seconds(robot.commands[0].header.stamp) < seconds(last.header.stamp) < 1e4

    links = {(t.header.frame_id, t.child_frame_id): t.transform for message in messages for t in message.transforms}
    outer, inner = links["map", "odom"], links["odom", "base_link"]
    turn = complex(outer.rotation.w, outer.rotation.z) ** 2
    base = complex(outer.translation.x, outer.translation.y) + turn * complex(inner.translation.x, inner.translation.y)
    assert abs(base - complex(*robot.place()[:2])) < 0.1
    assert abs(base - complex(*NEAR[:2])) < 0.25


def test_a_quadrotor_flies_to_a_goal_in_three_dimensions(rig):
    robot = Robot(rig, {"spawn_pose": [0.0, 0.0, 1.0, 0.0]}, SHARE / "config" / "quadrotor.yaml")
    goal = pose(*NEAR)
    goal.pose.position.z = 1.6
    assert_succeeds(rig, rig.navigate(goal))
    robot.assert_arrived(*NEAR[:2])
    assert robot.truths[-1].pose.position.z == pytest.approx(1.6, abs=0.25)


def test_the_patrol_tree_finishes_and_recovers_from_failed_goals(rig):
    robot = Robot(rig)
    in_a_wall, home = (3.05, 1.0, 0.0), (0.0, 0.0, 3.0)
    waypoints = [
        word for place in (NEAR, IN_THE_CUPBOARD, in_a_wall, home) for word in ("--waypoint", *map(str, place))
    ]
    patrol = rig.run(sys.executable, PROGRAMS / "patrol.py", *waypoints, "--ros-args", "-r", f"__ns:={rig.namespace}")
    rig.wait(lambda: patrol.poll() is not None, "the end of the patrol", patience=300)
    assert patrol.returncode == 0
    lines = patrol.output().splitlines()
    expected = ["drive to (1.5, 0.8): arrived", "skipped (13, -1)", "drive near (3.05, 1): arrived"]
    expected += ["drive to (0, 0): arrived", "patrol finished"]
    assert [line for line in lines if line in expected] == expected
    robot.assert_arrived(*home)
