"""Worlds and robots for the tests, and checks that owe nothing to the planner."""

import array
import math
from pathlib import Path

import numpy
import pytest
from csbrm.msg import ErrorCode, Landmark, LandmarkArray, Status
from geometry_msgs.msg import Point, PoseStamped, PoseWithCovarianceStamped, TransformStamped, Twist
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Bool
from tf2_msgs.msg import TFMessage

from rig import LATCHED, OFFICE, VOLATILE, planar, pose

RADIUS = 0.22
TOLERANCE = 0.25

# Places in the office, whose robot starts at the origin.
NEAR = (1.5, 0.8, 0.5)
NEXT_ROOM = (4.2, -1.0, 0.0)
FAR = (12.0, 6.8, 0.0)
ON_A_TABLE = (6.0, 0.0, 0.0)
IN_THE_CUPBOARD = (13.0, -1.0, 0.0)


def shared_map(name):
    folder = Path(__file__).resolve().parents[3] / "shared" / "maps" / name
    if not folder.is_dir():
        pytest.skip(f"{folder} is absent")
    return folder


def room(width=8.0, height=6.0, resolution=0.05, origin=(0.0, 0.0, 0.0), blocks=(), frame="map"):
    """A walled room. Each block is (x0, y0, x1, y1) in the grid's own frame."""
    grid = OccupancyGrid()
    grid.header.frame_id = frame
    grid.info.resolution = resolution
    grid.info.width, grid.info.height = round(width / resolution), round(height / resolution)
    grid.info.origin = pose(*origin).pose
    grid.data = array.array("b", bytes(grid.info.width * grid.info.height))
    walls = [(0, 0, width, 0.1), (0, height - 0.1, width, height), (0, 0, 0.1, height), (width - 0.1, 0, width, height)]
    for block in [*walls, *blocks]:
        fill(grid, *block)
    return grid


def cells(grid):
    return numpy.frombuffer(grid.data, numpy.int8).reshape(grid.info.height, grid.info.width)


def fill(grid, *corners):
    x0, y0, x1, y1 = (round(value / grid.info.resolution) for value in corners)
    cells(grid)[y0:y1, x0:x1] = 100


def clearance(grid, path):
    """The least distance from a pose of the path to the centre of a cell that is not free."""
    x, y, yaw = planar(grid.info.origin)
    rows, columns = numpy.nonzero(cells(grid))
    centres = complex(x, y) + ((columns + 0.5) + 1j * (rows + 0.5)) * grid.info.resolution * numpy.exp(1j * yaw)
    return min(abs(centres - complex(*planar(stamped.pose)[:2])).min() for stamped in path.poses)


def landmarks(places=((1, 0.2), (4, 0.2), (7, 0.2), (1, 5.8), (4, 5.8), (7, 5.8)), ids=None, frame="map"):
    message = LandmarkArray()
    message.header.frame_id = frame
    ids = ids or [str(index) for index in range(len(places))]
    points = [Point(x=float(x), y=float(y)) for x, y in places]
    message.landmarks = [Landmark(id=name, position=point) for name, point in zip(ids, points, strict=True)]
    return message


def first_pose(x, y, yaw, sigma=0.0, yaw_sigma=0.0, frame="map"):
    message = PoseWithCovarianceStamped()
    message.header.frame_id, message.pose.pose = frame, pose(x, y, yaw).pose
    message.pose.covariance[[0, 7, 35]] = sigma**2, sigma**2, yaw_sigma**2
    return message


def transform(parent, child, x, y, yaw):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id = parent
    message.transform.translation.x, message.transform.translation.y = float(x), float(y)
    message.transform.rotation = pose(0, 0, yaw).pose.orientation
    return TFMessage(transforms=[message])


def show(rig, topic, message, qos=LATCHED):
    """Publishes a map or landmarks, and waits until the planner has a roadmap that holds them."""
    version = rig.status().roadmap_version
    rig.publish(topic, message, qos)
    rig.status(lambda status: status.roadmap_version > version)


def start_in_room(rig, grid=None, parameters=None, marks=None):
    """A planner alone, which is given its world on the topics."""
    planner = rig.start("planner", parameters)
    rig.publish("landmarks", marks or landmarks(), LATCHED)
    show(rig, "map", grid or room())
    return planner


def relay(rig, kind, source, target, change, qos=VOLATILE):
    """Publishes what `change` makes of each message, unless that is None."""
    publisher = rig.node.create_publisher(kind, target, qos)
    rig.node.create_subscription(
        kind, source, lambda message: (sent := change(message)) is None or publisher.publish(sent), VOLATILE
    )


def shifted(stamp, by):
    sec, nanosec = divmod(round(1e9 * (stamp.sec + by)) + stamp.nanosec, 10**9)
    return type(stamp)(sec=sec, nanosec=nanosec)


def turn_between(one, other):
    return abs(math.remainder(one - other, math.tau))


def assert_reaches(reply, x, y, yaw=None):
    assert reply.error_code == ErrorCode.NONE, reply.error_msg
    end = planar(reply.path.poses[-1].pose)
    assert math.dist(end[:2], (x, y)) < 0.01
    assert yaw is None or turn_between(end[2], yaw) < 0.01


class Robot:
    """The planner and the simulator, with a record of what they do. Simulated time keeps a slow machine fair."""

    def __init__(
        self,
        rig,
        parameters=None,
        config=None,
        world=OFFICE,
        ready=True,
        command_type=Twist,
        diverted=(),
        remaps=(),
        planner=None,
    ):
        """The simulator has each `diverted` topic under `true/`. The `planner` parameters are not the simulator's."""
        self.rig = rig
        self.commands = rig.record(command_type, "cmd_vel")
        self.truths = rig.record(PoseStamped, "ground_truth", keep=1)
        self.collisions = rig.record(Bool, "collision", LATCHED)
        parameters = {"use_sim_time": True, "real_time_factor": 3.0} | (parameters or {})
        diversions = [f"{topic}:=true/{topic.strip('/')}" for topic in diverted]
        self.start_simulator = lambda: rig.start("simulator", parameters | world, config, [*diversions, *remaps])
        self.planner = rig.start("planner", parameters | (planner or {}), config, remaps)
        self.simulator = self.start_simulator()
        rig.wait(lambda: self.truths and self.collisions and rig.node.count_publishers("cmd_vel"), "the robot")
        if ready:
            rig.wait_until_ready()

    def place(self):
        return planar(self.truths[-1].pose)

    def set_off(self, goal=FAR):
        """Sends a goal, and waits until the robot is well under way."""
        start = self.place()
        handle = self.rig.navigate(pose(*goal))
        assert self.rig.status(lambda status: status.state == Status.DRIVING or status.error_code).error_code == 0
        self.rig.wait(lambda: math.dist(self.place()[:2], start[:2]) > 0.4, "the robot moving")
        return handle

    def drive_to(self, goal, sent=None, **fields):
        """Sends the goal, or `sent` in its place, and sees the robot arrive."""
        result = self.rig.outcome(self.rig.navigate(sent or pose(*goal), **fields)).result
        assert result.error_code == ErrorCode.NONE, result.error_msg
        self.assert_arrived(*goal)

    def settle(self):
        """Waits until no more commands come."""
        count = None
        while count != len(self.commands):
            count = len(self.commands)
            self.rig.spin(0.5)

    def assert_stopped(self):
        self.settle()
        assert any(command != Twist() for command in self.commands)
        assert self.commands[-1] == Twist()
        assert not any(collision.data for collision in self.collisions)

    def assert_arrived(self, x, y, yaw=None):
        self.assert_stopped()
        assert math.dist(self.place()[:2], (x, y)) <= TOLERANCE
        assert yaw is None or turn_between(self.place()[2], yaw) <= TOLERANCE
