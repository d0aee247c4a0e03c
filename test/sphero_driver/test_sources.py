"""The driver against what Sphero's documents, real captures and bleak say."""

import asyncio
import math
import struct
import time
from contextlib import closing
from types import SimpleNamespace

import bleak
import pytest
from rigs import Bench, world
from spherov2.controls.v1 import Packet

from sphero_driver.parameters import ToyParameters
from sphero_driver.toy import adapters
from sphero_driver.toy.driver import Driver, Odometry
from sphero_driver.toy.link import LinkError
from sphero_driver.toy.readings import Collision, Sample


def wait(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize(("state", "harsh"), [(0, False), (1, True)])
def test_the_emulator_tells_braking_from_going_at_no_speed(state, harsh):
    rig = world()
    rig.toy.write(Packet.Request(2, 48, 0, bytearray([50, 0, 0, 1, 0])).build())
    rig.sleep(2)
    start = rig.body.position
    rig.toy.write(Packet.Request(2, 48, 1, bytearray([0, 0, 0, state, 0])).build())
    rig.sleep(2)
    assert rig.body.harsh_stops == harsh
    assert (abs(rig.body.position - start) < 0.1) == harsh


@pytest.mark.parametrize("model", ["sphero2", "sprk+", "bb-8", "ollie"])
def test_every_stop_of_a_first_generation_toy_is_by_braking(model):
    bench = Bench(model)
    for stop in (lambda: bench.run(2, 0), lambda: bench.run(2), bench.driver.close):
        bench.run(2, 0.5)
        stop()
        assert bench.motors_off()
    assert bench.body.harsh_stops == 0


def test_a_stalled_write_holds_up_no_watchdog_and_the_driver_recovers():
    rig = world("bolt")
    driver = Driver(rig.device)
    with rig.in_real_time(), closing(driver):
        driver.start()
        wait(lambda: driver.command(0.3) or rig.body.command)
        rig.toy.stall = 60.0  # longer than `wait` does
        wait(lambda: driver.command(0.3) or not driver.ready)
        rig.toy.stall = 0.0
        assert "a write to SB-EMUL has stalled" in driver.faults
        wait(lambda: driver.connections == 2)
        assert not rig.body.command
        wait(lambda: driver.command(0.3) or rig.body.command)


@pytest.fixture
def radio(monkeypatch, tmp_path):
    """bleak hears three Spheros and a lamp. BlueZ holds a fourth, which so says nothing."""
    names = {"BP-1234": [], "D2-0001": [], "lamp": []}
    names["XY-0002"] = ["00010001-574f-4f20-5370-6865726f2121"]

    async def discover(timeout, return_adv=False):
        devices = [SimpleNamespace(name=name, address=name.lower()) for name in names]
        said = [SimpleNamespace(local_name=n, service_uuids=s) for n, s in names.items()]
        return dict(enumerate(zip(devices, said, strict=True))) if return_adv else devices

    async def find(*_, **__):
        return None

    monkeypatch.setattr(bleak.BleakScanner, "discover", discover)
    monkeypatch.setattr(bleak.BleakScanner, "find_device_by_filter", find)
    tool = tmp_path / "bluetoothctl"
    tool.write_text(
        '#!/bin/sh\n[ "$1" = devices ] && echo "Device D0:11:22:33:44:55 SB-HELD" && exit\n'
        'echo "\tConnected: yes"\n'
    )
    tool.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))


def test_a_toy_that_bluez_still_holds_is_named_with_the_command_that_frees_it(radio):
    with pytest.raises(LinkError, match="run: bluetoothctl disconnect D0:11:22:33:44:55"):
        adapters.finder(ToyParameters(name="SB-HELD"))()


def test_a_scan_finds_a_bolt_plus_and_names_the_spheros_that_it_cannot_drive(radio):
    assert [toy.model for toy in adapters.survey(0.1).toys] == ["bolt+"]
    droid, unknown, held = adapters.survey(0.1).others
    assert droid == "D2-0001 (R2-D2) is a Sphero that ratnav cannot drive"
    assert unknown.startswith("XY-0002 (unknown kind)")
    assert held.startswith("SB-HELD is still connected")


def test_a_bolt_plus_refuses_what_a_bolt_is_sent():
    rig = world("bolt+")
    as_a_bolt = SimpleNamespace(**vars(rig.device()) | {"model": "bolt"})
    driver = Driver(lambda: as_a_bolt, clock=rig)
    driver.step()
    assert "does not wake" in driver.trouble


def test_connecting_waits_as_long_as_bleak_would_and_a_write_reaches_it(radio, monkeypatch):
    calls = []

    class Client:
        def __init__(self, address, timeout):
            calls.append(timeout)

        async def connect(self):
            await asyncio.sleep(0)

        async def write_gatt_char(self, uuid, data, response):
            calls.append(data)

        async def disconnect(self):
            calls.append("disconnected")

    monkeypatch.setattr(bleak, "BleakClient", Client)
    (toy,) = adapters.survey(0.1).toys
    with closing(toy.adapter(toy.address)) as adapter:
        adapter.write("uuid", b"roll")
    assert calls == [30, b"roll", "disconnected"]


def test_a_real_capture_at_rest_feels_gravity_where_its_tilt_puts_it():
    """The figures are of a packet in igbopie/spherov2.js."""
    still = dict.fromkeys("xyz", 0.0)
    sample = Sample.from_sensors(
        {
            "attitude": {"pitch": 5.656, "roll": -0.113, "yaw": 0.0},
            "accelerometer": {"x": -0.0062, "y": -0.1002, "z": 1.0063},
        }
        | dict.fromkeys(("gyroscope", "locator", "velocity"), still)
    )
    roll, pitch, _ = sample.attitude
    expected = [-math.sin(pitch), math.sin(roll), math.cos(pitch)]
    assert sample.acceleration == pytest.approx([9.81 * part for part in expected], abs=0.12)


@pytest.mark.parametrize(("x", "y", "axis", "sign"), [(2220, 6100, 0, -1), (4322, -1015, 1, 1)])
def test_spheros_examples_of_a_blow_to_the_front_and_the_right_push_it_away(x, y, axis, sign):
    bench = Bench("sphero2")
    data = struct.pack(">3hB2hBI", x, y, 0, 2, 80, 215, 106, 0)
    bench.toy._deliver(bench.toy.firmware.wire.notice((7,), data))
    bench.run(0.1)
    assert sign * bench.reports(Collision)[0].acceleration[axis] > 10


@pytest.mark.parametrize("model", ["sphero2", "mini", "rvr"])
def test_speeding_up_reads_as_forward_acceleration(model):
    bench = Bench(model)
    bench.run(0.5, 0.5)
    assert max(report.sample.acceleration[0] for report in bench.reports(Odometry)) > 1


def test_an_rvrs_invalid_samples_are_dropped():
    bench = Bench("rvr")
    bench.run(0.5)
    bench.toy.firmware.invalid_samples = 6
    bench.run(1)
    assert not bench.toy.firmware.invalid_samples
    assert max(report.pose.distance for report in bench.reports(Odometry)) < 0.01


def test_an_rvr_that_refuses_to_report_collisions_still_drives():
    rig = world("rvr")
    rig.toy.firmware.refusing = {(24, 71), (24, 72)}
    driver = Driver(rig.device, clock=rig)
    driver.step()
    assert driver.ready
    assert "the toy will not report collisions" in driver.faults
