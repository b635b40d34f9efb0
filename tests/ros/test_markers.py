"""What RViz is sent, and what its layout listens to."""

import math

import pytest
import yaml
from rclpy.serialization import serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from rig import LATCHED, SHARE, pose, world_files
from scenes import Robot, landmarks, room, shared_map, show, start_in_room


def drawn(rig, arrays, condition):
    """The markers on RViz's screen, by group, once they meet the condition. Every message so far must be valid."""
    screen = {}

    def update():
        while arrays:
            for marker in arrays.popleft().markers:
                assert_valid(marker)
                if marker.action == Marker.DELETEALL:
                    screen.clear()
                else:
                    assert marker.id not in screen.setdefault(marker.ns, {})
                    screen[marker.ns][marker.id] = marker
        return condition(screen)

    rig.wait(update, "the expected markers")
    return screen


def assert_valid(marker):
    turn, scale = marker.pose.orientation, marker.scale
    assert marker.header.frame_id == "map"
    assert math.hypot(turn.x, turn.y, turn.z, turn.w) == pytest.approx(1)
    assert min(scale.x, scale.y, scale.z) > 0 and marker.color.a > 0
    assert all(math.isfinite(point.x + point.y + point.z) for point in marker.points)
    if marker.type in (Marker.LINE_LIST, Marker.SPHERE_LIST):
        assert marker.points
    if marker.type == Marker.LINE_LIST:
        assert len(marker.points) % 2 == 0


def test_markers_are_valid_and_stale_ones_go(rig):
    markup = '<b>&amp;"dock"</b><script>'
    arrays = rig.record(MarkerArray, "markers", LATCHED)
    start_in_room(rig, marks=landmarks([(1, 0.2), (4, 5.8), (7, 0.2)], ids=[markup, "é", "c"]))
    reply = rig.plan(pose(1, 1), pose(6, 4))
    screen = drawn(rig, arrays, lambda screen: {"roadmap", "landmarks", "ellipses"} <= set(screen))
    assert [label.text for label in screen["landmark_ids"].values()] == [markup, "é", "c"]

    # The last ellipse is three standard deviations from the goal all round.
    (xx, xy), yy = reply.covariances[-1].covariance[:2], reply.covariances[-1].covariance[7]
    for point in screen["ellipses"][0].points[-48:]:
        x, y = point.x - reply.path.poses[-1].pose.position.x, point.y - reply.path.poses[-1].pose.position.y
        assert (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy) == pytest.approx(9)

    show(rig, "landmarks", landmarks([(4, 0.2)]))
    rig.plan(pose(1, 1), pose(-5, 0))
    drawn(rig, arrays, lambda screen: len(screen.get("landmark_ids", ())) == 1 and "ellipses" not in screen)


def assert_bounded(rig, arrays, condition):
    rig.wait(lambda: arrays and condition({marker.ns: marker for marker in arrays[-1].markers}), "markers", 600)
    assert len(serialize_message(arrays[-1])) < 1_000_000
    for marker in arrays[-1].markers:
        assert_valid(marker)


def test_markers_are_bounded_with_very_many_landmarks(rig):
    arrays = rig.record(MarkerArray, "markers", LATCHED, keep=1)
    places = [(100 + index % 200, index // 200) for index in range(30_000)]
    start_in_room(rig, room(), marks=landmarks(places, ids=[f"{index:0300}" for index in range(len(places))]))
    assert_bounded(rig, arrays, lambda groups: "landmarks" in groups)


def test_markers_are_bounded_on_the_largest_map(rig):
    arrays = rig.record(MarkerArray, "markers", LATCHED, keep=1)
    rig.start("planner", world_files(shared_map("nav2_benchmark")) | {"use_cache": False})
    assert_bounded(rig, arrays, lambda groups: "roadmap" in groups and len(groups["roadmap"].points) > 2000)


def test_the_rviz_layout_matches_the_nodes(rig):
    Robot(rig, config=SHARE / "config" / "lidar.yaml")
    layout = yaml.safe_load((SHARE / "config" / "planner.rviz").read_text())["Visualization Manager"]
    for display in layout["Displays"]:
        topic, kind = display["Topic"], display["Class"].split("/")[1]
        publisher = rig.wait(lambda t=topic: rig.node.get_publishers_info_by_topic(f"{rig.namespace}/{t['Value']}"))[0]
        assert publisher.topic_type.split("/")[2].removesuffix("Stamped") == kind.replace("Map", "OccupancyGrid")
        assert publisher.qos_profile.durability.name == topic["Durability Policy"].upper().replace(" ", "_")
    for tool in (tool for tool in layout["Tools"] if "Topic" in tool):
        rig.wait(lambda tool=tool: rig.node.count_subscribers(tool["Topic"]["Value"]))
