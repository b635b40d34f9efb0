"""The pose from another localiser: latched, rough, silent at rest, without a heading, or on TF."""

import math

import pytest
from csbrm.msg import ErrorCode
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from tf2_msgs.msg import TFMessage

from rig import LATCHED, OFFICE, VOLATILE, planar, pose
from scenes import NEAR, Robot, first_pose, shifted, transform, turn_between

FIXED = {"sensors.range_bearing.enabled": False, "sensors.pose_fix.enabled": True, "publish_initial_pose": False}


def first_belief(rig, fix, parameters=None):
    beliefs = rig.record(PoseWithCovarianceStamped, "belief")
    rig.publish("pose", fix, LATCHED, listeners=0)
    rig.start("planner", OFFICE | FIXED | (parameters or {}))
    return rig.wait(lambda: beliefs)[0].pose


def test_a_pose_that_was_latched_long_ago_with_rounding_for_a_covariance(rig):
    fix = first_pose(*NEAR)
    fix.header.stamp.sec, fix.pose.covariance[[0, 1, 6, 7, 35]] = 5, (-2e-16, 1e-15, 1e-15, 3e-15, -1e-17)
    belief = first_belief(rig, fix)
    assert planar(belief.pose) == pytest.approx(NEAR) and belief.covariance[0] == pytest.approx(0.05**2)


@pytest.mark.parametrize(("yaw_sigma", "parameters"), [(0.0, {"sensors.pose_fix.yaw_sigma": 0.0}), (math.inf, {})])
def test_a_first_fix_of_the_position_alone_gives_no_heading(rig, yaw_sigma, parameters):
    assert first_belief(rig, first_pose(1, 1, 0, 0.1, yaw_sigma), parameters).covariance[35] > 3


def test_a_rough_localiser_that_is_silent_at_rest_is_woken_by_a_turn(rig):
    def localise(truth):
        here = planar(truth.pose)
        if not sent or math.dist(here[:2], sent[-1][:2]) > 0.25 or turn_between(here[2], sent[-1][2]) > 0.2:
            fix = first_pose(*here, *((0.05, 0.05) if sent else (1.0, 1.0)))
            fix.header.stamp = truth.header.stamp
            fixes.publish(fix)
            sent.append(here)

    sent, fixes = [], rig.node.create_publisher(PoseWithCovarianceStamped, "pose", LATCHED)
    rig.node.create_subscription(PoseStamped, "ground_truth", localise, VOLATILE)
    Robot(rig, FIXED | {"real_time_factor": 2.0}, diverted=["pose"]).drive_to(NEAR)


def test_an_unsure_robot_gives_up_although_its_goal_is_sent_again_and_again(rig):
    robot = Robot(rig, {"publish_initial_pose": False}, diverted=["observations"], ready=False)
    rig.status(lambda status: status.waiting_for == ["initialpose"])
    rig.publish("initialpose", first_pose(0, 0, 0, 3.0, 1.0))
    rig.wait_until_ready()

    def send_again():
        rig.publish("goal_pose", pose(*NEAR))
        rig.spin(0.05)
        return "stopped (not_localised)" in robot.planner.output()

    rig.wait(send_again, "the end of the goal")


def test_the_pose_from_tf_needs_one_setting_and_its_end_stops_the_robot(rig):
    def localise(odometry):
        (x, y, yaw), (u, v, turn) = truths[-1][1], planar(odometry.pose.pose)
        rotation = complex(math.cos(yaw - turn), math.sin(yaw - turn))
        origin = complex(x, y) - rotation * complex(u, v)
        if truths[-1][0] == odometry.header.stamp or not links:
            links[:] = [transform("map", "odom", origin.real, origin.imag, yaw - turn)]
        links[0].transforms[0].header.stamp = shifted(odometry.header.stamp, 1.0)
        if is_alive:
            frames.publish(links[0])

    truths, links, is_alive = [], [], [True]
    frames = rig.node.create_publisher(TFMessage, "/tf", VOLATILE)
    rig.node.create_subscription(
        PoseStamped, "ground_truth", lambda it: truths.append((it.header.stamp, planar(it.pose))), VOLATILE
    )
    rig.node.create_subscription(Odometry, "odom", lambda message: truths and localise(message), VOLATILE)
    alone = {"publish_initial_pose": False, "real_time_factor": 2.0}
    robot = Robot(rig, alone, diverted=["observations", "landmarks"], planner={"pose_from_tf": True})
    robot.drive_to(NEAR)
    is_alive.clear()
    assert rig.outcome(rig.navigate(pose(12.0, 6.8))).result.error_code == ErrorCode.SENSOR_TIMEOUT
    robot.assert_stopped()
