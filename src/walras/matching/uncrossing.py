"""The price of a call auction, from the orders' limits and sizes."""

from collections import Counter
from collections.abc import Iterable
from itertools import accumulate

from walras.matching.orders import LiveOrder
from walras.protocol import Side


class Curves:
    """`demand` and `supply`: the lots that would trade at each price that could be chosen."""

    def __init__(self, orders: Iterable[LiveOrder], reference: int | None) -> None:
        self._reference = reference
        self._lots: dict[Side, Counter[int | None]] = {"buy": Counter(), "sell": Counter()}
        self._bounded: dict[Side, Counter[int]] = {"buy": Counter(), "sell": Counter()}
        for order in orders:
            if order.bound is None:
                self._lots[order.side][order.price] += order.lots
            else:  # A market order's bound limits it, and is no price that could be chosen.
                self._bounded[order.side][order.bound] += order.lots
        limits = {price for lots in self._lots.values() for price in lots if price is not None}
        self._prices = sorted(limits) or ([] if reference is None else [reference])
        self.demand = self._cumulate("buy", self._prices[::-1])
        self.supply = self._cumulate("sell", self._prices)

    def volume(self, price: int) -> int:
        return min(self.demand[price], self.supply[price])

    def surplus(self, price: int) -> int:
        """Above zero if buyers are left over."""
        return self.demand[price] - self.supply[price]

    def price(self) -> int | None:
        """Most volume, least surplus, the surplus side's limit, nearest the reference, lowest."""
        most = max(map(self.volume, self._prices), default=0)
        if not most:
            return None
        prices = [price for price in self._prices if self.volume(price) == most]
        least = min(abs(self.surplus(price)) for price in prices)
        prices = [price for price in prices if abs(self.surplus(price)) == least]
        if least:
            # Buyers left over bid the price up, and sellers left over offer it down.
            bid_up = [price for price in prices if self.surplus(price) > 0]
            offered_down = [price for price in prices if self.surplus(price) < 0]
            prices = bid_up[-1:] + offered_down[:1]
        reference = prices[0] if self._reference is None else self._reference
        return min(prices, key=lambda price: abs(price - reference))

    def steps(self, side: Side, around: int | None, most: int) -> list[tuple[int, int]]:
        """One side's (price, cumulative lots), best first: the `most` nearest to `around`."""
        curve = self.demand if side == "buy" else self.supply
        prices = [price for price in curve if price in self._lots[side] or price == around]
        start = 0 if around is None else prices.index(around) - most // 2
        start = max(min(start, len(prices) - most), 0)
        return [(price, curve[price]) for price in prices[start : start + most]]

    def _cumulate(self, side: Side, best_first: list[int]) -> dict[int, int]:
        lots = self._lots[side]
        totals = accumulate(lots[price] for price in best_first)
        curve = {price: lots[None] + total for price, total in zip(best_first, totals, strict=True)}
        if bounded := self._bounded[side]:
            steps = sorted({*curve, *bounded}, reverse=side == "buy")
            for price, total in zip(steps, accumulate(bounded[p] for p in steps), strict=True):
                if price in curve:
                    curve[price] += total
        return curve
