"""Nav2's messages, whichever distribution's are installed."""

import pytest
from action_msgs.msg import GoalStatus

from rig import pose

actions = pytest.importorskip("nav2_msgs.action")
services = pytest.importorskip("nav2_msgs.srv")


def goal_with_poses(action, field, places, **fields):
    """From Kilted on the poses are in a `nav_msgs/Goals`, which here alone names their frame."""
    goal = action.Goal(**fields)
    poses = getattr(goal, field)
    if isinstance(poses, list):
        poses.extend(pose(*place) for place in places)
    else:
        poses.header.frame_id, poses.goals = "map", [pose(*place, frame="") for place in places]
    return goal


def assert_succeeded(outcome):
    assert outcome.status == GoalStatus.STATUS_SUCCEEDED, outcome.result
    assert getattr(outcome.result, "error_code", 0) == 0


def assert_aborted(outcome, code, words=""):
    """Humble's results have no code and no message."""
    assert outcome.status == GoalStatus.STATUS_ABORTED, outcome.result
    if hasattr(outcome.result, "error_code"):
        assert outcome.result.error_code == code, outcome.result.error_msg
        assert outcome.result.error_msg and words in outcome.result.error_msg


def missed_indices(result):
    def index(missed):
        return missed if isinstance(missed, int) else getattr(missed, "waypoint_index", getattr(missed, "index", None))

    return [index(missed) for missed in result.missed_waypoints]
