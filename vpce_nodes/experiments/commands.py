"""What `ratnav vpce fit` and `match` do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.files.storage import write_csv
from ratnav.images import ImageSource
from ratnav.images.poses import poses_of, read_poses
from ratnav.progress import progress
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from vpce_nodes.experiments import figures, scores
from vpce_nodes.model.encoder import Encoder
from vpce_nodes.model.features import extract_all
from vpce_nodes.model.fitting import fit_encoder
from vpce_nodes.model.recognition import Match, Recogniser
from vpce_nodes.parameters import VpceParameters

#: The value of `--truth` for two passes of one route, frame for frame.
BY_ORDER = "order"


def fit_source(source: ImageSource, parameters: VpceParameters, seed: int) -> Encoder:
    """A model of the source's images, which knows their poses if the source lists them."""
    listed = read_poses(source.path)
    encoder = fit_encoder(progress(source, "features", source.expected), parameters, seed)
    return encoder.placed(poses_of(encoder.references.names.tolist(), listed))


def _report_skipped(report: Report, source: ImageSource) -> None:
    if source.skipped:
        report.notice(f"Skipped {len(source.skipped)} that could not be read: {source.skipped[0]}")
        for cause in source.skipped[1:100]:
            report.text(cause)


def fit(source: ImageSource, parameters: VpceParameters, seed: int, folder: Path) -> Outcome:
    """Fit and store a model."""
    encoder = fit_source(source, parameters, seed)
    encoder.save(folder)
    report = Report("Visual place cells")
    cells = encoder.cells
    sizes = np.bincount(encoder.labels)
    _report_skipped(report, source)
    if cells.count < parameters.cells.count:
        report.notice(
            f"The images hold only {len(sizes)} different views, so there are {cells.count} "
            f"cells and not {parameters.cells.count}."
        )
    metrics = {
        "images": len(encoder.references),
        "cells": cells.count,
        "fields": len(sizes),
        "one_image_fields": int((sizes == 1).sum()),
    }
    header = ["features", *(name.replace("_", " ") for name in metrics)]
    report.table(header, [[parameters.features.name, *map(str, metrics.values())]], headline=True)
    report.figure(figures.ensemble(encoder), "A field is a cluster of images that look alike.")
    return Outcome(report, metrics | {"skipped": len(source.skipped)}, parameters)


@dataclass
class _Queries:
    """A column for each thing that is known of every query."""

    indices: list[int] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    activity: list[Array] = field(default_factory=list)
    single: list[Match] = field(default_factory=list)
    sequence: list[Match] = field(default_factory=list)


def _encode(source: ImageSource, encoder: Encoder, parameters: VpceParameters) -> _Queries:
    stream = encoder.stream(parameters.updated({"recognition.sequence": True}))
    queries = _Queries()
    singly = replace(parameters.recognition, sequence=False)
    single = Recogniser(encoder.references, parameters.features.name, singly, encoder.memory)
    pictures = progress(source, "matching", source.expected)
    for picture, features in extract_all(stream.extract, pictures):
        encoding = stream.encode(features)
        queries.indices.append(picture.index)
        queries.names.append(picture.name)
        queries.activity.append(encoding.activity)
        queries.single.append(single.step(features))
        queries.sequence.append(encoding.match)
    return queries


def _write(folder: Path, queries: _Queries, answers: Sequence[Match], names: Array) -> None:
    write_csv(
        folder / "matches.csv",
        ["query", "reference"],
        (
            [query, names[match.reference] if match.known else ""]
            for query, match in zip(queries.names, answers, strict=True)
        ),
    )
    write_csv(
        folder / "confidences.csv",
        ["query", "sequence", "sequence_confidence", "single_frame", "single_frame_confidence"],
        (
            [query, *(v for m in both for v in (names[m.reference], f"{m.confidence:.4f}"))]
            for query, *both in zip(queries.names, queries.sequence, queries.single, strict=True)
        ),
    )
    write_csv(
        folder / "activity.csv",
        ["query", *(f"cell_{cell}" for cell in range(len(queries.activity[0])))],
        (
            [query, *(f"{value:.4g}" for value in row.tolist())]
            for query, row in zip(queries.names, queries.activity, strict=True)
        ),
    )


def report_recognition(
    report: Report, modes: dict[str, Sequence[Match]], truth: scores.Truth | None, references: int
) -> dict[str, Any]:
    """Add how many queries each mode recognised, and how many rightly if that is known."""
    metrics = {
        mode: {"recognised": np.mean([match.known for match in matches])}
        | (vars(scores.score(matches, truth, references)) if truth else {})
        for mode, matches in modes.items()
    }
    rows = {
        "recognised": "queries given a place",
        "recall": "revisits given the right one (recall)",
        "precision": "answers that are right (precision)",
        "likeliest_right": "revisits whose likeliest is right",
        "recall_at_full_precision": "recall at full precision",
        "chance": "chance: a random reference is right",
        "unknown_rejected": "new places called unknown",
    }
    table = [
        [title, *(f"{values.get(key, math.nan):.2f}" for values in metrics.values())]
        for key, title in rows.items()
        if any(math.isfinite(values.get(key, math.nan)) for values in metrics.values())
    ]
    report.table(["share of", *(mode.replace("_", " ") for mode in modes)], table, headline=True)
    report.text(
        f"An answer is right if it is {truth.description}."
        if truth
        else "Nothing says which answers are right; pass --truth to score them."
    )
    return metrics


def match(
    source: ImageSource,
    encoder: Encoder,
    parameters: VpceParameters,
    folder: Path,
    truth: str | None,
    tolerance: int,
) -> Outcome:
    """Recognise each image. `truth` is `BY_ORDER` or a file; without it, any poses serve."""
    listed = scores.read_truth(Path(truth)) if truth and truth != BY_ORDER else None
    poses = read_poses(source.path)
    parameters = parameters.updated(encoder.fitted())
    queries = _encode(source, encoder, parameters)
    references = encoder.references
    answers = queries.sequence if parameters.recognition.sequence else queries.single
    _write(folder, queries, answers, references.names)

    places = poses_of(queries.names, poses)
    right = None
    if listed:
        right = scores.by_list(listed, queries.names, references.names.tolist())
    elif truth:
        right = scores.by_order(queries.indices, encoder.indices, tolerance)
    elif places.known.any() and encoder.places.known.any() and places.frame == encoder.places.frame:
        right = scores.by_pose(places, encoder.places)
    report = Report("Place recognition")
    activity = np.array(queries.activity)
    _report_skipped(report, source)
    unscored = [q for row, q in enumerate(queries.names) if right and right.right(row) is None]
    if unscored:
        write_csv(folder / "unscored.csv", ["query"], ([name] for name in unscored))
        report.notice(
            f"The truth says nothing of {len(unscored)} of {len(answers)} queries, so they are not "
            f"scored. unscored.csv lists them, starting with {', '.join(unscored[:3])}."
        )
    modes: dict[str, Sequence[Match]] = {
        "single_frame": queries.single,
        "sequence": queries.sequence,
    }
    metrics = report_recognition(report, modes, right, len(references))
    report.figure(
        figures.matching(queries.single, queries.sequence, activity),
        "Each answer uses only the frames up to its own.",
    )
    if places.known.any():
        fields = figures.place_fields(places.poses[places.known], activity[places.known], None)
        report.figure(fields, "Place fields, from the queries.")
    report.headlines.append(f"Matches: {folder / 'matches.csv'}")
    counts = {"queries": len(answers), "skipped": len(source.skipped), "unscored": len(unscored)}
    return Outcome(report, metrics | counts, parameters)
