"""Whether a decoded stretch is to be trusted, and what to say of it."""

import math

from brainslam_nodes.decoding.model_card import ModelCard
from brainslam_nodes.decoding.monitor import passed_over
from brainslam_nodes.experiments.offline import Decoding
from brainslam_nodes.experiments.scores import DecodingScores
from ratnav.results.report import Report

AT_CHANCE = (
    "Position is decoded no better than chance {where}, so the map and the pose mean nothing. "
    "This signal may not carry position: try more channels, or sorted units."
)
_FEW = 0.01  # of the bins
_MOST_MISFITS = 3


def training_doubts(card: ModelCard) -> list[str]:
    """What was wrong when the model was made."""
    when = "the model's map was not, as" if card.training.discovered else "in training,"
    return [f"Not trusted: {when} {why}." for why in card.training.doubts]


def report_verdict(
    report: Report, card: ModelCard, decoding: Decoding, scores: DecodingScores | None
) -> bool | None:
    """Add every doubt. None means that there is none, but that the model cannot check itself."""
    checkup = decoding.checkup
    training = card.training
    measured = math.isfinite(checkup.agreement)
    doubts = training_doubts(card)
    doubts += [
        f"Not trusted: from {misfit.start:.0f} to {misfit.end:.0f} s the model does not explain "
        f"its input; {misfit.cause}. Train or discover again."
        for misfit in checkup.misfits[:_MOST_MISFITS]
    ]
    if measured and not (checkup.confirmed or checkup.misfits):
        doubts.append(
            "Not trusted: nothing shows that the model explains its input. The stretch may be too "
            "short, the units too few, or the cells or the environment not the model's."
        )
    if not training.beats_chance:
        doubts.append(AT_CHANCE.format(where="in validation"))
    elif scores and not scores.position_beats_chance and not checkup.misfits:
        report.notice(AT_CHANCE.format(where="here"))
    if checkup.foreign_bins > _FEW * len(decoding):
        doubts.append(
            f"{checkup.foreign_bins} of {len(decoding)} bins are far louder or fainter than in "
            "training, and position there is not to be trusted. Check the gain and the cable."
        )
    for doubt in doubts:
        report.notice(doubt)
    _report_gaps(report, card, decoding)
    if measured:
        report.text(
            f"Through the model, each half of the channels tells {checkup.agreement:.1f} bits a "
            "second about the other. A wrong model gives about 0. This needs no tracking."
        )
    elif card.layout.channels > 1:
        report.notice("This model cannot check that it fits its input; train it again for that.")
    return False if doubts else measured or None


def _report_gaps(report: Report, card: ModelCard, decoding: Decoding) -> None:
    checkup = decoding.checkup
    if checkup.missing_bins > _FEW * len(decoding):
        report.notice(
            f"{checkup.missing_bins} of {len(decoding)} bins have no signal. Position there is "
            "a guess from how the animal usually moves."
        )
    if failed := checkup.failed_channels:
        longest = max(failed.values())
        report.notice(f"For up to {longest:.0f} s, {passed_over(list(failed), card)}.")
