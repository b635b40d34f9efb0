"""Nav2's actions and conventions."""

import math
from xml.etree import ElementTree

import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from csbrm.msg import ErrorCode
from geometry_msgs.msg import PoseStamped
from lifecycle_msgs.srv import GetState

from nav2_shapes import actions, assert_aborted, assert_succeeded, goal_with_poses
from rig import LATCHED, OFFICE, SHARE, planar, pose, seconds
from scenes import FAR, NEAR, NEXT_ROOM, ON_A_TABLE, Robot, room, start_in_room, transform

ComputePathToPose, NavigateToPose = actions.ComputePathToPose, actions.NavigateToPose


def compute_path(rig, goal, start=None, name="compute_path_to_pose"):
    request = ComputePathToPose.Goal(goal=goal, planner_id="GridBased")
    if start:
        request.start, request.use_start = start, True
    return rig.outcome(rig.send(ComputePathToPose, name, request))


def assert_ends_at(outcome, x, y, yaw):
    assert_succeeded(outcome)
    assert planar(outcome.result.path.poses[-1].pose) == pytest.approx((x, y, yaw), abs=0.01)


def test_compute_path_to_pose(rig):
    rig.start("planner", OFFICE)
    outcome = compute_path(rig, pose(*FAR), pose(0, 0))
    assert_ends_at(outcome, *FAR)
    assert seconds(outcome.result.planning_time) > 0
    assert all(stamped.header == outcome.result.path.header for stamped in outcome.result.path.poses)

    for goal, code in [(pose(*ON_A_TABLE), 206), (pose(99, 0), 204), (pose(*NEAR, frame="nowhere"), 202)]:
        outcome = compute_path(rig, goal, pose(0, 0))
        assert_aborted(outcome, code)
        assert outcome.result.path.header.frame_id == "map"


def test_the_shipped_tree_gets_a_path_from_where_tf_puts_the_robot(rig):
    name = ElementTree.parse(SHARE / "config" / "nav2_tree.xml").find(".//ComputePathToPose").get("server_name")
    rig.start("planner", OFFICE | {"compute_path_to_pose_action": name})
    assert_aborted(compute_path(rig, pose(*NEXT_ROOM), name=name), ErrorCode.NOT_LOCALISED)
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

    assert_aborted(rig.outcome(navigate(ON_A_TABLE)), ErrorCode.GOAL_OCCUPIED)

    handle = navigate(FAR)
    rig.wait(lambda: len(feedback) > 20)
    handle.cancel_goal_async()
    assert rig.outcome(handle).status == GoalStatus.STATUS_CANCELED
    robot.assert_stopped()

    assert_succeeded(rig.outcome(navigate(NEAR)))
    robot.assert_arrived(*NEAR)
    assert feedback[0].distance_remaining > 10 and feedback[-1].distance_remaining < 0.3
    assert math.dist(planar(feedback[-1].current_pose.pose)[:2], NEAR[:2]) < 0.3


def test_the_planner_says_that_it_is_active(rig):
    rig.start("planner")
    assert rig.call(GetState, "planner/get_state", GetState.Request()).current_state.label == "active"


def passes_in_order(places, waypoints, within):
    places = iter(places)
    return all(any(math.dist(place[:2], waypoint) < within for place in places) for waypoint in waypoints)


def test_a_path_through_poses_also_where_one_needs_a_stop(rig):
    def compute(*goals):
        request = goal_with_poses(actions.ComputePathThroughPoses, "goals", goals, start=pose(1, 1), use_start=True)
        return rig.outcome(rig.send(actions.ComputePathThroughPoses, "own/compute_path_through_poses", request))

    dead_end = [(5.0, 4.0, 8.0, 4.1), (5.0, 4.9, 8.0, 5.0)]
    start_in_room(rig, room(blocks=dead_end), {"compute_path_to_pose_action": "own/compute_path_to_pose"})
    for goals in [[(3, 1), (3, 3), (1, 3), (1, 1)], [(3, 4.5), (6.5, 4.5), (2, 2)], [(1, 1), (2, 1), (2, 1), (2.1, 1)]]:
        outcome = compute(*goals)
        assert_ends_at(outcome, *goals[-1], 0.0)
        assert passes_in_order([planar(stamped.pose) for stamped in outcome.result.path.poses], goals, 0.15)
    assert_aborted(compute(), 309)
    assert_aborted(compute((6, 4.05), (2, 2)), 306)


@pytest.mark.skipif(not hasattr(ComputePathToPose.Goal, "viapoints"), reason="this nav2_msgs has no `viapoints`")
def test_a_path_to_a_pose_passes_its_viapoints(rig):
    start_in_room(rig)
    request = ComputePathToPose.Goal(goal=pose(6, 1), viapoints=[pose(3, 4)], start=pose(1, 1), use_start=True)
    outcome = rig.outcome(rig.send(ComputePathToPose, "compute_path_to_pose", request))
    assert_ends_at(outcome, 6, 1, 0.0)
    assert passes_in_order([planar(stamped.pose) for stamped in outcome.result.path.poses], [(3, 4)], 0.15)


def test_five_waypoints_are_passed_in_order_without_a_stop(rig):
    waypoints = [(1.5, 0.8), (4.2, -1.0), (4.2, 1.0), (1.5, 0.0), (0.0, 1.0), (0.0, 0.0)]
    robot, truths, feedback = Robot(rig), rig.record(PoseStamped, "ground_truth"), []
    request = goal_with_poses(actions.NavigateThroughPoses, "poses", waypoints)
    handle = rig.send(
        actions.NavigateThroughPoses, "navigate_through_poses", request, lambda it: feedback.append(it.feedback)
    )
    assert rig.outcome(handle).status == GoalStatus.STATUS_SUCCEEDED
    robot.assert_arrived(0.0, 0.0, 0.0)
    assert passes_in_order([planar(truth.pose) for truth in truths], waypoints, 0.2)
    speeds = [command.linear.x for command in robot.commands]
    under_way = [index for index, speed in enumerate(speeds) if speed > 0.3]
    assert min(speeds[under_way[0] : under_way[-1]]) > 0.05
    assert list(dict.fromkeys(it.number_of_poses_remaining for it in feedback)) == [6, 5, 4, 3, 2, 1]
