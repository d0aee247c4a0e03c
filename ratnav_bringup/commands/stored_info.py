"""What `ratnav info` says about a stored model or map."""

import sys
from pathlib import Path

from boundary_cell_nodes.model.stored import BOUNDARY_MAP, BoundaryMap
from brainslam_nodes.decoding.model_card import DECODER, ModelCard
from brainslam_nodes.mapping.map import MAP, Map
from ratnav.files.storage import read_archive
from ratnav_slam.map.stored import STACK_MAP, StackMap
from rsc_snn_node.evolution.search import CHECKPOINT, History
from rsc_snn_node.model.stored import RSC_MODEL, RscModel
from vpce_nodes.model.encoder import ENCODER, Encoder
from vpce_nodes.model.goal_memory import GOAL_MEMORY, GoalMemory


def stored_within(folder: Path) -> list[Path]:
    """The models and maps in a folder."""
    forms = DECODER, MAP, ENCODER, BOUNDARY_MAP, RSC_MODEL, CHECKPOINT, STACK_MAP, GOAL_MEMORY
    return [file for file in (form.locate(folder) for form in forms) if file.exists()]


def describe_stored(path: Path) -> list[str]:
    """What it holds, and which command takes it."""
    header = read_archive(path).header
    lines = [f"{path}: {header['kind']}, format {header['format']}"]
    if header["kind"] == DECODER.kind:
        card = ModelCard.load(path)
        layout = card.layout
        training = card.training
        lines += [
            f"  the {card.parameters.decoder.network} network, trained on {training.recording}"
            + (" (synthetic)" if training.synthetic else ""),
            f"  takes {layout.channels} channels of {layout.kind} at {layout.rate:g} Hz",
            f"  validation error {training.validation_error:.3f} m; "
            f"chance {training.validation_chance:.3f} m",
            f"  try: ratnav brainslam map RECORDING --model {path}",
        ]
    elif header["kind"] == ENCODER.kind:
        encoder = Encoder.load(path)
        lines += [
            f"  {encoder.cells.count} place cells on {encoder.parameters.features.name} features, "
            f"from {len(encoder.references)} images; {encoder.places.known.sum()} have a pose",
            f"  try: ratnav vpce match IMAGES --model {path}",
        ]
    elif header["kind"] == GOAL_MEMORY.kind:
        rewards = GoalMemory.load(path, sys.maxsize).rewards
        lines += [
            f"  {len(rewards)} stops, of which {sum(each > 0 for each in rewards)} had reward",
            f"  try: ros2 launch ratnav vpce.launch.xml seek:=true model:=MODEL map:={path}",
        ]
    elif header["kind"] == BOUNDARY_MAP.kind:
        learnt = BoundaryMap.load(path)
        lines += [
            f"  {len(learnt.boundary_cells)} boundary, {learnt.grid.cells} grid and "
            f"{len(learnt.place_cells)} place cells",
            f"  modules of that many grid cells: {1 + len(learnt.coarser_cells)}",
            f"  try: ratnav boundary run BAG --map {path}",
        ]
    elif header["kind"] == RSC_MODEL.kind:
        model = RscModel.load(path)
        where = "an open field" if model.tuning.outline else ", ".join(model.routes)
        lines += [
            f"  matches {len(model.units)} units of {model.source}, on {where}",
            f"  try: ros2 launch ratnav rsc.launch.xml model:={path}",
        ]
    elif header["kind"] == CHECKPOINT.kind:
        history = History.load(path)
        lines += [
            f"  {len(history)} generations; best fitness {history.scores[..., 0].max():.1f}",
            f"  to go on, run the same `ratnav rsc evolve` with --out {path.parent}",
        ]
    elif header["kind"] == STACK_MAP.kind:
        whole = StackMap.load(path)
        lines += [
            f"  {len(whole.places.experiences)} experiences, with {len(whole.scans)} scans, "
            f"{len(whole.glimpses)} images and {len(whole.fixes)} decoded places",
            f"  try: ratnav slam BAG --map {path}",
        ]
    elif header["kind"] == MAP.kind:
        built = Map.load(path)
        frame = "in the tracking's frame" if built.anchored else "in a frame of its own"
        lines.append(
            f"  {len(built.experiences)} experiences and {len(built.links)} links, {frame}"
        )
    return lines
