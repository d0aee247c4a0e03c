"""What a command found, as its report and its metrics."""

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from ratnav import __version__
from ratnav.files.storage import write_text
from ratnav.parameters import Parameters
from ratnav.results.report import Report

_METRICS = "metrics.json"


@dataclasses.dataclass(frozen=True)
class Outcome:
    """What a command found, and the parameters behind it.

    With a `failure`, the result is kept and the command ends with that error. `spent` holds the
    checkpoints that are needed only until the result is in its place.
    """

    report: Report
    metrics: dict[str, Any]
    parameters: Parameters = dataclasses.field(default_factory=Parameters)
    failure: str = ""
    spent: Sequence[Path] = ()

    @property
    def _status(self) -> str:
        """What must be known before any figure is read."""
        made_up = any(self.metrics.get(key) for key in ("synthetic", "simulated"))
        said = ["Simulated or synthetic data."] * made_up
        if (trusted := self.metrics.get("trusted")) is not None:
            said.append("It passes its own checks." if trusted else "Not trusted: see why below.")
        return " ".join(said)

    def write(self, folder: Path, seed: int, final: Path | None = None) -> Path:
        """Write `report.html` and `metrics.json`, and return the report's path.

        Wherever they name `folder`, they name the `final` one to which it will move.
        """
        here, there = str(folder), str(final or folder)
        footer = f"ratnav {__version__}, seed {seed}. See {_METRICS}."
        page = self.report.html(footer, self._status)
        write_text(path := folder / "report.html", page.replace(escape(here), escape(there)))
        record = {**self.metrics, "notices": self.report.notices}
        record |= {"parameters": self.parameters.as_dict(), "seed": seed, "version": __version__}
        text = json.dumps(_plain(record), indent=2, allow_nan=False) + "\n"
        write_text(folder / _METRICS, text.replace(json.dumps(here)[1:-1], json.dumps(there)[1:-1]))
        return path


def _plain(value: Any) -> Any:
    """As strict JSON holds it: a figure that could not be measured is null."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = dataclasses.asdict(value)
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
