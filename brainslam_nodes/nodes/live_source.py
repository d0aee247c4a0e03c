"""What the nodes that listen to an amplifier share."""

import threading
import time
from abc import ABC, abstractmethod
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from sensor_msgs.msg import Image
from std_msgs.msg import Header

from brainslam_nodes.decoding.live_input import fit_stream
from brainslam_nodes.decoding.model_card import ModelCard
from brainslam_nodes.nodes.topics import SIGNAL_TOPICS
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.errors import InputError, ParameterError
from ratnav.live.amplifier import Amplifier, Block, Stream
from ratnav.live.framing import Framer
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.messages import to_image, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model

_WAIT = 0.2  # s for which one read may block
_SILENCE = 2.0  # s
_ANY_BLOCK = 4096  # samples


@dataclass(frozen=True)
class LiveSourceOptions(Parameters):
    """What to listen to."""

    model: str = parameter("", "The decoder that the stream must fit")
    address: str = parameter("127.0.0.1", "The amplifier's computer; for Open Ephys, host:port")
    stream: str = parameter("", "Of several LSL streams: its name, type or source id")
    channels: str = parameter("", "As the commands' `--channels`; by default, the model's own")
    bin: float = parameter(0.0, "The stream's bins of counts, if not the model's", "s", (0, 2))
    scale: float = parameter(0.0, "Volts in one unit; 0 takes the stream's word", "V", (0, 1e9))


class LiveSource(RatnavNode, ABC):
    """Publishes `lfp` or `neural_activity` from a thread, stamped by the amplifier's clock."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._settings, _ = declare_with_model(self, LiveSourceOptions(), BrainSlamParameters(), [])
        if not self._settings.model:
            raise ParameterError("no model is named; set 'model' to the decoder's")
        self._card = ModelCard.load(self._settings.model)
        if self._settings.bin:
            self._card = self._card.at_rate(1 / self._settings.bin)
        topic = SIGNAL_TOPICS[self._card.layout.kind]
        self._publisher = self.create_publisher(Image, topic, qos.STREAM)
        self._amplifier = self.connect(self._settings)
        self._stream: Stream | None = None
        self._framer: Framer | None = None
        self._refusal = ""
        self._heard = -_SILENCE
        self._closing = threading.Event()
        self._thread = ThreadPoolExecutor(1)
        self._listening = self._thread.submit(self._listen)
        self.every(0.5, self._report)

    @abstractmethod
    def connect(self, settings: LiveSourceOptions) -> Amplifier:
        """The connection, which need not have found its amplifier yet."""

    def close(self) -> None:
        """Stop listening."""
        self._closing.set()
        self._thread.shutdown()
        self._amplifier.close()

    def _listen(self) -> None:
        while not self._closing.is_set():
            try:
                wanted = self._framer.wanted if self._framer else _ANY_BLOCK
                for block in self._amplifier.read(wanted, _WAIT):
                    self._take(block)
            except InputError as error:
                self.health.drop(str(error))
                self._closing.wait(0.0 if self._flowing else _WAIT)

    @property
    def _flowing(self) -> bool:
        return time.monotonic() - self._heard < _SILENCE

    def _take(self, block: Block) -> None:
        self._heard = time.monotonic()
        if block.stream is not self._stream and block.stream != self._stream:
            self._fit(block.stream)
        if not (framer := self._framer):
            return
        lost = framer.lost
        restarts = framer.restarts
        for frame in framer.step(block):
            self._publisher.publish(to_image(Header(stamp=to_stamp(frame.time)), frame.data))
        if framer.restarts > restarts:
            self.health.fault("the amplifier's clock has restarted")
        elif framer.lost > lost:
            self.health.drop("samples were lost on the way from the amplifier")

    def _fit(self, stream: Stream) -> None:
        """A stream that is refused is still heard, so that it can be put right at the amplifier."""
        self._stream = stream
        self._framer = None
        self._refusal = ""
        try:
            fitted = fit_stream(stream, self._card, self._settings.channels, self._settings.scale)
        except InputError as error:
            self._refusal = f"refused {error}"
            self.get_logger().error(self._refusal)
        else:
            self._framer = fitted.framer
            self.get_logger().info(fitted.description)

    def _report(self) -> None:
        if self._listening.done():
            self._listening.result()  # Raises here whatever ended the thread.
        waiting = f"waiting for {self._amplifier.name}"
        self.health.warning = self._refusal if self._flowing else waiting
        if framer := self._framer:
            self.health.values["seconds lost"] = round(framer.lost, 3)
            self.health.values["restarts"] = framer.restarts
