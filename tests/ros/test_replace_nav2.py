"""`replace_nav2`: the calls that `nav2_simple_commander` and RViz's Nav2 panel make."""

import math
import subprocess
from pathlib import Path

import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from builtin_interfaces.msg import Duration
from csbrm.msg import ErrorCode
from geometry_msgs.msg import Point, PoseStamped, PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import OccupancyGrid
from std_srvs.srv import Trigger

from nav2_shapes import actions, assert_aborted, assert_succeeded, goal_with_poses, missed_indices, services
from rig import LATCHED, OFFICE, SHARE, planar, pose, seconds
from scenes import FAR, NEAR, ON_A_TABLE, Robot, assert_reaches, first_pose, turn_between

REPLACE = {"replace_nav2": True}
LIDAR = SHARE / "config" / "lidar.yaml"
NAV2_FILE = Path(__file__).parents[1] / "files" / "fixtures" / "nav2_params.yaml"
STARTUP, PAUSE, RESUME, RESET, SHUTDOWN = range(5)


def state_of(rig, node):
    return rig.call(GetState, f"{node}/get_state", GetState.Request()).current_state.label


def is_active(rig, manager="navigation"):
    return rig.call(Trigger, f"lifecycle_manager_{manager}/is_active", Trigger.Request()).success


def manage(rig, command):
    kind = services.ManageLifecycleNodes
    return rig.call(kind, "lifecycle_manager_navigation/manage_nodes", kind.Request(command=command)).success


def navigate(rig, place):
    return rig.send(actions.NavigateToPose, "navigate_to_pose", actions.NavigateToPose.Goal(pose=pose(*place)))


def follow(rig, places, on_feedback=None, **fields):
    goal = goal_with_poses(actions.FollowWaypoints, "poses", places, **fields)
    return rig.send(actions.FollowWaypoints, "follow_waypoints", goal, on_feedback)


def straight(rig, name, x, speed, allowance=0, y=0.0, on_feedback=None):
    kind = {"backup": actions.BackUp, "drive_on_heading": actions.DriveOnHeading}[name]
    goal = kind.Goal(target=Point(x=x, y=y), speed=speed, time_allowance=Duration(sec=allowance))
    return rig.send(kind, name, goal, on_feedback)


def test_nav2s_names_are_left_alone_by_default_and_amcls_beside_another_localiser(rig):
    def served():
        names = [name for name, _ in rig.node.get_service_names_and_types() if name.startswith(rig.namespace)]
        return {name.split("/")[2] for name in names}

    planner = rig.start("planner", OFFICE)
    rig.status()
    rig.wait(lambda: "navigate_through_poses" in served())
    assert not served() & {"amcl", "bt_navigator", "spin", "map_server", "lifecycle_manager_navigation"}
    planner.end()
    rig.start("planner", OFFICE | REPLACE | {"pose_from_tf": True})
    rig.wait(lambda: "drive_on_heading" in served())
    assert "bt_navigator" in served() and not served() & {"amcl", "lifecycle_manager_localization"}


def test_a_script_that_waits_for_nav2_goes_on_once_there_is_a_map_and_a_pose(rig):
    rig.start("planner", REPLACE, LIDAR)
    poses, maps = rig.record(PoseWithCovarianceStamped, "amcl_pose", LATCHED), rig.record(OccupancyGrid, "map", LATCHED)
    assert (state_of(rig, "amcl"), state_of(rig, "bt_navigator")) == ("active", "inactive")
    assert is_active(rig) and is_active(rig, "localization")

    def load(path):
        return rig.call(services.LoadMap, "map_server/load_map", services.LoadMap.Request(map_url=path))

    assert (load("no-such-map.yaml").result, load(OFFICE["landmarks_file"]).result) == (1, 2)
    loaded = load(OFFICE["map_file"])
    assert loaded.result == 0 and rig.wait(lambda: maps)[-1].data == loaded.map.data
    rig.wait(lambda: state_of(rig, "bt_navigator") == "active")
    assert_reaches(rig.plan(pose(0, 0), pose(*NEAR)), *NEAR)
    assert not poses
    rig.publish("initialpose", first_pose(*NEAR))
    assert planar(rig.wait(lambda: poses)[-1].pose.pose) == pytest.approx(NEAR)


def test_a_map_file_is_published_and_built_for_once(rig):
    rig.start("planner", OFFICE | REPLACE)
    maps = rig.record(OccupancyGrid, "map", LATCHED)
    assert rig.wait(lambda: maps)[-1].info.width > 100
    assert_reaches(rig.plan(pose(0, 0), pose(*NEAR)), *NEAR)
    assert rig.status(lambda status: status.roadmap_version).roadmap_version == 1


def test_the_lifecycle_manager_stops_the_robot_and_holds_it_until_it_resumes(rig):
    robot = Robot(rig, REPLACE)
    for stop, go_on in [(PAUSE, RESUME), (RESET, STARTUP)]:
        handle = navigate(rig, FAR)
        robot.commands.clear()
        rig.wait(lambda: len(robot.commands) > 10)
        assert manage(rig, stop) and not is_active(rig)
        assert_aborted(rig.outcome(handle), ErrorCode.PREEMPTED, "lifecycle manager")
        assert_aborted(rig.outcome(navigate(rig, NEAR)), ErrorCode.NOT_READY, "resume")
        assert_aborted(rig.outcome(straight(rig, "backup", 0.1, 0.1)), 710, "resume")
        robot.assert_stopped()
        assert manage(rig, go_on) and is_active(rig)
    assert manage(rig, SHUTDOWN) and not manage(rig, 99)
    assert_succeeded(rig.outcome(navigate(rig, NEAR)))


def test_waypoints_are_visited_in_loops_and_one_that_is_occupied_is_missed(rig):
    robot, truths, current = Robot(rig, REPLACE), rig.record(PoseStamped, "ground_truth"), []
    legs = rig.record(GoalStatusArray, "navigate_to_pose/_action/status", LATCHED)
    has_loops = hasattr(actions.FollowWaypoints.Goal, "number_of_loops")
    fields, order = ({"number_of_loops": 1, "goal_index": 1}, [1, 2, 0, 1, 2]) if has_loops else ({}, [0, 1, 2])
    places = [(1.2, 0.0, 0.0), ON_A_TABLE, NEAR]
    outcome = rig.outcome(follow(rig, places, lambda it: current.append(it.feedback.current_waypoint), **fields))
    assert_succeeded(outcome)
    robot.assert_arrived(*NEAR)
    assert missed_indices(outcome.result) == [1]
    changes = [index for index, before in zip(current, [None, *current], strict=False) if index != before]
    # The first feedback may come before the client knows its goal.
    assert changes in (order, order[1:])
    assert min(math.dist(planar(truth.pose)[:2], places[0][:2]) for truth in truths) < 0.25
    # RViz's panel tells from these that the waypoints are done.
    ended = [GoalStatus.STATUS_ABORTED if index == 1 else GoalStatus.STATUS_SUCCEEDED for index in order]
    assert [leg.status for leg in legs[-1].status_list] == ended


def test_waypoints_end_on_a_cancel_a_stop_a_newer_goal_or_a_miss(rig):
    robot = Robot(rig, REPLACE | {"waypoint_pause": 1000.0, "stop_on_missed_waypoint": True})

    def standing_at_the_first():
        handle = follow(rig, [(0.6, 0.0, 0.0), FAR])
        rig.status(lambda status: "standing at a waypoint" in status.message)
        return handle

    handle = standing_at_the_first()
    handle.cancel_goal_async()
    assert rig.outcome(handle).status == GoalStatus.STATUS_CANCELED
    rig.wait_until_ready()
    handle = standing_at_the_first()
    rig.call(Trigger, "stop", Trigger.Request())
    assert_aborted(rig.outcome(handle), ErrorCode.PREEMPTED, "stop")

    handle = follow(rig, [FAR, NEAR])
    rig.wait(lambda: robot.place()[0] > 1.0)
    newer = follow(rig, [ON_A_TABLE, NEAR])
    assert_aborted(rig.outcome(handle), ErrorCode.PREEMPTED, "newer")
    assert_aborted(outcome := rig.outcome(newer), ErrorCode.GOAL_OCCUPIED)
    assert missed_indices(outcome.result) == [0]
    assert_aborted(rig.outcome(follow(rig, [])), ErrorCode.INVALID_REQUEST)
    robot.assert_stopped()


def test_spin_backup_and_drive_on_heading_move_by_what_is_asked(rig):
    robot, feedback = Robot(rig, REPLACE, LIDAR), []

    def hear(message):
        feedback.append(message.feedback)

    for name, x, speed, expected in [("drive_on_heading", 0.6, 0.2, 0.6), ("backup", 0.4, 0.1, -0.4)]:
        before = robot.place()[0]
        outcome = rig.outcome(straight(rig, name, x, speed, 20, on_feedback=hear))
        assert_succeeded(outcome)
        robot.assert_stopped()
        assert robot.place()[0] - before == pytest.approx(expected, abs=0.08)
        assert feedback[-1].distance_traveled == pytest.approx(x, abs=0.05)
        assert seconds(outcome.result.total_elapsed_time) > 0.9 * x / speed

    before = robot.place()[2]
    assert_succeeded(rig.outcome(rig.send(actions.Spin, "spin", actions.Spin.Goal(target_yaw=-4.0), hear)))
    robot.assert_stopped()
    assert turn_between(robot.place()[2], before - 4.0) < 0.15
    assert feedback[-1].angular_distance_traveled == pytest.approx(-4.0, abs=0.15)


def test_a_move_ends_before_a_wall_on_time_on_bad_input_and_on_a_cancel(rig):
    robot = Robot(rig, REPLACE, LIDAR)
    assert_aborted(rig.outcome(straight(rig, "drive_on_heading", 1.0, 0.05, allowance=1)), 721)
    for x, speed, y in [(1.0, -0.1, 0.0), (1.0, 0.0, 0.0), (math.nan, 0.1, 0.0), (1.0, 0.1, 0.5)]:
        assert_aborted(rig.outcome(straight(rig, "drive_on_heading", x, speed, y=y)), 724)
    assert_aborted(rig.outcome(rig.send(actions.Spin, "spin", actions.Spin.Goal(target_yaw=math.nan))), 700)

    handle = straight(rig, "backup", 1.0, 0.02)
    rig.status(lambda status: "backing up" in status.message)
    handle.cancel_goal_async()
    assert rig.outcome(handle).status == GoalStatus.STATUS_CANCELED
    robot.assert_stopped()

    assert_aborted(rig.outcome(straight(rig, "backup", 10.0, 0.3)), 714)
    robot.assert_stopped()
    handle = straight(rig, "drive_on_heading", 1.0, 0.02)
    newer = navigate(rig, (0.0, 0.0, 0.0))
    assert_aborted(rig.outcome(handle), 720, "newer")
    assert_succeeded(rig.outcome(newer))


def test_clearing_a_costmap_forgets_the_obstacles(rig):
    box = {"simulation.boxes": [1.0, -0.2, 1.3, 0.2]}
    robot, obstacles = Robot(rig, REPLACE | box, LIDAR), rig.record(OccupancyGrid, "obstacles", LATCHED)
    rig.wait(lambda: obstacles and 100 in obstacles[-1].data)
    # With no more scans, nothing shows the box again.
    robot.simulator.end()
    before = rig.plan(pose(0, 0), pose(1.15, 0.0)).error_code
    for costmap in ["local_costmap", "global_costmap"]:
        kind = services.ClearEntireCostmap
        assert getattr(rig.call(kind, f"{costmap}/clear_entirely_{costmap}", kind.Request()), "success", True)
    assert (before, rig.plan(pose(0, 0), pose(1.15, 0.0)).error_code) == (ErrorCode.GOAL_OCCUPIED, ErrorCode.NONE)


def test_what_is_not_offered_fails_at_once_with_a_reason(rig):
    planner = rig.start("planner", REPLACE)
    outcome = rig.outcome(rig.send(actions.AssistedTeleop, "assisted_teleop", actions.AssistedTeleop.Goal()))
    assert_aborted(outcome, 730, "does not offer `assisted_teleop`")
    rig.wait(lambda: "does not offer `assisted_teleop`" in planner.output())


def test_the_node_refuses_a_nav2_file_and_starts_on_its_import(rig):
    nav2 = rig.folder / "nav2.yaml"
    nav2.write_text(NAV2_FILE.read_text() + "/**:\n  ros__parameters:\n    use_sim_time: false\n")
    planner = rig.start("planner", config=nav2)
    assert planner.wait(60) == 2 and "csbrm import" in planner.output()
    rig.programs.remove(planner)

    subprocess.run(["csbrm", "import", nav2, "--out", rig.folder / "robot.yaml"], check=True)
    rig.start("planner", {"map_file": OFFICE["map_file"]}, rig.folder / "robot.yaml")
    assert_reaches(rig.plan(pose(0, 0, frame="floor_2"), pose(*NEAR, frame="floor_2")), *NEAR)
