"""The node keeps its roadmap on disk, and builds again where that cannot be used."""

import pytest

from rig import LATCHED, planar, pose
from scenes import assert_reaches, landmarks, room


def run_once(rig, grid=None, parameters=None):
    """Runs a planner until its roadmap is complete and stored. Returns its status, its plan and its output."""
    rig.publish("map", grid or room(), LATCHED, listeners=0)
    rig.publish("landmarks", landmarks(), LATCHED, listeners=0)
    before = stored(rig)
    planner = rig.start("planner", parameters)
    status = rig.status(lambda status: status.build_progress == 1)
    rig.wait(lambda: status.roadmap_from_cache or stored(rig) != before, "a stored roadmap")
    reply = rig.plan(pose(1, 1), pose(6, 4))
    assert_reaches(reply, 6, 4)
    planner.end()
    rig.wait(lambda: not rig.node.count_publishers("status") and not rig.node.count_subscribers("map"))
    rig.spin(0.2)
    rig.statuses.clear()
    return status, [planar(stamped.pose) for stamped in reply.path.poses], planner.output()


def stored(rig):
    return {path: path.read_bytes() for path in (rig.folder / "cache").glob("*.roadmap")}


def test_the_key_is_the_map_and_the_settings(rig):
    built, plan, _ = run_once(rig)
    loaded, same_plan, _ = run_once(rig)
    assert (built.roadmap_from_cache, loaded.roadmap_from_cache) == (False, True)
    assert (loaded.roadmap_edges, same_plan) == (built.roadmap_edges, plan)
    assert not run_once(rig, room(blocks=[(6, 1, 7, 2)]))[0].roadmap_from_cache
    assert not run_once(rig, parameters={"robot.radius": 0.3})[0].roadmap_from_cache
    assert len(stored(rig)) == 3


@pytest.mark.parametrize("damage", [lambda data: data[:-9], lambda data: data[:99] + b"\xff\xfe\xfd" + data[102:]])
def test_a_damaged_roadmap_is_built_again(rig, damage):
    run_once(rig)
    [(path, whole)] = stored(rig).items()
    path.write_bytes(damage(whole))
    status, _, output = run_once(rig)
    assert not status.roadmap_from_cache
    assert "building the roadmap again" in output and path.name in output
    assert run_once(rig)[0].roadmap_from_cache


def test_a_cache_that_cannot_be_written_is_only_a_warning(rig):
    (rig.folder / "cache").write_text("a file, not a folder")
    planner = rig.start("planner")
    rig.publish("map", room(), LATCHED)
    rig.publish("landmarks", landmarks(), LATCHED)
    rig.wait(lambda: "cache cannot be written" in planner.output())
    assert_reaches(rig.plan(pose(1, 1), pose(6, 4)), 6, 4)
