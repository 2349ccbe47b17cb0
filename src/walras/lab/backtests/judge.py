"""The recorded orders' book, as the engine's events show it, beside the venue's."""

import math
from bisect import bisect_left, insort
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from walras.protocol import SIGN, Accepted, Amended, Cancelled, Fill, Number, OrderId
from walras.protocol.memo import Memo
from walras.protocol.recorded import RecordedTape

_CHUNK = 4096
_MINUTE = 60


class _Side:
    """Lots by rank, which is the price in ticks, negated for bids. So the best comes first."""

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.ranks: list[int] = []
        self.lots: dict[int, int] = {}

    def change(self, rank: int, lots: int) -> None:
        if rank not in self.lots:
            insort(self.ranks, rank)
        if total := self.lots.pop(rank, 0) + lots:
            self.lots[rank] = total
        else:
            del self.ranks[bisect_left(self.ranks, rank)]

    def matches(self, levels: list[list[int]], column: int) -> int:
        """How many of the venue's levels, from the best on, are ours too."""
        ranks = self.ranks
        for depth, level in enumerate(levels):
            if depth >= len(ranks):
                return depth if level[column + 1] else len(levels)
            rank = ranks[depth]
            if rank != -self.sign * level[column] or self.lots[rank] != level[column + 1]:
                return depth
        return len(levels)


class Judge:
    """Give `note` the market's `seq` at the end of each of the venue's events, and `take` events.

    The bots' orders are left out, but not what they took.
    """

    def __init__(self, tape: RecordedTape, account: str) -> None:
        self._account, self._books = account, _books(tape)
        self._ticks: dict[Number, int] = Memo(lambda price: int(price / tape.tick))
        self._sides = {side: _Side(sign) for side, sign in SIGN.items()}
        self._orders: dict[OrderId, tuple[_Side, int, int]] = {}
        self._notes: deque[int] = deque()
        self._minutes: dict[int, list[int]] = defaultdict(lambda: [0, 0])
        self._all_levels = 0
        self._first_difference: int | None = None

    def note(self, account: str, seq: int) -> None:
        self._notes.append(seq)

    def take(self, events: list[Any]) -> None:
        notes, orders, ticks = self._notes, self._orders, self._ticks
        for event in events:
            if event.public or event.account != self._account:
                continue
            if notes and notes[0] < event.seq:
                self._judge_before(event.seq)
            if (kind := type(event)) is Accepted:
                side = self._sides[event.side]
                self._place(event.id, side, -side.sign * ticks[event.price], int(event.qty))
            elif kind in (Cancelled, Amended, Fill) and event.id in orders:
                side, rank, lots = orders.pop(event.id)
                side.change(rank, -lots)
                if kind is Amended:
                    self._place(event.id, side, -side.sign * ticks[event.price], int(event.qty))
                elif kind is Fill and event.left:
                    self._place(event.id, side, rank, int(event.left))

    def verdict(self) -> dict[str, Any]:
        """For a summary. Each minute has its start, the events judged, and how many agreed."""
        self._judge_before(math.inf)
        minutes = [[minute * _MINUTE, *counts] for minute, counts in self._minutes.items()]
        judged, agreed = (sum(each[column] for each in minutes) for column in (1, 2))
        return {
            "judged": judged,
            "agreement": agreed / judged if judged else None,
            "agreement_all_levels": self._all_levels / judged if judged else None,
            "agreement_by_minute": minutes,
            "first_difference": self._first_difference,
        }

    def _place(self, id: OrderId, side: _Side, rank: int, lots: int) -> None:
        self._orders[id] = side, rank, lots
        side.change(rank, lots)

    def _judge_before(self, seq: float) -> None:
        notes, bids, asks = self._notes, self._sides["buy"], self._sides["sell"]
        while notes and notes[0] < seq:
            notes.popleft()
            minute, line, levels = next(self._books)
            if levels[0][1] < 0:
                continue
            right = min(bids.matches(levels, 0), asks.matches(levels, 2))
            counts = self._minutes[minute]
            counts[0] += 1
            counts[1] += right > 0
            self._all_levels += right == len(levels)
            if not right and self._first_difference is None:
                self._first_difference = line


def _books(tape: RecordedTape) -> Iterator[tuple[int, int, list[list[int]]]]:
    """The minute, the line and the venue's levels at the end of each of its events."""
    assert tape.expected is not None
    done = 0
    for start in range(0, len(tape.rows), _CHUNK):
        rows = tape.rows[start : start + _CHUNK]
        ends = rows[rows["last"]]
        minutes = (ends["time"] // _MINUTE).astype(np.int64).tolist()
        books = tape.expected[done : (done := done + len(ends))].tolist()
        yield from zip(minutes, ends["line"].tolist(), books, strict=True)
