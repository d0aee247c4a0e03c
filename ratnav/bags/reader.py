"""A bag's topics and messages, whatever its container."""

import itertools
import logging
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.bags.order import stretches
from ratnav.bags.parts import found_files, is_bag, listed_files, open_parts, zstd
from ratnav.bags.topics import Channel, Topic
from ratnav.errors import InputError, RatnavError, first_line

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # CDR starts with a zero, so this marks a packed message.
log = logging.getLogger("ratnav.bags")
Messages = Generator[tuple[str, int, Any], None, None]


class MissingTopic(InputError):
    """A bag holds no topic of the kind that was asked for."""


class BagReader:
    """A ROS 2 bag (a folder, MCAP or db3) or a ROS 1 bag. `notices` says what was mended.

    Messages come in the order in which they were recorded, with their own log times. So where the
    recorder's clock stepped back, those do too; `duration` counts the repeated time twice.
    """

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise InputError(f"{path}: no such bag; check the path")
        if not is_bag(path):
            inner = sorted(filter(is_bag, path.iterdir())) if path.is_dir() else []
            advice = f"did you mean {inner[0]}?" if inner else "name an .mcap, .db3 or .bag file"
            raise InputError(f"{path}: is not a bag; {advice}")
        self.path = path
        self.notices = list[str]()
        with self._naming_damage():
            files = self._files()
            # A recorder that died just as it began a part leaves that one empty.
            written = files[:-1] if len(files) > 1 and not files[-1].stat().st_size else files
            self._parts = open_parts(written)
            self._index()
        if written != files or any(part.cut_short for part in self._parts):
            self.notices.append("The bag was cut short. What was written of it is used.")
        for notice in self.notices:  # Not every reader of bags has a report to put them in.
            log.warning("%s: %s", path, notice)

    def _files(self) -> list[Path]:
        if not self.path.is_dir():
            return [self.path]
        listed = listed_files(self.path)
        if listed and all(map(Path.exists, listed)):
            return listed
        found = found_files(self.path)
        if len(found) < max(len(listed), 1):
            missing = next((file.name for file in listed if not file.exists()), "its .mcap or .db3")
            raise InputError(f"{self.path}: lacks {missing}; copy the whole folder again")
        names = ", ".join(file.name for file in found)
        self.notices.append(
            f"The bag has no metadata.yaml that fits it, so it is read from {names}."
        )
        return found

    def _index(self) -> None:
        """Each row has a message's part, channel, log time and place (2), in the order recorded."""
        self._channels = list(dict.fromkeys(c for p in self._parts for c in p.channels.values()))
        numbers = {channel: number for number, channel in enumerate(self._channels)}
        blocks = []
        for number, part in enumerate(self._parts):
            as_written = np.lexsort((part.index[:, 3], part.index[:, 2]))
            rows = np.insert(part.index[as_written], 0, number, axis=1)
            keys, which = np.unique(rows[:, 1], return_inverse=True)
            rows[:, 1] = np.array([numbers[part.channels[key]] for key in keys], int)[which]
            blocks.append(rows)
        rows = np.vstack(blocks)
        names, topics = np.unique([c.topic for c in self._channels], return_inverse=True)
        stretch = stretches(topics[rows[:, 1]], rows[:, 2])
        self._rows = rows[np.lexsort((rows[:, 2], stretch))]
        self.duration = int(np.diff(self._rows[:, 2])[np.diff(stretch) == 0].sum()) / 1e9
        counts = np.bincount(topics[rows[:, 1]], minlength=len(names))
        self.topics = []
        for name, count in zip(names.tolist(), counts.tolist(), strict=True):
            own = [channel for channel in self._channels if channel.topic == name]
            latched = name.endswith("tf_static") or any(channel.latched for channel in own)
            if len({channel.shown_type for channel in own}) == 1:
                self.topics.append(Topic(name, own[0].shown_type, latched, count))

    @property
    def contents(self) -> str:
        """The topics and their types, for a message."""
        return (
            ", ".join(f"{t.name} ({t.type.rpartition('/')[2]})" for t in self.topics) or "nothing"
        )

    def choose(
        self,
        what: str,
        types: Collection[str],
        conventional: Sequence[str],
        wanted: str | None = None,
        suits: Callable[[str], bool] = bool,
    ) -> Topic:
        """The topic of one of these types. Of several, the `wanted` one, or else the one whose
        name ends most conventionally."""
        found = [t for t in self.topics if t.type in types and t.count and suits(t.name)]
        if wanted:
            found = [topic for topic in found if topic.name.strip("/") == wanted.strip("/")]
        if not found:
            missing = f"{what} topic {wanted or ''}".strip()
            raise MissingTopic(f"{self.path}: has no {missing}; it holds {self.contents}")

        def rank(topic: Topic) -> tuple[int, int]:
            leaf = topic.name.rpartition("/")[2]
            return [*conventional, leaf].index(leaf), topic.name.count("/")

        chosen = min(found, key=rank)
        if len(found) > 1:
            log.warning("using %s, of %s", chosen.name, ", ".join(topic.name for topic in found))
        return chosen

    @contextmanager
    def _naming_damage(self) -> Iterator[None]:
        try:
            yield
        except (RatnavError, ModuleNotFoundError):
            raise
        except Exception as error:  # Each container and each decoder raises errors of its own.
            raise InputError(
                f"{self.path}: is truncated or not a bag ({first_line(error)}); copy it again"
            ) from None

    def _read(self, topics: Collection[str], convert: Callable[[Channel, bytes], Any]) -> Messages:
        wanted = np.array([channel.topic in topics for channel in self._channels], bool)
        rows = self._rows[wanted[self._rows[:, 1]]]
        left = np.bincount(rows[:, 0], minlength=len(self._parts)).tolist()
        with self._naming_damage(), ExitStack() as stack:
            sources = [
                stack.enter_context(closing(part.read(rows[rows[:, 0] == number, 3:])))
                for number, part in enumerate(self._parts)
            ]
            for part, number, time in rows[:, :3].tolist():
                channel = self._channels[number]
                data = next(sources[part])
                left[part] -= 1
                if not left[part]:  # A long recording has more parts than may be open at once.
                    sources[part].close()
                if channel.encoding == "cdr" and data.startswith(_ZSTD_MAGIC):
                    data = zstd().decompress(data)
                yield channel.topic, time, convert(channel, data)

    def first(self, topic: str, count: int = 1) -> list[Any]:
        """The first messages of a topic."""
        with closing(self.messages([topic])) as messages:
            return [message for _, _, message in itertools.islice(messages, count)]

    def serialised(self, topics: Collection[str]) -> Iterator[tuple[str, int, bytes]]:
        """(topic, nanoseconds, CDR bytes), in the order recorded."""
        return self._read(topics, Channel.as_cdr)

    def messages(self, topics: Collection[str]) -> Messages:
        """(topic, nanoseconds, message), in the order recorded."""
        return self._read(topics, Channel.decode)
