"""The part of a recording in which bots may trade."""

from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from walras.files.feeds.moments import clock
from walras.protocol.recorded import ADD, CROSS, EXECUTE, HALT, HIDDEN, RecordedTape

_LONG_SILENCE = 3600.0
_CHUNK = 1 << 16


class Hours(NamedTuple):
    open: float
    close: float
    warnings: list[str]


def hours_of(tape: RecordedTape) -> Hours:
    """From the first order on. But a venue that opens with an auction is shut till then."""
    times, kinds = tape.rows["time"], tape.rows["kind"]
    first, last = float(times[_find(kinds, ADD, HIDDEN, CROSS) or 0]), float(times[-1])
    trade = _find(kinds, EXECUTE, HIDDEN, CROSS)
    if trade and kinds[trade] == CROSS and _find(kinds[:trade], HALT) is not None:
        return Hours(float(times[trade]), last, [])
    following = float(times[min(bisect_right(times, first), len(times) - 1)])
    if following - first <= _LONG_SILENCE:
        return Hours(first, last, [])
    silence = f"Nothing happens from {clock(first)} to {clock(following)}."
    advice = "If the venue was shut, give a later --start, or a bot can trade with its idle book."
    return Hours(first, last, [f"{silence} {advice}"])


def _find(kinds: NDArray[Any], *wanted: int) -> int | None:
    for start in range(0, len(kinds), _CHUNK):
        if len(found := np.flatnonzero(np.isin(kinds[start : start + _CHUNK], wanted))):
            return start + int(found[0])
    return None
