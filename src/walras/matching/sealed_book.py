"""A call market's orders by price, so that an auction reads only those near the cross."""

import math
from collections import defaultdict
from collections.abc import Iterator

from walras.matching.allocation import allocate
from walras.matching.ladder import Ladder, Rung
from walras.matching.orders import LiveOrder
from walras.protocol import OPPOSITE, SIGN, OrderId, Side
from walras.protocol.designs.book import Allocation


class SealedBook:
    """Limit orders that stand wait in ladders. The others get one auction, and are `fleeting`."""

    def __init__(self) -> None:
        self._sides: dict[Side, Ladder] = {
            side: Ladder(highest_first=side == "buy") for side in SIGN
        }
        self._fleeting: dict[tuple[str, OrderId], LiveOrder] = {}

    def add(self, order: LiveOrder) -> None:
        if order.price is None or order.tif == "ioc":
            self._fleeting[order.account, order.id] = order
        else:
            self._sides[order.side].add(order, order.price)

    def remove(self, order: LiveOrder) -> None:
        if not self._fleeting.pop((order.account, order.id), None) and order.price is not None:
            self._sides[order.side].remove(order, order.price)

    def note_cut(self, order: LiveOrder, lots: int) -> None:
        """An order has lost so many lots, and keeps its place if it has any left."""
        if order.price is not None and order.tif != "ioc":
            self._sides[order.side].rungs[order.price].lots -= lots
        if not order.lots:
            self.remove(order)

    def fleeting(self) -> list[LiveOrder]:
        return sorted(self._fleeting.values(), key=_priority)

    def near_the_cross(self, beyond: int) -> Iterator[LiveOrder]:
        """Orders that give the same auction as the whole book does: one stands for each rung.

        No auction trades more than the ladders cross plus all the fleeting orders. Once a side
        holds more than that, each worse price trades no more and leaves a greater surplus. So
        that side ends `beyond` rungs later.
        """
        yield from self._fleeting.values()
        most = self._crossing() + sum(order.lots for order in self._fleeting.values())
        for side, ladder in self._sides.items():
            lots, spare = 0, beyond
            for rung in ladder:
                yield LiveOrder("", 0, side, rung.lots, rung.price, 0)
                lots += rung.lots
                if lots > most and (spare := spare - 1) < 0:
                    break

    def shares(
        self, side: Side, price: int, volume: int, rule: Allocation
    ) -> list[tuple[LiveOrder, int]]:
        """Who gets how much of `volume`: market orders come first, and then the best limits."""
        ranks: dict[float, list[LiveOrder]] = defaultdict(list)
        for order in self._fleeting.values():
            if order.side == side and order.accepts(price):
                ranks[-math.inf if order.price is None else -SIGN[side] * order.price].append(order)
        rungs: dict[float, Rung] = {}
        lots = 0
        for each in self._sides[side]:
            if lots >= volume:
                break
            rungs[-SIGN[side] * each.price] = each
            lots += each.lots
        found = []
        for rank in sorted({*ranks, *rungs}):
            equals, total = ranks[rank], sum(order.lots for order in ranks[rank])
            if rung := rungs.get(rank):
                total += rung.lots
                equals += rung.earliest(volume) if rule == "fifo" else rung.largest(volume, total)
            equals.sort(key=_priority)
            given = allocate(volume, [order.lots for order in equals], rule, total)
            found += [pair for pair in zip(equals, given, strict=True) if pair[1]]
            if (volume := volume - total) <= 0:
                break
        return found

    def _crossing(self) -> int:
        """The most lots that the two ladders could trade with each other."""
        rungs = {side: iter(ladder) for side, ladder in self._sides.items()}
        lots: dict[Side, int] = {"buy": 0, "sell": 0}
        prices: dict[Side, float] = {"buy": math.inf, "sell": -math.inf}
        while True:
            side: Side = "buy" if lots["buy"] <= lots["sell"] else "sell"
            rung = next(rungs[side], None)
            if rung is None or SIGN[side] * (rung.price - prices[OPPOSITE[side]]) < 0:
                return lots[side]
            prices[side] = rung.price
            lots[side] += rung.lots


def _priority(order: LiveOrder) -> tuple[int, str]:
    return order.arrival, order.account
