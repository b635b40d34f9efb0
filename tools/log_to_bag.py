#!/usr/bin/env python3
"""Writes a published landmark or lidar log as a rosbag2 recording, for `csbrm replay` and `csbrm calibrate`.

The writer is that of the `rosbags` package, which `pip install rosbags` provides. The truth goes on /truth.
"""

import argparse
import heapq
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

EPOCH = 1000.0
STORE = get_typestore(Stores.ROS2_JAZZY)
Entry = tuple[float, str, Any]


def make(kind: str, *fields: Any) -> Any:
    package, name = kind.split("/")
    return STORE.types[f"{package}/msg/{name}"](*fields)


def header(time: float, frame: str) -> Any:
    return make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(round((EPOCH + time) * 1e9), 10**9)), frame)


def pose(x: float, y: float, yaw: float) -> Any:
    heading = make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    return make("geometry_msgs/Pose", make("geometry_msgs/Point", x, y, 0.0), heading)


def odometry(time: float, speed: float, turn_rate: float) -> Entry:
    parts = make("geometry_msgs/Vector3", speed, 0.0, 0.0), make("geometry_msgs/Vector3", 0.0, 0.0, turn_rate)
    twist = make("geometry_msgs/TwistWithCovariance", make("geometry_msgs/Twist", *parts), np.zeros(36))
    place = make("geometry_msgs/PoseWithCovariance", pose(0.0, 0.0, 0.0), np.zeros(36))
    return time, "/odom", make("nav_msgs/Odometry", header(time, "odom"), "base_link", place, twist)


def table(path: Path) -> list[list[float]]:
    rows: list[list[float]] = np.loadtxt(path, delimiter=",", skiprows=1).tolist()
    return rows


def truths(path: Path) -> Iterator[Entry]:
    for time, x, y, yaw in table(path):
        yield time, "/truth", make("geometry_msgs/PoseStamped", header(time, "map"), pose(x, y, yaw))


def landmark_log(run: Path) -> tuple[list[float], list[Iterator[Entry]]]:
    """The sensor's mount, and each topic's messages."""

    def sightings() -> Iterator[Entry]:
        scans: dict[float, list[Any]] = {}
        for time, name, distance, bearing in table(run / "observations.csv"):
            point = make("geometry_msgs/Point", distance * math.cos(bearing), distance * math.sin(bearing), 0.0)
            scans.setdefault(time, []).append(make("csbrm/Observation", str(int(name)), point))
        for time, seen in scans.items():
            yield time, "/observations", make("csbrm/ObservationArray", header(time, "sensor"), seen)

    sensors = yaml.safe_load((run / "params.yaml").read_text())["/**"]["ros__parameters"]["sensors"]
    moves = (odometry(*row) for row in table(run / "odometry.csv"))
    return sensors["range_bearing"]["mount"], [moves, sightings(), truths(run / "truth.csv")]


def lidar_log(run: Path) -> tuple[list[float], list[Iterator[Entry]]]:
    """The scanner's mount, and each topic's messages."""
    laser = yaml.safe_load((run / "laser.yaml").read_text())

    def moves() -> Iterator[Entry]:
        rows = table(run / "odometry.csv.gz")
        for (then, x, y, yaw), (now, next_x, next_y, next_yaw) in zip(rows, rows[1:], strict=False):
            turn = math.remainder(next_yaw - yaw, math.tau)
            way = (next_x - x) * math.cos(yaw + turn / 2) + (next_y - y) * math.sin(yaw + turn / 2)
            for time in np.linspace(then, now, math.ceil((now - then) / 0.05) + 1)[1:].tolist():
                yield odometry(time, way / (now - then), turn / (now - then))

    def scans() -> Iterator[Entry]:
        first, step = laser["angle_min"], laser["angle_increment"]
        for time, *ranges in table(run / "scans.csv.gz"):
            fields = first, first + step * (len(ranges) - 1), step, 0.0, 0.0, laser["range_min"], laser["range_max"]
            arrays = np.array(ranges, np.float32), np.zeros(0, np.float32)
            yield time, "/scan", make("sensor_msgs/LaserScan", header(time, "sensor"), *fields, *arrays)

    return laser["mount"], [moves(), scans(), truths(run / "reference.csv.gz")]


def mounting(mount: list[float]) -> Entry:
    offset = make("geometry_msgs/Vector3", *mount[:3])
    transform = make("geometry_msgs/Transform", offset, pose(0.0, 0.0, mount[3]).orientation)
    link = make("geometry_msgs/TransformStamped", header(0.0, "base_link"), "sensor", transform)
    return 0.0, "/tf_static", make("tf2_msgs/TFMessage", [link])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="the log's folder")
    parser.add_argument("bag", type=Path, help="the folder to make")
    parser.add_argument("--seconds", type=float, default=math.inf, help="write only this much")
    parser.add_argument("--compress", choices=["none", "file", "message", "storage"], default="none")
    parser.add_argument("--storage", choices=["mcap", "sqlite3"], default="mcap")
    options = parser.parse_args()
    for name in "Observation", "ObservationArray":
        text = (Path(__file__).parent.parent / "msg" / f"{name}.msg").read_text()
        STORE.register(get_types_from_msg(text, f"csbrm/msg/{name}"))
    mount, topics = (lidar_log if (options.run / "laser.yaml").exists() else landmark_log)(options.run)
    writer = Writer(options.bag, version=9, storage_plugin=StoragePlugin[options.storage.upper()])
    if options.compress != "none":
        writer.set_compression(CompressionMode[options.compress.upper()], CompressionFormat.ZSTD)
    connections: dict[str, Any] = {}
    with writer:
        for time, topic, message in heapq.merge([mounting(mount)], *topics, key=lambda entry: entry[0]):
            if time > options.seconds:
                break
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=STORE)
            data = STORE.serialize_cdr(message, message.__msgtype__)
            writer.write(connections[topic], round((EPOCH + time) * 1e9), data)


if __name__ == "__main__":
    main()
