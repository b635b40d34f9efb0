"""A robot with a lidar and no landmarks, through the nodes."""

import math
import signal

import numpy
import pytest
from action_msgs.msg import GoalStatus
from csbrm.msg import ErrorCode, Status
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from rig import LATCHED, SHARE, planar, pose
from scenes import NEXT_ROOM, Robot, cells, room, show, transform, turn_between

LIDAR = SHARE / "config" / "lidar.yaml"
CUPBOARD = (6.0, 4.0, 8.0, 6.0)


def value_at(grid, x, y):
    left, low, _ = planar(grid.info.origin)
    return cells(grid)[int((y - low) / grid.info.resolution), int((x - left) / grid.info.resolution)]


def scan_of(grid, x, y, angles, frame="laser"):
    """Marches each beam through the grid. The angles are in the map frame, and the scan's own run from -π to π."""
    steps = numpy.arange(0.0, 12.0, 0.005)
    columns, rows = (
        ((start + numpy.outer(way, steps)) / grid.info.resolution).astype(int).clip(0, size - 1)
        for start, way, size in ((x, numpy.cos(angles), grid.info.width), (y, numpy.sin(angles), grid.info.height))
    )
    ranges = steps[(cells(grid)[rows, columns] > 0).argmax(axis=1)]
    scan = LaserScan(angle_min=-math.pi, angle_increment=math.tau / len(angles), range_max=12.0, ranges=ranges.tolist())
    scan.header.frame_id = frame
    return scan


def feed(rig, scan, until):
    def step():
        rig.publish("odom", Odometry())
        rig.publish("scan", scan)
        rig.spin(0.05)
        return until()

    rig.wait(step, "the effect of the scans")


def test_it_finds_itself_drives_round_a_box_and_gives_map_to_odom(rig):
    transforms, obstacles = rig.record(TFMessage, "/tf"), rig.record(OccupancyGrid, "obstacles", LATCHED)
    box = [0.9, -0.2, 1.3, 0.2]
    robot = Robot(rig, {"publish_initial_pose": False, "simulation.boxes": box}, LIDAR)
    rig.wait(lambda: obstacles and cells(obstacles[-1]).any(), "the box")
    rows, columns = numpy.nonzero(cells(obstacles[-1]))
    info = obstacles[-1].info
    assert (info.origin.position.x + (columns + 0.5) * info.resolution).mean() == pytest.approx(box[0], abs=0.06)
    assert abs(info.origin.position.y + (rows + 0.5) * info.resolution).max() < 0.3

    rig.spin(0.5)
    version = rig.status().roadmap_version
    assert rig.outcome(rig.navigate(pose(*NEXT_ROOM))).status == GoalStatus.STATUS_SUCCEEDED
    robot.assert_arrived(*NEXT_ROOM)
    links = {(link.header.frame_id, link.child_frame_id) for message in transforms for link in message.transforms}
    assert ("map", "odom") in links
    assert rig.status().roadmap_version == version


def test_a_scanner_that_hangs_upside_down_and_is_turned_and_offset(rig):
    grid, beliefs = room(blocks=[CUPBOARD]), rig.record(PoseWithCovarianceStamped, "belief", keep=1)
    rig.start("planner", config=LIDAR)
    show(rig, "map", grid)
    # Half a turn about x, and then 0.6 rad about z.
    mount = transform("base_link", "laser", 0.15, 0.0, 0.0)
    turn = mount.transforms[0].transform.rotation
    turn.x, turn.y, turn.z, turn.w = math.cos(0.3), math.sin(0.3), 0.0, 0.0
    rig.publish("/tf_static", mount, LATCHED)
    x, y, yaw = 3.0, 2.0, 1.0
    angles = yaw + 0.6 - numpy.linspace(-math.pi, math.pi, 360, endpoint=False)
    feed(rig, scan_of(grid, x + 0.15 * math.cos(yaw), y + 0.15 * math.sin(yaw), angles), lambda: beliefs)
    found = planar(beliefs[-1].pose.pose)
    assert math.dist(found[:2], (x, y)) < 0.03 and turn_between(found[2], yaw) < 0.01


@pytest.mark.parametrize(("frame", "increment", "cause"), [("nowhere", 0.01, '"nowhere"'), ("", 1.0, "radians")])
def test_a_bad_scan_is_dropped_with_the_cause(rig, frame, increment, cause):
    planner = rig.start("planner", config=LIDAR)
    show(rig, "map", room())
    scan = LaserScan(angle_increment=increment, range_max=12.0, ranges=[2.0] * 360)
    scan.header.frame_id = frame
    feed(rig, scan, lambda: "dropped input on `scan`" in planner.output())
    assert cause in planner.output()
    assert "scan" in rig.status().waiting_for


def test_the_localizability_is_low_in_a_bare_corridor(rig):
    grids = rig.record(OccupancyGrid, "localizability", LATCHED)
    rig.start("planner", {"sensors.lidar.max_range": 4.0}, LIDAR)
    show(rig, "map", room(width=20.0, height=2.0))
    grid = rig.wait(lambda: grids and grids[-1], "the localizability")
    assert (value_at(grid, 1.5, 1.0) > 85, value_at(grid, 10.0, 1.0), value_at(grid, 10.0, 0.05)) == (True, 0, -1)


def test_the_status_says_when_it_gives_way_and_the_tracks_are_shown(rig):
    statuses, tracks = rig.record(Status, "status"), rig.record(MarkerArray, "tracks")
    robot = Robot(rig, {"simulation.people": [0.9, -0.9, 0.9, 0.9, 0.7]}, LIDAR)
    rig.navigate(pose(*NEXT_ROOM))
    rig.wait(lambda: any("giving way" in status.message for status in statuses), "a status of giving way")
    rig.wait(lambda: any(marker.ns == "tracks" for array in tracks for marker in array.markers), "a track")
    assert not any(collision.data for collision in robot.collisions)


def test_a_goal_behind_a_shut_door_ends_with_the_cause(rig):
    doors = [[0.2, 2.0, 1.4, 2.15], [3.0, -1.2, 3.15, 0.0]]
    parameters = {"simulation.boxes": [value for box in doors for value in box], "execution.blocked_timeout": 2.0}
    robot = Robot(rig, parameters, LIDAR)
    result = rig.outcome(rig.navigate(pose(*NEXT_ROOM))).result
    assert result.error_code == ErrorCode.NO_VALID_PATH and "the map lacks" in result.error_msg
    robot.assert_stopped()


def test_when_the_scans_stop_the_goal_ends(rig):
    robot = Robot(rig, {"use_sim_time": False}, LIDAR)
    handle = robot.set_off()
    robot.simulator.send_signal(signal.SIGSTOP)
    assert rig.outcome(handle).result.error_code == ErrorCode.SENSOR_TIMEOUT


def test_a_robot_with_no_map_and_no_first_pose_arrives(rig):
    robot = Robot(rig, {"robot.max_speed": 1.0}, SHARE / "config" / "jackal.yaml")
    assert rig.outcome(rig.navigate(pose(*NEXT_ROOM, frame="odom"))).status == GoalStatus.STATUS_SUCCEEDED
    robot.assert_stopped()
    assert math.dist(robot.place()[:2], NEXT_ROOM[:2]) < 0.7
