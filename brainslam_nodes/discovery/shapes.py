"""Which kind of place some activity comes from, and the path through it."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy.spatial import KDTree

from brainslam_nodes.discovery.circuit import Circuit
from brainslam_nodes.discovery.events import Events
from brainslam_nodes.discovery.field import fit_field
from brainslam_nodes.discovery.folding import Folding
from brainslam_nodes.discovery.hidden_states import Fit
from brainslam_nodes.discovery.routes import Routes
from ratnav.analysis.topology import Paths, evenly_along
from ratnav.arrays import Array

_ROUTE_TRIES = 5
_TOLERANCE = 0.1  # of the place's size
_THIN = 0.04  # of that size: the path's mean distance from the middle of an arm
_ONE_WAY = 0.5
_LEAST_LAPS = 6
_SAME_ROUTE = 1 / 3
_MAZE_REPETITION = 1 / 3


class Shape(str, Enum):
    """The kinds of place."""

    FIELD = "field"
    TRACK = "track"
    RING = "ring"
    MAZE = "maze"


@dataclass(frozen=True)
class Arms:
    """The skeleton of a path that keeps to narrow ways."""

    ends: int
    junctions: int
    loops: int


@dataclass(frozen=True)
class Place:
    """A `path` (bins, 2) that is about 1 across, and a model of the events along it.

    `arms` is None for a field, and for a maze whose routes make no clear skeleton. `caveat` is a
    sentence on what else the place might be.
    """

    shape: Shape
    path: Array
    fit: Fit
    arms: Arms | None = None
    laps: int | None = None
    caveat: str = ""


def find_place(events: Events, rng: np.random.Generator, field_tries: int) -> Place:
    """Take the narrowest kind that the routes allow."""
    routes = Routes.find(events, rng, _ROUTE_TRIES)
    layout = _unit_size(routes.layout)
    arms = _arms(np.where(events.away_from_gaps()[:, None], layout, np.nan))
    if not (arms and arms.junctions) and (place := _as_circuit(routes, rng)):
        return place
    if arms == Arms(2, 0, 0):
        return Place(Shape.TRACK, layout * [1, 0], routes.fits[0], arms)
    if arms == Arms(0, 0, 1):
        return Place(Shape.RING, layout, routes.fits[0], arms)
    if arms or routes.repetition > _MAZE_REPETITION:
        return Place(Shape.MAZE, layout, routes.fits[0], arms)
    return as_field(events, rng, field_tries)


def as_field(events: Events, rng: np.random.Generator, tries: int) -> Place:
    """With no regard to other kinds."""
    path, fit = fit_field(events, rng, tries)
    return Place(Shape.FIELD, _unit_size(path), fit)


def _as_circuit(routes: Routes, rng: np.random.Generator) -> Place | None:
    circuit = Circuit.find(routes)
    laps = round(abs(circuit.laps))
    if circuit.one_way < _ONE_WAY or laps < _LEAST_LAPS or circuit.sameness() < _SAME_ROUTE:
        return None
    folding = Folding.of(circuit, rng)
    path = _unit_size(folding.path(circuit))
    if not folding.is_track:
        return Place(Shape.RING, path, circuit.fit, Arms(0, 0, 1), laps)
    caveat = "Few cells fire both ways, so it could also be a ring with two opposite halts."
    return Place(
        Shape.TRACK, path, circuit.fit, Arms(2, 0, 0), laps, caveat * folding.by_halts_alone
    )


def _unit_size(path: Array) -> Array:
    """With its longest axis along x, from 0 to about 1."""
    path = path @ np.linalg.eigh(np.cov(path.T))[1][:, ::-1]
    low, high = np.percentile(path, [0.5, 99.5], axis=0)
    return (path - low) / ((high - low).max() + 1e-9)


def _arms(path: Array) -> Arms | None:
    step = _TOLERANCE / 8
    points = evenly_along(path, step)
    travelled = Paths(points, step, _TOLERANCE)
    middle = travelled.beaten_track()
    if middle is None or not len(middle) or KDTree(middle).query(points)[0].mean() > _THIN:
        return None
    skeleton = Paths(middle, travelled.pixel, _TOLERANCE / 2)
    ends, junctions = skeleton.ends_and_junctions()
    loops = skeleton.loops()
    return Arms(len(ends), len(junctions), loops) if len(ends) or loops else None
