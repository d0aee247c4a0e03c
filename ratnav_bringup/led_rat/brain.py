"""The synthetic LFP of a rat that moves as it is told."""

import json
from pathlib import Path

import numpy as np

from brainslam_nodes.synthetic.lfp import RATE, SyntheticLfp
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.storage import write_text
from ratnav.files.text import require_file
from ratnav.recording import Frame
from ratnav.tracking import Motion

_CELLS = 256  # place cells
_ASIDE = 0.04  # m by which their fields lie off the path
_ROW = 0.02  # s
_ROWS = 5  # in a frame
_FILE = "rat.json"


class RatBrain:
    """Its place fields lie along `path` (n, 2). The same seed gives the same cells."""

    def __init__(self, path: Array, seed: int) -> None:
        self._path = path
        self._seed = seed
        rng = np.random.default_rng(seed)
        loop = np.r_[path, path[:1]] @ [1, 1j]
        reached = np.r_[0, np.abs(np.diff(loop)).cumsum()]
        along = np.interp(np.linspace(0, reached[-1], _CELLS), reached, loop)
        fields = np.column_stack([along.real, along.imag]) + rng.normal(0, _ASIDE, (_CELLS, 2))
        self._lfp = SyntheticLfp(fields, rng)
        self._frames = 0
        self._track: list[tuple[float, complex]] = []

    def step(self, time: float, place: complex) -> list[Frame]:
        """Take the rat's true place, and give the frames that this completes."""
        if not self._track:
            self._start = time
        self._track.append((time, place))
        frames = []
        while (start := self._start + self._frames * _ROW * _ROWS) + _ROW * _ROWS <= time:
            times, places = map(np.array, zip(*self._track, strict=True))
            edges = np.interp(start + _ROW * np.arange(_ROWS + 1), times, places)
            rows = np.column_stack([edges.real, edges.imag])
            motion = Motion((rows[1:] + rows[:-1]) / 2, np.diff(rows, axis=0) / _ROW)
            frames.append(
                Frame(start, self._lfp.step(motion, round(_ROW * RATE)).astype(np.float32))
            )
            self._frames += 1
        if frames:
            self._track = self._track[-2:]
        return frames

    def save(self, folder: Path) -> None:
        """Write what makes this brain again."""
        write_text(folder / _FILE, json.dumps({"seed": self._seed, "path": self._path.tolist()}))

    @classmethod
    def load(cls, folder: Path) -> "RatBrain":
        """Read that."""
        require_file(folder / _FILE)
        try:
            stored = json.loads((folder / _FILE).read_bytes())
            return cls(np.array(stored["path"], float), int(stored["seed"]))
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"{folder / _FILE}: is damaged; run `ratnav sphero rat` again"
            ) from None
