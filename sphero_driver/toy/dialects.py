"""What each family of toys must be told, and how its reports are read."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial, partialmethod
from typing import Any, ClassVar, NamedTuple

from spherov2.commands.drive import Drive
from spherov2.commands.io import IO
from spherov2.commands.sensor import Sensor
from spherov2.listeners.sphero import Options
from spherov2.toy.bb8 import BB8
from spherov2.toy.bolt import BOLT
from spherov2.toy.mini import Mini
from spherov2.toy.ollie import Ollie
from spherov2.toy.rvr import RVR
from spherov2.toy.sphero import Sphero
from spherov2.toy.sprk2 import Sprk2

from ratnav.simulation.arena import Colour
from sphero_driver.parameters import UNSETTABLE, ToyParameters
from sphero_driver.toy.link import Link, LinkError
from sphero_driver.toy.readings import GRAVITY, Collision, Sample, specific_force

_SENSORS = ("attitude", "accelerometer", "gyroscope", "locator", "velocity")
_STREAM_MS = 50
_COLLISIONS = (1, 90, 130, 90, 130, 10)  # method, thresholds, and 0.1 s between two reports
_BRAKE, _GO = 0, 1  # the states of a v1 roll
_INVALID = 0xF0  # the bits of an RVR's token that say so


class Dialect(ABC):
    """Each of `roll`, `light` and `voltage` is one command, for the link to send."""

    _stream_id: ClassVar[tuple[int, ...]]
    _collision_id: ClassVar[tuple[int, ...]]

    def __init__(self, link: Link, fault: Callable[[str], None]) -> None:
        self._link = link
        self._toy = link.toy
        self._fault = fault

    @abstractmethod
    def set_up(self, timeout_ms: int) -> None:
        """Stop, arm the firmware, take the present pose as zero, and start the reports."""

    @abstractmethod
    def roll(self, speed: int, heading: int) -> None:
        """0 to 255, towards whole degrees clockwise."""

    @abstractmethod
    def light(self, colour: Colour) -> None:
        """Set the main LED."""

    @abstractmethod
    def voltage(self) -> float:
        """Ask for the battery's voltage."""

    @abstractmethod
    def _sensors(self, data: bytes) -> dict[str, dict[str, float]] | None: ...

    def _do(self, command: Callable[..., Any], *arguments: Any) -> Any:
        return self._link.call(partial(command, *arguments))

    def _detect_collisions(self, *commands: Callable[[], Any]) -> None:
        """Not every firmware can, and a toy drives as well without."""
        try:
            for command in commands:
                self._link.call(command, tries=1)
        except LinkError:
            self._fault("the toy will not report collisions")

    def read(self, packet: Any) -> Sample | Collision | None:
        """What a packet that came unasked says, if it is of use."""
        try:
            if packet.id == self._stream_id and (sensors := self._sensors(bytes(packet.data))):
                return Sample.from_sensors(sensors)
            if packet.id == self._collision_id:
                return self._collision(bytes(packet.data))
        except (struct.error, ValueError, KeyError, IndexError):
            self._fault(f"a report of {len(packet.data)} bytes could not be read")
        return None

    def _collision(self, data: bytes) -> Collision:
        # 18 bytes, or 16 from some BOLTs and every v1 toy. All start with the acceleration.
        self._fault(f"a collision was reported, in {len(data)} bytes")
        x, y, z = struct.unpack_from(">3h", data)
        return Collision(specific_force(x, y, z, GRAVITY / 4096))

    def _masks(self) -> list[int]:
        tables = self._toy.sensors, self._toy.extended_sensors
        return [sum(p.bit for n in _SENSORS for p in t.get(n, {}).values()) for t in tables]

    def _by_table(self, data: bytes, kind: str) -> dict[str, dict[str, float]]:
        """Values come in the order of the library's tables, which also scale them."""
        tables = self._toy.sensors | self._toy.extended_sensors
        wanted = {name: parts for name, parts in tables.items() if name in _SENSORS}
        values = iter(struct.unpack(f">{sum(map(len, wanted.values()))}{kind}", data))
        return {
            name: {axis: (part.modifier or float)(next(values)) for axis, part in parts.items()}
            for name, parts in wanted.items()
        }


class _V1(Dialect):
    _stream_id = (0xFE, 3)
    _collision_id = (0xFE, 7)

    def set_up(self, timeout_ms: int) -> None:
        toy = self._toy
        mask, extended = self._masks()
        self._do(toy.set_heading, 0)
        self._do(self.roll, 0, 0)
        self._do(toy.set_motion_timeout, timeout_ms)
        options = self._do(toy.get_persistent_options)
        if not options.enable_motion_timeout:  # They are in flash, so write only if need be.
            self._do(toy.set_persistent_options, options._replace(enable_motion_timeout=True))
            if not self._do(toy.get_persistent_options).enable_motion_timeout:
                raise LinkError(f"{toy.name} will not arm its time-out; update its firmware")
        # Among the temporary options, bit 0 means stop on disconnection.
        self._do(toy.set_temporary_options, Options(True, *[False] * 6))
        self._do(toy.configure_locator, 0, 0, 0, 0)
        self._detect_collisions(partial(toy.configure_collision_detection, *_COLLISIONS))
        self._do(toy.set_data_streaming, _STREAM_MS * 400 // 1000, 1, mask, 0, extended)

    def roll(self, speed: int, heading: int) -> None:
        # To go at no speed is a harsh stop, which Sphero's API warns against.
        self._toy.roll(speed, heading, _GO if speed else _BRAKE, 0)

    def light(self, colour: Colour) -> None:
        self._toy.set_main_led(*colour)

    def voltage(self) -> float:
        return float(self._toy.get_power_state().voltage)

    def _sensors(self, data: bytes) -> dict[str, dict[str, float]]:
        sensors = self._by_table(data, "h")
        if type(self._toy) is Ollie:  # Its locator is turned by a quarter.
            for name in ("locator", "velocity"):
                sensors[name] = {"x": -sensors[name]["y"], "y": sensors[name]["x"]}
        return sensors


class _BoltPlus(BOLT):
    """A BOLT with no handshake, and with one processor."""

    toy_type = BOLT.toy_type._replace(display_name="Sphero BOLT+", prefix="BP-", filter_prefix="BP")
    _handshake = ()
    drive_with_heading = partialmethod(Drive.drive_with_heading, proc=1)
    reset_yaw = partialmethod(Drive.reset_yaw, proc=1)
    draw_compressed_frame_player_fill = partialmethod(IO.draw_compressed_frame_player_fill, proc=1)
    configure_collision_detection = partialmethod(Sensor.configure_collision_detection, proc=1)
    set_sensor_streaming_mask = partialmethod(Sensor.set_sensor_streaming_mask, proc=1)
    set_extended_sensor_streaming_mask = partialmethod(
        Sensor.set_extended_sensor_streaming_mask, proc=1
    )
    reset_locator_x_and_y = partialmethod(Sensor.reset_locator_x_and_y, proc=1)
    set_locator_flags = partialmethod(Sensor.set_locator_flags, proc=1)


class _V2(Dialect):
    _stream_id: ClassVar[tuple[int, ...]] = (24, 2, 0xFF)
    _collision_id: ClassVar[tuple[int, ...]] = (24, 18, 0xFF)

    def set_up(self, timeout_ms: int) -> None:
        toy = self._toy
        self._do(toy.wake)
        self._do(toy.reset_yaw)
        self._do(self.roll, 0, 0)
        self._do(toy.set_locator_flags, False)
        self._do(toy.reset_locator_x_and_y)
        self._start_reports()

    def _start_reports(self) -> None:
        mask, extended = self._masks()
        self._detect_collisions(partial(self._toy.configure_collision_detection, *_COLLISIONS))
        self._do(self._toy.set_extended_sensor_streaming_mask, extended)
        self._do(self._toy.set_sensor_streaming_mask, _STREAM_MS, 0, mask)

    def roll(self, speed: int, heading: int) -> None:
        self._toy.drive_with_heading(speed, heading, 0)

    def light(self, colour: Colour) -> None:
        if isinstance(self._toy, _BoltPlus):
            self._toy.draw_compressed_frame_player_fill(0, 0, 7, 7, *colour)
        elif isinstance(self._toy, BOLT):
            self._toy.set_compressed_frame_player_one_color(*colour)
        else:
            self._toy.set_all_leds_with_16_bit_mask(0b1111110, colour * 2)

    def voltage(self) -> float:
        return float(self._toy.get_battery_voltage())

    def _sensors(self, data: bytes) -> dict[str, dict[str, float]] | None:
        return self._by_table(data, "f")


class _Rvr(_V2):
    _stream_id = (24, 61, 0xFF)
    _collision_id = (24, 73, 0xFF)
    _PROCESSOR = 2
    # By slot: each service's number, name, and the value of each part's full scale.
    _SLOTS: ClassVar[dict[int, list[tuple[int, str, dict[str, float]]]]] = {
        1: [
            (1, "attitude", {"pitch": 180, "roll": 90, "yaw": 180}),
            (2, "accelerometer", dict.fromkeys("xyz", 16)),
            (4, "gyroscope", dict.fromkeys("xyz", 2000)),
        ],
        2: [(6, "locator", dict.fromkeys("xy", 1.6e6)), (7, "velocity", dict.fromkeys("xy", 500))],
    }

    def set_up(self, timeout_ms: int) -> None:
        self._held: dict[str, dict[str, float]] = {}
        super().set_up(timeout_ms)
        self._do(self._toy.set_custom_control_system_timeout, timeout_ms)

    def _start_reports(self) -> None:
        toy = self._toy
        self._detect_collisions(
            partial(toy.configure_sensitivity_based_collision_detection, 0, 2, 100),
            partial(toy.enable_sensitivity_based_collision_detection_notify, True),
        )
        self._do(toy.stop_streaming_service, self._PROCESSOR)
        self._do(toy.clear_streaming_service, self._PROCESSOR)
        for slot, services in self._SLOTS.items():
            as_32_bits = [byte for number, _, _ in services for byte in (0, number, 2)]
            self._do(toy.configure_streaming_service, slot, as_32_bits, self._PROCESSOR)
        self._do(toy.start_streaming_service, _STREAM_MS, self._PROCESSOR)

    def light(self, colour: Colour) -> None:
        self._toy.set_all_leds_with_32_bit_mask(0b111111, colour * 2)

    def voltage(self) -> float:
        return float(self._toy.get_battery_voltage_in_volts(0))

    def _collision(self, data: bytes) -> Collision:
        self._fault("a collision was reported")
        return Collision((0.0, 0.0, 0.0))

    def _sensors(self, data: bytes) -> dict[str, dict[str, float]] | None:
        if data[0] & _INVALID:
            return None
        slot = data[0]
        services = self._SLOTS[slot]
        values = iter(struct.unpack(f">{sum(len(s[2]) for s in services)}I", data[1:]))
        for _, name, scales in services:
            self._held[name] = {
                axis: scale * (2 * next(values) / 0xFFFFFFFF - 1) for axis, scale in scales.items()
            }
        if slot != 2 or len(self._held) < len(_SENSORS):
            return None
        # No source says that an RVR's accelerometer points as a ball's does.
        push = self._held["accelerometer"]
        return self._held | {"accelerometer": push | {"x": -push["x"], "y": -push["y"]}}


class Model(NamedTuple):
    """The library's class, the dialect, and the nominal speed in m/s of a command of 255."""

    toy: Any
    dialect: type[Dialect]
    full_speed: float


MODELS = {
    "sphero2": Model(Sphero, _V1, 2.55),  # The paper counts a command in cm/s.
    "sprk+": Model(Sprk2, _V1, 2.0),
    "bb-8": Model(BB8, _V1, 2.0),
    "ollie": Model(Ollie, _V1, 6.3),
    "bolt": Model(BOLT, _V2, 2.0),
    "bolt+": Model(_BoltPlus, _V2, 2.0),
    "mini": Model(Mini, _V2, 1.0),
    "rvr": Model(RVR, _Rvr, 2.0),
}


def model_of(name: str) -> str | None:
    """The model that advertises under this name."""
    for model, (toy, _, _) in MODELS.items():
        if name.startswith(toy.toy_type.prefix or toy.toy_type.filter_prefix):
            return model
    return None


def unchecked_warning(toy: ToyParameters) -> str:
    """What to say of a toy whose time-out can be neither set nor trusted; or nothing."""
    name = toy.name.strip()
    model = None if toy.address else model_of(name)
    if model not in UNSETTABLE or toy.checked == name:
        return ""
    return (
        f"Nothing shows that {name} stops when its link is lost. Run 'ratnav sphero check' with "
        "no animal, and use the parameters that it writes."
    )
