"""The order and the times that the names of a folder's images give."""

import re
from collections.abc import Sequence

import numpy as np

from ratnav.arrays import Array

# Seconds since 1970, from 2001 to 2033, in s, ms, µs or ns.
_DATE = r"1[0-9]{9}(?:[0-9]{3}){0,3}"
# What precedes a name's time, its whole number and its fraction; the likeliest form first.
_FORMS = (
    rf"(.*?)(?<![0-9.])({_DATE})(?:[._-]([0-9]+))?(?![0-9]).*",
    r"([^.]*?)([0-9]+)\.([0-9]+)[^.]*",
    r"(.*?)([0-9]+)()[^0-9]*",
    r"(.*)()()",
)


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts 2.png before 10.png, whatever the letters' case."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], name


def in_order(stems: Sequence[str]) -> tuple[list[int], list[float] | None]:
    """Sort files' names, given without their suffixes.

    Returns:
        Their indices in order, and their times in seconds in that order if all the names are times.
    """
    if not stems:
        return [], None
    prefixes, wholes, fractions = zip(*map(_split, stems), strict=True)
    dated = all(re.fullmatch(_DATE, whole) for whole in wholes)
    seconds = [int(whole or 0) / 10 ** (len(whole) - 10 if dated else 0) for whole in wholes]
    order = sorted(range(len(stems)), key=lambda i: natural_key(stems[i]))
    times = _times(np.array(seconds), fractions) if dated or any(fractions) else None
    if times is None:
        return order, None
    order.sort(key=lambda i: (natural_key(prefixes[i])[0], times[i]))
    one_series = all(wholes) and len(set(prefixes)) == 1 and len(set(times)) == len(times)
    return order, [times[i] for i in order] if one_series else None


def _split(stem: str) -> tuple[str, ...]:
    return next(filter(None, (re.fullmatch(form, stem, re.DOTALL) for form in _FORMS))).groups("")


def _times(seconds: Array, fractions: Sequence[str]) -> list[float] | None:
    """`12.5` is twelve and a half, or 12 s and 5 ns with no padding, or part 5 of chapter 12.

    Only decimals start with a zero, and only counts of several lengths end with one. Where neither
    shows, the reading that spaces the frames more evenly holds.
    """
    widths = set(map(len, fractions))
    readings = [seconds + [float(f"0.{fraction}") for fraction in fractions]]
    if len(widths) > 1 and not any(re.match("0.", fraction) for fraction in fractions):
        if any(re.fullmatch(".+0", fraction) for fraction in fractions):
            readings.clear()
        if max(widths) in (3, 6, 9):
            readings.append(seconds + [int(each or 0) / 10 ** max(widths) for each in fractions])
    return min(readings, key=_unevenness).tolist() if readings else None


def _unevenness(times: Array) -> float:
    gaps = np.diff(np.sort(times))
    return float(gaps.std() / (gaps.mean() or 1))
