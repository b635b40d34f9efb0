"""Odometry, commands and tags as real robots' drivers handle them. A relay alters the simulator's topics."""

import math
import sys

import pytest
from csbrm.msg import ErrorCode, LandmarkArray, ObservationArray
from geometry_msgs.msg import Quaternion, TransformStamped, Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import Log
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

from rig import LATCHED, SHARE, VOLATILE, Rig, planar, pose
from scenes import NEAR, NEXT_ROOM, Robot, relay, shifted, transform

SLOW = {"real_time_factor": 2.0}


def with_odometry(rig, change, **options):
    relay(rig, Odometry, "true/odom", "odom", lambda message: change(message) or message)
    return Robot(rig, SLOW, diverted=["odom"], **options)


def no_twist(message):
    message.twist.twist = Twist()


def twist_in_the_world(message):
    linear, yaw = message.twist.twist.linear, planar(message.pose.pose)[2] + 2.0
    linear.x, linear.y = linear.x * math.cos(yaw), linear.x * math.sin(yaw)


def marked_axes(message):
    message.twist.covariance[[7, 14, 21, 28]] = -1.0, math.inf, math.nan, sys.float_info.max


def clock_ahead(message):
    message.header.stamp = shifted(message.header.stamp, 4.0)


@pytest.mark.parametrize("change", [no_twist, twist_in_the_world, marked_axes, clock_ahead])
def test_the_robot_arrives_on_odd_odometry(rig, change):
    with_odometry(rig, change).drive_to(NEAR)


def test_a_clock_that_is_behind_is_named(rig):
    def behind(message):
        message.header.stamp = shifted(message.header.stamp, -3.0)

    robot = with_odometry(rig, behind, ready=False)
    rig.status(lambda status: status.localised)
    rig.wait(lambda: "dropped input on `odom`" in robot.planner.output(), "the warning")
    result = rig.outcome(rig.navigate(pose(*NEAR))).result
    assert result.error_code == ErrorCode.SENSOR_TIMEOUT and "clocks" in result.error_msg


def test_the_status_says_that_the_robot_is_held(rig):
    gate = {"is_open": False}
    relay(rig, Twist, "cmd_vel", "true/cmd_vel", lambda command: command if gate["is_open"] else Twist())
    robot = Robot(rig, SLOW, diverted=["cmd_vel"])
    handle = rig.navigate(pose(*NEAR))
    rig.status(lambda status: "held" in status.message)
    gate["is_open"] = True
    assert rig.outcome(handle).result.error_code == ErrorCode.NONE
    robot.assert_arrived(*NEAR)


def test_tags_through_tf_alone(rig):
    def publish_tags(message):
        tags = [TransformStamped(child_frame_id=f"tag36h11:{seen.id}") for seen in message.observations]
        for tag, seen in zip(tags, message.observations, strict=True):
            tag.header.stamp, tag.header.frame_id = message.header.stamp, "optical"
            tag.transform.translation = Vector3(x=-seen.position.y, y=-seen.position.z, z=seen.position.x)
        frames.publish(TFMessage(transforms=tags))

    frames, mount = rig.node.create_publisher(TFMessage, "/tf", VOLATILE), transform("base_link", "optical", 0, 0, 0)
    mount.transforms[0].transform.rotation = Quaternion(x=-0.5, y=0.5, z=-0.5, w=0.5)
    rig.publish("/tf_static", mount, LATCHED, listeners=0)
    rig.node.create_subscription(ObservationArray, "true/observations", publish_tags, VOLATILE)
    parameters = SLOW | {"observations_from_tf": True, "publish_initial_pose": False}
    Robot(rig, parameters, diverted=["observations"]).drive_to(NEXT_ROOM)


@pytest.mark.parametrize("is_fused", [True, False])
def test_a_disabled_sensor_is_named_or_kept_out(rig, is_fused):
    planner = {"sensors.range_bearing.enabled": False, "fuse_disabled_sensors": is_fused}
    Robot(rig, {"publish_initial_pose": False}, planner=planner, ready=False)
    marks = rig.record(LandmarkArray, "landmarks", LATCHED)
    rig.status(lambda status: marks and status.waiting_for in ([], ["initialpose"]) and status.localised == is_fused)
    rig.spin(1.5)
    assert rig.status().localised == ("`sensors.range_bearing` is disabled" in rig.status().message) == is_fused


def test_two_namespaced_robots_do_not_hear_each_other(rig):
    remaps, parameters = ["/tf:=tf", "/tf_static:=tf_static", "/clock:=clock"], SLOW | {"publish_tf": True}
    with Rig() as other:
        shared, own = rig.record(TFMessage, "/tf"), rig.record(TFMessage, "tf")
        first = Robot(rig, parameters, remaps=remaps)
        second = Robot(other, parameters | {"spawn_pose": list(NEXT_ROOM)}, remaps=remaps)
        handle = other.navigate(pose(4.2, 1.0, 0.0))
        first.drive_to(NEAR)
        assert other.outcome(handle).result.error_code == ErrorCode.NONE
        second.assert_arrived(4.2, 1.0, 0.0)
    assert not shared and any(message.transforms[0].child_frame_id == "odom" for message in own)


def test_map_to_odom_joins_the_two_poses_of_one_time(rig):
    def late(message):
        backlog.append(message)
        return backlog.pop(0) if len(backlog) > 5 else None

    backlog, frames = [], rig.record(TFMessage, "/tf")
    relay(rig, Odometry, "true/odom", "odom", late)
    exact = {"robot.noise.position": 0.001, "robot.noise.yaw": 0.001, "publish_tf": True, "real_time_factor": 1.0}
    exact |= {"sensors.odometry.velocity_sigma": 0.002, "sensors.odometry.turn_rate_sigma": 0.002}
    robot = Robot(rig, exact | {"execution.odometry_timeout": 1.0}, diverted=["odom"])
    rig.spin(1.0)
    frames.clear()
    robot.drive_to(NEAR)
    # The odometry hardly drifts, so the transform must hardly move. A quarter second's mismatch would move it 0.12 m.
    shifts = [
        link.transform.translation for message in frames for link in message.transforms if link.child_frame_id == "odom"
    ]
    assert max(math.hypot(shift.x - shifts[0].x, shift.y - shifts[0].y) for shift in shifts) < 0.07


def test_the_log_is_on_rosout_once(rig):
    entries = rig.record(Log, "/rosout", QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL))
    rig.start("planner")
    rig.wait(lambda: entries)
    rig.spin(0.5)
    waits = [entry for entry in entries if entry.msg.startswith("waiting for map")]
    assert [(entry.level, entry.name) for entry in waits] == [(Log.INFO, f"{rig.namespace[1:]}.planner")]


@pytest.mark.parametrize("name", ["turtlebot3", "turtlebot4"])
def test_the_turtlebots_arrive(rig, name):
    robot = Robot(rig, config=SHARE / "config" / f"{name}.yaml", command_type=TwistStamped)
    assert rig.outcome(rig.navigate(pose(*NEAR))).result.error_code == ErrorCode.NONE
    assert math.dist(robot.place()[:2], NEAR[:2]) < 0.25 and not any(hit.data for hit in robot.collisions)
