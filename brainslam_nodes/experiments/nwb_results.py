"""A run's results as an NWB file, on the recording's own clock."""

import datetime
import uuid
from pathlib import Path
from typing import Any

import numpy as np
from hdmf.backends.hdf5 import H5DataIO
from hdmf.common import DynamicTable, VectorData
from pynwb import NWBFile, ProcessingModule, TimeSeries
from pynwb.behavior import CompassDirection, Position, SpatialSeries
from pynwb.file import Subject

from brainslam_nodes.decoding.model_card import ModelCard
from brainslam_nodes.experiments.afterwards import Afterwards, Posterior
from brainslam_nodes.experiments.nwb_subject import reference_time
from brainslam_nodes.experiments.offline import Decoding, Mapping
from ratnav import __version__
from ratnav.arrays import Array
from ratnav.readers.nwb import SYNTHETIC_KEYWORD
from ratnav.recording import Recording
from ratnav.results.nwb import nwb_writer

_FRAME = "that of the tracking on which the decoder was trained"
_OWN_FRAME = "a discovered one, of unknown scale and orientation: a metre is the place's width"
_CAUSAL = "Decoded from the neural signal up to each time; not tracked."
_SMOOTHED = "Decoded from the neural signal before and after each time; not causal, not tracked."
_EVEN = 1e-6  # s
_UNKNOWN_START = datetime.datetime(1970, 1, 1, tzinfo=datetime.timezone.utc)


def write_nwb(
    path: Path,
    recording: Recording,
    card: ModelCard,
    decoding: Decoding,
    mapping: Mapping,
    afterwards: Afterwards,
    subject: Subject | None,
) -> None:
    """Modules `decoded`, `smoothed` and `slam`."""
    frame = _OWN_FRAME if card.training.discovered else _FRAME
    start = reference_time(Path(recording.name))
    file = NWBFile(
        session_description=f"BrainSLAM of {Path(recording.name).name}, by ratnav {__version__}",
        identifier=str(uuid.uuid4()),
        session_start_time=start or _UNKNOWN_START,
        notes=None if start else "The session's date is unknown. Times are the recording's own.",
        keywords=[SYNTHETIC_KEYWORD] if recording.synthetic else None,
        subject=subject,
    )
    _add_decoding(
        file.create_processing_module("decoded", _CAUSAL), decoding, afterwards.posterior, frame
    )
    if afterwards.smoothed:
        module = file.create_processing_module("smoothed", _SMOOTHED)
        _add_decoding(module, afterwards.smoothed, afterwards.smoothed_posterior, frame)
    _add_mapping(file.create_processing_module("slam", _CAUSAL), mapping, frame)
    with nwb_writer(path) as io:
        io.write(file)


def _clock(times: Array) -> dict[str, Any]:
    """Even times are given by their rate, as NWB asks."""
    steps = np.diff(times)
    if len(steps) and steps.min() > 0 and np.ptp(steps) < _EVEN:
        return {"starting_time": float(times[0]), "rate": float(1 / steps.mean())}
    return {"timestamps": times}


def _add_decoding(
    module: ProcessingModule, decoding: Decoding, posterior: Posterior | None, frame: str
) -> None:
    rows = decoding.rows

    def series(name: str, about: str, data: Array | H5DataIO, unit: str) -> TimeSeries:
        return TimeSeries(
            name=name, description=about, data=data, unit=unit, **_clock(rows["time"])
        )

    _add_position(module, rows["time"], rows["fix"][:, :2], frame)
    direction = SpatialSeries(
        name="direction",
        description="Of travel, not of the head.",
        data=rows["odometry"][:, 2],
        unit="radians",
        reference_frame="anticlockwise from +x",
        **_clock(rows["time"]),
    )
    module.add(CompassDirection(spatial_series=direction))
    module.add(series("speed", "Expected speed.", rows["speed"], "m/s"))
    module.add(series("sigma", "The 95 % region's radius is 2.45 of it.", rows["fix"][:, 2], "m"))
    if posterior:
        packed = H5DataIO(posterior.probability, compression="gzip")
        module.add(series("posterior", "A column for each row of places.", packed, "probability"))
        x, y = posterior.places.T
        module.add(_table("places", "The posterior's places, in metres.", x=x, y=y))


def _add_mapping(module: ProcessingModule, mapping: Mapping, frame: str) -> None:
    built = mapping.map
    path = mapping.trajectory
    if len(path.times):
        frame = frame if built.anchored else "the map's own, which starts where it began"
        _add_position(module, path.times, path.poses[:, :2], frame)
    x, y, _ = built.experiences["pose"].T
    visits = built.experiences["visits"]
    module.add(_table("experiences", "The map's places, in metres.", x=x, y=y, visits=visits))
    links = built.links[~built.links["rejected"]]
    ends = {name: links[name] for name in ("source", "target")}
    module.add(_table("links", "Pairs of rows of experiences.", **ends))


def _add_position(module: ProcessingModule, times: Array, points: Array, frame: str) -> None:
    series = SpatialSeries(
        name="position",
        description=module.description,
        data=points,
        reference_frame=frame,
        **_clock(times),
    )
    module.add(Position(spatial_series=series))


def _table(name: str, about: str, **columns: Array) -> DynamicTable:
    vectors = [VectorData(name=k, description=k, data=v.copy()) for k, v in columns.items()]
    return DynamicTable(name=name, description=about, columns=vectors)
