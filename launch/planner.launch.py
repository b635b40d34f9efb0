"""Starts the planner, and on request a simulated robot and RViz."""

from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import evaluate_condition_expression
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

ARGUMENTS = {
    "params_file": ("", "The robot's parameter file. The reference robot if empty."),
    "map": ("", "A map_server YAML file. If empty, the `map` topic; with sim:=true, the demo office."),
    "landmarks": ("", "A YAML or CSV file of landmarks. If empty, the `landmarks` topic."),
    "sim": ("false", "Start a simulated robot."),
    "rviz": ("false", "Start RViz."),
    "namespace": ("", "The namespace of all the nodes."),
    "namespaced_tf": ("false", "Use tf and tf_static in the namespace, as Nav2's launch files do."),
    "cmd_vel": ("cmd_vel", "The topic of the commands. Nav2's velocity smoother takes them on cmd_vel_nav."),
    "pose_from_tf": ("", "Take the pose from AMCL's or SLAM's map to odom transform. If empty, as in params_file."),
    "use_sim_time": ("", "Take the time from /clock, which sim:=true then publishes. If empty, as in params_file."),
}


def has_own_world(params_file: str) -> bool:
    """Whether a parameter file names a map or gives the world's bounds, in nested or dotted keys."""

    def holds_world(key: str, value: Any) -> bool:
        if isinstance(value, dict):
            return any(holds_world(f"{key}.{inner}", child) for inner, child in value.items())
        return bool(value) and key.endswith((".map_file", ".world.bounds"))

    return holds_world("", yaml.safe_load(Path(params_file).read_bytes()))


def nodes(context: LaunchContext) -> list[Action]:
    def text(name: str) -> str:
        return str(LaunchConfiguration(name).perform(context))

    def flag(name: str) -> bool:
        return bool(evaluate_condition_expression(context, [LaunchConfiguration(name)]))

    def file(name: str) -> str:
        # launch only warns of a parameter file that is missing, and the robot would then run on the defaults.
        path = Path(text(name)).expanduser().absolute()
        if not path.is_file():
            raise FileNotFoundError(f"{name}:={text(name)} is not a file")
        return str(path)

    def node(package: str, executable: str, parameters: list[Any], **options: Any) -> Node:
        namespace = text("namespace") or None
        remappings = [("/tf", "tf"), ("/tf_static", "tf_static")] if flag("namespaced_tf") else []
        return Node(
            package=package,
            executable=executable,
            namespace=namespace,
            parameters=parameters,
            remappings=[*remappings, ("cmd_vel", text("cmd_vel"))],
            output="screen",
            **options,
        )

    share = Path(get_package_share_directory("csbrm"))
    clock = [{"use_sim_time": flag("use_sim_time")}] if text("use_sim_time") else []
    robot = ([file("params_file")] if text("params_file") else []) + clock
    robot += [{"pose_from_tf": flag("pose_from_tf")}] if text("pose_from_tf") else []
    files = {name: file(name) for name in ("map", "landmarks") if text(name)}
    if flag("sim") and not files and not (text("params_file") and has_own_world(file("params_file"))):
        files = {name: str(share / "worlds" / "office" / f"{name}.yaml") for name in ("map", "landmarks")}
    world = [{f"{name}_file": ParameterValue(path, value_type=str)} for name, path in files.items()]

    # The simulator publishes the world that it has read, and the planner takes it from there.
    started = [node("csbrm", "planner_node", robot if flag("sim") else robot + world, on_exit=Shutdown())]
    if flag("sim"):
        started.append(node("csbrm", "simulator_node", robot + world, on_exit=Shutdown()))
    if flag("rviz"):
        started.append(node("rviz2", "rviz2", clock, arguments=["-d", str(share / "config" / "planner.rviz")]))
    return started


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
