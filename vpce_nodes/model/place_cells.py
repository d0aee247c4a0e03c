"""Visual place cells: k-means, and radial basis functions (sections 3.1 and 3.2)."""

import bisect
import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import pairwise_distances

from ratnav.arrays import Array
from vpce_nodes.model.feature_table import FeatureTable
from vpce_nodes.model.references import References
from vpce_nodes.parameters import ActivityParameters, CellParameters

_MOST_PASSES = 10
_SAMPLED = 500  # images, over which activity is measured
_FEWEST_ACTIVE = 2.0
_SETTLED = 0.002  # the share of images that may still change cluster
_SAME = 0.01  # of the images' spread; anything nearer differs only by rounding


@dataclass(frozen=True)
class VisualPlaceCells:
    """Fields, as `centres` in feature space with `widths`. `owners` gives each field's cell."""

    centres: Array
    widths: Array
    owners: Array

    def __post_init__(self) -> None:
        if not len(self.centres) == len(self.widths) == len(self.owners) or self.widths.min() <= 0:
            raise ValueError("the fields' shapes disagree, or a width is not positive")

    @property
    def count(self) -> int:
        """The number of cells."""
        return int(self.owners.max()) + 1

    @cached_property
    def _about_the_middle(self) -> tuple[Array, Array, Array]:
        middle = self.centres.mean(axis=0)
        centres = self.centres - middle
        return middle, centres, _squares(centres)

    def exponents(self, features: Array) -> Array:
        """Equation 5's, as (images, cells). A cell fires for its best field."""
        middle, centres, squares = self._about_the_middle
        exponents = -_squared_distances(features - middle, centres, squares) / (2 * self.widths**2)
        order = np.argsort(self.owners, kind="stable")
        firsts = np.flatnonzero(np.diff(self.owners[order], prepend=-1))
        return np.maximum.reduceat(exponents[:, order], firsts, axis=1)

    def activate(self, features: Array, sparseness: ActivityParameters | None = None) -> Array:
        """The activity (images, cells), from 0 to 1, for features (images, width)."""
        activity = _normalised(self.exponents(features))
        return _sparse(activity, sparseness or ActivityParameters()).astype(np.float32)


def _squares(rows: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


def _squared_distances(points: Array, centres: Array, squares: Array) -> Array:
    """`squares` are those of the centres' lengths."""
    return np.maximum(_squares(points)[:, None] + squares - 2 * points @ centres.T, 0).astype(float)


def _normalised(exponents: Array) -> Array:
    """Equations 5 and 6. Equation 6 ignores scale, so dividing by the strongest first changes
    nothing, and a far view does not underflow. Where all cells are equal, equation 5 stands."""
    relative = np.exp(exponents - exponents.max(axis=1, keepdims=True))
    least = relative.min(axis=1, keepdims=True)
    return np.divide(relative - least, 1 - least, out=np.exp(exponents), where=least < 1 - 1e-6)


def _sparse(activity: Array, sparseness: ActivityParameters) -> Array:
    activity = np.where(activity >= sparseness.threshold, activity, 0)
    if sparseness.winners:
        losers = np.argsort(-activity, axis=1, kind="stable")[:, sparseness.winners :]
        np.put_along_axis(activity, losers, 0, axis=1)
    return activity


def form_cells(
    table: FeatureTable, references: References, parameters: CellParameters, seed: int
) -> tuple[VisualPlaceCells, Array]:
    """The cells, and the field that each image belongs to.

    k-means starts on the references' short codes, and ends on the whole vectors.
    """
    tiny = _SAME * references.spread
    middle = references.middle
    start = KMeans(min(parameters.count * parameters.fields, len(table)), random_state=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # Repeated images give fewer clusters.
        labels = start.set_params(n_init=1).fit_predict(
            np.hstack([references.codes, references.colours])
        )
    for _ in range(_MOST_PASSES):
        labels = np.unique(labels, return_inverse=True)[1]
        centres = _means(table, middle, labels)
        twins = np.triu(pairwise_distances(centres.astype(float)) < tiny, 1).any(axis=0)
        kept = np.flatnonzero(~twins)
        before = labels
        labels = kept[_nearest(table, middle, centres[kept])]
        if np.mean(labels != before) <= _SETTLED and not twins.any():
            break
    labels = np.unique(labels, return_inverse=True)[1]
    centres = _means(table, middle, labels) + middle
    owners = np.arange(len(centres))
    if parameters.fields > 1:
        owners = np.random.default_rng(seed).permutation(owners) // parameters.fields
    cells = VisualPlaceCells(centres, _widths(table, centres, labels, tiny), owners)
    if parameters.active:
        cells = narrowed(
            cells, table.sample(_SAMPLED, np.random.default_rng(seed)), parameters.active
        )
    return cells, labels


def narrowed(cells: VisualPlaceCells, features: Array, active: float) -> VisualPlaceCells:
    """The cells with one width, at which their mean activity over some features is `active`.

    Distances between long vectors differ little, so by equation 4 every cell is half active
    everywhere, and the widest fires most. A small ensemble keeps `_FEWEST_ACTIVE` cells' worth.
    """
    widest = float(cells.widths.max())
    exponents = replace(cells, widths=np.ones_like(cells.widths)).exponents(features)
    wanted = max(active, _FEWEST_ACTIVE / cells.count)
    widths = widest * np.geomspace(0.01, 1, 60)
    index = bisect.bisect(widths, wanted, key=lambda w: _normalised(exponents / w**2).mean())
    return replace(cells, widths=np.full_like(cells.widths, widths[min(index, len(widths) - 1)]))


def _means(table: FeatureTable, origin: Array, labels: Array) -> Array:
    rows = np.arange(len(labels))
    members = sparse.csc_array((np.ones(len(rows), np.float32), (labels, rows)))
    sums = np.zeros((members.shape[0], len(origin)))
    first = 0
    for block in table.blocks():
        sums += members[:, first : first + len(block)] @ (block - origin)
        first += len(block)
    return (sums / np.bincount(labels)[:, None]).astype(np.float32)


def _nearest(table: FeatureTable, origin: Array, centres: Array) -> Array:
    squares = _squares(centres)
    blocks = (_squared_distances(block - origin, centres, squares) for block in table.blocks())
    return np.hstack([distances.argmin(axis=1) for distances in blocks])


def _widths(table: FeatureTable, centres: Array, labels: Array, tiny: float) -> Array:
    """Equation 4. It gives one image no width, so that field reaches halfway to its neighbour."""
    widths = np.zeros(len(centres))
    first = 0
    for block in table.blocks():
        own = labels[first : first + len(block)]
        np.maximum.at(widths, own, np.linalg.norm(block - centres[own], axis=1))
        first += len(block)
    if len(centres) > 1 and (narrow := widths < tiny).any():
        apart = pairwise_distances(centres[narrow].astype(float), centres.astype(float))
        widths[narrow] = np.sort(apart, axis=1)[:, 1] / 2
    return np.maximum(widths, tiny)
