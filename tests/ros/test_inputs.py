"""Maps, landmarks and measurements, as they come from real publishers and as they should not."""

import math

import numpy
import pytest
from csbrm.msg import ErrorCode, Observation, ObservationArray
from csbrm.srv import PlanPath
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, PoseWithCovarianceStamped, Quaternion
from nav_msgs.msg import Odometry

from rig import LATCHED, VOLATILE, plan_request, planar, pose
from scenes import RADIUS, assert_reaches, clearance, first_pose, landmarks, room, show, start_in_room, transform

WALL_FROM_BELOW = (3.9, 0, 4.1, 4)
WALL_FROM_ABOVE = (3.9, 2, 4.1, 6)


def test_a_map_latched_before_the_node_starts(rig):
    rig.publish("map", room(), LATCHED, listeners=0)
    rig.publish("landmarks", landmarks(), LATCHED, listeners=0)
    rig.start("planner")
    rig.status(lambda status: status.roadmap_version)
    assert_reaches(rig.plan(pose(1, 1), pose(6, 4)), 6, 4)


def test_a_map_from_a_volatile_publisher(rig):
    rig.start("planner")

    def publish_both():
        rig.publish("map", room(), VOLATILE)
        rig.publish("landmarks", landmarks(), VOLATILE)
        rig.spin(0.2)
        return rig.status().roadmap_version

    rig.wait(publish_both)
    assert_reaches(rig.plan(pose(1, 1), pose(6, 4)), 6, 4)


def test_a_yaw_in_the_maps_origin(rig):
    grid = room(origin=(6, 0, math.pi / 2), blocks=[WALL_FROM_BELOW])
    start_in_room(rig, grid, marks=landmarks([(5.8, 1), (0.2, 1), (0.2, 4), (0.2, 7), (5.8, 7)]))
    reply = rig.plan(pose(5, 1), pose(5, 7))
    assert_reaches(reply, 5, 7)
    assert clearance(grid, reply.path) > RADIUS
    assert rig.plan(pose(5, 1), pose(7, 1)).error_code == ErrorCode.GOAL_OUTSIDE_MAP


def test_a_map_and_landmarks_in_a_frame_whose_transform_comes_later(rig):
    planner = rig.start("planner")
    rig.publish("map", room(frame="floor"), LATCHED)
    rig.publish("landmarks", landmarks(frame="floor"), LATCHED)
    rig.wait(lambda: planner.output().count('no transform from "floor"') == 2)
    assert rig.plan(pose(1, 1), pose(6, 4)).error_code == ErrorCode.NOT_READY
    show(rig, "/tf_static", transform("map", "floor", 100, 0, math.pi))
    assert_reaches(rig.plan(pose(99, -1), pose(94, -4)), 94, -4)


def test_each_query_sees_one_whole_map_while_the_size_and_resolution_change(rig):
    grids = [room(blocks=[WALL_FROM_BELOW]), room(10, 6, resolution=0.1, blocks=[WALL_FROM_ABOVE])]
    start_in_room(rig, grids[0])
    client, request = rig.client(PlanPath, "plan_path"), plan_request(pose(1, 3), pose(7, 3))
    seen = set()
    for index in range(1, 13):
        futures = [client.call_async(request)]
        rig.publish("map", grids[index % 2])
        futures += [client.call_async(request) for _ in range(2)]
        for reply in map(rig.result, futures):
            assert_reaches(reply, 7, 3)
            fits = [clearance(grid, reply.path) > RADIUS for grid in grids]
            assert sum(fits) == 1
            seen.add(fits.index(True))
    assert seen == {0, 1}
    rig.wait(lambda: clearance(grids[0], rig.plan(pose(1, 3), pose(7, 3)).path) > RADIUS, "a plan on the last map")


def test_the_same_map_again_is_not_built_again(rig):
    start_in_room(rig)
    for second in range(3):
        again = room()
        again.header.stamp.sec = again.info.map_load_time.sec = second + 1
        rig.publish("map", again)
        rig.publish("landmarks", landmarks())
        rig.spin(0.3)
    assert_reaches(rig.plan(pose(1, 1), pose(6, 4)), 6, 4)
    rig.spin(0.6)
    assert rig.status().roadmap_version == 1


def odometry(rig, speed=0.0):
    message = Odometry(child_frame_id="base_link")
    message.header.stamp, message.header.frame_id = rig.node.get_clock().now().to_msg(), "odom"
    message.twist.twist.linear.x = speed
    return message


def sightings(frame="base_link", **positions):
    message = ObservationArray()
    message.header.frame_id = frame
    for name, position in positions.items():
        point = Point(**dict(zip("xyz", map(float, position), strict=False)))
        message.observations.append(Observation(id=name, position=point))
    return message


def bad_messages(rig):
    short, coarse, adrift = room(), room(), room(origin=(math.nan, 0, 0))
    short.data.pop()
    coarse.info.resolution = math.nan
    return {
        "map": [short, coarse, adrift],
        "landmarks": [landmarks([(1, 1), (2, 2)], ids=["twin", "twin"]), landmarks([(math.nan, 1)])],
        "odom": [odometry(rig, math.nan)],
        "observations": [sightings(**{"0": (math.nan, 0)}), sightings(stranger=(1, 0)), sightings("nowhere", a=(1, 0))],
        "pose": [first_pose(math.nan, 1, 0), first_pose(5, 5, 0, sigma=math.nan)],
        "initialpose": [first_pose(1, math.inf, 0), first_pose(5, 5, 0, frame="nowhere")],
        "/tf": [transform("map", "dock", math.nan, 0, 0)],
    }


def test_bad_messages_are_dropped_with_a_throttled_warning_and_the_last_good_state_stays(rig):
    planner = start_in_room(rig)
    beliefs, diagnostics = rig.record(PoseWithCovarianceStamped, "belief"), rig.record(DiagnosticArray, "/diagnostics")
    rig.wait(lambda: rig.publish("initialpose", first_pose(2, 2, 0)) or rig.spin(0.1) or beliefs)

    def dropped():
        values = diagnostics[-1].status[0].values if diagnostics else []
        return sum(int(pair.value) for pair in values if pair.key == "dropped messages")

    for topic, messages in bad_messages(rig).items():
        for message in messages:
            before = dropped()
            while dropped() == before:
                rig.publish(topic, message)
                rig.spin(0.1)
            rig.spin(0.6)
    warnings = [line for line in planner.output().splitlines() if "dropped input" in line]
    assert all(any(f"`{topic.strip('/')}`" in line for line in warnings) for topic in bad_messages(rig))
    assert len(warnings) < dropped() / 2
    assert rig.status().roadmap_version == 1
    assert planar(beliefs[-1].pose.pose) == pytest.approx((2, 2, 0), abs=1e-6)
    assert_reaches(rig.plan(pose(1, 1), pose(6, 4)), 6, 4)


def test_odometry_with_an_all_zero_covariance_has_the_configured_noise(rig):
    start_in_room(rig)
    beliefs = rig.record(PoseWithCovarianceStamped, "belief")
    rig.wait(lambda: rig.publish("initialpose", first_pose(2, 2, 0)) or rig.spin(0.1) or beliefs)

    def roll():
        rig.publish("odom", odometry(rig, speed=0.4))
        rig.spin(0.05)
        return beliefs[-1].pose.pose.position.x > 2.5

    rig.wait(roll, "the belief following the odometry")
    # Exact odometry would add nothing to the variance along the way, and refused odometry would not move the belief.
    assert 0.05**2 + 1e-5 < beliefs[-1].pose.covariance[0] < 0.1**2


def test_observations_in_a_cameras_optical_frame(rig):
    start_in_room(rig, marks=landmarks([(5, 2), (4, 5)], ids=["ahead", "left"]))
    beliefs = rig.record(PoseWithCovarianceStamped, "belief")
    mount = transform("base_link", "optical", 0.1, 0, 0)
    mount.transforms[0].transform.rotation = Quaternion(x=-0.5, y=0.5, z=-0.5, w=0.5)
    rig.publish("/tf_static", mount, LATCHED)
    rig.wait(lambda: rig.publish("initialpose", first_pose(2.3, 1.8, 0.1, 0.5, 0.26)) or rig.spin(0.1) or beliefs)

    def observe():
        # From (2, 2), facing along x: an optical frame has x to the right and z forwards.
        rig.publish("odom", odometry(rig))
        rig.publish("observations", sightings("optical", ahead=(0, 0, 2.9), left=(-3, 0, 1.9)))
        rig.spin(0.05)
        return numpy.allclose(planar(beliefs[-1].pose.pose), (2, 2, 0), atol=0.02)

    rig.wait(observe, "the belief at the true pose")
