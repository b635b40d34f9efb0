"""Awkward starts and goals, and maps that change for them."""

import math

import pytest
from csbrm.msg import ErrorCode, Status
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from nav_msgs.srv import GetPlan

from rig import LATCHED, planar, pose
from scenes import FAR, NEAR, RADIUS, Robot, cells, clearance, fill, room, show, start_in_room

# A room that the simulator takes from its settings, so that the planner can be given another map of it.
BARE = {"world.bounds": [0.1, 0.1, 0.0, 7.9, 5.9, 2.0], "spawn_pose": [1.5, 1.5, 0.0]}
FIXED = {"sensors.range_bearing.enabled": False, "sensors.pose_fix.enabled": True, "real_time_factor": 2.0}


def in_bare_room(rig, grid, parameters=None):
    rig.publish("map", grid, LATCHED, listeners=0)
    return Robot(rig, FIXED, world=BARE, diverted=["map"], planner=parameters)


@pytest.mark.parametrize("value", [-1, 100])
def test_a_start_on_cells_that_the_map_has_wrong(rig, value):
    grid = room()
    cells(grid)[27:33, 27:33] = value
    in_bare_room(rig, grid).drive_to((3.0, 2.5, 0.0))


def test_a_goal_beyond_a_map_that_grows_and_moves_its_origin(rig):
    def mapped(count):
        grid = room(origin=(-0.013 * count, 0.0, 0.0))
        columns = min(160, round((robot.place()[0] + 2.0 if count else 3.5) / 0.05))
        grid.data, grid.info.width = type(grid.data)("b", cells(grid)[:, :columns].tobytes()), columns
        return grid

    robot = in_bare_room(rig, mapped(0), {"world.allow_unknown": True})
    ending, count = rig.navigate(pose(6.5, 2.0)).get_result_async(), 0
    while not ending.done():
        count += 1
        rig.publish("map", mapped(count))
        rig.spin(0.5)
    assert ending.result().result.error_code == ErrorCode.NONE, ending.result().result.error_msg
    robot.assert_arrived(6.5, 2.0)
    assert rig.outcome(rig.navigate(pose(12.0, 2.0))).result.error_code == ErrorCode.GOAL_OUTSIDE_MAP


@pytest.mark.parametrize("frame", ["base_link", "odom"])
def test_a_goal_in_a_frame_that_tf_does_not_join_to_the_map_and_on_another_clock(rig, frame):
    robot, goal = Robot(rig, {"spawn_pose": [1.0, 0.0, math.pi / 2]}), pose(0.8, 0.0, 0.0, frame)
    goal.header.stamp.sec = 1_800_000_000
    robot.drive_to((1.0, 0.8, math.pi / 2), goal)


def test_goals_that_change_faster_than_they_are_planned_are_driven(rig):
    # Sampled risks make each query slow.
    robot, count = Robot(rig, planner={"roadmap.risk_runs": 3000, "roadmap.spacing": 2.0}), 0

    def follow():
        nonlocal count
        count += 1
        rig.publish("goal_pose", pose(NEAR[0], NEAR[1] + 1e-5 * count, NEAR[2]))
        rig.spin(0.004)
        return math.hypot(*robot.place()[:2]) > 0.6

    rig.wait(follow, "the robot following the target")
    status = rig.status(lambda status: status.state == Status.IDLE)
    assert status.error_code == ErrorCode.NONE, status.error_msg
    robot.assert_arrived(*NEAR[:2])


def test_a_new_goal_whose_plan_comes_late_is_planned_again(rig):
    robot = Robot(rig, planner={"roadmap.risk_runs": 20000})
    robot.set_off(FAR)
    robot.drive_to((-0.5, 0.5, 3.0))


def test_make_plan_with_an_unset_start_plans_from_the_belief(rig):
    Robot(rig, {"spawn_pose": list(NEAR)})
    path = rig.call(GetPlan, "make_plan", GetPlan.Request(goal=pose(*FAR))).plan
    assert math.dist(planar(path.poses[0].pose)[:2], NEAR[:2]) < 0.2


def mask(*zone):
    """Coarser than the map, elsewhere, and unknown but for the zone and a grey area that may be entered."""
    grid = OccupancyGrid(info=room(10.0, 8.0, 0.1, (-1.0, -1.0, 0.0)).info, data=[-1] * 8000)
    cells(grid)[:, 20:30] = 60
    fill(grid, *(value + 1.0 for value in zone))
    return grid


def only_zones(grid):
    cells(grid)[cells(grid) != 100] = 0
    return grid


def test_no_plan_enters_a_keep_out_zone(rig):
    start_in_room(rig)
    show(rig, "keepout_filter_mask", mask(3.5, 0.0, 4.5, 4.0))
    assert clearance(only_zones(mask(3.5, 0.0, 4.5, 4.0)), rig.plan(pose(1, 1), pose(7, 1)).path) > RADIUS
    assert rig.plan(pose(1, 1), pose(4, 2)).error_code == ErrorCode.GOAL_OCCUPIED
    show(rig, "keepout_filter_mask", mask(0.0, 0.0, 0.0, 0.0))
    assert rig.plan(pose(1, 1), pose(7, 1)).length < 6.3


def test_a_zone_that_comes_on_the_way_is_driven_round(rig):
    robot = in_bare_room(rig, room())
    handle, truths = robot.set_off((6.5, 1.5, 0.0)), rig.record(PoseStamped, "ground_truth")
    rig.publish("keepout_filter_mask", mask(4.0, 0.0, 4.5, 3.0), LATCHED)
    assert rig.outcome(handle).result.error_code == ErrorCode.NONE
    robot.assert_arrived(6.5, 1.5)
    assert all(y > 3.0 + RADIUS for x, y, _ in (planar(truth.pose) for truth in truths) if 4.0 < x < 4.5)
