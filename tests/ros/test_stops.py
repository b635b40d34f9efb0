"""Every fault ends with a zero command as the last message, and with a reason."""

import signal
import sys

import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from csbrm.msg import ErrorCode, Status
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Path
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from rig import LATCHED, PROGRAMS, pose
from scenes import NEAR, ON_A_TABLE, Robot, first_pose


def assert_aborted(rig, handle, *codes):
    outcome = rig.outcome(handle)
    assert outcome.status == GoalStatus.STATUS_ABORTED
    assert outcome.result.error_code in codes, outcome.result.error_msg
    assert outcome.result.error_msg
    return outcome.result.error_msg


def test_cancel(rig):
    robot = Robot(rig)
    goals, plans = rig.record(GoalStatusArray, "navigate/_action/status", LATCHED), rig.record(Path, "plan", LATCHED)
    handle = robot.set_off()
    assert len(rig.result(handle.cancel_goal_async()).goals_canceling) == 1
    assert rig.outcome(handle).status == GoalStatus.STATUS_CANCELED
    robot.assert_stopped()
    assert [goal.status for goal in goals[-1].status_list] == [GoalStatus.STATUS_CANCELED]
    assert not plans[-1].poses
    assert rig.result(handle.cancel_goal_async()).return_code == CancelGoal.Response.ERROR_GOAL_TERMINATED


def test_cancel_all(rig):
    robot = Robot(rig)
    handle = robot.set_off()
    assert len(rig.call(CancelGoal, "navigate/_action/cancel_goal", CancelGoal.Request()).goals_canceling) == 1
    assert rig.outcome(handle).status == GoalStatus.STATUS_CANCELED
    robot.assert_stopped()


def test_stop_and_then_another_goal(rig):
    robot = Robot(rig)
    handle = robot.set_off()
    assert rig.call(Trigger, "stop", Trigger.Request()).success
    assert_aborted(rig, handle, ErrorCode.PREEMPTED)
    robot.assert_stopped()
    assert rig.outcome(rig.navigate(pose(*NEAR))).status == GoalStatus.STATUS_SUCCEEDED
    robot.assert_arrived(*NEAR)


@pytest.mark.parametrize(
    ("goal", "code"),
    [(pose(*ON_A_TABLE), ErrorCode.GOAL_OCCUPIED), (pose(*NEAR, frame="nowhere"), ErrorCode.TF_ERROR)],
    ids=["occupied", "unknown frame"],
)
def test_a_failed_new_plan(rig, goal, code):
    robot = Robot(rig)
    diagnostics = rig.record(DiagnosticArray, "/diagnostics")
    first = robot.set_off()
    reason = assert_aborted(rig, rig.navigate(goal), code)
    assert_aborted(rig, first, ErrorCode.PREEMPTED)
    robot.assert_stopped()
    assert rig.status(lambda status: status.error_code == code).error_msg == reason
    rig.wait(lambda: diagnostics and diagnostics[-1].status[0].level == DiagnosticStatus.ERROR)
    assert reason in diagnostics[-1].status[0].message


def test_stale_odometry(rig):
    robot = Robot(rig, {"use_sim_time": False})
    handle = robot.set_off()
    robot.simulator.send_signal(signal.SIGSTOP)
    assert_aborted(rig, handle, ErrorCode.SENSOR_TIMEOUT)
    robot.assert_stopped()
    rig.status(lambda status: "odom" in status.waiting_for)
    assert_aborted(rig, rig.navigate(pose(*NEAR)), ErrorCode.SENSOR_TIMEOUT)


def test_a_lost_robot(rig):
    robot = Robot(rig, {"simulation.observation_loss": 1.0, "execution.max_position_sigma": 0.08})
    assert "uncertain" in assert_aborted(rig, robot.set_off(), ErrorCode.NOT_LOCALISED)
    robot.assert_stopped()


def test_a_clock_that_jumps_back(rig):
    robot = Robot(rig)
    handle = robot.set_off()
    robot.simulator.end()
    ending = handle.get_result_async()
    rig.wait(lambda: rig.publish("/clock", Clock()) or rig.spin(0.2) or ending.done(), "the end of the goal")
    assert "clock" in assert_aborted(rig, handle, ErrorCode.UNKNOWN)
    robot.assert_stopped()
    robot.start_simulator()
    rig.status(lambda status: status.header.stamp.sec > 2 and not status.waiting_for)
    rig.publish("initialpose", first_pose(0, 0, 0))  # the new simulator's robot stands at the origin again
    rig.spin(0.5)
    rig.wait_until_ready()
    assert rig.outcome(rig.navigate(pose(*NEAR))).status == GoalStatus.STATUS_SUCCEEDED
    robot.assert_arrived(*NEAR)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP], ids=lambda number: number.name)
def test_a_signal(rig, number):
    robot = Robot(rig)
    ending = robot.set_off().get_result_async()
    rig.spin(0.3)
    robot.planner.send_signal(number)
    rig.wait(lambda: robot.planner.poll() is not None, "the planner's exit")
    assert robot.planner.returncode == 0
    robot.assert_stopped()
    assert rig.result(ending).result.error_code == ErrorCode.PREEMPTED


def test_an_interrupted_patrol_cancels_its_goal(rig):
    robot = Robot(rig)
    patrol = rig.run(sys.executable, PROGRAMS / "patrol.py", "--ros-args", "-r", f"__ns:={rig.namespace}")
    rig.wait(lambda: len(robot.commands) > 20, "the robot moving")
    patrol.send_signal(signal.SIGINT)
    assert rig.status(lambda status: status.state == Status.IDLE).error_code == ErrorCode.PREEMPTED
    robot.assert_stopped()
