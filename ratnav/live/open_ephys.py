"""The Open Ephys GUI's ZMQ Interface plugin, as its source has it in GUI 0.6 and 1.0.

The plugin publishes each channel's part of a buffer as a message of three frames: "DATA" with a
closing zero, a JSON header, and float32 microvolts. On the next port it answers heartbeats, by
which its editor lists the programs that listen.
"""

import json
import math
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import zmq

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.live.amplifier import Block, Stream, host_and_port

_PORT = 5556
_MICROVOLT = 1e-6
_HEARTBEAT = 2.0  # s; the plugin gives a program up after 5
_BACKLOG = 20_000  # messages, which is some seconds of 64 channels
_DEAD_LINK = 3000  # ms without an answer to ZMQ's own ping


@dataclass
class _Buffer:
    """The channels of one of the GUI's buffers that have come so far, by number and name.

    Parts of the same buffer are equal.
    """

    stream: str
    rate: float = field(compare=False)
    number: int
    samples: int
    channels: dict[tuple[int, str], Array] = field(compare=False)
    sent: bool = field(default=False, compare=False)

    def block(self) -> Block:
        self.sent = True
        keys = sorted(self.channels)
        names = tuple(name for _, name in keys)
        stream = Stream(self.stream, self.rate, names, (_MICROVOLT,) * len(names))
        data = np.stack([self.channels[key] for key in keys])
        return Block(stream, self.number, self.number / self.rate, data)


class BufferJoiner:
    """Joins the channels' messages into blocks.

    No message says how many channels there are. So they are those that two buffers in a row have
    had, and a buffer that lacks any is left out.
    """

    def __init__(self) -> None:
        self._channels: set[tuple[int, str]] = set()
        self._previous: _Buffer | None = None
        self._current: _Buffer | None = None

    def add(self, frames: list[bytes]) -> list[Block]:
        """The blocks that one message completes."""
        part = _parsed(frames)
        blocks = []
        if self._current and self._current == part:
            self._current.channels |= part.channels
        else:
            blocks = self._end_buffer()
            if self._current and part.number != self._current.number + self._current.samples:
                self._channels = set()  # The GUI may have been set up anew.
            self._current = part
        if not self._current.sent and self._current.channels.keys() == self._channels:
            blocks.append(self._current.block())
        return blocks

    def _end_buffer(self) -> list[Block]:
        earlier = self._previous
        ended = self._current
        self._previous = ended
        if not (earlier and ended and earlier.channels.keys() == ended.channels.keys()):
            return []
        self._channels = set(ended.channels)
        return [buffer.block() for buffer in (earlier, ended) if not buffer.sent]


def _parsed(frames: list[bytes]) -> _Buffer:
    try:
        _, header, payload = frames
        content = json.loads(header)["content"]
        if "n_samples" in content:
            raise InputError("the ZMQ Interface is that of GUI 0.5 or older; update it")
        channel = int(content["channel_num"])
        rate = float(content["sample_rate"])
        # Behind a Channel Map, a name such as CH3 that was made up would be another electrode's.
        name = str(content.get("channel_name", f"unnamed {channel + 1}"))
        values = np.frombuffer(payload, "<f4")
        if len(values) != content["num_samples"] or not 0 < rate < math.inf:
            raise ValueError("its size or rate")
        number = int(content["sample_num"])
        return _Buffer(str(content["stream"]), rate, number, len(values), {(channel, name): values})
    except (ValueError, LookupError, TypeError, OverflowError):
        raise InputError("a message is not the ZMQ Interface's; check the port") from None


class OpenEphysAmplifier:
    """Listens at the plugin's data port. ZMQ connects again by itself."""

    def __init__(self, address: str) -> None:
        host, port = host_and_port(address)
        port = port or _PORT
        self.name = f"Open Ephys's ZMQ Interface at {host}:{port}"
        self._joiner = BufferJoiner()
        self._context = zmq.Context()
        self._data = self._context.socket(zmq.SUB)
        self._data.rcvhwm = _BACKLOG
        self._data.heartbeat_ivl = _DEAD_LINK // 3
        self._data.heartbeat_timeout = _DEAD_LINK
        self._data.subscribe(b"DATA")
        self._data.connect(f"tcp://{host}:{port}")
        self._heart = self._context.socket(zmq.DEALER)
        self._heart.immediate = True
        self._heart.connect(f"tcp://{host}:{port + 1}")
        beat = {"application": "ratnav", "uuid": str(uuid.uuid4()), "type": "heartbeat"}
        self._beat = json.dumps(beat).encode()
        self._next_beat = 0.0

    def read(self, wanted: int, timeout: float) -> list[Block]:
        """The next whole buffer, whatever its size."""
        self._send_heartbeat()
        deadline = time.monotonic() + timeout
        while (left := deadline - time.monotonic()) > 0:
            try:
                frames = self._data.recv_multipart(zmq.NOBLOCK)
            except zmq.Again:
                self._data.poll(math.ceil(1000 * left))
                continue
            if blocks := self._joiner.add(frames):
                return blocks
        return []

    def close(self) -> None:
        """Close both sockets."""
        self._context.destroy(linger=0)

    def _send_heartbeat(self) -> None:
        """From a DEALER with a request's empty first frame, since a REQ would wait for ever."""
        if time.monotonic() < self._next_beat:
            return
        while self._heart.poll(0):
            self._heart.recv_multipart()
        with suppress(zmq.Again):
            self._heart.send_multipart([b"", self._beat], zmq.NOBLOCK)
            self._next_beat = time.monotonic() + _HEARTBEAT
