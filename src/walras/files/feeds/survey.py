"""A first look through a recording, for the orders that it names but never adds."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from walras.files.feeds.messages import (
    ADD,
    CLEAR,
    DELETE,
    EXECUTE,
    HIDDEN,
    MODIFY,
    NO_SEQUENCE,
    REDUCE,
)
from walras.files.feeds.spill import Spill
from walras.files.feeds.standing import Standing

_MOST_OUT_OF_ORDER = 0.2
"""The share of adds whose id may be below an earlier one's, if ids are to tell the time."""


@dataclass(slots=True)
class _Unseen:
    """It stood from no earlier than message `after`, and message `named` is the first to say so."""

    order: Standing
    after: int
    named: int
    traded: bool


class _Ceiling:
    """When one side of the book was last shown to have nothing as good as a given rank."""

    def __init__(self) -> None:
        self._ranks: list[int] = []
        self._indices: list[int] = []

    def note(self, best_possible: int, index: int) -> None:
        ranks = self._ranks
        if ranks and ranks[-1] >= best_possible:
            place = bisect_left(ranks, best_possible)
            del ranks[place:], self._indices[place:]
        ranks.append(best_possible)
        self._indices.append(index)

    def possible_from(self, rank: int) -> int:
        place = bisect_left(self._ranks, rank)
        return self._indices[place - 1] + 1 if place else 0


class Survey:
    """An order that is cancelled or filled with no add came before the file, or beyond its depth.

    Its size is what its rows take off. A file with sequence numbers has every add, so it stood from
    the start. Elsewhere ids rise through the day, and it came before the first add of a higher one.
    In both, it cannot have stood while the market traded or quoted through its price.
    """

    def __init__(self) -> None:
        self.adds = self.unseen = 0
        self.is_sequenced = False
        self.left: dict[int, tuple[int, int]] = {}
        """For each order that never leaves, its size and the last message that names it."""
        self._found: dict[int, _Unseen] = {}
        self._ceilings = {1: _Ceiling(), -1: _Ceiling()}
        self._highest_ids = Spill(np.uint64)
        self._highest, self._out_of_order, self._cleared = np.uint64(0), 0, False

    def take(self, chunk: NDArray[np.void]) -> None:
        first, left, ceilings = self._highest_ids.length, self.left, self._ceilings
        self._follow_ids(chunk)
        columns = (chunk[name].tolist() for name in ("action", "order", "side", "price", "qty"))
        for index, (action, key, side, price, qty) in enumerate(zip(*columns, strict=True), first):
            if action in (ADD, MODIFY):
                left[key] = qty, index
            elif action in (DELETE, REDUCE, EXECUTE):
                if known := left.pop(key, None):
                    if action != DELETE and known[0] > qty:
                        left[key] = known[0] - qty, index
                elif side and price and qty and not self._cleared:
                    order = Standing(key, side, price, qty, int(chunk["line"][index - first]))
                    self._name(order, index, action == EXECUTE)
                if action == EXECUTE and side:
                    ceilings[side].note(side * price, index)
            else:
                if action == HIDDEN:
                    ceilings[1].note(price, index)
                    ceilings[-1].note(-price, index)
                elif action == CLEAR:
                    self._cleared = True
                    left.clear()
                continue
            if side and price:
                ceilings[-side].note(-side * price - 1, index)

    def inferred(self) -> list[tuple[int, Standing]]:
        """The orders to add, each with the message that it goes before, in order of priority."""
        found = list(self._found.values())
        highest = self._highest_ids.whole()
        ids = np.array([each.order.id for each in found], np.uint64)
        places = np.searchsorted(highest, ids)
        was_added = (highest[np.minimum(places, len(highest) - 1)] == ids).tolist()
        ids_rise = self._out_of_order <= _MOST_OUT_OF_ORDER * self.adds
        placed = []
        for each, place, is_repeat in zip(found, places.tolist(), was_added, strict=True):
            if is_repeat or not (self.is_sequenced or ids_rise or each.traded):
                continue
            place = 0 if self.is_sequenced else place if ids_rise else each.named
            placed.append((min(max(place, each.after), each.named), each.order))
        return sorted(placed, key=lambda pair: (pair[0], pair[1].id))

    def _name(self, order: Standing, index: int, traded: bool) -> None:
        assert order.id is not None
        if earlier := self._found.get(order.id):
            if (earlier.order.side, earlier.order.price) == (order.side, order.price):
                earlier.order.lots += order.lots
                earlier.traded |= traded
            return
        after = self._ceilings[order.side].possible_from(order.side * order.price)
        self._found[order.id] = _Unseen(order, after, index, traded)
        self.unseen += 1

    def _follow_ids(self, chunk: NDArray[np.void]) -> None:
        is_add = chunk["action"] == ADD
        ids = np.where(is_add, chunk["order"], 0)
        highest = np.maximum(np.maximum.accumulate(ids), self._highest)
        self._highest_ids.append(highest)
        self._highest = highest[-1]
        self._out_of_order += int((is_add & (ids < highest)).sum())
        self.adds += int(is_add.sum())
        self.is_sequenced |= bool((chunk["sequence"] != NO_SEQUENCE).any())
