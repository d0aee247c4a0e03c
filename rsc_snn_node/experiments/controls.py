"""What can be had from the inputs with no network. Profiles are (cells, routes, bins)."""

import math

import numpy as np

from ratnav.arrays import Array
from rsc_snn_node.model.fitness import Fit, paired
from rsc_snn_node.model.inputs import InputTuning
from rsc_snn_node.model.sizes import INPUTS, NEURONS
from rsc_snn_node.model.trials import Trials, alternate, by_route, smooth

_PENALTIES = np.logspace(-2, 4, 13)  # of the inputs' mean variance


def best_matches(units: Array, training: Array, held_out: Array) -> Array:
    """The `held_out` profile of the cell that each unit chooses, to itself, on `training` ones."""
    copies = math.ceil(len(units) / len(training))
    return np.asarray(
        held_out[Fit.of(units, np.tile(training, (copies, 1, 1))).matches % len(training)]
    )


def _rows(values: Array) -> Array:
    """From (trials, cells, bins) to (samples, cells), about their mean."""
    rows = values.transpose(0, 2, 1).reshape(-1, values.shape[1]).astype(float)
    return np.asarray(rows - rows.mean(axis=0))


def _ridge_path(inputs: Array, rates: Array) -> list[Array]:
    """The weights (inputs, units) at each of the `_PENALTIES`."""
    x = _rows(inputs)
    powers, axes = np.linalg.eigh(x.T @ x)
    fits = axes.T @ (x.T @ _rows(rates))
    return [axes @ (fits / (powers + p * powers.mean() + 1e-9)[:, None]) for p in _PENALTIES]


def ridge(inputs: Array, rates: Array, halves: Array) -> Array:
    """Weights from trials (trials, cells, bins). The penalty is the best from half to half."""
    merits = np.zeros(len(_PENALTIES))
    for half in (halves, ~halves) if halves.any() and not halves.all() else ():
        x, y = _rows(inputs[~half]), _rows(rates[~half])
        merits += [paired(y.T, (x @ w).T).mean() for w in _ridge_path(inputs[half], rates[half])]
    return _ridge_path(inputs, rates)[merits.argmax() if merits.any() else len(merits) // 2]


class Controls:
    """Each control's answer for each unit, on the held-out trials."""

    def __init__(self, trials: Trials, tuning: InputTuning, seed: int) -> None:
        self._trials = trials
        rates = np.array([tuning.rates(rows) for rows in trials.behaviour], np.float32)
        self._inputs = smooth(rates.swapaxes(1, 2))
        weights = np.random.default_rng([seed, 9]).normal(size=(INPUTS, NEURONS)).astype("f4")
        rates -= rates[trials.training].mean(axis=(0, 1))
        self._sums = smooth(np.maximum(rates @ weights, 0).swapaxes(1, 2))

    def fitted_on(self, used: Array) -> dict[str, Array]:
        """Given only these of the training trials."""
        trials = self._trials
        routes = trials.routes
        held_out = ~trials.training
        units = by_route(trials.rates[used], routes[used])
        found = {
            name: best_matches(units, *(by_route(cells[s], routes[s]) for s in (used, held_out)))
            for name, cells in (("inputs_alone", self._inputs), ("random_features", self._sums))
        }
        halves = routes[used] % 2 == 0 if trials.open_field else alternate(routes[used])
        weights = ridge(self._inputs[used], trials.rates[used], halves)
        unseen = by_route(self._inputs[held_out], routes[held_out])
        return found | {"ridge": np.tensordot(weights.T, unseen, 1)}
