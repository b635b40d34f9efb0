"""Drives the lidar robot to and fro among people for an hour of simulated time, and reports the planner's memory."""

import argparse
from collections import Counter

from std_msgs.msg import Bool

from measure import megabytes
from rig import LATCHED, OFFICE, SHARE, Rig, pose, seconds

GOALS = [(12.0, 6.8, 0.0), (0.0, 0.0, 0.0)]
# Each walks to and fro: x and y of one end, of the other, and the speed.
PEOPLE = [[2.5, 2.9, 11.0, 2.9, 0.9], [10.0, 3.7, 4.0, 3.7, 1.3], [-1.0, 1.2, 1.8, 0.6, 0.6]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60.0, help="of simulated time (default: %(default)s)")
    parser.add_argument("--speed", type=float, default=10.0, help="times real time (default: %(default)s)")
    options = parser.parse_args()
    with Rig() as rig:
        collisions, config = rig.record(Bool, "collision", LATCHED), SHARE / "config" / "lidar.yaml"
        clock = {"use_sim_time": True, "real_time_factor": options.speed}
        planner = rig.start("planner", clock, config)
        people = {"simulation.people": [value for person in PEOPLE for value in person]}
        rig.start("simulator", clock | people | OFFICE, config)
        rig.wait_until_ready()
        endings: Counter[str] = Counter()
        driven, due = 0.0, 0.0
        while driven < 60 * options.minutes:
            result = rig.outcome(rig.navigate(pose(*GOALS[endings.total() % 2]))).result
            endings[result.error_msg or "arrived"] += 1
            driven += seconds(result.navigation_time)
            if driven >= due:
                print(f"{driven / 60:3.0f} min: {megabytes(planner):.1f} MB", flush=True)
                due += 600
        print(dict(endings), "with a collision" if any(each.data for each in collisions) else "with no collision")


if __name__ == "__main__":
    main()
