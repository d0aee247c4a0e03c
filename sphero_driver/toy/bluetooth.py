"""Bluetooth Low Energy through bleak, and what BlueZ knows of the toys.

spherov2's own adapter allows 5 s to connect, and waits for ever on everything else.
"""

import asyncio
import re
import subprocess
import threading
from collections.abc import Callable, Coroutine
from typing import Any, NamedTuple

import bleak

ADDRESS = r"(?:[0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2}"
CONNECTING = 30.0  # s, as bleak has it
_ANSWERING = 5.0  # s for any other call


class Advertisement(NamedTuple):
    """What a device in range says of itself."""

    name: str
    address: str
    services: tuple[str, ...] = ()


class BleAdapter:
    """spherov2's adapter interface, with a limit on every wait."""

    @staticmethod
    def scan_toys(timeout: float = 5.0) -> list[Advertisement]:
        """Every device that is heard in so many seconds."""
        heard = asyncio.run(bleak.BleakScanner.discover(timeout, return_adv=True))
        return [
            Advertisement(
                said.local_name or device.name or "", device.address, (*said.service_uuids,)
            )
            for device, said in heard.values()
        ]

    @staticmethod
    def scan_toy(name: str, timeout: float = 5.0) -> Any:
        """The device of this name, as soon as it is heard; or None."""
        return asyncio.run(bleak.BleakScanner.find_device_by_name(name, timeout))

    def __init__(self, address: str) -> None:
        self._client: Any = None
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._run_loop, name="bluetooth", daemon=True).start()
        try:
            # bleak's limit holds once for finding the device, and again for connecting.
            self._await(self._connect(address), 2 * CONNECTING + _ANSWERING)
        except BaseException:
            self._loop.call_soon_threadsafe(self._loop.stop)
            raise

    def _run_loop(self) -> None:
        self._loop.run_forever()
        self._loop.close()

    async def _connect(self, address: str) -> None:
        self._client = bleak.BleakClient(address, timeout=CONNECTING)
        await self._client.connect()

    def _await(self, call: Coroutine[Any, Any, Any], limit: float = _ANSWERING) -> None:
        future = asyncio.run_coroutine_threadsafe(call, self._loop)
        try:
            future.result(limit)
        finally:
            future.cancel()

    def set_callback(self, uuid: str, callback: Callable[[Any, bytearray], None]) -> None:
        """Pass on a characteristic's notifications."""
        self._await(self._client.start_notify(uuid, callback))

    def write(self, uuid: str, data: bytes) -> None:
        """Write to a characteristic, and wait for the acknowledgement."""
        self._await(self._client.write_gatt_char(uuid, data, True))

    def close(self) -> None:
        """Disconnect."""
        try:
            self._await(self._client.disconnect())
        finally:
            self._loop.call_soon_threadsafe(self._loop.stop)


def _ask_bluez(*arguments: str) -> str:
    """What `bluetoothctl` prints, or nothing if it cannot be asked."""
    command = ["bluetoothctl", *arguments]
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=5).stdout
    except (OSError, subprocess.SubprocessError):
        return ""


def known_devices() -> list[Advertisement]:
    """Those that BlueZ has paired with, is connected to, or has lately heard."""
    listed = re.findall(rf"Device ({ADDRESS}) (\S+)", _ask_bluez("devices"))
    return [Advertisement(name, address) for address, name in listed]


def is_held(address: str) -> bool:
    """Whether BlueZ has a link to a device. It keeps one when its program is killed."""
    return "Connected: yes" in _ask_bluez("info", address)
