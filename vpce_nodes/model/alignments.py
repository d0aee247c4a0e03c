"""Lays the latest frames along the remembered views, at every speed, and ranks the results."""

from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel
from vpce_nodes.model.memory import ReferenceIndex

#: How many of the latest frames are laid together. Short runs find a route, and long ones hold it.
LENGTHS = np.array([1, 3, 6, 12, 24])
#: In views for each frame.
SPEEDS = np.array([1, 0.85, 1.2, 0.7, 1.4, 0.58, 1.7, 0.45, 2, -1, -0.7, -1.4])
_RANKED = 6  # places, for each length
_BEHIND = np.rint(SPEEDS[:, None] * np.arange(LENGTHS[-1])).astype(np.int64)
#: Views on each side of one that count as its place.
SAME_PLACE = 2
_TWIN = 0.5  # the mean cosine of two runs of views that show one place
_STRETCH = np.array([3, 6, 9, 12])  # views along a route, at which two laps must still look alike

#: The directions of all references, and the first reference of each view.
Route = tuple[Array, Array]


class Ranking(NamedTuple):
    """For each of the `lengths`, the best places: their `scores`, end `views` and `speeds`.

    A score is the sum of the frames' standard scores, and NaN where there are too few places.
    `trails` has the best place's for each frame, newest first. `resting` is the best score of a
    camera that is taken to stand still. `profiles` has the best score at each of the `ends`.
    """

    lengths: Array
    scores: Array
    views: Array
    speeds: Array
    trails: Array
    resting: Array
    ends: Array
    profiles: Array


def rank(
    memory: ReferenceIndex, frames: Array, usual: Array, candidates: Array, allowed: Array
) -> Ranking:
    """Align `frames`, newest first, to end near each of the `candidates`.

    Each frame has one or more directions, of which the best counts for each view.
    `usual` has the mean and spread of each frame's cosines. Only `allowed` views count.
    """
    behind = _BEHIND[:, : len(frames)]
    ends = np.unique(candidates[:, None] + np.arange(-SAME_PLACE, SAME_PLACE + 1))
    ends = ends[(ends >= 0) & (ends < len(memory))]
    ends = ends[allowed[ends]]
    views = _passed(ends, behind.max(), -behind.min(), allowed)
    cosines = frames.reshape(-1, frames.shape[2]) @ memory.views(views).T
    standard = cosines.reshape(*frames.shape[:2], -1).max(axis=1)
    standard = (standard - usual[:, :1]) / usual[:, 1:]
    lengths = np.unique(np.minimum(LENGTHS, len(frames)))
    summed = (np.arange(len(frames)) < lengths[:, None]).astype(np.float32)
    resting = (summed @ standard).max(axis=1)
    rows = np.searchsorted(views, ends)
    sums = _sums(standard, views, rows, behind, lengths)
    route = memory.directions, memory.firsts
    scores, places, speeds, trails = _rank(standard, route, views, rows, sums, behind, lengths)
    return Ranking(lengths, scores, places, speeds, trails, resting, ends, sums.max(axis=2))


@kernel(nogil=True)
def _passed(ends: Array, before: int, after: int, allowed: Array) -> Array:
    """Every view that a run to one of these sorted ends may pass."""
    views = np.empty(len(ends) * (before + after + 1), np.int64)
    count = 0
    reached = 0
    for end in ends:
        for view in range(max(end - before, reached), min(end + after + 1, len(allowed))):
            if allowed[view]:
                views[count] = view
                count += 1
        reached = end + after + 1
    return views[:count]


@kernel(nogil=True, inline="always")
def _row(views: Array, end_row: int, behind: int) -> int:
    """The row of the view that lies so far behind another; -1 if the route does not reach it."""
    row = end_row - behind
    return row if 0 <= row < len(views) and views[row] == views[end_row] - behind else -1


@kernel(nogil=True, fastmath=True)
def _cosine(route: Route, one: int, other: int) -> float:
    """Of two views. It is 0 if the route does not reach both."""
    directions, firsts = route
    if min(one, other) < 0 or max(one, other) >= len(firsts):
        return 0.0
    first = directions[firsts[one]]
    second = directions[firsts[other]]
    total = np.float32(0)
    for axis in range(len(first)):
        total += first[axis] * second[axis]
    return float(total)


@kernel(nogil=True)
def _are_laps(route: Route, one: int, other: int) -> bool:
    """Whether the route looks alike for a stretch before two views, or after them, at any speed."""
    for way in (-1, 1):
        total = 0.0
        for steps in _STRETCH:
            likest = 0.0
            for others in range(steps // 2, 2 * steps + 1):
                likest = max(likest, _cosine(route, one + way * steps, other + way * others))
            total += likest
        if total > _TWIN * len(_STRETCH):
            return True
    return False


@kernel(nogil=True)
def _are_one_place(route: Route, one: int, other: int, ones: Array, others: Array) -> bool:
    """Whether two runs cross, or lie on two laps. Places that only look alike are rivals."""
    for frame in range(len(ones)):
        if abs(one - ones[frame] - other + others[frame]) <= SAME_PLACE:
            return True
    total = 0.0
    count = 0
    for frame in range(0, len(ones), (len(ones) + 3) // 4):
        cosine = _cosine(route, one - ones[frame], other - others[frame])
        total += cosine
        count += cosine != 0
    if total <= _TWIN * count:
        return False
    return abs(one - other) < _STRETCH[-1] or _are_laps(route, one, other)


@kernel(nogil=True)
def _sums(standard: Array, views: Array, rows: Array, behind: Array, lengths: Array) -> Array:
    """(lengths, ends, speeds)."""
    sums = np.zeros((len(lengths), len(rows), len(behind)))
    before = behind.max()
    after = behind.min()
    for end, end_row in enumerate(rows):
        whole = _row(views, end_row, before) >= 0 and _row(views, end_row, after) >= 0
        for speed in range(len(behind)):
            total = 0.0
            slot = 0
            for frame in range(behind.shape[1]):
                back = behind[speed, frame]
                row = end_row - back if whole else _row(views, end_row, back)
                total += standard[frame, row] if row >= 0 else 0.0
                if frame + 1 == lengths[slot]:
                    sums[slot, end, speed] = total
                    slot += 1
    return sums


@kernel(nogil=True)
def _rank(
    standard: Array,
    route: Route,
    views: Array,
    rows: Array,
    sums: Array,
    behind: Array,
    lengths: Array,
) -> tuple[Array, Array, Array, Array]:
    scores = np.full((len(lengths), _RANKED), np.nan)
    chosen = np.zeros(scores.shape, np.int64)
    speeds = np.zeros(scores.shape, np.int64)
    trails = np.zeros((len(lengths), behind.shape[1]))
    for slot, length in enumerate(lengths):
        best_speeds = np.array([each.argmax() for each in sums[slot]])
        best = np.array([each.max() for each in sums[slot]])
        found = 0
        for end in np.argsort(-best):
            run = behind[best_speeds[end], :length]
            twin = False
            for place in range(found):
                other = behind[speeds[slot, place], :length]
                one = views[rows[end]]
                rival = views[chosen[slot, place]]
                twin = twin or _are_one_place(route, one, rival, run, other)
            if twin:
                continue
            scores[slot, found] = best[end]
            chosen[slot, found] = rows[end]
            speeds[slot, found] = best_speeds[end]
            found += 1
            if found == _RANKED:
                break
        for frame in range(length):
            row = _row(views, chosen[slot, 0], behind[speeds[slot, 0], frame])
            trails[slot, frame] = standard[frame, row] if row >= 0 else 0.0
    return scores, views[chosen.ravel()].reshape(chosen.shape), speeds, trails
