#!/usr/bin/env python3
"""Stops a base that has no command timeout of its own, such as a TurtleBot3, when its commands fall silent.

Run it on the robot's own computer, where it needs only rclpy. It listens to `cmd_vel`, and sends zero on it.
"""

import argparse
import contextlib
import sys
import time
from typing import Any

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data
from rclpy.utilities import remove_ros_args

# Seconds between two looks at the clock.
PERIOD = 0.05


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stamped", action="store_true", help="cmd_vel is a TwistStamped")
    parser.add_argument("--timeout", type=float, default=0.5, help="seconds (default: %(default)s)")
    options = parser.parse_args(remove_ros_args(sys.argv)[1:])
    kind = TwistStamped if options.stamped else Twist

    rclpy.init()
    node = rclpy.create_node("command_timeout")
    publisher = node.create_publisher(kind, "cmd_vel", 10)
    # When the last command came, unless that was zero. The node hears its own zero too.
    moving_since: float | None = None

    def on_command(message: Any) -> None:
        nonlocal moving_since
        twist = message.twist if options.stamped else message
        moving_since = None if twist == Twist() else time.monotonic()

    node.create_subscription(kind, "cmd_vel", on_command, qos_profile_sensor_data)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        while rclpy.ok():
            rclpy.spin_once(node, timeout_sec=PERIOD)
            if moving_since is not None and time.monotonic() - moving_since > options.timeout:
                stop = kind()
                if options.stamped:
                    stop.header.stamp = node.get_clock().now().to_msg()
                publisher.publish(stop)
                node.get_logger().warning("cmd_vel has fallen silent: stopping the robot")


if __name__ == "__main__":
    main()
