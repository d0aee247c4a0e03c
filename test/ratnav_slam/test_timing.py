"""Clocks, sweeps and wheels' errors, which the pipeline must tell apart from the data alone."""

import math
from dataclasses import replace

import numpy as np
import pytest
from faulty_bags import EPOCH, MOMENTS, ROUTE, cloud, header, laser, make, odometry
from hypothesis import given, settings
from hypothesis import strategies as st

from ratnav.geometry import Pose
from ratnav.sensors.clouds import Cloud
from ratnav.simulation.building import Drive, building, drive
from ratnav_slam import Mapper
from ratnav_slam.intake.agreement import Agreement, FittedScan
from ratnav_slam.intake.measurements import WHEELS, sensor_of
from ratnav_slam.offline.chain import Chain
from ratnav_slam.pipeline import read

SWEPT = list(drive(building(), ROUTE, Drive(period=0.1, turn_rate=1.2, sweep=0.1)))
#: How each maker gives a point's time: its field, type, unit, and whether it counts from the stamp.
MAKERS = {
    "velodyne": ("time", "<f4", 1, True),
    "ouster": ("t", "<u4", 1e-9, True),
    "livox": ("timestamp", "<f8", 1e-9, False),
    "hesai": ("timestamp", "<f8", 1, False),
}


def mapped(moments, ranges, clock=lambda time: time, lidar_clock=None):
    """The RMS error of the steps' places, the share of scans that was used, and the notices."""
    chain = Chain(Mapper(), ["scan"])
    while True:
        truth = {}
        for moment in moments:
            now = clock(EPOCH + moment.time)
            scanned = ranges((lidar_clock or clock)(EPOCH + moment.time), moment.scan)
            truth.setdefault(round(now, 3), []).append(moments[0].truth.to(moment.truth))
            for sensor, message in (
                (WHEELS, odometry(now, moment.odometry)),
                (sensor_of(scanned.__msgtype__), scanned),
            ):
                chain.pipeline.take(read(sensor, sensor.topic, message, now, chain), now)
        if not chain.pipeline.outdated:
            break
        chain.start_again()
    log = chain.finish()
    assert not log.lost
    errors = [
        min(math.dist(true[:2], pose[:2]) for true in truth[round(time, 3)])
        for time, *pose in log.estimates
    ]
    return math.sqrt(np.mean(np.square(errors))), log.used["scan"] / len(moments), chain.notices


def last_to_first(scan):
    return replace(
        scan,
        ranges=scan.ranges[::-1].copy(),
        angle_min=scan.angles[-1],
        angle_increment=-scan.angle_increment,
    )


def timed_cloud(time, scan, maker, stamped_at=0.0):
    name, kind, unit, relative = MAKERS[maker]
    rows = np.zeros(scan.returned.sum(), [("xyz", "<f4", 3), (name, kind)])
    rows["xyz"] = np.insert(scan.points(), 2, 0.5, axis=1)
    rows[name] = (scan.times[scan.returned] + (-stamped_at if relative else time)) / unit
    rows = np.random.default_rng(0).permutation(rows)
    fields = [make("sensor_msgs/PointField", axis, 4 * i, 7, 1) for i, axis in enumerate("xyz")]
    fields.append(make("sensor_msgs/PointField", name, 12, {"<u4": 6, "<f4": 7}.get(kind, 8), 1))
    layout = 1, len(rows), fields, False, rows.itemsize, rows.nbytes, rows.view("u1"), True
    return make("sensor_msgs/PointCloud2", header(time + stamped_at, "base_link"), *layout)


@pytest.fixture(scope="module")
def best():
    error, _, notices = mapped(SWEPT, laser)
    assert not notices
    return error


@pytest.mark.parametrize(
    ("ranges", "named"),
    [
        (lambda t, scan: laser(t, last_to_first(scan)), ["last to first"]),
        (lambda t, scan: laser(t + 0.1, scan), ["end of each sweep"]),
        (lambda t, scan: laser(t + 0.1, last_to_first(scan)), ["last to first", "end of each"]),
    ],
    ids=["rplidar", "stamped at the end", "ldlidar"],
)
def test_a_sweep_is_undone_in_its_true_order_of_time(best, ranges, named):
    error, _, notices = mapped(SWEPT, ranges)
    assert error < best + 0.003
    assert len(notices) == len(named)
    assert all(words in " ".join(notices) for words in named)


@pytest.mark.parametrize(
    ("maker", "stamped_at"), [*((maker, 0.0) for maker in MAKERS), ("velodyne", 0.1)]
)
def test_each_point_of_a_cloud_has_its_own_time(maker, stamped_at):
    scan = SWEPT[0].scan
    read = Cloud.from_message(timed_cloud(1.7e9, scan, maker, stamped_at))
    assert np.sort(read.times) + stamped_at == pytest.approx(scan.times[scan.returned], abs=1e-5)


def test_a_cloud_is_undone_by_its_points_times(best):
    error, _, notices = mapped(SWEPT, lambda t, scan: timed_cloud(t, scan, "velodyne", 0.1))
    assert error < best + 0.005 < mapped(SWEPT, cloud)[0]
    assert not notices


@pytest.mark.parametrize(
    ("step", "named"),
    [
        (-10, "went back 10.0 s"),
        (-0.6, "went back 0.6 s"),
        (10, "10.0 s forward"),
        (1e9, "forward"),
    ],
)
def test_a_clock_that_steps_is_named_and_the_map_goes_on(step, named):
    error, used, notices = mapped(MOMENTS, laser, lambda t: t + step * (t > EPOCH + 8.55))
    assert error < 0.03
    assert used > 0.9
    assert named in notices[0]
    assert all("Dropped" in notice for notice in notices[1:])


@pytest.mark.parametrize(
    "clock",
    [
        lambda t: t - 999.5,
        lambda t: t + 1e9,
        lambda t: t - 2.5,
        lambda t: t + 4 * (t > EPOCH + 9),
        lambda t: t - 4 * (t > EPOCH + 9),
    ],
    ids=["from power-on", "far ahead", "unsynchronised", "steps forward", "steps back"],
)
def test_a_lidar_on_another_clock_is_used(clock):
    error, used, notices = mapped(MOMENTS, laser, lidar_clock=clock)
    assert error < 0.1
    assert used > 0.75
    assert "not on the odometry's clock" in notices[0]


@settings(max_examples=30)
@given(st.integers(0, 2**32 - 1), st.sampled_from([0.0, 0.0, -0.4, 0.2]), st.booleans())
def test_a_wrong_scale_or_a_slip_is_never_called_a_clock(seed, lag, smooth):
    rng = np.random.default_rng(seed)
    times = np.arange(0, 40, 0.02)
    rate = 0.4 + 0.25 * np.sin(times / rng.uniform(1.5, 5)) if smooth else np.zeros(len(times))
    slip = np.zeros(len(times))
    for start in [] if smooth else np.arange(2, 36, 6) + rng.uniform(0, 2, 6):
        end = start + rng.uniform(1, 3)
        turning = rng.choice([-1.2, 1.2])
        rate[(times > start) & (times < end)] = turning
        if not lag and (start < 5 or rng.random() < 0.4):  # It spins before the robot follows.
            slip[(times > start - 0.4) & (times <= start)] = turning
    true = np.cumsum(rate) * 0.02
    counted = rng.uniform(0.85, 1.15) * np.cumsum(rate + slip) * 0.02 + 0.01 * times
    agreement, found = Agreement(), set()
    for i in range(0, len(times), 5):
        wheels = Pose(0.3 * times[i], 0, counted[i])
        seen = wheels._replace(yaw=np.interp(times[i] + lag, times, true) + rng.normal(0, 0.001))
        agreement.add(times[i], wheels, FittedScan(times[i], seen, 0, 0))
        if i % 100 == 95:
            found.add(agreement.lag())
    assert all(abs(each - lag) < 0.08 + abs(lag) / 4 for each in found - {None})
    assert found - {None} or smooth or not lag
