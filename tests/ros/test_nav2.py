"""Nav2's two actions."""

import math
from xml.etree import ElementTree

import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from csbrm.msg import ErrorCode

from rig import LATCHED, OFFICE, SHARE, planar, pose, seconds
from scenes import FAR, NEAR, NEXT_ROOM, ON_A_TABLE, Robot, assert_reaches, transform

actions = pytest.importorskip("nav2_msgs.action")
ComputePathToPose, NavigateToPose = actions.ComputePathToPose, actions.NavigateToPose


def compute_path(rig, goal, start=None, name="compute_path_to_pose"):
    request = ComputePathToPose.Goal(goal=goal, planner_id="GridBased")
    if start:
        request.start, request.use_start = start, True
    return rig.outcome(rig.send(ComputePathToPose, name, request))


def test_compute_path_to_pose(rig):
    rig.start("planner", OFFICE)
    outcome = compute_path(rig, pose(*FAR), pose(0, 0))
    assert outcome.status == GoalStatus.STATUS_SUCCEEDED
    assert_reaches(outcome.result, *FAR)
    assert seconds(outcome.result.planning_time) > 0

    for goal, code in [(pose(*ON_A_TABLE), 206), (pose(99, 0), 204), (pose(*NEAR, frame="nowhere"), 202)]:
        outcome = compute_path(rig, goal, pose(0, 0))
        assert (outcome.status, outcome.result.error_code) == (GoalStatus.STATUS_ABORTED, code)
        assert outcome.result.error_msg
        assert outcome.result.path.header.frame_id == "map"


def test_the_shipped_tree_gets_a_path_from_where_tf_puts_the_robot(rig):
    name = ElementTree.parse(SHARE / "config" / "nav2_tree.xml").find(".//ComputePathToPose").get("server_name")
    rig.start("planner", OFFICE | {"compute_path_to_pose_action": name})
    assert compute_path(rig, pose(*NEXT_ROOM), name=name).result.error_code == ErrorCode.NOT_LOCALISED
    rig.publish("/tf_static", transform("map", "base_link", *NEAR), LATCHED)
    path = rig.wait(lambda: compute_path(rig, pose(*NEXT_ROOM), name=name).result.path.poses)
    assert planar(path[0].pose) == pytest.approx(NEAR)


def test_finished_goals_are_forgotten(rig):
    rig.start("planner", OFFICE)
    goals = rig.record(GoalStatusArray, "compute_path_to_pose/_action/status", LATCHED)
    first = rig.send(ComputePathToPose, "compute_path_to_pose", ComputePathToPose.Goal(goal=pose(*NEAR)))
    assert rig.outcome(first).status == rig.outcome(first).status == GoalStatus.STATUS_ABORTED
    for _ in range(40):
        compute_path(rig, pose(*NEAR), pose(0, 0))
    assert rig.outcome(first).status == GoalStatus.STATUS_UNKNOWN
    assert 0 < max(len(message.status_list) for message in goals) < 20


def test_navigate_to_pose(rig):
    robot = Robot(rig)
    feedback = []

    def navigate(goal):
        request = NavigateToPose.Goal(pose=pose(*goal))
        return rig.send(NavigateToPose, "navigate_to_pose", request, lambda message: feedback.append(message.feedback))

    outcome = rig.outcome(navigate(ON_A_TABLE))
    assert (outcome.status, outcome.result.error_code) == (GoalStatus.STATUS_ABORTED, ErrorCode.GOAL_OCCUPIED)

    handle = navigate(FAR)
    rig.wait(lambda: len(feedback) > 20)
    handle.cancel_goal_async()
    assert rig.outcome(handle).status == GoalStatus.STATUS_CANCELED
    robot.assert_stopped()

    outcome = rig.outcome(navigate(NEAR))
    assert (outcome.status, outcome.result.error_code) == (GoalStatus.STATUS_SUCCEEDED, 0)
    robot.assert_arrived(*NEAR)
    assert feedback[0].distance_remaining > 10 and feedback[-1].distance_remaining < 0.3
    assert math.dist(planar(feedback[-1].current_pose.pose)[:2], NEAR[:2]) < 0.3
