"""`ratnav sphero check`: its report, and the parameter file that it writes."""

from contextlib import closing
from pathlib import Path
from typing import Any

import yaml

from ratnav.files.storage import write_text
from ratnav.results.figures import panels
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from sphero_driver.emulator.world import World
from sphero_driver.experiments.check import LONGEST_RUN_ON, SLOW_LINK, Check, CheckFailed, Findings
from sphero_driver.model.floor import Floor
from sphero_driver.parameters import FloorParameters, SpheroParameters
from sphero_driver.toy.adapters import finder
from sphero_driver.toy.dialects import MODELS, model_of
from sphero_driver.toy.driver import Driver
from sphero_driver.toy.link import WallClock

PARAMETER_FILE = "sphero.yaml"
_MARGIN = 1.2  # on the roll-out, for the camera's lag and another patch of floor
_VERDICTS = {1: "right", -1: "wrong", 0: "unclear"}


def check_toy(parameters: SpheroParameters, sim: bool, folder: Path, seed: int) -> Outcome:
    """Measure the toy. If the metrics hold no `refusals`, the folder gets its parameters."""
    as_shipped = parameters.updated({"toy": {"inverted": "", "full_speed": 0.0, "max_speed": 1.0}})
    toy = as_shipped.toy
    report = Report("A check of the toy")
    if sim:
        world = World(Floor(FloorParameters()), parameters.simulation, seed=seed)
        driver = Driver(world.device, toy, world)
        check = Check(driver, world)
        name = world.toy.name
        model = parameters.simulation.model
        report.notice("The toy is emulated, so this says nothing of a real one.")
    else:
        driver = Driver(finder(toy), toy)
        check = Check(driver, WallClock())
        name = toy.name.strip() or toy.address
        model = "sphero2" if toy.address else str(model_of(name))
    refusals = []
    with closing(driver):
        try:
            check.run()
        except CheckFailed as failure:
            refusals.append(str(failure))
    findings = check.findings
    full_speed = findings.speed_ratio and round(findings.speed_ratio * MODELS[model].full_speed, 2)
    _describe(report, findings, full_speed)
    if refusals:
        report.notice(f"Do not use {name}: {refusals[0]}.")
    else:
        changes = _settings(findings, parameters) | {
            "toy.full_speed": full_speed,
            "toy.checked": name,
        }
        _write_parameters(folder / PARAMETER_FILE, parameters.updated(changes))
        report.notice(f"{name} passed. From now on, pass --params {folder / PARAMETER_FILE}")
    metrics = {key: value for key, value in vars(findings).items() if key != "stretches"}
    metrics |= {"full_speed": full_speed, "refusals": refusals, "simulated": sim}
    verdict = f"do not use this toy: {'; '.join(refusals)}" if refusals else ""
    return Outcome(report, metrics, parameters, failure=verdict)


def _settings(findings: Findings, parameters: SpheroParameters) -> dict[str, Any]:
    """The fence is only ever made more careful."""
    rolling = max(distance / speed for speed, distance in findings.roll_outs)
    stopping_time = max(parameters.floor.stopping_time, min(round(_MARGIN * rolling, 2), 3.0))
    wrong = [name for name, sign in findings.signs.items() if sign < 0]
    return {
        "toy.inverted": " ".join(wrong),
        "toy.run_on": round(findings.run_on or 0.0, 2),
        "floor.stopping_time": stopping_time,
    }


def _write_parameters(path: Path, parameters: SpheroParameters) -> None:
    """All that differs from the defaults, so that the file replaces the one that was given."""
    defaults = SpheroParameters().as_dict()
    changed = {key: value for key, value in parameters.as_dict().items() if value != defaults[key]}
    write_text(path, yaml.safe_dump({"/**": {"ros__parameters": changed}}))


def _describe(report: Report, findings: Findings, full_speed: float | None) -> None:
    rows = []
    if findings.round_trip is not None:
        limit = f"at most {SLOW_LINK:g} s"
        rows.append(["From a command to its answer", f"{findings.round_trip:.3f} s", limit])
    rows += [[f"Sign of {name}", _VERDICTS[sign], ""] for name, sign in findings.signs.items()]
    if full_speed:
        rows.append(["Top speed, scaled up from about 0.5 m/s", f"{full_speed:.2f} m/s", ""])
    for speed, distance in findings.roll_outs:
        rows.append([f"Roll-out from {speed:.2f} m/s", f"{distance:.2f} m", ""])
    if findings.run_on is not None:
        lasted = "until stopped" if findings.run_on > LONGEST_RUN_ON else f"{findings.run_on:.1f} s"
        measured = f"{lasted}, {findings.run_on_distance:.2f} m"
        rows.append(["Running on with no commands", measured, f"at most {LONGEST_RUN_ON:g} s"])
    report.table(["", "Measured", "Limit"], rows, headline=True)
    for verdict, consequence in (
        (-1, "The parameter file corrects it"),
        (0, "Do not trust it on `odom` or `imu`"),
    ):
        for name in (name for name, sign in findings.signs.items() if sign == verdict):
            report.notice(f"The sign of {name} is {_VERDICTS[verdict]}. {consequence}.")
    report.text("Speeds and distances are the toy's own, so they miss any slip of the ball.")
    if findings.stretches:
        figure, (axes,) = panels(1, 7, 3)
        for label, stretch in findings.stretches.items():
            axes.plot(stretch.times, stretch.speeds, label=label)
        axes.set(xlabel="time (s)", ylabel="speed (m/s)")
        axes.legend()
        report.figure(figure, "How the toy stops.")
