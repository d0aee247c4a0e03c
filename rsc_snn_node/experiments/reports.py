"""What `ratnav rsc evolve` says."""

from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.results.report import Report
from rsc_snn_node.experiments import figures
from rsc_snn_node.experiments.evolving import Evolved, held_out_motion
from rsc_snn_node.experiments.scores import SIGNIFICANT, chance_of_no_gain
from rsc_snn_node.model.genes import RANGES
from rsc_snn_node.model.sizes import EXCITATORY

NETWORKS = {
    "evolved": "evolved network",
    "first_generation": "first generation's best",
    "no_stdp": "evolved genes without STDP",
    "untrained": "first generation's best without training",
}
_WITHOUT_NETWORK = {
    "inputs_alone": "inputs alone, as tuning curves",
    "input_spikes": "inputs alone, as spikes",
    "random_features": "random rectified sums of the inputs",
    "ridge": "ridge regression on the inputs",
}
_LABELS = NETWORKS | _WITHOUT_NETWORK | {"shuffled": "shuffled control"}


def report_evolution(report: Report, evolved: Evolved, decoded: Array) -> dict[str, Any]:
    """Add the scores, the trials, the genes and the decoding, and return the metrics."""
    if evolved.trials.synthetic:
        report.notice("The targets are synthetic. These figures do not reproduce the paper's.")
    metrics = _scores(report, evolved) | _unseen_route(report, evolved) | _trials(report, evolved)
    history = evolved.history
    report.heading("Evolution")
    measure = "the paper's" if history.fitness == "paper" else "cross-validated"
    caption = f"Every individual's fitness on the training trials, which is {measure}."
    report.figure(figures.evolution(history), caption)
    genes = evolved.model.genes.named
    rows = [[name, f"{genes[name]:.4g}", f"{a:g} to {b:g}"] for name, (a, b) in RANGES.items()]
    report.table(["Gene", "Evolved", "Range"], rows)
    metrics |= {"generations": len(history), "genes": genes, "fitness_kind": history.fitness}
    metrics["best_fitness_by_generation"] = history.scores[..., 0].max(axis=1)
    return metrics | _decoding(report, evolved, decoded) | {"synthetic": evolved.trials.synthetic}


def _scores(report: Report, evolved: Evolved) -> dict[str, Any]:
    ours = evolved.scores["evolved"]
    shuffled = evolved.shuffled.mean(axis=0)
    measured = {
        name: {
            "held_out_correlation": score.correlations.mean(),
            "training_correlation": score.fit.correlations.mean(),
            "fitness": evolved.cross_validated.get(name, score.fit.fitness),
            "excitatory_rate": score.training[:EXCITATORY].mean(),
            "inhibitory_rate": score.training[EXCITATORY:].mean(),
        }
        for name, score in evolved.scores.items()
    }
    rows = [
        [NETWORKS[name], *map(format, row.values(), (".3f", ".3f", ".1f", ".1f", ".1f"))]
        for name, row in measured.items()
    ]
    rows.insert(1, ["shuffled targets (chance)", f"{shuffled.mean():.3f}", *[""] * 4])
    for name, found in evolved.inputs.items():
        rows.insert(1, [_WITHOUT_NETWORK[name], f"{found.mean():.3f}", *[""] * 4])
        measured[name] = {"held_out_correlation": found.mean()}
    reliability = evolved.reliability.mean() if len(evolved.reliability) else np.nan
    if np.isfinite(reliability):
        rows.append(["units against themselves", f"{reliability:.3f}", *[""] * 4])
    header = ["", "Held-out r", "Training r", "Fitness", "Exc. Hz", "Inh. Hz"]
    report.table(header, rows, headline=True)
    controls = evolved.inputs | {"shuffled": shuffled}
    controls |= {name: score.correlations for name, score in evolved.scores.items()}
    del controls["evolved"]
    chances = {name: chance_of_no_gain(ours.correlations, r) for name, r in controls.items()}
    beats = {
        n: bool(chances[n] < SIGNIFICANT and ours.correlations.mean() > r.mean())
        for n, r in controls.items()
    }
    for name, control in controls.items():
        gain = ours.correlations.mean() - control.mean()
        verdict = (
            "beats" if beats[name] else "does not clearly beat" if gain > 0 else "does not beat"
        )
        say = report.verdict if name in ("inputs_alone", "shuffled") else report.notice
        say(f"It {verdict} the {_LABELS[name]}: {gain:+.3f}, p = {chances[name]:.2g}.")
    report.text(
        "Units are matched to neurons on the training trials, and scored on the others. Shuffling "
        f"shifts each unit along each route ({len(evolved.shuffled)} times) and matches afresh, in "
        "the same network. Each p is from a one-sided signed-rank test over the units. The inputs, "
        "and 600 random sums of them, are matched in the same way, with no network. Ridge "
        "regression fits each unit its own weights. Fitness is what "
        "evolution maximised, on the training trials."
    )
    report.figure(
        figures.matches(evolved), "The best, the median and the worst unit, on held-out trials."
    )
    own = measured.pop("evolved")
    return own | {
        "shuffled_correlation": shuffled.mean(),
        "split_half_correlation": reliability,
        "controls": measured,
        "beats": beats,
        "p_values": chances,
    }


def _unseen_route(report: Report, evolved: Evolved) -> dict[str, Any]:
    found = dict(evolved.unseen_route)
    report.heading("A route that was held out")
    if not found:
        report.text("There is only one route, so none can be held out.")
        return {"held_out_route": None}
    ours = found.pop("network")
    chances = {name: chance_of_no_gain(ours, each) for name, each in found.items()}
    if evolved.trials.open_field:
        report.text(
            "In an open field no path is run twice, so the scores above are of new routes. Each "
            "unit is scored in five blocks of time, and the tests are over those and the units."
        )
    else:
        rows = [[_LABELS[n], f"{r.mean():.3f}", f"{chances[n]:.2g}"] for n, r in found.items()]
        rows.insert(0, [NETWORKS["evolved"], f"{ours.mean():.3f}", ""])
        report.table(["On a held-out route", "r", "p that the network is better"], rows, True)
        report.text(
            "Each route is left out in turn. A new network learns from the others, and each unit "
            "chooses its neuron on them. Only the 18 genes were evolved with that route in view."
        )
    controls = {name: each.mean() for name, each in found.items()}
    return {
        "held_out_route": {"correlation": ours.mean(), "controls": controls, "p_values": chances}
    }


def _trials(report: Report, evolved: Evolved) -> dict[str, Any]:
    trials = evolved.trials
    split = {
        name: [
            int((half & (trials.routes == route)).sum())
            for half in (trials.training, ~trials.training)
        ]
        for route, name in enumerate(trials.names)
    }
    report.heading("Routes and trials")
    silent = f" {trials.left_out} more hardly fire on the training trials." * bool(trials.left_out)
    report.text(f"{len(trials.units)} units are matched.{silent} Every other trial is held out.")
    if trials.open_field:
        split = {"open field": [len(trials.names)] * 2}
        report.notice("No routes were found, so this is taken for an open field, and cut by time.")
    report.table(["Route", "Training", "Held out"], [[n, *map(str, c)] for n, c in split.items()])
    report.figure(figures.routes(trials), "Training trials in blue, held-out ones in orange.")
    return {"units": len(trials.units), "units_left_out": trials.left_out, "trials": split}


def _decoding(report: Report, evolved: Evolved, decoded: Array) -> dict[str, Any]:
    times, poses, _ = zip(*held_out_motion(evolved.trials), strict=True)
    true = np.array(poses)[:, :2]
    places = evolved.model.paths.reshape(-1, 2)
    error = float(np.median(np.linalg.norm(decoded - true, axis=1)))
    chance = float(np.median(np.linalg.norm(true[::10, None] - places, axis=2)))
    report.heading("The network, live")
    text = f"Position from its spikes: median error {error:.3f} m; chance {chance:.3f} m."
    report.headlines.append(text)
    report.text(f"{text} Position is among its inputs, so this is a read-out, not localisation.")
    report.figure(
        figures.decoding(np.array(times), true, decoded), "The held-out trials, end to end."
    )
    return {"decoding_error": error, "decoding_chance": chance}
