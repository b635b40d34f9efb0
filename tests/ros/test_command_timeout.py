"""The example that gives a base a command timeout."""

import sys

import pytest
from geometry_msgs.msg import Twist, TwistStamped

from rig import PROGRAMS


@pytest.mark.parametrize("kind", [Twist, TwistStamped])
def test_silence_after_a_command_brings_a_zero(rig, kind):
    def twist(message):
        return getattr(message, "twist", message)

    flags = ["--stamped"] if kind is TwistStamped else []
    rig.run(sys.executable, PROGRAMS / "command_timeout.py", *flags, "--ros-args", "-r", f"__ns:={rig.namespace}")
    heard, command = rig.record(kind, "cmd_vel"), kind()
    twist(command).linear.x = 0.2

    def stops_after_a_command():
        rig.publish("cmd_vel", command, listeners=2)
        rig.spin(1.0)
        return heard and twist(heard[-1]) == Twist()

    rig.wait(stops_after_a_command)
    rig.spin(0.5)
    heard.clear()
    rig.spin(1.0)
    assert not heard
