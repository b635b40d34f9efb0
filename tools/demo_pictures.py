"""Draws a run of the demo from what the nodes published, much as RViz would."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray
from PIL import Image

from rig import planar

Points = NDArray[numpy.float64]

ROBOT_RADIUS = 0.22
ELLIPSE_POINTS = 48
# An ellipse is drawn where the robot passed this near to its middle, and no nearer than this to another, m.
ON_THE_WAY = 0.15
ELLIPSE_SPACING = 0.4
FRAME_MILLISECONDS = 100
PLAN, TRUTH, UNMAPPED, LOW, PEOPLE = "#1e5adc", "#d62728", "#f08c1a", "#1a8cd9", "#cc4da6"


@dataclass
class Moment:
    """The newest of each message at one time."""

    pose: tuple[float, float, float]
    plan: Points
    scan: Points
    people: Points
    status: str


@dataclass
class Run:
    grid: Any
    boxes: list[list[float]]
    low_boxes: list[list[float]]
    marker_arrays: list[Any] = field(default_factory=list)
    first_plan: Points = field(default_factory=lambda: numpy.empty((0, 2)))
    track: Points = field(default_factory=lambda: numpy.empty((0, 2)))
    moments: list[Moment] = field(default_factory=list)


def places(poses: Any) -> Points:
    return numpy.array([planar(stamped.pose)[:2] for stamped in poses]).reshape(-1, 2)


def points_of(array: Any, group: str) -> Points:
    points = [(at.x, at.y) for marker in array.markers if marker.ns == group for at in marker.points]
    return numpy.array(points).reshape(-1, 2)


def draw_world(axes: Axes, run: Run) -> None:
    info = run.grid.info
    cells = numpy.array(run.grid.data).reshape(info.height, info.width)
    x, y, yaw = planar(info.origin)
    placement = Affine2D().scale(info.resolution).rotate(yaw).translate(x, y)
    extent = (0, info.width, 0, info.height)
    shades = numpy.where(cells < 0, 15, cells)
    axes.imshow(shades, "gray_r", vmin=0, vmax=120, origin="lower", extent=extent, transform=placement + axes.transData)
    corners = placement.transform([(0, 0), (info.width, 0), (0, info.height), (info.width, info.height)])
    low, high = corners.min(axis=0), corners.max(axis=0)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    for boxes, colour, label in ((run.boxes, UNMAPPED, "not in the map"), (run.low_boxes, LOW, "under the lidar")):
        for x0, y0, x1, y1 in boxes:
            axes.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, color=colour, label=label))


def ellipses_along(run: Run) -> list[Points]:
    """Of all the plans, those predictions that lie on the way that was driven."""
    kept: list[Points] = []
    for array in reversed(run.marker_arrays):
        for ellipse in points_of(array, "ellipses").reshape(-1, ELLIPSE_POINTS, 2):
            middle = ellipse.mean(axis=0)
            is_new = all(numpy.hypot(*(other.mean(axis=0) - middle)) > ELLIPSE_SPACING for other in kept)
            if is_new and numpy.hypot(*(run.track - middle).T).min() < ON_THE_WAY:
                kept.append(ellipse)
    return kept


def save_picture(run: Run, title: str, path: Path) -> None:
    figure = Figure(figsize=(10, 7), layout="constrained")
    axes = figure.subplots()
    draw_world(axes, run)
    roadmap = list(points_of(run.marker_arrays[-1], "roadmap").reshape(-1, 2, 2))
    axes.add_collection(LineCollection(roadmap, colors="#b4c8dc", linewidths=0.4, label="roadmap"))
    axes.add_collection(LineCollection(ellipses_along(run), colors="#1a9850", linewidths=1.0, label="predicted 3σ"))
    if len(landmarks := points_of(run.marker_arrays[-1], "landmarks")):
        axes.plot(*landmarks.T, "*", color=UNMAPPED, markersize=11, label="landmarks")
    if len(people := numpy.concatenate([numpy.empty((0, 2)), *(moment.people for moment in run.moments)])):
        axes.plot(*people.T, ".", color=PEOPLE, markersize=4, label="a person, as tracked")
    axes.plot(*run.first_plan.T, color=PLAN, linewidth=2.2, label="first plan")
    axes.plot(*run.track.T, color=TRUTH, linewidth=1.1, label="true path")
    for at, name in ((run.track[0], "start"), (run.track[-1], "end")):
        axes.annotate(name, at, xytext=(0, -18), textcoords="offset points", ha="center", fontweight="bold")
    axes.set(title=title, xlabel="x (m)", ylabel="y (m)")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110, bbox_inches="tight")


def save_animation(run: Run, path: Path) -> None:
    """A GIF with a frame for each moment."""
    figure = Figure(figsize=(6.4, 4.8), dpi=100)
    canvas, axes = FigureCanvasAgg(figure), figure.add_axes((0.01, 0.01, 0.98, 0.92))
    draw_world(axes, run)
    axes.set_axis_off()
    (plan,) = axes.plot([], [], color=PLAN, linewidth=1.8)
    (driven,) = axes.plot([], [], color=TRUTH, linewidth=1.0)
    (scan,) = axes.plot([], [], ".", color=TRUTH, markersize=2)
    (people,) = axes.plot([], [], "o", color=PEOPLE, markersize=14, alpha=0.6)
    robot = Circle((0.0, 0.0), ROBOT_RADIUS, color="black", zorder=5)
    axes.add_patch(robot)
    frames = []
    for count, moment in enumerate(run.moments, 1):
        robot.center = moment.pose[:2]
        way = numpy.array([past.pose[:2] for past in run.moments[:count]])
        for line, points in ((plan, moment.plan), (driven, way), (scan, moment.scan), (people, moment.people)):
            line.set_data(*points.T)
        axes.set_title(moment.status, fontsize=9)
        canvas.draw()  # type: ignore[no-untyped-call]
        pixels = numpy.array(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        frames.append(Image.fromarray(pixels).convert("RGB"))
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=FRAME_MILLISECONDS, loop=0, optimize=True)
