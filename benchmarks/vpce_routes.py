"""Place recognition on real routes, beside nearest neighbour, SeqSLAM and the cells' lesion.

Name other features than the default to use them. Add `held-out` to choose the recogniser's
constants on all routes but one, and to score that one.
"""

import harness  # isort: skip

import functools
import itertools
import sys
from typing import Any, NamedTuple

import numpy as np
from image_routes import FIRST_LAP, TOLERANCE, corridor_revisits, images
from scipy.ndimage import uniform_filter1d

from ratnav.arrays import Array, unit_length
from ratnav.images import Picture
from ratnav.images.poses import ImagePoses
from ratnav.simulation import SimulatorParameters, load_arena
from vpce_nodes import Encoder, ExplorerParameters, VpceParameters, fit_encoder
from vpce_nodes.experiments import scores, survey
from vpce_nodes.model.evidence import Priors
from vpce_nodes.model.features import make_extractor
from vpce_nodes.model.memory import ReferenceIndex
from vpce_nodes.model.recognition import Recogniser
from vpce_nodes.model.route_finder import RouteFinder
from vpce_nodes.parameters import FEATURES

NAME = next((word for word in sys.argv if word in FEATURES), "edges")
PARAMETERS = VpceParameters().updated({"features.name": NAME})
PRECISION = 0.9
MOST_FALSE = 0.03
#: Lengths and windows, of which the best counts for each route.
SEQSLAM = list(itertools.product((5, 10, 20, 30), (21, 61, 401)))


class Part(NamedTuple):
    """Some of a route's frames."""

    route: str
    start: int = 0
    stop: int | None = None


def halves(one: str, other: str, count: int) -> list[tuple[Part, Part]]:
    """Each half of one pass, with the other half of another."""
    spans = (0, count // 2), (count // 2, count)
    return [(Part(one, *a), Part(other, *b)) for a, b in itertools.permutations(spans)]


#: By site: references and queries of the same places; and of different ones.
SAME = {
    "gardens": [
        (Part(one), Part(other))
        for one, others in (("day right", "day left"), ("day left", "day right"))
        for other in (others, "night right")
    ],
    "nordland": [(Part("summer"), Part("winter"))],
    "corridor": [(Part("corridor", 0, FIRST_LAP), Part("corridor", FIRST_LAP))],
}
HALVES = {
    "gardens": halves("day right", "day left", 200) + halves("day right", "night right", 200),
    "nordland": halves("summer", "winter", 800),
    "corridor": [],
}
SITES = [("day right", "night right"), ("summer", "winter"), ("corridor",) * 2, ("kitti",) * 2]
OTHERS = [(Part(one[0]), Part(other[1])) for one, other in itertools.permutations(SITES, 2)]


@functools.cache
def features(part: Part) -> Array:
    """One row for each frame."""
    extract = make_extractor(PARAMETERS.features)
    frames = images(part.route)[part.start : part.stop]
    return np.vstack([extract(frames[first : first + 8]) for first in range(0, len(frames), 8)])


@functools.cache
def model(part: Part) -> Encoder:
    """Fitted as `ratnav vpce fit` does."""
    frames = enumerate(images(part.route)[part.start : part.stop])
    return fit_encoder((Picture(i, str(i), frame) for i, frame in frames), PARAMETERS)


def answers(part: Part, queries: Array, choice: tuple = (), lesion: str = "") -> Array:
    """Rows of the likeliest reference and its confidence. `choice` is whitening, then priors."""
    references = model(part).references
    labels = model(part).labels if lesion != "cells" else None
    memory = ReferenceIndex(references.codes, labels, *choice[:1])
    if choice:
        finder = RouteFinder(memory, True, Priors(*choice[1:]), wobble=True)
        coded = map(references.code_and_slopes, queries[:, : len(references.mean)])
        return np.array([finder.step(code, slopes=slopes)[:2] for code, slopes in coded])
    kind = "" if lesion == "aim" else NAME
    recogniser = Recogniser(references, kind, PARAMETERS.recognition, memory)
    return np.array([recogniser.step(query)[:2] for query in queries])


def truth(references: Part, frames: Array, queries: Part) -> Array:
    """(queries, references): which are right."""
    if queries.route == "corridor":
        return corridor_revisits()[FIRST_LAP + frames, :FIRST_LAP]
    return np.abs(frames[:, None] - np.arange(len(features(references)))) <= TOLERANCE


def scored(found: Array, right: Array) -> list[float]:
    """Recall and precision, at the default confidence."""
    hit = right[np.arange(len(found)), found[:, 0].astype(int)]
    known = found[:, 1] >= 0.5
    return [np.mean(hit & known).round(2), hit[known].mean().round(2) if known.any() else 0.0]


def best_recall(likeness: Array, right: Array) -> list[float]:
    """A baseline's recall, with the best threshold in hindsight; and if it always answers."""
    hit = right[np.arange(len(likeness)), likeness.argmax(axis=1)][
        np.argsort(-likeness.max(axis=1))
    ]
    precise = hit.cumsum() / np.arange(1, len(hit) + 1) >= PRECISION
    return [round(hit.cumsum()[precise].max(initial=0) / len(hit), 2), hit.mean().round(2)]


def seqslam(cosines: Array, length: int, window: int) -> Array:
    """Milford and Wyeth's local contrast and straight lines, over past frames only."""
    mean = uniform_filter1d(cosines, window)
    spread = np.sqrt(np.maximum(uniform_filter1d(cosines**2, window) - mean**2, 1e-9))
    padded = np.pad((cosines - mean) / spread, [(length, 0), (2 * length, 0)])
    rows, columns = cosines.shape
    lines = [
        sum(
            padded[length - back :, 2 * length - round(speed * back) :][:rows, :columns]
            for back in range(length)
        )
        for speed in np.arange(0.6, 1.55, 0.1)
    ]
    return np.max(lines, axis=0)


def compare(references: Part, queries: Part) -> tuple[dict[str, Any], Array]:
    """Every figure of one pair; and each answer's confidence, beside whether it was right."""
    known = features(references)
    seen = features(queries)
    frames = np.arange(len(seen))
    right = truth(references, frames, queries)
    found = answers(references, seen)
    result = {"ours": scored(found, right)}
    for speed in (0.7, 1.4):
        taken = np.rint(np.arange(0, len(seen) - 0.5, speed)).astype(int)
        result[f"at {speed}"] = scored(answers(references, seen[taken]), right[taken])
    for lesion in ("cells", "aim"):
        result[f"no {lesion}"] = scored(answers(references, seen, lesion=lesion), right)
    seen, known = (rows[:, : len(model(references).references.mean)] for rows in (seen, known))
    cosines = unit_length(seen - seen.mean(axis=0)) @ unit_length(known - known.mean(axis=0)).T
    result["nearest"] = best_recall(cosines, right)
    result["seqslam"] = max(best_recall(seqslam(cosines, *setting), right) for setting in SEQSLAM)
    result["chance"] = [right.mean().round(3)]
    return result, np.column_stack([found[:, 1], right[frames, found[:, 0].astype(int)]])


def given_a_place(pair: tuple[Part, Part], choice: tuple = ()) -> float:
    """The share of queries."""
    return float(np.mean(answers(pair[0], features(pair[1]), choice)[:, 1] >= 0.5))


def octagon(name: str) -> dict[str, float]:
    """Simulated: one random walk of 300 moves, and then another of 100, on seeds of their own."""
    arena = load_arena(name)
    camera = SimulatorParameters().updated({"camera.width": 160, "camera.height": 120})
    first, second = (survey.walk(arena, ExplorerParameters(n), n) for n in (300, 100))
    frames = enumerate(survey.views(arena, first, camera))
    stream = fit_encoder((Picture(i, str(i), frame) for i, frame in frames), PARAMETERS).stream()
    found = [stream.step(image).match for image in survey.views(arena, second, camera)]
    right = scores.by_pose(ImagePoses(second), ImagePoses(first))
    return vars(scores.score(found, right, len(first)))


def held_out() -> dict[str, Any]:
    """The choice with the most recall, less its wrong answers, that keeps other halves unknown."""
    table: dict[tuple, dict[str, tuple[list, float]]] = {}
    for choice in itertools.product((0.3, 0.6, 1.0), (0.6, 1.0), (0.0, 0.8, 1.0)):
        table[choice] = {}
        for site, pairs in SAME.items():
            rights = [truth(a, np.arange(len(features(b))), b) for a, b in pairs]
            found = [answers(a, features(b), choice) for a, b in pairs]
            false = max((given_a_place(pair, choice) for pair in HALVES[site]), default=0.0)
            table[choice][site] = list(map(scored, found, rights)), false

    def merit(choice: tuple, left_out: str) -> float:
        others = [value for site, value in table[choice].items() if site != left_out]
        gains = [np.mean([r * (2 - 1 / max(p, 0.01)) for r, p in pairs]) for pairs, _ in others]
        return float(np.mean(gains) - any(false > MOST_FALSE for _, false in others))

    chosen = {site: max(table, key=functools.partial(merit, left_out=site)) for site in SAME}
    return {site: [choice, *table[choice][site]] for site, choice in chosen.items()}


def main() -> None:
    """Pairs are recall and precision; a baseline's are recall at 0.9, and with no unknowns."""
    if "held-out" in sys.argv:
        harness.finish(held_out())
        return
    result: dict[str, Any] = {}
    sites = SAME if NAME == "edges" else ["gardens", "corridor"]
    rows = []
    for references, queries in (pair for site in sites for pair in SAME[site]):
        result[f"{queries.route} in {references.route}"], each = compare(references, queries)
        rows.append(each)
    confidence, right = np.vstack(rows).T
    bins = np.digitize(confidence, [0.5, 0.7, 0.9])
    result["right, by confidence"] = [right[bins == each].mean().round(2) for each in range(4)]
    result["other half"] = [given_a_place(pair) for site in sites for pair in HALVES[site]]
    if NAME == "edges":
        result["other set"] = [round(given_a_place(pair), 3) for pair in OTHERS]
    harness.finish(result | {name: octagon(name) for name in ("open_octagon", "walled_octagon")})


if __name__ == "__main__":
    main()
