"""The installed package: its launch file and its command line."""

import importlib.util
import json
import math
import shutil
import subprocess

import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped

from rig import OFFICE, SHARE, planar, pose
from scenes import NEAR, TOLERANCE, assert_reaches, shared_map

needs_launch = pytest.mark.skipif(
    not (shutil.which("ros2") and importlib.util.find_spec("launch_ros")), reason="this ROS has no `ros2 launch`"
)


def launch(rig, monkeypatch, **arguments):
    monkeypatch.setenv("ROS_HOME", str(rig.folder))
    pairs = [f"{name}:={value}" for name, value in {"namespace": rig.namespace, **arguments}.items()]
    return rig.run("ros2", "launch", "--noninteractive", "csbrm", "planner.launch.py", *pairs)


@needs_launch
def test_the_launch_file_simulates_the_office_by_default(rig, monkeypatch):
    launch(rig, monkeypatch, sim="true", use_sim_time="true")
    rig.wait_until_ready()
    assert rig.outcome(rig.navigate(pose(*NEAR))).status == GoalStatus.STATUS_SUCCEEDED


@needs_launch
def test_the_launch_file_drives_a_holonomic_robot_on_the_depot_map(rig, monkeypatch):
    depot, goal = shared_map("depot"), (3.935, 3.945)
    files = {"map": depot / "map.yaml", "landmarks": depot / "landmarks.yaml"}
    launch(rig, monkeypatch, sim="true", params_file=SHARE / "config" / "holonomic.yaml", **files)
    truths = rig.record(PoseStamped, "ground_truth", keep=1)
    rig.wait_until_ready()
    assert rig.outcome(rig.navigate(pose(*goal))).status == GoalStatus.STATUS_SUCCEEDED
    assert math.dist(planar(truths[-1].pose)[:2], goal) < TOLERANCE


@needs_launch
def test_the_launch_file_gives_a_planner_alone_its_files(rig, monkeypatch):
    launch(rig, monkeypatch, map=OFFICE["map_file"], landmarks=OFFICE["landmarks_file"])
    assert_reaches(rig.plan(pose(0, 0), pose(*NEAR)), *NEAR)


@needs_launch
def test_the_launch_file_refuses_a_missing_parameter_file(rig, monkeypatch):
    program = launch(rig, monkeypatch, params_file="no-such-robot.yaml")
    assert program.wait(60) != 0
    assert "no-such-robot.yaml is not a file" in program.output()


def test_the_command_line_is_installed(tmp_path):
    world = ["--map", OFFICE["map_file"], "--landmarks", OFFICE["landmarks_file"]]
    command = ["csbrm", "plan", *world, "--start", "0,0,0", "--goal", "12,6.8,0", "--json"]
    assert json.loads(subprocess.check_output(command, cwd=tmp_path))["status"] == "ok"
