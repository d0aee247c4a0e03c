"""The order in which a bag's messages were recorded, though its clock may have stepped back."""

import numpy as np

from ratnav.arrays import Array

_JITTER = 5 * 10**7  # ns by which a recorder's threads may overtake each other


def stretches(topics: Array, times: Array) -> Array:
    """Number the stretches between the clock's steps back, within which log times give the order.

    The order of the file alone will not do, since a script may write one topic after another.

    Args:
        topics: A small whole number for each message's topic, in the order of the file.
        times: Their log times, in nanoseconds.
    """
    by_topic = np.argsort(topics, kind="stable")
    before, after = by_topic[:-1], by_topic[1:]
    back = (topics[before] == topics[after]) & (times[after] < times[before])
    # A topic that goes back all the time has several sources, and says nothing of the clock.
    usual = np.bincount(topics, minlength=1) / 50 + 3
    back &= (np.bincount(topics[before[back]], minlength=len(usual)) <= usual)[topics[before]]
    goes_back = np.zeros(len(times), bool)
    goes_back[before[back]] = True

    steps = np.zeros(len(times), int)
    start = 0
    for following, last in sorted(zip(after[back].tolist(), before[back].tolist(), strict=True)):
        if last >= start:
            step = last + 1 + int(np.diff(times[last : following + 1]).argmin())
            repeated = start + np.flatnonzero(times[start:step] >= times[step])
            far = times[step - 1] - times[step] > _JITTER
            if far and _most_go_back(topics[repeated], times[repeated], goes_back[repeated]):
                steps[start := step] = 1
    return np.cumsum(steps)


def _most_go_back(topics: Array, times: Array, goes_back: Array) -> bool:
    """A clock takes every topic back with it. Each votes by its share of the repeated time."""
    votes = 0
    for topic in np.unique(topics):
        own = topics == topic
        votes += (int(np.ptp(times[own])) + 1) * (1 if goes_back[own][-1] else -1)
    return votes > 0
