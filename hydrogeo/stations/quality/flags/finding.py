"""What a check finds, and the search for the stretches of a record that a fault covers."""

from dataclasses import dataclass

import numpy as np

from hydrogeo.core.arrays import Flags, Floats
from hydrogeo.core.messages import Message, message

_NAMES = {
    str(name): name
    for name in (
        message("false-zeros"),
        message("impossible"),
        message("misplaced"),
        message("monthly-mean"),
        message("monthly-total"),
        message("out-of-step"),
        message("repeated-coordinates"),
        message("running-total"),
        message("stuck"),
        message("tmin-above-tmax"),
        message("unit-change"),
        message("unusual-total"),
    )
}


@dataclass(frozen=True)
class Finding:
    """One flag on one station."""

    flag: str
    station: str
    steps: Flags | None  # the readings that carry it; None for a doubt about the station's place
    detail: Message


def stretches_of(evidence: Floats, least: float) -> list[slice]:
    """Find the stretches whose evidence sums to the most, when each one costs `least`.

    This is the best path through two states, sound and faulty (Viterbi, 1967).

    Args:
        evidence: For each step, positive if it speaks for the fault and negative if against.
        least: The evidence that a stretch needs, and that must lie against it to part it in two.

    >>> stretches_of(np.array([-1, 2, 2, -1, 2, -9, 1, -9, 4]), least=3)
    [slice(1, 5, None), slice(8, 9, None)]
    """
    running = np.r_[0, np.cumsum(evidence)]
    if (running - np.minimum.accumulate(running)).max() <= least:
        return []
    sound_total = 0.0
    sound_path: list[slice] = []
    faulty_total = -np.inf
    faulty_path: list[slice] = []
    start = 0
    for step, weight in enumerate(evidence.tolist()):
        if sound_total - least >= faulty_total:
            faulty_total = sound_total - least
            faulty_path = sound_path
            start = step
        faulty_total += weight
        if faulty_total > sound_total:
            sound_total = faulty_total
            sound_path = [*faulty_path, slice(start, step + 1)]
    return sound_path


def covering(stretch: slice, values: Floats) -> Flags:
    """Mark the steps that lie in a stretch and have a reading."""
    is_inside = np.zeros(values.size, dtype=bool)
    is_inside[stretch] = True
    return is_inside & ~np.isnan(values)


def flag_name(flag: str) -> str:
    """Name a flag, such as "stuck", as a message. A translation adds the key in brackets."""
    return _NAMES.get(flag, flag)
