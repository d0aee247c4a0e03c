"""Finds toys, and reaches those that spherov2 cannot: over RFCOMM, or an emulator's socket."""

import re
import shutil
import socket
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from spherov2.toy import Toy, ToyV2

from ratnav.errors import ParameterError, first_line
from sphero_driver.parameters import ToyParameters
from sphero_driver.toy.dialects import model_of
from sphero_driver.toy.link import Device, LinkError

_ADDRESS = r"(?:[0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2}"
_CONNECTING, _WRITING = 10.0, 0.5  # s


class StreamAdapter:
    """spherov2's adapter interface on a stream socket, which has no use for BLE's wake-up."""

    def __init__(self, connection: socket.socket, address: Any) -> None:
        self._socket, self._closed = connection, False
        try:
            connection.settimeout(_CONNECTING)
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
    family, protocol = socket.AF_BLUETOOTH, socket.BTPROTO_RFCOMM
    return StreamAdapter(socket.socket(family, socket.SOCK_STREAM, protocol), (address, 1))


def emulator_adapter(name: str) -> StreamAdapter:
    """An emulated toy in another process on this machine."""
    return StreamAdapter(socket.socket(socket.AF_UNIX), f"\0{name}")


def _ble() -> Any:
    from spherov2.adapter.bleak_adapter import BleakAdapter

    return BleakAdapter


def _search(look: Callable[[], Any]) -> Any:
    try:
        return look()
    except Exception as error:  # bleak, D-Bus and sockets share no narrower base class.
        raise LinkError(
            f"Bluetooth is not available ({first_line(error)}); plug in an adapter, start its "
            "service (sudo systemctl start bluetooth) and switch it on (bluetoothctl power on)"
        ) from None


def scan(duration: float = 5.0, adapter: Any = None) -> list[Device]:
    """The BLE toys in range, and the Sphero 2.0s that the system has paired."""
    found = []
    ble = adapter or _ble()
    for seen in _search(lambda: ble.scan_toys(duration)):
        if model := model_of(seen.name or ""):
            found.append(Device(model, seen.name, seen.address, ble))
    if adapter is None and (tool := shutil.which("bluetoothctl")):
        with suppress(OSError, subprocess.SubprocessError):
            listing = subprocess.run([tool, "devices"], capture_output=True, text=True, timeout=5)
            for address, name in re.findall(rf"({_ADDRESS}) (Sphero\S*)", listing.stdout):
                found.append(Device("sphero2", name, address, rfcomm_adapter))
    return list({device.address: device for device in found}.values())


def finder(parameters: ToyParameters, adapter: Any = None) -> Callable[[], Device]:
    """Looks for the named toy and no other, each time that it is called."""
    name, address = parameters.name.strip(), parameters.address.strip()
    if address:
        if not re.fullmatch(_ADDRESS, address):
            raise ParameterError(f"toy.address must look like 68:86:E7:00:00:00, not {address!r}")
        return lambda: Device("sphero2", name or "the Sphero 2.0", address, rfcomm_adapter)
    model = model_of(name)
    if model is None or model == "sphero2":
        raise ParameterError(
            f"toy.name is {name!r}; give a name from 'ratnav sphero scan', or a Sphero 2.0's "
            "toy.address"
        )

    def find() -> Device:
        ble = adapter or _ble()
        seen = _search(lambda: ble.scan_toy(name, 5.0))
        if seen is None:
            raise LinkError(f"{name} is not in range; wake it, and close any app that holds it")
        return Device(model, name, seen.address, ble)

    return find
