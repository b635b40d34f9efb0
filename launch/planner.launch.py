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
    "frame_prefix": ("", "Goes before the base and odometry frames, such as robot1/ on a TurtleBot3 in a namespace."),
    "odom": ("odom", "The topic of the odometry."),
    "cmd_vel": ("cmd_vel", "The topic of the commands. Nav2's velocity smoother takes them on cmd_vel_nav."),
    "enable_stamped_cmd_vel": ("", "Send TwistStamped, not Twist. If empty, as in params_file."),
    "replace_nav2": ("", "Also answer under the names of Nav2's servers. If empty, as in params_file."),
    "pose_from_tf": ("", "Take the pose from AMCL's or SLAM's map to odom transform. If empty, as in params_file."),
    "use_sim_time": ("", "Take the time from /clock, which sim:=true then publishes. If empty, as in params_file."),
}
SWITCHES = ("enable_stamped_cmd_vel", "replace_nav2", "pose_from_tf")
ROBOT_FRAMES = {"base_frame": "base_link", "odom_frame": "odom"}


def settings_in(params_file: str) -> dict[str, Any]:
    """What a parameter file sets for the two nodes, by dotted keys."""

    def leaves(key: str, value: Any) -> list[tuple[str, Any]]:
        if isinstance(value, dict):
            return [leaf for inner, child in value.items() for leaf in leaves(f"{key}.{inner}", child)]
        return [(key, value)]

    tree = yaml.safe_load(Path(params_file).read_bytes())
    found = [(*key.partition(".ros__parameters."), value) for key, value in leaves("", tree)]
    # A node's own section overrides a wildcard's.
    return {
        key: value for name in ("*", "simulator", "planner") for node, _, key, value in found if node.endswith(name)
    }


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
            remappings=[*remappings, ("cmd_vel", text("cmd_vel")), ("odom", text("odom"))],
            output="screen",
            **options,
        )

    share = Path(get_package_share_directory("csbrm"))
    clock = [{"use_sim_time": flag("use_sim_time")}] if text("use_sim_time") else []
    robot = ([file("params_file")] if text("params_file") else []) + clock
    robot += [{name: flag(name)} for name in SWITCHES if text(name)]
    stated = settings_in(file("params_file")) if text("params_file") else {}
    if prefix := text("frame_prefix"):
        robot.append({key: prefix + stated.get(key, default) for key, default in ROBOT_FRAMES.items()})
    files = {name: file(name) for name in ("map", "landmarks") if text(name)}
    if flag("sim") and not (files or stated.get("map_file") or stated.get("world.bounds")):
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
