"""What the paper's four experiments measure (sections 4.2 to 4.5)."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import stats
from sklearn import metrics

from ratnav.arrays import Array, unit_length
from ratnav.simulation.arena import Wall

GROUPS = (
    "close, same heading",
    "close, other headings",
    "far, same heading",
    "far, other headings",
)
RANDOM = "any (chance)"
_REFERENCES = 200
_GROUP = 5
_DRAWN = 20
_FROM_WALL = 0.3  # m
_ALONG_WALL = (-0.3, 0.0, 0.3)  # m


def cluster_quality(features: Array, distances: Array, labels: Array) -> Array:
    """Table 1: silhouette, Davies-Bouldin and Calinski-Harabasz. NaN if each image is a cluster."""
    if not 1 < labels.max() + 1 < len(labels):
        return np.full(3, np.nan)
    return np.array(
        [
            metrics.silhouette_score(distances, labels, metric="precomputed"),
            metrics.davies_bouldin_score(features, labels),
            metrics.calinski_harabasz_score(features, labels),
        ]
    )


def similarities(a: Array, b: Array) -> Array:
    """Equations 7 to 9 for pairs of rows: (cosine, Pearson, Euclidean) along a new last axis."""
    centred = [rows - rows.mean(axis=-1, keepdims=True) for rows in (a, b)]
    cosines = [(unit_length(x) * unit_length(y)).sum(axis=-1) for x, y in ((a, b), centred)]
    return np.stack([*cosines, np.linalg.norm(a - b, axis=-1)], axis=-1)


def _farthest(places: Array, first: int, candidates: Array) -> list[int]:
    chosen = [first]
    for _ in range(_GROUP):
        gaps = metrics.pairwise_distances(places[candidates], places[chosen]).min(axis=1)
        chosen.append(int(candidates[gaps.argmax()]))
    return chosen[1:]


def groups(poses: Array, rng: np.random.Generator) -> Array:
    """Indices (references, kinds, 6): a reference, and five images; for `GROUPS` and `RANDOM`."""
    places = poses[:, :2]
    found = []
    for first in rng.permutation(len(poses))[:_REFERENCES]:
        others = np.argsort(np.linalg.norm(places - places[first], axis=1), kind="stable")
        others = others[others != first]
        aligned = np.isclose(poses[others, 2], poses[first, 2])
        same = others[aligned]
        different = others[~aligned]
        if min(len(same), len(different)) >= _GROUP:
            far = (_farthest(places, first, candidates) for candidates in (same, different))
            kinds = [same[:_GROUP], different[:_GROUP], *far, rng.choice(others, _GROUP, False)]
            found.append([[first, *kind] for kind in kinds])
    return np.array(found, int).reshape(-1, len(GROUPS) + 1, _GROUP + 1)


def group_similarity(activity: Array, members: Array) -> Array:
    """Table 2: (5 kinds, 3 measures), the mean over all pairs within each group."""
    first, second = np.triu_indices(_GROUP + 1, 1)
    pairs = similarities(activity[members[..., first]], activity[members[..., second]])
    return pairs.mean(axis=(0, 2))


def beside(wall: Wall) -> Array:
    """Three places (6, 2) on each side of a straight wall's middle."""
    x, y, yaw, _ = wall.slabs()[0]
    offsets = np.array([(a, side) for side in (-_FROM_WALL, _FROM_WALL) for a in _ALONG_WALL])
    return offsets @ [[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]] + [x, y]


@dataclass(frozen=True)
class WallTest:
    """Similarities (pairs, 3) on the same side and across; and t and p of cosine and Euclidean."""

    same: Array
    across: Array
    t: Array
    p: Array
    activity: Array  # beside the first wall, as (6 places, headings, cells)

    @property
    def gap(self) -> float:
        """How much the mean cosine falls across the wall."""
        return float(self.same[:, 0].mean() - self.across[:, 0].mean())

    @property
    def separates(self) -> bool:
        """Whether both of the paper's tests are significant, and in its direction."""
        return bool((self.p < 0.05).all() and self.t[0] > 0 > self.t[1])


def wall_test(activity: Array, rng: np.random.Generator) -> WallTest:
    """From activity (walls, 6 places, headings, cells). As the authors', a test draws 20 a side."""
    sides: tuple[list[Array], list[Array]] = ([], [])
    for i, j in itertools.combinations(range(6), 2):
        sides[i < 3 <= j].append(similarities(activity[:, i], activity[:, j]).reshape(-1, 3))
    same, across = map(np.vstack, sides)
    test = stats.ttest_ind(*(rng.choice(pairs[:, ::2], _DRAWN, False) for pairs in (same, across)))
    return WallTest(same, across, test.statistic, test.pvalue, activity[0])
