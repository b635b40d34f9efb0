"""Drives a simulated robot to a goal through the two real nodes, and draws the run."""

import argparse
import math
import sys
from pathlib import Path
from typing import Any

import numpy
from csbrm.msg import ErrorCode
from geometry_msgs.msg import PoseStamped
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.transforms import Affine2D
from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Path as PathMessage
from std_msgs.msg import Bool
from visualization_msgs.msg import MarkerArray

from rig import LATCHED, SHARE, Rig, planar, pose, seconds, world_files

# In the office's corridor.
DEFAULT_BOX = [3.4, 2.7, 3.9, 3.2]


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
    options = parser.parse_args()
    options.has_landmarks = options.config is not None
    if options.config is None:
        options.config = SHARE / "config" / "lidar.yaml"
        if options.box is None and options.world == office and options.start is None:
            options.box = DEFAULT_BOX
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


def draw(title: str, grid: Any, markers: Any, plan: Any, track: list[Any], box: list[float] | None) -> Figure:
    """Draws what the nodes published, much as RViz would."""
    figure = Figure(figsize=(10, 7), layout="constrained")
    axes = figure.subplots()
    info = grid.info
    cells = numpy.array(grid.data).reshape(info.height, info.width)
    x, y, yaw = planar(info.origin)
    placement = Affine2D().scale(info.resolution).rotate(yaw).translate(x, y)
    extent = (0, info.width, 0, info.height)
    shades = numpy.where(cells < 0, 15, cells)
    axes.imshow(shades, "gray_r", vmin=0, vmax=120, origin="lower", extent=extent, transform=placement + axes.transData)
    corners = placement.transform([(0, 0), (info.width, 0), (0, info.height), (info.width, info.height)])

    points = {marker.ns: numpy.array([(at.x, at.y) for at in marker.points]).reshape(-1, 2) for marker in markers}
    lines = (("roadmap", "roadmap", "#b4c8dc", 0.4), ("ellipses", "predicted 3σ", "#1a9850", 1.0))
    for name, label, colour, width in lines:
        if name in points:
            segments = list(points[name].reshape(-1, 2, 2))
            axes.add_collection(LineCollection(segments, colors=colour, linewidths=width, label=label))
    if box:
        size = box[2] - box[0], box[3] - box[1]
        axes.add_patch(Rectangle((box[0], box[1]), *size, color="#f08c1a", label="not in the map"))
    if "landmarks" in points:
        axes.plot(*points["landmarks"].T, "*", color="#f08c1a", markersize=11, label="landmarks")
    for poses, label, colour, width in (
        (plan.poses, "first plan", "#1e5adc", 2.2),
        (track, "true path", "#d62728", 1.1),
    ):
        xs, ys = [[planar(stamped.pose)[axis] for stamped in poses] for axis in (0, 1)]
        axes.plot(xs, ys, color=colour, linewidth=width, label=label)
    for stamped, name in ((track[0], "start"), (track[-1], "end")):
        at = planar(stamped.pose)[:2]
        axes.annotate(name, at, xytext=(0, -18), textcoords="offset points", ha="center", fontweight="bold")

    low, high = corners.min(axis=0), corners.max(axis=0)
    axes.set(title=title, xlabel="x (m)", ylabel="y (m)", xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    return figure


def run(rig: Rig, options: argparse.Namespace) -> bool:
    maps = rig.record(OccupancyGrid, "map", LATCHED)
    markers = rig.record(MarkerArray, "markers", LATCHED, keep=1)
    plans = rig.record(PathMessage, "plan", LATCHED)
    collisions = rig.record(Bool, "collision", LATCHED)
    track = rig.record(PoseStamped, "ground_truth")

    print("Starting the planner and the simulator", flush=True)
    robot = {"use_sim_time": True, "real_time_factor": options.speed}
    spawn: dict[str, Any] = {"spawn_pose": options.start} if options.start else {}
    spawn |= {"simulation.boxes": options.box} if options.box else {}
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
    draw(summary, maps[-1], markers[-1].markers, plans[0], list(track), options.box).savefig(
        options.picture, dpi=110, bbox_inches="tight"
    )
    print(f"The picture is {options.picture.absolute()}")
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
