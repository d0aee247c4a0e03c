"""Position along a route, reconstructed from the whole population (Figure 3C to F)."""

import numpy as np
from scipy.stats import kruskal, rankdata, tukey_hsd

from ratnav.arrays import Array
from rsc_snn_node.experiments.cell_types import Responses
from rsc_snn_node.experiments.scores import SIGNIFICANT
from rsc_snn_node.model.fitness import correlations
from rsc_snn_node.model.trials import BINS

CHANCE = BINS / 3  # the mean distance between two random bins


def similarity(one: Array, other: Array) -> Array:
    """The correlation over cells between each bin of one (cells, bins) and each of the other."""
    return correlations(one.T, other.T)


def errors(one: Array, other: Array) -> Array:
    """How far each bin is from the other's bin that it is most like."""
    return np.abs(similarity(one, other).argmax(axis=1) - np.arange(BINS))


def six_errors(responses: Responses, cells: Array | slice = slice(None)) -> Array:
    """Even against odd trials on each route, and then track against track, out and back."""
    even, odd = (responses.profiles(slice(start, None, 2))[cells] for start in (0, 1))
    whole = responses.profiles()[cells]
    within = [errors(even[:, route], odd[:, route]) for route in range(4)]
    return np.array(within + [errors(whole[:, way], whole[:, 2 + way]) for way in range(2)])


def kruskal_wallis(groups: Array) -> tuple[float, float]:
    """Chi-squared and p, for groups in rows."""
    chi, chance = kruskal(*groups) if np.ptp(groups) else (0, 1)
    return float(chi), float(chance)


def compare(six: Array) -> tuple[float, float, bool]:
    """Kruskal-Wallis's chi-squared and p, and whether Tukey's test on the ranks puts both errors
    between tracks above all four within them."""
    if np.ptp(six) == 0:
        return 0.0, 1.0, False
    pairs = tukey_hsd(*rankdata(six).reshape(six.shape))
    higher = (pairs.pvalue[4:, :4] < SIGNIFICANT) & (pairs.statistic[4:, :4] > 0)
    return *kruskal_wallis(six), bool(higher.all())


def by_distance(responses: Responses) -> Array:
    """The mean correlation between even and odd trials at each distance in bins."""
    even, odd = (responses.profiles(slice(start, None, 2)) for start in (0, 1))
    table = np.mean([similarity(even[:, route], odd[:, route]) for route in range(4)], axis=0)
    return np.array([np.diagonal(table + table.T, apart).mean() / 2 for apart in range(BINS)])
