#!/usr/bin/env python3
"""Patrols waypoints with a py_trees behavior tree over the planner's `navigate` action.

Where a waypoint cannot be reached, the tree waits and tries for a place near it. Failing that, it skips the waypoint.
"""

import argparse
import math
import signal
import sys
from typing import Any

import rclpy
from action_msgs.msg import GoalStatus
from csbrm.action import Navigate
from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.composites import Selector, Sequence
from py_trees.timers import Timer
from rclpy.action import ActionClient
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

Waypoint = tuple[float, float, float]

OFFICE_ROUND: list[Waypoint] = [(4.2, 1.0, 0.0), (7.2, 3.0, 3.14), (0.0, 0.0, 0.0)]


class DriveTo(Behaviour):
    """Runs until the robot arrives or the planner gives up. Cancels its goal when it is interrupted."""

    def __init__(self, client: ActionClient, waypoint: Waypoint, tolerance: float = 0.0) -> None:
        x, y, yaw = waypoint
        super().__init__(f"drive {'near' if tolerance else 'to'} ({x:g}, {y:g})")
        self.client = client
        self.goal = Navigate.Goal(tolerance=tolerance)
        pose = self.goal.goal.pose
        pose.position.x, pose.position.y = x, y
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        self.sent: Any = None
        self.ended: Any = None

    def initialise(self) -> None:
        self.sent, self.ended = self.client.send_goal_async(self.goal), None

    def update(self) -> Status:
        if not self.client.server_is_ready():
            print(f"{self.name}: the planner has gone", flush=True)
            return Status.FAILURE
        if self.ended is None and self.sent.done():
            self.ended = self.sent.result().get_result_async()
        if self.ended is None or not self.ended.done():
            return Status.RUNNING
        reply = self.ended.result()
        arrived = reply.status == GoalStatus.STATUS_SUCCEEDED
        print(f"{self.name}: {'arrived' if arrived else reply.result.error_msg}", flush=True)
        return Status.SUCCESS if arrived else Status.FAILURE

    def terminate(self, new_status: Status) -> None:
        if new_status == Status.INVALID and self.status == Status.RUNNING:
            if self.sent.done():
                self.sent.result().cancel_goal_async()
            else:
                self.sent.add_done_callback(lambda sent: sent.result().cancel_goal_async())


class Skip(Behaviour):
    def update(self) -> Status:
        print(self.name, flush=True)
        return Status.SUCCESS


def visit(client: ActionClient, waypoint: Waypoint) -> Behaviour:
    recovery = Sequence("recover", memory=True, children=[Timer("wait", 1.0), DriveTo(client, waypoint, tolerance=1.0)])
    skip = Skip(f"skipped ({waypoint[0]:g}, {waypoint[1]:g})")
    return Selector("visit", memory=True, children=[DriveTo(client, waypoint), recovery, skip])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--waypoint",
        type=float,
        nargs=3,
        action="append",
        metavar=("X", "Y", "YAW"),
        help="in the map frame; repeat it for each (default: a round of the demo office)",
    )
    parser.add_argument("--laps", type=int, default=1)
    options = parser.parse_args(remove_ros_args()[1:])

    # rclpy's own handler would shut ROS down on Ctrl-C, before the goal could be cancelled.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    node = rclpy.create_node("patrol")
    client = ActionClient(node, Navigate, "navigate")
    if not any(signals or client.wait_for_server(timeout_sec=0.5) for _ in range(60)):
        print("no planner offers `navigate`", file=sys.stderr)
        return 1

    waypoints = (options.waypoint or OFFICE_ROUND) * options.laps
    tree = Sequence("patrol", memory=True, children=[visit(client, waypoint) for waypoint in waypoints])
    while tree.status != Status.SUCCESS and not signals:
        tree.tick_once()
        rclpy.spin_once(node, timeout_sec=0.1)
    if signals:
        tree.stop(Status.INVALID)
        for _ in range(10):
            rclpy.spin_once(node, timeout_sec=0.05)
        return 130
    print("patrol finished")
    return 0


if __name__ == "__main__":
    sys.exit(main())
