"""Finds toys, and reaches those that spherov2 cannot: over RFCOMM, or an emulator's socket."""

import re
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from spherov2.toy import Toy, ToyV2

from ratnav.errors import ParameterError, first_line
from sphero_driver.parameters import ToyParameters
from sphero_driver.toy import bluetooth
from sphero_driver.toy.dialects import model_of
from sphero_driver.toy.link import Device, LinkError

_WRITING = 0.5  # s
_UNDRIVABLE = {"GB-": "BB-9E", "D2-": "R2-D2", "Q5-": "R2-Q5", "LM-": "Lightning McQueen"}
_MAKERS_UUIDS = "574f-4f20-5370-6865726f2121", "7554-2d6f-726568705327"  # how its services end


class StreamAdapter:
    """spherov2's adapter interface on a stream socket, which has no use for BLE's wake-up."""

    def __init__(self, connection: socket.socket, address: Any) -> None:
        self._socket = connection
        self._closed = False
        try:
            connection.settimeout(bluetooth.CONNECTING)
            connection.connect(address)
        except OSError:
            connection.close()
            raise
        connection.settimeout(_WRITING)

    def set_callback(self, uuid: str, callback: Callable[[str, bytearray], None]) -> None:
        """Pass on what arrives, from a thread of its own."""
        threading.Thread(target=self._listen, args=(uuid, callback), daemon=True).start()

    def _listen(self, uuid: str, callback: Callable[[str, bytearray], None]) -> None:
        while not self._closed:
            try:
                data = self._socket.recv(1024)
            except TimeoutError:
                continue
            except OSError:
                return
            if not data:
                return
            callback(uuid, bytearray(data))

    def write(self, uuid: str, data: bytes) -> None:
        """Send a command's bytes."""
        if uuid in (Toy._send_uuid, ToyV2._send_uuid):
            self._socket.sendall(data)

    def close(self) -> None:
        """Disconnect."""
        self._closed = True
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()


def rfcomm_adapter(address: str) -> StreamAdapter:
    """Channel 1 of a Sphero 2.0."""
    if not hasattr(socket, "AF_BLUETOOTH"):
        raise LinkError("this Python was built without Bluetooth; use the system's python3")
    family = socket.AF_BLUETOOTH
    protocol = socket.BTPROTO_RFCOMM
    return StreamAdapter(socket.socket(family, socket.SOCK_STREAM, protocol), (address, 1))


def emulator_adapter(name: str) -> StreamAdapter:
    """An emulated toy in another process on this machine."""
    return StreamAdapter(socket.socket(socket.AF_UNIX), f"\0{name}")


def _search(look: Callable[[], Any]) -> Any:
    try:
        return look()
    except Exception as error:  # bleak, D-Bus and sockets share no narrower base class.
        raise LinkError(
            f"Bluetooth is not available ({first_line(error)}); plug in an adapter, start its "
            "service (sudo systemctl start bluetooth) and switch it on (bluetoothctl power on)"
        ) from None


class Survey(NamedTuple):
    """The `toys` that can be driven, and a sentence on each of the `others` that Sphero made."""

    toys: list[Device]
    others: list[str]


def _held_by_bluez(name: str, address: str) -> str:
    return (
        f"{name} is still connected to this computer, by a program that is running or was killed; "
        f"end that program, and run: bluetoothctl disconnect {address}"
    )


def _undrivable_kind(seen: Any) -> str | None:
    if kind := _UNDRIVABLE.get((seen.name or "")[:3]):
        return kind
    services = getattr(seen, "services", ())
    return "unknown kind" if any(s.endswith(_MAKERS_UUIDS) for s in services) else None


def survey(duration: float) -> Survey:
    """The BLE toys in range, the Sphero 2.0s that the system has paired, and any that it holds."""
    toys = {}
    others = []
    for seen in _search(lambda: bluetooth.BleAdapter.scan_toys(duration)):
        if model := model_of(seen.name or ""):
            toys[seen.address] = Device(model, seen.name, seen.address, bluetooth.BleAdapter)
        elif kind := _undrivable_kind(seen):
            others.append(
                f"{seen.name or seen.address} ({kind}) is a Sphero that ratnav cannot drive"
            )
    for name, address, _ in bluetooth.known_devices():
        model = model_of(name)
        if model == "sphero2":
            toys[address] = Device(model, name, address, rfcomm_adapter)
        elif model and address not in toys and bluetooth.is_held(address):
            others.append(_held_by_bluez(name, address))
    return Survey(list(toys.values()), others)


def _why_unheard(name: str) -> str:
    """A toy that is connected does not advertise."""
    for known, address, _ in bluetooth.known_devices():
        if known == name and bluetooth.is_held(address):
            return _held_by_bluez(name, address)
    return f"{name} is not in range; wake it, and close any app that holds it"


def finder(parameters: ToyParameters) -> Callable[[], Device]:
    """Looks for the named toy and no other, each time that it is called."""
    name = parameters.name.strip()
    address = parameters.address.strip()
    if address:
        if not re.fullmatch(bluetooth.ADDRESS, address):
            raise ParameterError(f"toy.address must look like 68:86:E7:00:00:00, not {address!r}")
        return lambda: Device("sphero2", name or "the Sphero 2.0", address, rfcomm_adapter)
    model = model_of(name)
    if model is None or model == "sphero2":
        raise ParameterError(
            f"toy.name is {name!r}; give a name from 'ratnav sphero scan', or a Sphero 2.0's "
            "toy.address"
        )

    def find() -> Device:
        seen = _search(lambda: bluetooth.BleAdapter.scan_toy(name, 5.0))
        if seen is None:
            raise LinkError(_why_unheard(name))
        return Device(model, name, seen.address, bluetooth.BleAdapter)

    return find
