"""The paper's four experiments, for one seed."""

from dataclasses import dataclass

import numpy as np
from sklearn.metrics import pairwise_distances

from ratnav.arrays import Array
from ratnav.errors import ParameterError
from ratnav.simulation import Arena
from vpce_nodes.experiments import measures, survey
from vpce_nodes.model.feature_table import FeatureTable
from vpce_nodes.model.features import Extractor
from vpce_nodes.model.place_cells import VisualPlaceCells, form_cells
from vpce_nodes.model.references import References
from vpce_nodes.parameters import CellParameters, ExplorerParameters

COUNTS = (10, 20, 100, 500)
WALL_COUNT = 100
#: The paper's multimodal and CNN features, and `multimodal` with its default scaling.
MM, CNN, OURS = "MM", "CNN", "default"
MOVED = "south"
INNER = ("south", "north", "west", "east")
WALLS, BEFORE, ADDED, STANDING, REMOVED = CONDITIONS = (
    "walled model, four walls",
    "open model, no wall",
    "open model, wall added",
    "walled model, before removal",
    "walled model, wall removed",
)
_TRAINING_SHARE = 0.8
_FEWEST_IMAGES = 200


@dataclass(frozen=True)
class Trial:
    """By features: `clusters` (counts, 3), `groups` (counts, 5, 3), and `walls` by condition.

    `fields` holds each arena's held-out poses, and the scaled multimodal cells' activity there.
    """

    clusters: dict[str, Array]
    groups: dict[str, Array]
    walls: dict[str, dict[str, measures.WallTest]]
    fields: list[tuple[Array, Array]]
    images: list[int]


def _ensembles(
    features: Array, counts: tuple[int, ...], seed: int
) -> list[tuple[VisualPlaceCells, Array]]:
    with FeatureTable() as table:
        table.append(features)
        references = References.of([""] * len(features), table, seed)
        return [form_cells(table, references, CellParameters(k, active=0.0), seed) for k in counts]


def _explore(arena: Arena, parameters: ExplorerParameters, seed: int) -> tuple[Array, Array]:
    """Poses for forming the cells, and poses held out."""
    poses = np.random.default_rng(seed).permutation(survey.walk(arena, parameters, seed))
    if len(poses) < _FEWEST_IMAGES:
        raise ParameterError(f"the walk took only {len(poses)} images; raise explorer.actions")
    training = round(_TRAINING_SHARE * len(poses))
    return poses[:training], poses[training:]


def _wall_test(
    cells: VisualPlaceCells, extract: Extractor, arena: Arena, names: tuple[str, ...], seed: int
) -> measures.WallTest:
    poses = survey.all_round(np.vstack([measures.beside(arena.wall(name)) for name in names]))
    activity = cells.activate(survey.features_at(arena, poses, extract, "walls"))
    shaped = activity.reshape(len(names), 6, -1, cells.count)
    return measures.wall_test(shaped, np.random.default_rng(seed))


def run_trial(
    arenas: tuple[Arena, Arena],
    extractors: dict[str, Extractor],
    parameters: ExplorerParameters,
    seed: int,
) -> Trial:
    """Tables 1 and 2 come from the first arena, the open one. The paper's walls had no CNN."""
    opened, walled = arenas
    walks = [_explore(arena, parameters, seed) for arena in arenas]
    trial = Trial({}, {}, {}, [], [len(training) + len(held) for training, held in walks])
    members = measures.groups(walks[0][1], np.random.default_rng(seed))
    for name, extract in extractors.items():
        label = f"seed {seed}, {name}"
        training, held = (survey.features_at(opened, poses, extract, label) for poses in walks[0])
        training_about_mean = training - training.mean(axis=0)
        distances = pairwise_distances(training_about_mean)
        cells, labels = zip(*_ensembles(training, COUNTS, seed), strict=True)
        trial.clusters[name] = np.array(
            [measures.cluster_quality(training_about_mean, distances, each) for each in labels]
        )
        trial.groups[name] = np.array(
            [measures.group_similarity(each.activate(held), members) for each in cells]
        )
        if name == CNN:
            continue
        of_open = cells[COUNTS.index(WALL_COUNT)]
        training = survey.features_at(walled, walks[1][0], extract, label)
        ((of_walled, _),) = _ensembles(training, (WALL_COUNT,), seed)
        settings = {
            WALLS: (of_walled, walled, INNER),
            BEFORE: (of_open, opened, (MOVED,)),
            ADDED: (of_open, opened.with_wall(opened.wall(MOVED)), (MOVED,)),
            STANDING: (of_walled, walled, (MOVED,)),
            REMOVED: (of_walled, walled.without_wall(MOVED), (MOVED,)),
        }
        trial.walls[name] = {
            condition: _wall_test(model, extract, arena, names, seed)
            for condition, (model, arena, names) in settings.items()
        }
        if name == OURS:
            in_walled = survey.features_at(walled, walks[1][1], extract, label)
            trial.fields.append((walks[0][1], of_open.activate(held)))
            trial.fields.append((walks[1][1], of_walled.activate(in_walled)))
    return trial
