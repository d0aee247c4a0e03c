"""Saves the mapper's map, in a thread, so that the pose never waits for the disk."""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from pathlib import Path

from ratnav.errors import ParameterError, RatnavError
from ratnav.files.claim import unused
from ratnav.ros.node import RatnavNode
from ratnav.ros.saving import Saver
from ratnav_slam.map.stored import StackMap
from ratnav_slam.mapper import Mapper

_EXPORTS = ("map.g2o", "map.yaml", "map.pgm")


class MapKeeper:
    """Saves to `file` every `period` seconds, and on `stack/save`. With no file, it never does."""

    def __init__(self, node: RatnavNode, mapper: Mapper, file: Path | None, period: float) -> None:
        self._node = node
        self._mapper = mapper
        if file and not file.exists():
            for other in filter(Path.exists, map(file.with_name, _EXPORTS)):
                raise ParameterError(f"{other}: is of another map; save elsewhere")
        self._saver = Saver(node, file, _EXPORTS) if file else None
        self._worker = ThreadPoolExecutor(1, "saving")
        self._saving: Future[str] | None = None
        # A file that exists is the one that was resumed, and holds this map already.
        self._saved = mapper.revision if file and file.exists() else None
        node.serve("stack/save", self._on_request)
        node.every(period, self._on_tick)

    def follow(self, mapper: Mapper) -> None:
        """Save another mapper's map from now on."""
        if self._saving:
            wait([self._saving])
        self._mapper = mapper
        self._saved = None

    def set_aside(self) -> str:
        """Save the map beside its own place, where the next cannot replace it; and say how."""
        if not self._saver or not len(self._mapper.built):
            return "no map was being saved"
        file = self._saver.file
        aside = unused(file.parent / "before_reset") / file.name
        with closing(Saver(self._node, aside, _EXPORTS)) as saver:
            return self._worker.submit(self._write, saver, self._mapper.map(), -1).result()

    def close(self) -> None:
        """Save the map if it has changed, and wait until all is written. A failure is raised."""
        if self._saved != self._mapper.revision:
            self._start()
        self._worker.shutdown()
        if self._saver:
            self._saver.close()

    def _on_tick(self) -> None:
        idle = self._saving is None or self._saving.done()
        if idle and self._saved != self._mapper.revision:
            self._start()

    def _on_request(self, _: object) -> str:
        if not (saving := self._start()):
            raise RatnavError("nothing is mapped yet" if self._saver else "save_map is not set")
        return saving.result()

    def _start(self) -> Future[str] | None:
        if not self._saver or not len(self._mapper.built):
            return None
        mapper = self._mapper
        self._saving = self._worker.submit(self._write, self._saver, mapper.map(), mapper.revision)
        return self._saving

    def _write(self, saver: Saver, whole: StackMap, revision: int) -> str:
        def write(file: Path) -> None:
            whole.save(file)
            whole.export(file.parent, self._mapper.parameters.grid.resolution)

        self._saved = None
        message = saver.save(write)
        self._saved = revision
        return message
