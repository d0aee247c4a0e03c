import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ratnav.geometry import Pose
from ratnav.sensors.synchroniser import Synchroniser


@given(st.randoms())
def test_steps_do_not_depend_on_how_the_streams_interleave(random):
    streams = {
        "odometry": [(i / 30, Pose(i / 30)) for i in range(31)],
        "camera": [(i / 7, i) for i in range(9)],
        "scan": [(i / 15 + 0.01, i) for i in range(17)],
    }
    order, synchroniser = (
        [name for name, rows in streams.items() for _ in rows],
        Synchroniser(["camera", "scan"]),
    )
    random.shuffle(order)
    steps = [step for name in order for step in synchroniser.add(name, *streams[name].pop(0))]
    assert [step.time for step in steps] == pytest.approx(np.arange(11) / 10)
    seen = [(step.time, *step.cues["camera"]) for step in steps if "camera" in step.cues]
    assert [image for _, image, _ in seen] == list(range(8))
    assert [time + at.x for time, _, at in seen] == pytest.approx(np.arange(8) / 7)


def test_a_clock_that_goes_back_starts_the_steps_afresh():
    synchroniser, times = Synchroniser(["scan"]), []
    for time in (50.0, 50.1, 1.0, 1.1):
        steps = synchroniser.add("odometry", time, Pose()) + synchroniser.add("scan", time, time)
        times += [step.cues["scan"].value for step in steps]
    assert times == [50.0, 50.1, 1.0, 1.1]


def test_every_scan_between_two_steps_is_kept_with_where_it_was_taken():
    synchroniser = Synchroniser(["scan"])
    for i in range(9):
        synchroniser.add("scan", i / 40, i)
    steps = [step for i in range(3) for step in synchroniser.add("odometry", i / 10, Pose(i))]
    inputs = steps[2].inputs("scan")
    assert [seen.value for _, seen in inputs] == [5, 6, 7, 8]
    assert [seen.at.x for _, seen in inputs] == pytest.approx([-0.75, -0.5, -0.25, 0])


def test_a_slow_lidar_holds_a_step_up_for_only_a_part_of_its_period():
    synchroniser, ages = Synchroniser(["scan"]), []
    for tick in range(500):
        steps = synchroniser.add("odometry", tick / 100, Pose())
        if tick % 18 == 0:
            steps += synchroniser.add("scan", tick / 100, tick)
        ages += [tick / 100 - step.time for step in steps if tick > 100]
    assert max(ages) < 0.05


@given(st.randoms())
def test_no_input_of_an_uneven_cue_is_lost_or_depends_on_the_order_of_arrival(random):
    stamps = np.cumsum([random.choice([0.2, 0.2, 0.2, 0.2, 0.03]) for _ in range(30)]).tolist()
    results = []
    for shuffled in (False, True):
        streams = {
            "scan": [(stamp, stamp) for stamp in [*stamps, 9.0]],
            "odometry": [(i / 20, Pose(i / 20)) for i in range(160)],
        }
        order = [name for name, rows in streams.items() for _ in rows]
        if shuffled:
            random.shuffle(order)
        synchroniser = Synchroniser(["scan"])
        steps = [step for name in order for step in synchroniser.add(name, *streams[name].pop(0))]
        results.append([(s.time, *seen) for s in steps for _, seen in s.inputs("scan")])
    assert results[0] == results[1]
    assert [time + at.x for time, _, at in results[0]] == pytest.approx(stamps)
