"""Parameters can be listed and read, and a change takes effect or is refused with a reason."""

import math

import pytest
from csbrm.msg import ErrorCode
from rcl_interfaces.msg import ParameterEvent, ParameterType
from rcl_interfaces.srv import (
    DescribeParameters,
    GetParameters,
    GetParameterTypes,
    ListParameters,
    SetParameters,
    SetParametersAtomically,
)
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from rig import OFFICE, PROGRAMS, SHARE, pose
from scenes import NEAR, NEXT_ROOM, Robot, assert_reaches


def ask(rig, kind, name, **fields):
    return rig.call(kind, f"planner/{name}", kind.Request(**fields))


def messages(values):
    return [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]


def change(rig, name, value):
    return ask(rig, SetParameters, "set_parameters", parameters=messages({name: value})).results[0]


def read(rig, name):
    return ask(rig, GetParameters, "get_parameters", names=[name]).values[0]


def test_they_are_listed_described_and_read(rig):
    rig.start("planner", {"robot.radius": 1, "map_frame": "world"})
    names = ask(rig, ListParameters, "list_parameters").result.names
    assert {"seed", "use_sim_time", "robot.radius", "sensors.range_bearing.mount"} <= set(names)
    types = ask(rig, GetParameterTypes, "get_parameter_types", names=[*names, "nothing"]).types
    assert [kind == ParameterType.PARAMETER_NOT_SET for kind in types] == [False] * len(names) + [True]

    under = ask(rig, ListParameters, "list_parameters", prefixes=["plan"]).result
    assert (list(under.names), list(under.prefixes)) == ([name for name in names if name.startswith("plan.")], ["plan"])
    assert list(ask(rig, ListParameters, "list_parameters", depth=1).result.names) == [n for n in names if "." not in n]

    radius = read(rig, "robot.radius")
    assert (radius.type, radius.double_value) == (ParameterType.PARAMETER_DOUBLE, 1.0)
    assert read(rig, "map_frame").string_value == "world"
    described = ask(rig, DescribeParameters, "describe_parameters", names=["map_frame", "robot.radius"]).descriptors
    assert [descriptor.read_only for descriptor in described] == [True, False]


def test_a_change_takes_effect(rig):
    rig.start("planner", OFFICE)
    events = rig.record(ParameterEvent, "/parameter_events")
    assert_reaches(rig.plan(pose(0, 0), pose(*NEXT_ROOM)), *NEXT_ROOM)
    assert change(rig, "robot.radius", 0.65).successful
    assert read(rig, "robot.radius").double_value == 0.65
    # The doors are 1.2 m wide.
    assert rig.plan(pose(0, 0), pose(*NEXT_ROOM)).error_code == ErrorCode.NO_VALID_PATH
    rig.wait(lambda: any(changed.name == "robot.radius" for event in events for changed in event.changed_parameters))


def test_a_bad_change_is_refused_with_the_reason(rig):
    rig.start("planner", OFFICE)
    for name, value, reason in [
        ("robot.radius", -1.0, "robot.radius"),
        ("robot.radius", math.nan, "finite"),
        ("robot.radius", "wide", "robot.radius"),
        ("robot.raduis", 0.3, "robot.radius"),
        ("map_frame", "world", "restart"),
    ]:
        result = change(rig, name, value)
        assert not result.successful
        assert reason in result.reason
    both = messages({"robot.radius": 0.3, "plan.max_collision_probability": 7.0})
    assert not ask(rig, SetParametersAtomically, "set_parameters_atomically", parameters=both).result.successful
    assert read(rig, "robot.radius").double_value == 0.22
    assert rig.status(lambda status: status.roadmap_version).roadmap_version == 1


def test_a_change_waits_for_a_stop_and_keeps_the_belief(rig):
    robot = Robot(rig)
    robot.set_off()
    assert "stop" in change(rig, "robot.radius", 0.25).reason
    rig.call(Trigger, "stop", Trigger.Request())
    robot.assert_stopped()
    assert change(rig, "robot.radius", 0.25).successful
    result = rig.outcome(rig.navigate(pose(*NEAR))).result
    assert result.error_code == ErrorCode.NONE, result.error_msg
    robot.assert_arrived(*NEAR)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-p", "robot.raduis:=0.3"], "robot.radius"),
        (["-p", "robot.radius:=-1"], "robot.radius"),
        (["-p", "map_file:=no-such-map.yaml"], "no-such-map.yaml"),
        (["--params-file", "no-such-robot.yaml"], "no-such-robot.yaml"),
    ],
)
def test_a_node_with_a_bad_configuration_does_not_start(rig, arguments, cause):
    planner = rig.run(PROGRAMS / "planner_node", "--ros-args", "--disable-external-lib-logs", *arguments)
    assert planner.wait(60) == 2
    assert cause in planner.output()


@pytest.mark.parametrize("config", sorted((SHARE / "config").glob("*.yaml")), ids=lambda path: path.stem)
def test_both_nodes_run_every_shipped_configuration(rig, config):
    has_own_world = config.stem == "paper_fixed_wing"
    rig.start("planner", config=config)
    rig.start("simulator", {} if has_own_world else OFFICE, config)
    rig.wait_until_ready()
