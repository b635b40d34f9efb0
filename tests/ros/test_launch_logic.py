"""What the launch file starts, with stand-ins for `launch`, which the wheels lack."""

import runpy
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from rig import OFFICE, SHARE

TURTLEBOT3 = str(SHARE / "config" / "turtlebot3.yaml")


@pytest.fixture
def started(monkeypatch):
    """From the launch arguments to each node's options by its program, with its parameters in one `settings`."""
    launch = MagicMock()
    launch.LaunchConfiguration = lambda name: SimpleNamespace(perform=lambda context: context[name])
    launch.evaluate_condition_expression = lambda context, parts: parts[0].perform(context).lower() in ("true", "1")
    launch.ParameterValue = lambda value, value_type: value_type(value)
    launch.Node = SimpleNamespace
    for module in ["", ".actions", ".conditions", ".substitutions", "_ros.actions", "_ros.parameter_descriptions"]:
        monkeypatch.setitem(sys.modules, f"launch{module}", launch)
    file = runpy.run_path(str(SHARE / "launch" / "planner.launch.py"))

    def start(**arguments):
        nodes = file["nodes"]({name: default for name, (default, _) in file["ARGUMENTS"].items()} | arguments)
        for node in nodes:
            node.settings = {key: it[key] for it in node.parameters if isinstance(it, dict) for key in it}
        return {node.executable: node for node in nodes}

    return start


def test_by_default_the_planner_starts_alone_and_with_nothing_set(started):
    [(program, node)] = started().items()
    assert (program, node.parameters, node.namespace) == ("planner_node", [], None)


def test_the_world_goes_to_the_simulator_if_there_is_one(started, tmp_path):
    assert started(map=OFFICE["map_file"])["planner_node"].settings == {"map_file": OFFICE["map_file"]}
    nodes = started(sim="true", rviz="true", use_sim_time="true")
    assert nodes["simulator_node"].settings == OFFICE | {"use_sim_time": True}
    assert nodes["planner_node"].settings == nodes["rviz2"].settings == {"use_sim_time": True}
    for world in ["map_file: a.yaml", "world: {bounds: [0, 0, 0, 1, 1, 1]}", "world.bounds: [0, 0, 0, 1, 1, 1]"]:
        (tmp_path / "robot.yaml").write_text(f"/**: {{ros__parameters: {{{world}}}}}")
        assert started(sim="true", params_file=str(tmp_path / "robot.yaml"))["simulator_node"].settings == {}


def test_arguments_override_the_parameter_file(started):
    switches = {"enable_stamped_cmd_vel": "false", "replace_nav2": "true", "pose_from_tf": "true"}
    node = started(params_file=TURTLEBOT3, namespace="tb3", frame_prefix="tb3/", **switches)["planner_node"]
    frames = {"base_frame": "tb3/base_footprint", "odom_frame": "tb3/odom"}
    assert (node.namespace, node.parameters[0]) == ("tb3", TURTLEBOT3)
    assert node.settings == frames | {name: value == "true" for name, value in switches.items()}
    assert "/tf" not in dict(node.remappings)


def test_topics_are_remapped(started):
    node = started(namespaced_tf="true", cmd_vel="cmd_vel_nav", odom="wheels")["planner_node"]
    assert dict(node.remappings) == {"/tf": "tf", "/tf_static": "tf_static", "cmd_vel": "cmd_vel_nav", "odom": "wheels"}


@pytest.mark.parametrize("name", ["params_file", "map", "landmarks"])
def test_a_missing_file_is_refused(started, name):
    with pytest.raises(FileNotFoundError, match=f"{name}:=nowhere.yaml is not a file"):
        started(**{name: "nowhere.yaml"})
