"""Cameras, bumpers, several scanners, what the robot learns, and an operator's controls, through the nodes."""

import copy
import math

import pytest
from action_msgs.msg import GoalStatus
from csbrm.msg import ErrorCode
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from sensor_msgs.msg import LaserScan, PointCloud2, Range
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from rig import LATCHED, SHARE, pose
from scenes import FAR, NEXT_ROOM, ON_A_TABLE, Robot, cells, relay, room, show

LIDAR = SHARE / "config" / "lidar.yaml"


def trigger(rig, name):
    return rig.result(rig.client(Trigger, name).call_async(Trigger.Request()))


def test_a_camera_takes_the_robot_round_a_low_box_and_shows_it(rig):
    tracks = rig.record(MarkerArray, "tracks")
    box = [1.2, -0.6, 0.0, 1.5, 0.1, 0.1]
    robot = Robot(rig, {"sensors.depth.enabled": True, "robot.height": 0.4, "simulation.raised_boxes": box}, LIDAR)
    cubes = rig.wait(lambda: tracks and [it for it in tracks[-1].markers if it.ns == "depth"], "the box")[0]
    assert all(abs(point.x - 1.35) < 0.25 and abs(point.y + 0.25) < 0.45 for point in cubes.points)
    robot.drive_to(NEXT_ROOM)


def test_a_sonar_marks_the_width_of_its_cone(rig):
    tracks = rig.record(MarkerArray, "tracks")
    Robot(rig, config=LIDAR, ready=False, planner={"sensors.sonar.enabled": True})
    rig.status(lambda status: status.waiting_for == ["range"])
    echo = Range(field_of_view=0.5, min_range=0.05, max_range=3.0, range=0.8)

    def cubes():
        rig.publish("range", echo)
        return tracks and [it for it in tracks[-1].markers if it.ns == "depth"]

    points = rig.wait(cubes, "the echo")[0].points
    assert all(abs(math.hypot(point.x, point.y) - 0.8) < 0.08 for point in points)
    assert max(point.y for point in points) - min(point.y for point in points) > 0.3


def test_a_malformed_cloud_is_dropped_with_the_cause(rig):
    planner = rig.start("planner", {"sensors.depth.enabled": True, "sensors.depth.topics": ["front", "rear"]}, LIDAR)
    show(rig, "map", room())
    rig.wait(lambda: rig.publish("rear", PointCloud2(width=9, height=1)) or "input on `rear`" in planner.output())
    assert "no field `x`" in planner.output()
    assert {"front", "rear"} <= set(rig.status().waiting_for)


def test_a_scanner_on_a_second_topic_pauses_the_goal_while_it_is_silent(rig):
    silent = []

    def rear_half(scan):
        half = copy.copy(scan)
        half.ranges = scan.ranges[:90]
        return None if silent else half

    relay(rig, LaserScan, "scan", "rear_scan", rear_half)
    topics = {"sensors.lidar.topics": ["scan", "rear_scan"], "execution.resume_timeout": 60.0}
    robot = Robot(rig, config=LIDAR, planner=topics)
    handle = robot.set_off(NEXT_ROOM)
    silent.append(True)
    assert rig.status(lambda status: "paused" in status.message).waiting_for == ["rear_scan"]
    rig.wait(lambda: robot.commands[-1] == Twist(), "a zero command")
    silent.clear()
    assert rig.outcome(handle).status == GoalStatus.STATUS_SUCCEEDED


def test_a_bumper_makes_the_robot_back_away_and_go_round(rig):
    robot = Robot(rig, config=LIDAR)
    rig.publish("bumper", Bool(data=False))
    handle = robot.set_off(NEXT_ROOM)
    rig.publish("bumper", Bool(data=True))
    rig.status(lambda status: "bump" in status.message)
    assert rig.outcome(handle).status == GoalStatus.STATUS_SUCCEEDED
    assert min(command.linear.x for command in robot.commands) < -0.1


def test_the_diagnostics_show_what_was_learnt(rig):
    reports = rig.record(DiagnosticArray, "/diagnostics", keep=1)
    flaws = {"simulation.scan_range_scale": 1.02, "simulation.scan_duration": -0.1, "simulation.command_delay": 0.2}
    Robot(rig, flaws, LIDAR).drive_to(NEXT_ROOM)
    rig.spin(0.6)
    learnt = {it.key: it.value.strip("[]") for it in reports[-1].status[0].values}
    assert float(learnt["calibration.range_scale"]) == pytest.approx(1.02, abs=0.005)
    assert float(learnt["calibration.beam_order"]) == -1
    assert 0.15 < float(learnt["calibration.base_delay"]) < 0.35


def test_pause_keeps_the_goal_and_resume_goes_on(rig):
    robot = Robot(rig, config=LIDAR)
    handle = robot.set_off(NEXT_ROOM)
    assert trigger(rig, "pause").success
    rig.status(lambda status: "paused" in status.message)
    rig.wait(lambda: robot.commands[-1] == Twist(), "a zero command")
    count = len(robot.commands)
    rig.spin(1.0)
    assert all(command == Twist() for command in list(robot.commands)[count:])
    assert trigger(rig, "resume").success
    assert rig.outcome(handle).status == GoalStatus.STATUS_SUCCEEDED


@pytest.mark.parametrize(("percentage", "limit"), [(True, 60.0), (False, 0.3)])
def test_a_speed_limit_holds_until_it_is_lifted(rig, percentage, limit):
    message = pytest.importorskip("nav2_msgs.msg").SpeedLimit
    robot = Robot(rig)
    rig.publish("speed_limit", message(percentage=percentage, speed_limit=limit))
    rig.spin(0.3)
    robot.set_off(FAR)
    rig.spin(1.0)
    assert 0.28 < max(command.linear.x for command in robot.commands) <= 0.3 + 1e-9
    rig.publish("speed_limit", message(percentage=percentage, speed_limit=0.0))
    rig.wait(lambda: robot.commands[-1].linear.x > 0.35, "full speed")


def test_a_speed_zone_is_never_exceeded(rig):
    robot, speeds = Robot(rig, config=LIDAR), []
    mask = room(width=1.5, height=8.0, origin=(1.0, -4.0, 0.0))
    cells(mask)[:] = 60
    rig.publish("speed_filter_mask", mask, LATCHED)
    rig.node.create_subscription(Twist, "cmd_vel", lambda it: speeds.append((robot.place()[0], it.linear.x)), 10)
    rig.spin(0.3)
    robot.drive_to(NEXT_ROOM)
    assert 0.18 < max(speed for x, speed in speeds if 1.0 < x < 2.5) <= 0.2 + 1e-9
    assert max(speed for _, speed in speeds) > 0.4


@pytest.mark.parametrize("tolerance", [0.0, 1.5])
def test_a_setting_lets_an_obstructed_goal_from_rviz_move(rig, tolerance):
    robot = Robot(rig, {"obstructed_goal_tolerance": tolerance})
    rig.publish("goal_pose", pose(*ON_A_TABLE))
    if tolerance:
        rig.wait(lambda: "arrived" in robot.planner.output(), "the arrival")
        assert math.dist(robot.place()[:2], ON_A_TABLE[:2]) < tolerance + 0.25
    else:
        assert rig.status(lambda status: status.error_code).error_code == ErrorCode.GOAL_OCCUPIED
