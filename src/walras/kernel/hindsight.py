"""A market as a distant watcher sees it: with the newest events undone."""

from walras.kernel.compiled import entry, inner
from walras.kernel.ladder import bounds
from walras.kernel.layout import BUY, LEVEL, NONE, SELL, Record
from walras.kernel.memory import event_at, rung_at, state_at
from walras.kernel.queue import later

_ABOVE_ALL = 2**63 - 1


@entry
def glance(
    address: int, market: int, now: float, latency: float, floor: int, held: int
) -> tuple[int, bool, int, int]:
    """The position up to which events are seen, whether none of this market's lie beyond it, and
    its best prices as they then were."""
    state = state_at(address)
    cut, is_current = state.logged, True
    while cut and state.forgotten + cut > floor:
        event = event_at(state, cut - 1)
        if state.forgotten + cut <= held and later(event.t, latency) <= now:
            break
        is_current &= event.market != market
        cut -= 1
    bid, ask = _best_before(state, market, BUY, cut), _best_before(state, market, SELL, cut)
    return state.forgotten + cut, is_current, bid, ask


@inner
def _best_before(state: Record, market: int, side: int, cut: int) -> int:
    rank = level_before(state, market, side, cut, _ABOVE_ALL)[0]
    return NONE if rank == NONE else side * rank


@inner
def level_before(state: Record, market: int, side: int, cut: int, below: int) -> tuple[int, int]:
    """The rank and size of the best level under a rank, before row `cut` of the log."""
    low, row = bounds(state, market, side)
    while True:
        while row > low and rung_at(state, row - 1).rank >= below:
            row -= 1
        rank, lots = NONE, 0
        if row > low:
            rank, lots = rung_at(state, row - 1).rank, rung_at(state, row - 1).lots
        for index in range(state.logged - 1, cut - 1, -1):
            event = event_at(state, index)
            is_level = event.kind == LEVEL and event.market == market and event.side == side
            if is_level and rank <= side * event.price < below:
                rank, lots = side * event.price, event.left
        if lots or rank == NONE:
            return rank, lots
        below = rank
