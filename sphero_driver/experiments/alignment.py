"""What `ratnav sphero align` does."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ratnav.errors import InputError
from ratnav.files.text import require_file
from ratnav.results.figures import BLUE, panels
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from sphero_driver.model.session_log import Session
from sphero_driver.model.sync import fit_clocks
from sphero_driver.model.sync_log import read_pulses, sync_file


def align(session: Path, pulses: Path, nwb: Path | None, folder: Path) -> Outcome:
    """Write `session.csv` on the recorder's clock; and a copy of an NWB file with both tracks."""
    log = session / "session.csv" if session.is_dir() else session
    logged = Session.read(log)
    if sync_file(log) == log or not sync_file(log).exists():
        raise InputError(f"{log}: has no sync.csv beside it; name the folder that the rig wrote")
    sent, received = read_pulses(sync_file(log)), read_pulses(pulses)
    try:
        fit = fit_clocks(sent, received)
    except InputError as error:
        raise InputError(f"{pulses}: {error}") from None
    events = [(float(fit(np.array(time))), text) for time, text in logged.events]
    aligned = replace(logged, times=fit(logged.times), events=events)
    aligned.write(folder / "session.csv")
    if nwb:
        _add_tracks(nwb, aligned, folder / "session.nwb")

    residual = float(np.sqrt(np.mean(fit.residuals**2)))
    report = Report(f"{log.name} on the recorder's clock")
    rows = [
        ["Pulses matched", f"{len(fit.times)} of {len(sent)}"],
        ["Offset", f"{fit.offset:.3f} s"],
        ["Drift", f"{1e6 * fit.drift:.0f} ppm"],
        ["Residual", f"{1e3 * residual:.2f} ms"],
    ]
    report.table(["", "Result"], rows, headline=True)
    figure, (panel,) = panels(1, 8, 2.5)
    panel.plot(fit(fit.times), 1e3 * fit.residuals, ".", color=BLUE)
    panel.set(xlabel="the recorder's time (s)", ylabel="residual (ms)")
    report.figure(figure, "How late each pulse was, after the fit.")
    report.text(
        "A delay that every pulse shares, such as Bluetooth's before a flash, is part of the "
        "offset and does not show here."
    )
    metrics = {"offset_s": fit.offset, "drift": fit.drift, "residual_s": residual}
    return Outcome(report, metrics | {"matched": len(fit.times), "sent": len(sent)})


def _add_tracks(source: Path, session: Session, copy: Path) -> None:
    from pynwb import NWBHDF5IO
    from pynwb.behavior import Position, SpatialSeries

    from ratnav.readers.faults import naming_faults
    from ratnav.readers.nwb_position import RIG
    from ratnav.results.nwb import nwb_writer

    require_file(source)
    tracks = [
        SpatialSeries(
            name=name,
            description=f"The {name}, as the rig's camera saw it. NaN where it was lost.",
            data=np.column_stack([places.real, np.where(np.isnan(places), np.nan, places.imag)]),
            timestamps=session.times,
            reference_frame="from the middle of the floor",
        )
        for name, places in (("rat", session.rat), ("robot", session.robot))
        if np.isfinite(places).any()
    ]
    with naming_faults(source, "NWB 2"), NWBHDF5IO(str(source), "r") as reader:
        if RIG in reader.read().processing:
            raise InputError(f"{source}: holds the rig's tracks already; name the recorder's file")
    with nwb_writer(copy, source) as writer:
        file = writer.read()
        module = file.create_processing_module(RIG, "The Sphero rig, on this file's clock.")
        module.add(Position(spatial_series=tracks))
        writer.write(file)
