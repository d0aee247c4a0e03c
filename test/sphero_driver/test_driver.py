"""The real driver and library against emulated toys. Times are on the emulator's clock."""

import cmath
import math
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rigs import Bench, world

from ratnav.errors import InputError, ParameterError
from sphero_driver.emulator.wire import Request, WireV1, WireV2
from sphero_driver.parameters import MODELS, ToyParameters
from sphero_driver.toy import adapters, bluetooth
from sphero_driver.toy.driver import Odometry
from sphero_driver.toy.framing import FramesV1, FramesV2
from sphero_driver.toy.link import LinkError
from sphero_driver.toy.readings import Battery, Collision


@pytest.fixture(params=MODELS)
def rolling(request):
    bench = Bench(request.param)
    bench.run(2, 0.5)
    assert abs(bench.body.velocity) > 0.4
    return bench


def drives_again(bench):
    bench.run(6, until=lambda: bench.driver.ready)
    bench.run(2, 0.3)
    return abs(bench.body.velocity) == pytest.approx(0.3, abs=0.06)


@pytest.mark.parametrize("model", MODELS)
def test_it_drives_lights_and_reports_in_si_units_and_ros_axes(model):
    bench = Bench(model)
    north = bench.body.north
    bench.driver.light((255, 141, 216))  # The last two are v2's own start and end bytes.
    bench.run(3, 0.3, 0.4)
    travelled = bench.body.position * cmath.rect(1, -north)
    assert cmath.phase(travelled) == pytest.approx(math.atan2(4, 3), abs=0.1)
    last = bench.reports(Odometry)[-1]
    assert last.pose == pytest.approx((travelled.real, travelled.imag, 0), abs=0.07)
    assert last.twist == pytest.approx((0.3, 0.4, 0), abs=0.04)
    assert last.facing == pytest.approx(math.atan2(4, 3), abs=0.03)
    assert last.sample.acceleration[2] == pytest.approx(9.81, abs=0.01)
    assert bench.reports(Battery) == [(pytest.approx(7.9),)]
    assert bench.toy.firmware.colour == (255, 141, 216)
    assert (bench.toy.overruns, list(bench.driver.faults)) == (0, [])


def test_a_rate_of_turn_drives_a_circle_anticlockwise():
    bench = Bench("sprk+")
    bench.run(math.pi, 0.3, 0, 1.0)
    x, y, yaw = bench.reports(Odometry)[-1].pose
    assert (x, y, abs(yaw)) == pytest.approx((0, 0.6, math.pi), abs=0.13)


def test_stale_commands_stop_it(rolling):
    assert rolling.run(3, until=rolling.motors_off) <= 0.5
    rolling.run(2)
    assert rolling.body.velocity == 0


def test_the_emergency_stop_holds_against_commands_until_released(rolling):
    rolling.driver.light((1, 2, 3))
    rolling.driver.emergency_stop()
    assert rolling.run(3, 0.5, until=rolling.motors_off) <= 0.2
    rolling.run(2, 0.5)
    rolling.driver.release()
    assert rolling.run(1, until=lambda: not rolling.motors_off()) >= 1
    assert drives_again(rolling)


def test_closing_stops_it(rolling):
    start = rolling.world.now()
    rolling.driver.close()
    assert rolling.motors_off()
    assert rolling.world.now() - start <= 0.5


def test_a_nan_is_refused_and_stops_it(rolling):
    with pytest.raises(InputError, match="NaN"):
        rolling.driver.command(math.nan)
    assert rolling.run(3, until=rolling.motors_off) <= 0.2


def test_the_firmware_stops_it_when_the_driver_is_dead(rolling):
    settable = rolling.toy.firmware.model not in ("bolt", "bolt+", "mini")
    assert rolling.driver.firmware_timeout == (0.5 if settable else None)
    rolling.world.sleep(0.56 if settable else 2.06)
    assert rolling.motors_off()


def test_a_lost_link_stops_it_and_it_stays_still_after_reconnecting(rolling):
    rolling.toy.in_range = False
    assert rolling.run(5, 0.5, until=rolling.motors_off) <= rolling.toy.firmware.timeout + 0.06
    rolling.run(3, 0.5)
    assert not rolling.driver.ready
    rolling.toy.in_range, before = True, rolling.reports(Odometry)[-1].pose
    rolling.run(6, 0.5, until=lambda: rolling.driver.ready)
    assert rolling.run(2, until=lambda: not rolling.motors_off()) >= 2
    assert rolling.driver.connections == 2
    assert rolling.reports(Odometry)[-1].pose == pytest.approx(before, abs=0.02)
    assert drives_again(rolling)


def test_a_corrupt_packet_costs_only_itself(rolling):
    rolling.toy.corrupt_packets = 3
    assert rolling.run(2, 0.5, until=rolling.motors_off) >= 2
    assert "a corrupt packet was dropped" in rolling.driver.faults
    assert rolling.driver.connections == 1


def test_a_write_error_stops_it_and_it_reconnects(rolling):
    rolling.toy.failing_writes = 1
    assert rolling.run(3, 0.5, until=rolling.motors_off) <= 0.5
    assert "a write failed (Not connected)" in rolling.driver.faults
    assert drives_again(rolling)


def test_a_silent_toy_is_told_to_stop_and_is_reconnected(rolling):
    rolling.toy.silent = True
    assert rolling.run(3, 0.5, until=rolling.motors_off) <= 0.65
    rolling.run(4, 0.5)
    assert any("fallen silent" in fault for fault in rolling.driver.faults)
    rolling.toy.silent = False
    assert drives_again(rolling)


@pytest.mark.parametrize(
    ("model", "size"), [("bolt", 16), ("mini", 18), ("sphero2", 16), ("rvr", 0)]
)
def test_a_collision_is_reported_whatever_its_packets_length(model, size):
    bench = Bench(model, floor={"floor.length": 1, "floor.width": 1})
    bench.run(3, 0.4)
    assert bench.reports(Collision)[0].acceleration == pytest.approx(
        (-14.6 * bool(size), 5.3 * bool(size), 0), abs=0.1
    )
    assert bench.driver.faults[0] == "a collision was reported" + f", in {size} bytes" * bool(size)
    bench.run(1, -0.3)
    assert abs(bench.body.velocity) > 0.2


@pytest.mark.parametrize(("wire", "frames"), [(WireV1, FramesV1), (WireV2, FramesV2)])
@given(noise=st.binary(max_size=60), payload=st.binary(max_size=30), cut=st.integers(1, 25))
def test_packets_are_found_again_after_any_noise(wire, frames, noise, payload, cut):
    replies = [wire().reply(Request(2, 48, number, b""), 0, payload) for number in range(40)]
    stream, framer = noise + b"".join(replies), frames()
    found = [p for i in range(0, len(stream), cut) for p in framer.add(stream[i : i + cut]) if p]
    assert [(p.seq, bytes(p.data)) for p in found[-10:]] == [(n, payload) for n in range(30, 40)]


def test_rfcomm_carries_commands_and_drops_the_ble_wake_up(tmp_path):
    with socket.socket(socket.AF_UNIX) as server:
        server.bind(address := f"\0{tmp_path}"[:100])
        server.listen()
        adapter = adapters.StreamAdapter(socket.socket(socket.AF_UNIX), address)
        adapter.write("22bb746f-2bbd-7554-2d6f-726568705327", b"011i3")
        adapter.write("22bb746f-2ba1-7554-2d6f-726568705327", b"\xff\xff")
        adapter.close()
        with server.accept()[0] as toy:
            assert toy.recv(100) == b"\xff\xff"


def test_a_python_without_bluetooth_says_so(monkeypatch):
    monkeypatch.delattr(socket, "AF_BLUETOOTH", raising=False)
    with pytest.raises(LinkError, match="built without Bluetooth"):
        adapters.rfcomm_adapter("00:00:00:00:00:00")


def test_only_the_named_toy_is_found(monkeypatch):
    monkeypatch.setattr(bluetooth, "BleAdapter", world("bolt").toy.adapter())
    monkeypatch.setattr(bluetooth, "known_devices", list)
    assert [(toy.model, toy.name) for toy in adapters.survey(1).toys] == [("bolt", "SB-EMUL")]
    assert adapters.finder(ToyParameters(name="SB-EMUL"))().model == "bolt"
    with pytest.raises(LinkError, match="SB-0001 is not in range"):
        adapters.finder(ToyParameters(name="SB-0001"))()
    for wrong in (ToyParameters(), ToyParameters(address="68:86")):
        with pytest.raises(ParameterError):
            adapters.finder(wrong)


def test_a_missing_adapter_is_explained(monkeypatch):
    class NoAdapter:
        def scan_toys(timeout):
            raise FileNotFoundError(2, "No such file or directory")

    monkeypatch.setattr(bluetooth, "BleAdapter", NoAdapter)
    with pytest.raises(LinkError, match="plug in an adapter"):
        adapters.survey(1)
