"""What is to happen: a heap. At one instant expiries come first, by market, and then crowds."""

import math

import numpy as np

from walras.kernel.compiled import inlined, inner
from walras.kernel.layout import EXPIRY, Record
from walras.kernel.memory import entry_at, order_at

MAX_MARKETS = 2**15 - 1
_TURN_BITS = 48


@inner
def later(now: float, delay: float) -> float:
    """As `clients.timers.later`: in whole nanoseconds, or microseconds at a Unix time."""
    when = now + delay
    if delay == 0 or when == math.inf:
        return when
    steps = 1e9 if when < 2.0**21 else 1e6
    return float(np.rint(when * steps)) / steps


@inlined
def push(state: Record, time: float, rank: int, kind: int, row: int) -> int:
    """`rank` is an expiry's market, or else `MAX_MARKETS`. Gives the entry's turn."""
    state.turn += 1
    turn: int = rank << _TURN_BITS | state.turn
    at = state.queued
    state.queued += 1
    while at and _precedes(time, turn, entry_at(state, (at - 1) >> 1)):
        _copy(entry_at(state, (at - 1) >> 1), entry_at(state, at))
        at = (at - 1) >> 1
    entry = entry_at(state, at)
    entry.time, entry.turn, entry.kind, entry.row = time, turn, kind, row
    return turn


@inlined
def pop(state: Record) -> None:
    state.queued -= 1
    last, at = entry_at(state, state.queued), 0
    while 2 * at + 1 < state.queued:
        child = 2 * at + 1
        if child + 1 < state.queued:
            other = entry_at(state, child + 1)
            child += _precedes(other.time, other.turn, entry_at(state, child))
        if _precedes(last.time, last.turn, entry_at(state, child)):
            break
        _copy(entry_at(state, child), entry_at(state, at))
        at = child
    _copy(last, entry_at(state, at))


@inlined
def due(state: Record) -> float:
    """When the first entry is. The expiry of an order that has left is dropped as it surfaces."""
    while state.queued:
        first = entry_at(state, 0)
        if first.kind != EXPIRY or order_at(state, first.row).timer == first.turn:
            return float(first.time)
        pop(state)
    return math.inf


@inlined
def _precedes(time: float, turn: int, entry: Record) -> bool:
    return bool(time < entry.time or (time == entry.time and turn < entry.turn))


@inlined
def _copy(source: Record, target: Record) -> None:
    target.time, target.turn = source.time, source.turn
    target.kind, target.row = source.kind, source.row
