"""Planar pose graphs in g2o's text format, and in TORO's."""

import math
from collections import defaultdict
from dataclasses import dataclass
from heapq import heappop, heappush
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.storage import write_text
from ratnav.files.text import open_text
from ratnav.geometry import Pose
from ratnav.graph.pose_graph import EDGE, ORIGIN, PoseGraph

# How many ids and how many numbers follow each tag.
_TAGS = {"VERTEX_SE2": (1, 3), "EDGE_SE2": (2, 9), "EDGE_PRIOR_SE2": (1, 9)}
_TAGS |= {"VERTEX2": (1, 3), "EDGE2": (2, 9), "VERTEX": (1, 3), "EDGE": (2, 9), "EQUIV": (2, 0)}
# TORO gives information as xx xy yy tt xt yt, and g2o as xx xy xt yy yt tt.
_FROM_TORO = (0, 1, 2, 3, 4, 7, 5, 8, 6)
_UPPER = np.triu_indices(3)


@dataclass(frozen=True)
class G2oFile:
    """A graph, and the id that the file gives each of its poses.

    `equivalences` counts TORO's hints to merge two poses. The edge between them serves as well.
    """

    graph: PoseGraph
    ids: list[int]
    equivalences: int = 0


def read_g2o(path: Path) -> G2oFile:
    """Read a graph. A pose with no vertex line is placed by chaining edges.

    Edges between consecutive poses are taken for odometry; any other may be a false closure.
    """
    vertices: dict[int, Pose] = {}
    edges: list[tuple[int, list[int], list[float]]] = []
    fixed: list[int] = []
    equivalences = 0
    with open_text(path) as file:
        for number, line in enumerate(file, 1):
            if words := line.partition("#")[0].split():
                tag, ids, values = _parse(words, f"{path}: line {number}")
                if tag == "FIX":
                    fixed += ids
                elif tag == "EQUIV":
                    equivalences += 1
                elif tag in ("EDGE2", "EDGE"):
                    edges.append((number, ids, [values[i] for i in _FROM_TORO]))
                elif tag.startswith("EDGE"):
                    edges.append((number, ids, values))
                elif vertices.setdefault(ids[0], Pose(*values)) != Pose(*values):
                    raise InputError(f"{path}: line {number} repeats vertex {ids[0]}; keep one")
    ids = sorted({*vertices, *(i for _, ends, _ in edges for i in ends)})
    if not ids:
        raise InputError(f"{path}: has no VERTEX_SE2 or EDGE_SE2 lines; name a 2-D g2o graph")
    index = {name: i for i, name in enumerate(ids)}
    if unknown := set(fixed) - set(index):
        raise InputError(f"{path}: FIX names vertex {min(unknown)}, which is not in it; remove it")

    rows = np.zeros(len(edges), EDGE)
    numbers = np.array([values for _, _, values in edges]).reshape(-1, 9)
    rows["source"] = [index[ends[0]] if len(ends) == 2 else ORIGIN for _, ends, _ in edges]
    rows["target"] = [index[ends[-1]] for _, ends, _ in edges]
    rows["measurement"] = numbers[:, :3]
    rows["information"][:, _UPPER[0], _UPPER[1]] = numbers[:, 3:]
    rows["information"][:, _UPPER[1], _UPPER[0]] = numbers[:, 3:]
    rows["doubtful"] = (rows["source"] != ORIGIN) & (np.abs(rows["source"] - rows["target"]) != 1)
    strengths = np.linalg.eigvalsh(rows["information"])
    if len(bad := np.flatnonzero(strengths[:, 0] < -1e-6 * np.abs(strengths[:, 2]))):
        raise InputError(
            f"{path}: line {edges[bad[0]][0]}: the information matrix is not positive; "
            "give xx xy xt yy yt tt for EDGE_SE2, and xx xy yy tt xt yt for EDGE2"
        )
    poses = _chained({index[name]: pose for name, pose in vertices.items()}, rows, len(ids))
    return G2oFile(PoseGraph(poses, rows, tuple(index[name] for name in fixed)), ids, equivalences)


def _parse(words: list[str], where: str) -> tuple[str, list[int], list[float]]:
    tag = words[0].upper()
    if tag != "FIX" and tag not in _TAGS:
        raise InputError(
            f"{where}: {words[0][:30]!r} is not read; use only {', '.join(_TAGS)}, FIX"
        )
    id_count, value_count = _TAGS.get(tag, (len(words) - 1, 0))
    try:
        ids = list(map(int, words[1 : 1 + id_count]))
        values = list(map(float, words[1 + id_count :]))
    except ValueError:
        ids = []
        values = [math.nan]
    if (len(ids), len(values)) != (id_count, value_count) or not all(abs(v) < 1e30 for v in values):
        raise InputError(
            f"{where}: {tag} takes {id_count} whole ids and {value_count} finite numbers with "
            "decimal points; mend the line, or copy the file again if it is truncated"
        )
    if len(set(ids)) < len(ids) and tag != "FIX":
        raise InputError(f"{where}: the edge joins vertex {ids[0]} to itself; remove it")
    return tag, ids, values


def _chained(placed: dict[int, Pose], edges: Array, count: int) -> Array:
    """Place the missing poses, along odometry wherever there is some."""
    if len(placed) < count:
        neighbours = defaultdict(list)
        for source, target, measured, doubtful in zip(
            *(edges[name].tolist() for name in ("source", "target", "measurement", "doubtful")),
            strict=True,
        ):
            if source != ORIGIN:
                neighbours[source].append((doubtful, target, Pose(*measured)))
                neighbours[target].append((doubtful, source, Pose(*measured).inverse()))
        given = placed
        placed = {}
        for seed in (*given, *range(count)):
            frontier = [(False, seed, Pose())]
            while frontier:
                _, node, pose = heappop(frontier)
                if node not in placed:
                    placed[node] = given.get(node, pose)
                    for doubtful, other, step in neighbours[node]:
                        if other not in placed:
                            heappush(frontier, (doubtful, other, placed[node].compose(step)))
    return np.array([placed[i] for i in range(count)], float)


def write_g2o(path: Path, graph: PoseGraph, ids: list[int] | None = None) -> None:
    """Write a graph, with every digit that it takes to read the same numbers back."""
    names = ids or list(range(len(graph.poses)))

    def line(*parts: object) -> str:
        return " ".join(map(str, parts)) + "\n"

    lines = [line("VERTEX_SE2", n, *p) for n, p in zip(names, graph.poses.tolist(), strict=True)]
    lines += [line("FIX", names[i]) for i in graph.fixed]
    edges = graph.edges
    numbers = np.hstack([edges["measurement"], edges["information"][:, _UPPER[0], _UPPER[1]]])
    for source, target, values in zip(
        edges["source"], edges["target"], numbers.tolist(), strict=True
    ):
        start = ("EDGE_PRIOR_SE2",) if source == ORIGIN else ("EDGE_SE2", names[source])
        lines.append(line(*start, names[target], *values))
    write_text(path, "".join(lines))
