"""A node that plays a recording's signal. Its tracking is never published."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sensor_msgs.msg import Image
from std_msgs.msg import Header

from brainslam_nodes.decoding.model_card import ModelCard
from brainslam_nodes.nodes.topics import SIGNAL_TOPICS
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.errors import ParameterError
from ratnav.parameters import parameter
from ratnav.readers import Choices, read_recording
from ratnav.recording import Signal
from ratnav.ros import qos
from ratnav.ros.messages import to_image, to_stamp
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.playback import Event, PlaybackOptions, Player
from ratnav.ros.runner import run_node


@dataclass(frozen=True)
class RecordingPlayerOptions(PlaybackOptions):
    """What to play."""

    recording: str = parameter("", "A file or folder of any recording")
    model: str = parameter("", "If set, read the recording as this decoder's was, and check it")
    start: float = parameter(0.0, "The share of the recording to skip", "", (0, 1))
    frame: float = parameter(0.1, "The length of each message", "s", (0.001, 1))
    bin: float = parameter(0.0, "Count spikes in these bins, unless 0", "s", (0, 2))
    epoch: str = parameter("", "As the commands' `--epoch`")
    channels: str = parameter("", "As their `--channels`")
    units: str = parameter("", "As their `--units`")
    series: str = parameter("", "As their `--series`")


class RecordingPlayer(Player):
    """Publishes `lfp` or `neural_activity`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("recording_player", **options)
        settings, parameters = declare_with_model(
            self, RecordingPlayerOptions(), BrainSlamParameters(), ["signal"]
        )
        if not settings.recording:
            raise ParameterError("no recording is named; set the parameter 'recording'")
        card = ModelCard.load(settings.model) if settings.model else None
        reading = (card.parameters if card else parameters).signal
        choices = Choices(
            epoch=settings.epoch,
            channels=settings.channels,
            units=settings.units,
            series=settings.series,
        )
        recording = read_recording(
            settings.recording,
            source="units" if settings.bin else reading.source,
            spike_bin=settings.bin or reading.bin,
            choices=choices,
        )
        if card:
            card = card.at_rate(recording.signal.rate) if settings.bin else card
            recording = card.matched(recording)
        for notice in recording.notices:
            self.get_logger().info(notice)
        self.signal = recording.signal.split(settings.start)[1]
        publisher = self.create_publisher(Image, SIGNAL_TOPICS[self.signal.kind], qos.STREAM)
        self.play(_events(self.signal, publisher, settings.frame), settings)


def _events(signal: Signal, publisher: Any, duration: float) -> Iterator[Event]:
    for frame in signal.frames(max(1, round(duration * signal.rate))):
        image = to_image(Header(stamp=to_stamp(frame.time)), frame.data)
        end = frame.time + frame.data.shape[1] / signal.rate
        yield Event(end, publisher, image, end)


def main() -> None:
    """Run the node."""
    run_node(RecordingPlayer)
