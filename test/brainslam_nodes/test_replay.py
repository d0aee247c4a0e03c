"""Planted replay is found with its route, speed and direction; bursts in no order are not."""

import csv
import itertools

import numpy as np
import pytest
from command_line import metrics, ratnav
from lab_files import write_session
from launching import launch
from mazes import place_cells
from probe import Probe
from sensor_msgs.msg import PointCloud2

from brainslam_nodes import BrainSlamParameters, Decoder, ReplayFinder, train_decoder
from brainslam_nodes.nodes.topics import REPLAY
from brainslam_nodes.replay import sequence_kernel
from brainslam_nodes.replay.ripples import find_ripples
from ratnav.errors import InputError
from ratnav.recording import Signal
from ratnav.ros.messages import from_table

FILTER = BrainSlamParameters().updated({"decoder.network": "filter"})
SPEED = 5.0  # m/s


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return train_decoder(place_cells("w", 5, 60, 0.5), FILTER).save(tmp_path_factory.mktemp("w"))


def planted(fields, count, ordered=True):
    """Each unit's spikes: a sweep every 2 s, along each route in turn; a third in reverse."""
    rng = np.random.default_rng(0)
    trains = [[rng.uniform(0, 2 * count + 4, 2 * count)] for _ in fields.rates]
    sweeps = []
    for number in range(count):
        route, reverse, start = number % len(fields.names), number % 3 == 0, 2.0 * number + 2
        rates = fields.rates[:, fields.states(route)][:, :: -1 if reverse else 1]
        dwell = fields.spacing / SPEED
        for train, counts in zip(trains, rng.poisson(4 * rates * dwell), strict=True):
            states = np.repeat(np.arange(len(counts)), counts)
            states = states if ordered else (states + rng.integers(len(counts))) % len(counts)
            train.append(start + dwell * (states + rng.random(len(states))))
        sweeps.append((start, start + dwell * rates.shape[1], route, reverse))
    return [np.sort(np.concatenate(train)) for train in trains], sweeps


def test_the_kernel_is_the_forward_algorithm():
    likely = np.random.default_rng(0).uniform(0.1, 3, (6, 12)).astype(np.float32)
    strides = np.array([0.4, 1.0, 2.7])
    moves = np.zeros((3, 12, 3, 12))
    for pace, state, change in itertools.product(range(3), range(12), (-1, 0, 1)):
        new = min(max(pace + change, 0), 2)
        whole, part = divmod(strides[new], 1)
        for step, share in ((whole, 1 - part), (whole + 1, part)):
            moves[pace, state, new, int(min(state + step, 11))] += share * (0.1 if change else 0.8)
    belief = np.full((3, 12), 1 / 36) * likely[0]
    for row in likely[1:]:
        belief = np.tensordot(belief, moves) * row
    states = np.r_[[-1] * 4, :12, [-1] * 4]
    beliefs = np.zeros((1, 3, 20), np.float32)
    found = sequence_kernel.follow(likely, states, np.array([15]), strides, beliefs)
    assert found == pytest.approx(np.log(belief.sum()), abs=1e-4)


def test_sweeps_are_found_with_their_route_speed_and_direction(model):
    decoder = Decoder.load(model)
    trains, sweeps = planted(decoder.fields, 12)
    events = ReplayFinder(decoder).find(Signal.from_spikes(trains, 0.02))
    for start, end, route, reverse in sweeps:
        (event,) = (e for e in events if e.start < end and e.end > start and e.p < 0.05)
        assert (event.sequence.route, event.sequence.reverse) == (route, reverse)
        assert event.sequence.speed == pytest.approx(SPEED, rel=0.2)


def test_bursts_in_no_order_seldom_pass(model):
    decoder = Decoder.load(model)
    trains, _ = planted(decoder.fields, 100, ordered=False)
    events = ReplayFinder(decoder).find(Signal.from_spikes(trains, 0.02))
    assert len(events) > 80 and sum(event.p < 0.05 for event in events) <= 6


def test_live_each_is_told_of_once_before_it_ends_whatever_the_frames(model):
    decoder = Decoder.load(model)
    trains, sweeps = planted(decoder.fields, 8)
    told = []
    for size in (1, 7):
        finder, frames = ReplayFinder(decoder), Signal.from_spikes(trains, 0.02).frames(size)
        told.append([event.end for frame in frames for event in finder.step(frame)])
    assert told[0] == pytest.approx(told[1]) and len(told[0]) == len(sweeps)
    assert all(start < time < end for time, (start, end, *_) in zip(told[0], sweeps, strict=True))


def test_what_cannot_show_replay_is_refused_with_the_cure(model, rat_model):
    with pytest.raises(InputError, match="--source units"):
        ReplayFinder(Decoder.load(rat_model))
    with pytest.raises(InputError, match=r"has bins of 0\.1 s"):
        ReplayFinder(Decoder.load(model)).find(place_cells("w", 1, 60).signal)


def lfp_with_ripples(starts, seconds):
    times = np.arange(1250 * seconds) / 1250
    data = np.random.default_rng(0).normal(0, 20, (4, len(times))) + 100 * np.sin(50 * times)
    for start in starts:
        data[2] += 80 * np.exp(-(((times - start) / 0.02) ** 2)) * np.sin(2 * np.pi * 190 * times)
    return data


def test_ripples_are_found_on_the_channel_that_has_them():
    starts = np.arange(1, 50, 1.9)
    found = find_ripples(Signal.from_array("lfp", lfp_with_ripples(starts, 50), 1250))
    assert found.mean(axis=1) == pytest.approx(starts, abs=0.01)


def recording(folder, model, **more):
    trains, sweeps = planted(Decoder.load(model).fields, 6)
    units = [{"quality": "good", "spike_times": train} for train in trains]
    return write_session(folder / "rest.nwb", units=units, **more), sweeps


@pytest.mark.long
def test_the_command_lists_events_with_their_ripples_and_measures_false_alarms(model, tmp_path):
    lfp = {"data": lfp_with_ripples([2.2, 4.2], 16).T, "rate": 1250.0, "electrodes": [0, 1, 2, 3]}
    path, sweeps = recording(tmp_path, model, lfp={"lfp": lfp})
    said = ratnav("brainslam", "replay", path, "--model", model, "--out", tmp_path / "out")
    with open(tmp_path / "out/events.csv") as file:
        rows = [row for row in csv.DictReader(file) if float(row["p"]) < 0.05]
    assert [float(row["start_s"]) for row in rows] == pytest.approx([s[0] for s in sweeps], abs=0.2)
    assert [row["ripple"] for row in rows] == [*"110000"] and rows[0]["direction"] == "reverse"
    assert "is more replay" in said and metrics(tmp_path / "out")["false_alarm_rate"] < 0.15


@pytest.mark.long
def test_the_launched_node_publishes_each_replay(ros, model, tmp_path):
    path, sweeps = recording(tmp_path, model)
    probe = Probe.on(ros)
    heard = probe.listen(PointCloud2, "replay")
    launch(ros, "replay.launch.xml", model=model, recording=path, rate=3.0)
    probe.wait(lambda: len(heard) == len(sweeps))
    rows = np.concatenate([from_table(message, REPLAY) for message in heard])
    assert all(
        start < time < end for time, (start, end, *_) in zip(rows["end"], sweeps, strict=True)
    )
