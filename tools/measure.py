"""Measures the planner node over DDS: latency, concurrency, memory, idle load and command jitter.

Run it on a quiet machine: ./run exec python3 tools/measure.py MAP_FOLDER...
"""

import argparse
import itertools
import json
import os
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy
import rclpy
from csbrm.srv import PlanPath
from geometry_msgs.msg import TwistStamped

from rig import OFFICE, Program, Rig, plan_request, pose, seconds, world_files

CONTROL_PERIOD = 0.05


def queries(folder: Path) -> list[dict[str, Any]]:
    return [query for query in json.loads((folder / "queries.json").read_text()) if query["reachable"]]


def requests(folder: Path) -> Iterator[Any]:
    return itertools.cycle(plan_request(pose(*query["start"]), pose(*query["goal"])) for query in queries(folder))


def built(rig: Rig, world: dict[str, str]) -> Program:
    planner = rig.start("planner", {**world, "use_cache": False})
    rig.status(lambda status: status.build_progress == 1, patience=1800)
    rig.spin(1.0)
    return planner


def cpu_seconds(program: Program) -> float:
    fields = Path(f"/proc/{program.pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def megabytes(program: Program) -> float:
    return int(Path(f"/proc/{program.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def percentiles(values: list[float], *ranks: int) -> str:
    return ", ".join(f"{rank} % within {1e3 * numpy.percentile(values, rank):.1f} ms" for rank in ranks)


def latency(folder: Path) -> str:
    """From the call until rclpy has made Python objects of the reply."""
    with Rig() as rig:
        built(rig, world_files(folder))
        client = rig.client(PlanPath, "plan_path")
        totals, plannings, solved = [], [], 0
        for request in itertools.islice(requests(folder), 300):
            asked = time.perf_counter()
            reply = rig.result(client.call_async(request))
            totals.append(time.perf_counter() - asked)
            plannings.append(seconds(reply.planning_time))
            solved += reply.error_code == 0
        return f"{solved} of 300 solved; reply {percentiles(totals, 50, 95)}; planning {percentiles(plannings, 50, 95)}"


def concurrency(folder: Path) -> str:
    """Eight client nodes each send 125 requests before any reply is read."""
    with Rig() as rig:
        built(rig, world_files(folder))
        nodes = [rclpy.create_node(f"client_{index}", namespace=rig.namespace) for index in range(8)]
        # DDS hands every reply to every client of a service, so each needs room for all of them.
        deep = rclpy.qos.QoSProfile(depth=1000)
        clients = [node.create_client(PlanPath, "plan_path", qos_profile=deep) for node in nodes]
        for node in nodes:
            rig.executor.add_node(node)
        rig.wait(lambda: all(client.service_is_ready() for client in clients))
        asked = time.perf_counter()
        calls = zip(clients * 125, requests(folder), strict=False)
        futures = [client.call_async(request) for client, request in calls]
        solved = sum(rig.result(future).error_code == 0 for future in futures)
        return f"{len(futures)} answered, {solved} solved, in {time.perf_counter() - asked:.1f} s"


def growth_and_idle() -> str:
    """1,000 goals, each planned, driven for a moment and then cancelled or replaced; and the load 30 s later."""
    with Rig() as rig:
        planner = built(rig, OFFICE)
        rig.start("simulator", OFFICE)
        rig.wait_until_ready()
        feedback: list[Any] = []

        def run_goals(count: int) -> None:
            for index in range(count):
                feedback.clear()
                handle = rig.navigate(pose(*[(12.0, 6.8), (-1.0, 5.0), (10.5, 0.5)][index % 3]), feedback.append)
                ending = handle.get_result_async()
                rig.wait(lambda ending=ending: feedback or ending.done())  # type: ignore[misc]
                if index % 2:
                    rig.result(handle.cancel_goal_async())

        run_goals(20)
        before = megabytes(planner)
        run_goals(1000)
        grown = megabytes(planner) - before
        rig.spin(30.0)
        before = cpu_seconds(planner)
        rig.spin(20.0)
        load = (cpu_seconds(planner) - before) / 20.0
        return f"grew by {grown:.1f} MB to {megabytes(planner):.0f} MB; idle at {load:.1%} of a core"


def jitter(folder: Path) -> str:
    """How far commands lie from their schedule, while the node drives during its first build."""
    with Rig() as rig:
        robot = {"enable_stamped_cmd_vel": True, "use_cache": False, "execution.rate": 1 / CONTROL_PERIOD}
        offsets: list[float] = []
        stamps: list[float] = []
        rig.node.create_subscription(
            TwistStamped, "cmd_vel", lambda sent: stamps.append(seconds(sent.header.stamp)), 1000
        )
        for query in itertools.cycle(sorted(queries(folder), key=lambda query: -query["shortest"])):
            planner = rig.start("planner", robot)
            simulator = rig.start("simulator", {**robot, **world_files(folder), "spawn_pose": query["start"]})
            rig.wait_until_ready()
            stamps.clear()
            rig.navigate(pose(*query["goal"]))
            rig.status(lambda status: status.build_progress == 1, patience=1800)
            # A command's time is a whole number of periods after the most punctual one.
            late = numpy.array(stamps) - CONTROL_PERIOD * numpy.arange(len(stamps))
            offsets.extend(late - late.min(initial=numpy.inf))
            planner.end()
            simulator.end()
            rig.spin(0.5)
            rig.statuses.clear()
            if len(offsets) >= 500 or len(rig.programs) >= 60:
                break
        share = numpy.mean(numpy.array(offsets) <= CONTROL_PERIOD / 5)
        return f"{share:.1%} of {len(offsets)} within {200 * CONTROL_PERIOD:g} ms; {percentiles(offsets, 50, 99)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="each with map.yaml, landmarks.yaml and queries.json")
    parser.add_argument("--only", choices=["latency", "concurrency", "growth", "jitter"])
    options = parser.parse_args()
    first, last = options.folders[0], options.folders[-1]
    runs = [("latency", folder.name, partial(latency, folder)) for folder in options.folders]
    runs.append(("concurrency", first.name, partial(concurrency, first)))
    runs.append(("growth", "office", partial(growth_and_idle)))
    runs.append(("jitter", last.name, partial(jitter, last)))
    for name, world, run in runs:
        if options.only in (None, name):
            print(f"{name} on {world}: {run()}", flush=True)


if __name__ == "__main__":
    main()
