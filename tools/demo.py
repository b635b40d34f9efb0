"""Drives a simulated robot to a goal through the two real nodes, and draws the run."""

import argparse
import math
import sys
from pathlib import Path
from typing import Any

import numpy
from csbrm.msg import ErrorCode
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Path as PathMessage
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Bool
from visualization_msgs.msg import MarkerArray

from demo_pictures import Moment, Run, places, points_of, save_animation, save_picture
from rig import LATCHED, SHARE, Rig, planar, pose, seconds, world_files

# In the office's corridor.
DEFAULT_BOX = [3.4, 2.7, 3.9, 3.2]
LOW_BOX = [6.9, 4.4, 0.0, 7.4, 5.0, 0.1]
# The default robot has a camera, a hobby scanner and a base that obeys late. It is told of none of the flaws.
CHEAP_ROBOT = {"sensors.depth.enabled": True, "robot.height": 0.35, "sensors.lidar.rate": 6.0}
FLAWS_AND_FLOOR = {
    "simulation.scan_duration": -0.16,
    "simulation.scan_time_offset": -0.16,
    "simulation.scan_mount_error": [0.01, 0.0, 0.017],
    "simulation.scan_range_scale": 1.01,
    "simulation.false_returns": 0.002,
    "simulation.observation_delay": 0.1,
    "simulation.command_delay": 0.1,
    "simulation.raised_boxes": LOW_BOX,
    "simulation.people": [6.8, 3.0, 11.5, 3.0, 0.7],
}
# Simulated seconds between two frames of the animation.
FRAME_PERIOD = 0.5


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run demo", description=__doc__)
    place: dict[str, Any] = {"type": float, "nargs": 3, "metavar": ("X", "Y", "YAW")}
    parser.add_argument("--config", type=Path, help="the robot's parameter file (default: config/lidar.yaml)")
    office = SHARE / "worlds" / "office"
    parser.add_argument("--world", type=Path, default=office, help="a folder with map.yaml and landmarks.yaml")
    parser.add_argument("--start", **place, help="(default: the origin, or else an open place)")
    parser.add_argument("--goal", **place, default=[12.0, 6.8, 0.0])
    corners: dict[str, Any] = {"type": float, "nargs": 4, "metavar": ("X0", "Y0", "X1", "Y1")}
    parser.add_argument("--box", **corners, help="a box that the map lacks (default: one, with the default robot)")
    parser.add_argument("--speed", type=float, default=3.0, help="times real time (default: %(default)s)")
    parser.add_argument("--picture", type=Path, default=Path("demo.png"), help="(default: %(default)s)")
    parser.add_argument("--animation", type=Path, metavar="GIF", help="also draw the run as an animation")
    options = parser.parse_args()
    options.has_landmarks = options.config is not None
    options.is_default = options.config is None and options.world == office and options.start is None
    options.config = options.config or SHARE / "config" / "lidar.yaml"
    options.box = options.box or (DEFAULT_BOX if options.is_default else None)
    return options


class Progress:
    """Prints a line for every five seconds of the drive."""

    def __init__(self) -> None:
        self.due = 0.0
        self.risk = 0.0

    def __call__(self, message: Any) -> None:
        feedback = message.feedback
        self.risk = feedback.collision_probability
        if seconds(feedback.navigation_time) >= self.due:
            x, y, _ = planar(feedback.belief.pose.pose)
            sigma = math.sqrt(feedback.belief.pose.covariance[0] + feedback.belief.pose.covariance[7])
            where = f"({x:5.2f}, {y:5.2f}) ± {sigma:.2f} m"
            print(f"{self.due:5.0f} s   at {where}   {feedback.distance_remaining:5.1f} m to go", flush=True)
            self.due += 5.0


class Camera:
    """Keeps the newest of what is published, at even steps of the simulated time."""

    def __init__(self, rig: Rig, plans: Any) -> None:
        self.rig, self.plans, self.due = rig, plans, 0.0
        self.scans, self.tracks = rig.record(LaserScan, "scan", keep=1), rig.record(MarkerArray, "tracks", keep=1)
        self.moments: list[Moment] = []
        rig.node.create_subscription(PoseStamped, "ground_truth", lambda truth: self.take(truth), 10)

    def take(self, truth: PoseStamped) -> None:
        if not self.plans or seconds(truth.header.stamp) < self.due:
            return
        self.due = seconds(truth.header.stamp) + FRAME_PERIOD
        x, y, yaw = planar(truth.pose)
        ends = numpy.empty((0, 2))
        for scan in self.scans:
            ranges = numpy.where(numpy.isfinite(scan.ranges), scan.ranges, numpy.nan)
            angles = yaw + scan.angle_min + scan.angle_increment * numpy.arange(len(ranges))
            ends = numpy.c_[x + ranges * numpy.cos(angles), y + ranges * numpy.sin(angles)]
        people = points_of(self.tracks[-1] if self.tracks else MarkerArray(), "tracks")
        status = self.rig.statuses[-1].message
        self.moments.append(Moment((x, y, yaw), places(self.plans[-1].poses), ends, people, status))


def run(rig: Rig, options: argparse.Namespace) -> bool:
    maps = rig.record(OccupancyGrid, "map", LATCHED)
    markers = rig.record(MarkerArray, "markers", LATCHED)
    plans = rig.record(PathMessage, "plan", LATCHED)
    collisions = rig.record(Bool, "collision", LATCHED)
    track = rig.record(PoseStamped, "ground_truth")
    camera = Camera(rig, plans)

    print("Starting the planner and the simulator", flush=True)
    robot = {"use_sim_time": True, "real_time_factor": options.speed} | (CHEAP_ROBOT if options.is_default else {})
    spawn: dict[str, Any] = {"spawn_pose": options.start} if options.start else {}
    spawn |= {"simulation.boxes": options.box} if options.box else {}
    spawn |= FLAWS_AND_FLOOR if options.is_default else {}
    rig.start("planner", robot, options.config)
    files = {
        key: path for key, path in world_files(options.world).items() if options.has_landmarks or key == "map_file"
    }
    rig.start("simulator", robot | spawn | files, options.config)
    rig.wait_until_ready()
    rig.wait(lambda: maps and track and collisions, "the simulator's topics")

    print("Driving to ({:g}, {:g}), heading {:g}".format(*options.goal), flush=True)
    progress = Progress()
    result = rig.outcome(rig.navigate(pose(*options.goal), progress), patience=math.inf).result
    rig.spin(0.5)

    miss = math.dist(planar(track[-1].pose)[:2], options.goal[:2])
    collided = any(collision.data for collision in collisions)
    if result.error_code == ErrorCode.NONE:
        summary = f"Arrived {miss:.2f} m from the goal in {seconds(result.navigation_time):.0f} s"
        summary += f", {'after a' if collided else 'with no'} collision (planned risk {progress.risk:.2%})"
    else:
        summary = f"Stopped with error {result.error_code}: {result.error_msg}"
    print(summary)
    rig.wait(lambda: markers and plans, "the planner's markers")
    low_boxes = [[*LOW_BOX[:2], *LOW_BOX[3:5]]] if options.is_default else []
    drawn = Run(maps[-1], [options.box] if options.box else [], low_boxes, list(markers))
    drawn.first_plan, drawn.track, drawn.moments = places(plans[0].poses), places(track), camera.moments
    save_picture(drawn, summary, options.picture)
    print(f"The picture is {options.picture.absolute()}")
    if options.animation and drawn.moments:
        save_animation(drawn, options.animation)
    return result.error_code == ErrorCode.NONE and not collided


def main() -> int:
    options = parse_options()
    with Rig() as rig:
        try:
            return 0 if run(rig, options) else 1
        except TimeoutError as error:
            print(f"{rig.output()}error: {error}", file=sys.stderr)
        except OSError as error:
            print(error, file=sys.stderr)
        except KeyboardInterrupt:
            return 130
    return 2


if __name__ == "__main__":
    sys.exit(main())
