"""Each request gets the right plan, or its own error code and a message."""

import itertools
import math

import pytest
from csbrm.msg import ErrorCode, Status
from csbrm.srv import PlanPath
from nav_msgs.srv import GetPlan

from rig import LATCHED, OFFICE, Rig, plan_request, planar, pose, seconds
from scenes import (
    FAR,
    IN_THE_CUPBOARD,
    NEAR,
    NEXT_ROOM,
    ON_A_TABLE,
    RADIUS,
    assert_reaches,
    clearance,
    landmarks,
    room,
    show,
    start_in_room,
    transform,
)

ORIGIN = pose(0, 0)


@pytest.fixture(scope="module")
def office():
    with Rig() as rig:
        rig.start("planner", OFFICE)
        yield rig
        assert "panicked" not in rig.output()


def assert_refused(reply, code):
    assert reply.error_code == code, reply.error_msg
    assert reply.error_msg
    assert not reply.path.poses
    assert reply.path.header.frame_id == "map"
    assert reply.path.header.stamp.sec > 0


def test_a_plan_is_complete(office):
    reply = office.plan(ORIGIN, pose(*FAR[:2], 2.0))
    assert_reaches(reply, *FAR[:2], 2.0)
    poses = reply.path.poses
    assert planar(poses[0].pose) == pytest.approx((0, 0, 0), abs=1e-6)
    assert {stamped.header.frame_id for stamped in poses} == {reply.path.header.frame_id} == {"map"}
    times = [seconds(stamped.header.stamp) for stamped in poses]
    assert times == sorted(set(times))
    assert times[-1] - times[0] == pytest.approx(seconds(reply.duration), abs=1e-3)
    steps = [math.dist(planar(a.pose)[:2], planar(b.pose)[:2]) for a, b in itertools.pairwise(poses)]
    assert sum(steps) == pytest.approx(reply.length, rel=0.01)
    assert len(reply.covariances) == len(poses)
    assert all(0 < each.covariance[axis] < 1 for each in reply.covariances for axis in (0, 7, 35))
    assert 0 <= reply.collision_probability <= 0.01
    terms = reply.cost_terms
    assert reply.cost == pytest.approx(terms.mean + terms.covariance + terms.collision + terms.time)
    assert seconds(reply.planning_time) > 0


REFUSALS = {
    "start occupied": (pose(*ON_A_TABLE), pose(*NEAR), {}, ErrorCode.START_OCCUPIED),
    "goal occupied": (ORIGIN, pose(*ON_A_TABLE), {}, ErrorCode.GOAL_OCCUPIED),
    "start off the map": (pose(-50, 0), pose(*NEAR), {}, ErrorCode.START_OUTSIDE_MAP),
    "goal off the map": (ORIGIN, pose(0, 1e6), {}, ErrorCode.GOAL_OUTSIDE_MAP),
    "start not finite": (pose(math.nan, 0), pose(*NEAR), {}, ErrorCode.INVALID_REQUEST),
    "goal not finite": (ORIGIN, pose(1, math.inf), {}, ErrorCode.INVALID_REQUEST),
    "heading not finite": (ORIGIN, pose(1, 0, math.nan), {}, ErrorCode.INVALID_REQUEST),
    "no path": (ORIGIN, pose(*IN_THE_CUPBOARD), {}, ErrorCode.NO_VALID_PATH),
    "goal in an unknown frame": (ORIGIN, pose(*NEAR, frame="nowhere"), {}, ErrorCode.TF_ERROR),
    "start in an unknown frame": (pose(0, 0, frame="nowhere"), pose(*NEAR), {}, ErrorCode.TF_ERROR),
    "no start and no belief": (None, pose(*NEAR), {}, ErrorCode.NOT_LOCALISED),
    "bound not a probability": (ORIGIN, pose(*NEAR), {"max_collision_probability": -0.1}, ErrorCode.INVALID_REQUEST),
    "bound too low": (pose(-1.7, 0), pose(*NEAR), {"max_collision_probability": 1e-12}, ErrorCode.RISK_TOO_HIGH),
    "tolerance not finite": (ORIGIN, pose(*NEAR), {"tolerance": math.nan}, ErrorCode.INVALID_REQUEST),
    "execute from elsewhere": (ORIGIN, pose(*NEAR), {"execute": True}, ErrorCode.INVALID_REQUEST),
}


@pytest.mark.parametrize(("start", "goal", "fields", "code"), REFUSALS.values(), ids=REFUSALS)
def test_a_bad_request_is_refused_and_the_node_carries_on(office, start, goal, fields, code):
    assert_refused(office.plan(start, goal, **fields), code)
    assert_reaches(office.plan(ORIGIN, pose(*NEAR)), *NEAR)


@pytest.mark.parametrize("variance", [math.nan, -1.0])
def test_a_start_covariance_must_be_valid(office, variance):
    request = plan_request(ORIGIN, pose(*NEAR))
    request.start.pose.covariance[0] = variance
    assert_refused(office.call(PlanPath, "plan_path", request), ErrorCode.INVALID_REQUEST)


def test_an_all_zero_start_covariance_is_the_configured_default(office):
    request = plan_request(ORIGIN, pose(*NEAR))
    unset = office.call(PlanPath, "plan_path", request).covariances[0].covariance
    assert unset[[0, 7, 35]] == pytest.approx([0.05**2] * 3)
    request.start.pose.covariance[[0, 7, 35]] = 0.01, 0.004, 0.002
    given = office.call(PlanPath, "plan_path", request).covariances[0].covariance
    assert given[[0, 7, 35]] == pytest.approx([0.01, 0.004, 0.002])


@pytest.mark.parametrize("yaw", [0.3, -2.5], ids=["equal", "turned"])
def test_a_goal_at_the_start_gets_a_short_plan(office, yaw):
    reply = office.plan(pose(1, 1, 0.3), pose(1, 1, yaw))
    assert_reaches(reply, 1, 1, yaw)
    assert reply.length < 0.05


def test_an_empty_frame_is_the_maps_and_a_zero_quaternion_is_any_heading(office):
    reply = office.plan(pose(0, -1, None, frame=""), pose(0, 1, None, frame=""))
    assert_reaches(reply, 0, 1)
    # With both headings free, the best plan is the straight one.
    assert all(abs(planar(stamped.pose)[2] - math.pi / 2) < 0.2 for stamped in reply.path.poses)


def test_goals_and_starts_in_other_frames(office):
    office.publish("/tf_static", transform("map", "dock", 1, 1, math.pi / 2), LATCHED)
    office.wait(lambda: office.plan(ORIGIN, pose(0, 0, frame="dock")).error_code != ErrorCode.TF_ERROR)
    reply = office.plan(pose(-1, 1, 0, "/dock"), pose(-2, -3.2, 0.5, "dock"))
    assert_reaches(reply, 4.2, -1, math.pi / 2 + 0.5)
    assert planar(reply.path.poses[0].pose) == pytest.approx((0, 0, math.pi / 2), abs=1e-6)


def test_make_plan_and_its_tolerance(office):
    def make_plan(goal, tolerance):
        return office.call(GetPlan, "make_plan", GetPlan.Request(start=ORIGIN, goal=goal, tolerance=tolerance)).plan

    assert planar(make_plan(pose(*NEXT_ROOM), 0.0).poses[-1].pose) == pytest.approx(NEXT_ROOM, abs=0.01)
    refused = make_plan(pose(*ON_A_TABLE), 0.0)
    assert (len(refused.poses), refused.header.frame_id) == (0, "map")
    end = planar(make_plan(pose(*ON_A_TABLE), 1.2).poses[-1].pose)
    assert 0.4 + RADIUS < math.dist(end[:2], ON_A_TABLE[:2]) <= 1.2


def test_a_burst_of_requests_is_all_answered(office):
    client = office.client(PlanPath, "plan_path")
    goals = [(1.0, index / 200) for index in range(200)]
    futures = []
    for index, goal in enumerate(goals):
        futures.append(client.call_async(plan_request(ORIGIN, pose(*goal))))
        # The client keeps only ten replies.
        office.result(futures[max(0, index - 8)])
    for future, goal in zip(futures, goals, strict=True):
        assert_reaches(office.result(future), *goal)


def test_a_request_before_the_map_is_told_what_is_missing(rig):
    rig.start("planner")
    reply = rig.plan(pose(1, 1), pose(6, 4))
    assert_refused(reply, ErrorCode.NOT_READY)
    assert "map and landmarks" in reply.error_msg
    assert rig.status().state == Status.WAITING
    rig.publish("map", room(), LATCHED)
    rig.status(lambda status: "map" not in status.waiting_for)
    assert rig.plan(pose(1, 1), pose(6, 4)).error_msg == "waiting for landmarks"
    show(rig, "landmarks", landmarks())
    assert_reaches(rig.plan(pose(1, 1), pose(6, 4)), 6, 4)


def test_simulated_time_without_a_clock_is_not_ready(rig):
    rig.start("planner", OFFICE | {"use_sim_time": True})
    reply = rig.plan(ORIGIN, pose(*NEAR))
    assert (reply.error_code, reply.error_msg) == (ErrorCode.NOT_READY, "waiting for clock")


@pytest.mark.parametrize("yaw", [0.0, math.pi / 2, math.pi], ids=["facing away", "alongside", "facing it"])
def test_a_start_close_to_a_wall_gets_a_plan_that_leaves_it(rig, yaw):
    start_in_room(rig)
    reply = rig.plan(pose(0.1 + RADIUS + 0.05, 3, yaw), pose(5, 3))
    assert_reaches(reply, 5, 3)
    assert clearance(room(), reply.path) >= RADIUS + 0.05
