"""Starts the nodes where no real robot can hear them, and talks to them through rclpy.

The demo, the tests and the measurements all use it.
"""

import fcntl
import functools
import math
import os
import signal
import subprocess
import tempfile
import time
import uuid
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import rclpy
import yaml
from ament_index_python.packages import get_package_prefix, get_package_share_directory
from csbrm.action import Navigate
from csbrm.msg import Status
from csbrm.srv import PlanPath
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

PROGRAMS = Path(get_package_prefix("csbrm")) / "lib" / "csbrm"
SHARE = Path(get_package_share_directory("csbrm"))
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
VOLATILE = QoSProfile(depth=100)

# Seconds to wait for anything. Only a failure takes this long, so it is generous.
PATIENCE = 90.0

# Each of these can make DDS reach beyond this machine, whatever the discovery range.
NETWORK_VARIABLES = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
    "RMW_IMPLEMENTATION",
)


def world_files(folder: Path) -> dict[str, str]:
    """The parameters that load a folder's map.yaml and landmarks.yaml."""
    return {"map_file": str(folder / "map.yaml"), "landmarks_file": str(folder / "landmarks.yaml")}


OFFICE = world_files(SHARE / "worlds" / "office")


@functools.cache
def start_ros() -> None:
    """Confines this process and its children to this machine, in a domain that no other rig and not the user's is."""
    users_domain = os.environ.get("ROS_DOMAIN_ID")
    for name in NETWORK_VARIABLES:
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ["ROS_DOMAIN_ID"] = next(str(n) for n in range(71, 101) if str(n) != users_domain and claim(n))
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)


def claim(domain: int) -> bool:
    """Takes a lock that lasts as long as the process."""
    try:
        lock = os.open(Path(tempfile.gettempdir()) / f"csbrm-domain-{domain}.lock", os.O_CREAT | os.O_RDONLY, 0o644)
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def pose(x: float, y: float, yaw: float | None = 0.0, frame: str = "map") -> PoseStamped:
    """A yaw of None gives the all-zero quaternion."""
    message = PoseStamped()
    message.header.frame_id = frame
    message.pose.position.x, message.pose.position.y = float(x), float(y)
    turn = message.pose.orientation
    turn.z, turn.w = (0.0, 0.0) if yaw is None else (math.sin(yaw / 2), math.cos(yaw / 2))
    return message


def planar(message: Any) -> tuple[float, float, float]:
    """The x, y and yaw of a Pose."""
    return message.position.x, message.position.y, 2 * math.atan2(message.orientation.z, message.orientation.w)


def seconds(message: Any) -> float:
    """Of a Time or a Duration."""
    return float(message.sec + 1e-9 * message.nanosec)


def plan_request(start: PoseStamped | None, goal: PoseStamped, **fields: Any) -> PlanPath.Request:
    request = PlanPath.Request(goal=goal, use_start=start is not None, **fields)
    if start is not None:
        request.start.header, request.start.pose.pose = start.header, start.pose
    return request


class Program(subprocess.Popen[bytes]):
    """A child process whose output goes to a file."""

    def __init__(self, command: Sequence[str | Path], log: Path) -> None:
        self.log = log
        with log.open("wb") as output:
            super().__init__(command, stdout=output, stderr=subprocess.STDOUT, stdin=subprocess.DEVNULL)

    def output(self) -> str:
        return self.log.read_text(errors="replace")

    def end(self) -> None:
        self.send_signal(signal.SIGCONT)
        self.send_signal(signal.SIGINT)
        try:
            self.wait(10)
        except subprocess.TimeoutExpired:
            self.kill()
            self.wait()


class Rig:
    """A client node and the programs that it talks to, in a namespace and a scratch folder of their own."""

    def __init__(self) -> None:
        start_ros()
        self.scratch = tempfile.TemporaryDirectory(prefix="csbrm-")
        self.folder = Path(self.scratch.name)
        self.namespace = f"/rig_{uuid.uuid4().hex[:8]}"
        self.node = rclpy.create_node("client", namespace=self.namespace, start_parameter_services=False)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.programs: list[Program] = []
        self.clients: dict[str, Any] = {}
        self.publishers: dict[str, Any] = {}
        self.statuses = self.record(Status, "status", LATCHED, keep=1)

    def __enter__(self) -> "Rig":
        return self

    def __exit__(self, *_: object) -> None:
        for program in self.programs:
            program.end()
        for client in self.clients.values():
            if isinstance(client, ActionClient):
                client.destroy()
        self.executor.shutdown()
        self.node.destroy_node()
        self.scratch.cleanup()

    def run(self, *command: str | Path) -> Program:
        self.programs.append(Program(command, self.folder / f"{len(self.programs)}.log"))
        return self.programs[-1]

    def start(
        self,
        node: str,
        parameters: dict[str, Any] | None = None,
        config: Path | None = None,
        remaps: Sequence[str] = (),
    ) -> Program:
        """Starts the "planner" or the "simulator". The parameters override those of the configuration file."""
        overrides = self.folder / f"{len(self.programs)}.yaml"
        values = {"cache_directory": str(self.folder / "cache"), **(parameters or {})}
        overrides.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
        files = [part for file in (config, overrides) if file for part in ("--params-file", str(file))]
        options = ["--disable-external-lib-logs", "-r", f"__ns:={self.namespace}"]
        options += [part for remap in remaps for part in ("-r", remap)]
        return self.run(PROGRAMS / f"{node}_node", "--ros-args", *options, *files)

    def output(self) -> str:
        return "".join(program.output() for program in self.programs)

    def record(self, kind: Any, topic: str, qos: QoSProfile = VOLATILE, keep: int | None = None) -> deque[Any]:
        """The topic's messages, as they come."""
        messages: deque[Any] = deque(maxlen=keep)
        # rclpy reads the callback's signature, which a built-in method lacks.
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def publish(self, topic: str, message: Any, qos: QoSProfile = VOLATILE, listeners: int = 1) -> None:
        """Publishes once so many subscriptions are there to hear it."""
        if topic not in self.publishers:
            self.publishers[topic] = self.node.create_publisher(type(message), topic, qos)
        publisher = self.publishers[topic]
        self.wait(lambda: publisher.get_subscription_count() >= listeners, f"a subscriber to {topic}")
        publisher.publish(message)

    def wait(self, condition: Callable[[], Any], what: str = "a condition", patience: float = PATIENCE) -> Any:
        """Spins until the condition gives something true, and returns that."""
        deadline = time.monotonic() + patience
        while not (value := condition()):
            if time.monotonic() > deadline:
                raise TimeoutError(f"no sign of {what} in {patience:g} s")
            # A node that cannot start exits with 2.
            if any(program.poll() == 2 for program in self.programs):
                raise ChildProcessError(self.output().strip())
            self.executor.spin_once(timeout_sec=0.02)
        return value

    def spin(self, duration: float) -> None:
        end = time.monotonic() + duration
        self.wait(lambda: time.monotonic() >= end, patience=duration + PATIENCE)

    def result(self, future: Any, patience: float = PATIENCE) -> Any:
        self.wait(future.done, "a reply", patience)
        return future.result()

    def status(self, condition: Callable[[Any], Any] = lambda _: True, patience: float = PATIENCE) -> Any:
        """The planner's status, once it meets the condition."""
        self.wait(lambda: self.statuses and condition(self.statuses[-1]), "the expected status", patience)
        return self.statuses[-1]

    def wait_until_ready(self) -> None:
        """Until the planner could drive."""
        self.status(lambda status: status.state == Status.IDLE and status.localised and not status.waiting_for)

    def client(self, kind: Any, name: str) -> Any:
        if name not in self.clients:
            self.clients[name] = self.node.create_client(kind, name)
        self.wait(self.clients[name].service_is_ready, f"the service {name}")
        return self.clients[name]

    def call(self, kind: Any, name: str, request: Any) -> Any:
        return self.result(self.client(kind, name).call_async(request))

    def plan(self, start: PoseStamped | None, goal: PoseStamped, **fields: Any) -> Any:
        return self.call(PlanPath, "plan_path", plan_request(start, goal, **fields))

    def send(self, kind: Any, name: str, goal: Any, on_feedback: Callable[[Any], None] | None = None) -> Any:
        """Sends a goal to an action, and returns its handle."""
        if name not in self.clients:
            self.clients[name] = ActionClient(self.node, kind, name)
        self.wait(self.clients[name].server_is_ready, f"the action {name}")
        return self.result(self.clients[name].send_goal_async(goal, on_feedback))

    def navigate(self, goal: PoseStamped, on_feedback: Callable[[Any], None] | None = None, **fields: Any) -> Any:
        return self.send(Navigate, "navigate", Navigate.Goal(goal=goal, **fields), on_feedback)

    def outcome(self, handle: Any, patience: float = 2 * PATIENCE) -> Any:
        """The `status` and `result` of a goal, once it has ended."""
        return self.result(handle.get_result_async(), patience)
