"""Stage one: from the dealers' quotes to the initial market midpoint and the adjustments."""

from collections.abc import Sequence
from typing import NamedTuple

from walras.matching.cds.submissions import Quote
from walras.protocol import Side


class Pair(NamedTuple):
    """The bid and the offer of one rank. ISDA's terms call it a matched market."""

    bidder: Quote
    offerer: Quote

    @property
    def tradeable(self) -> bool:
        return self.bidder.bid >= self.offerer.offer


class InitialMarket:
    """The quotes, given in order of receipt, paired by rank. Prices are in ticks."""

    def __init__(self, quotes: Sequence[Quote]) -> None:
        latest_first = quotes[::-1]  # Of two equal prices, the earlier ranks worse.
        bidders = sorted(latest_first, key=lambda quote: -quote.bid)
        offerers = sorted(latest_first, key=lambda quote: quote.offer)
        self.pairs = [Pair(*pair) for pair in zip(bidders, offerers, strict=True)]
        self.tradeable = [pair for pair in self.pairs if pair.tradeable]
        # Spreads widen with rank, so the tightest half of the rest is its first half.
        rest = self.pairs[len(self.tradeable) :]
        self.averaged = rest[: (len(rest) + 1) // 2]
        self._total = sum(pair.bidder.bid + pair.offerer.offer for pair in self.averaged)

    @property
    def midpoint(self) -> int | None:
        """The mean of the averaged bids and offers, to the nearest tick. A half rounds up."""
        pairs = len(self.averaged)
        return (self._total + pairs) // (2 * pairs) if pairs else None

    @property
    def rounded_a_half(self) -> bool:
        """Whether the mean lay exactly between two ticks, a case on which the terms are silent."""
        pairs = len(self.averaged)
        return pairs > 0 and self._total % (2 * pairs) == pairs

    def through_midpoint(self, side: Side) -> dict[str, int]:
        """By dealer, the ticks by which a tradeable bid is above the midpoint, or an offer below.

        Such a quote pays an adjustment on that distance, and enters stage two at the midpoint.
        """
        midpoint = self.midpoint
        if midpoint is None:
            return {}
        if side == "buy":
            distances = {bidder.account: bidder.bid - midpoint for bidder, _ in self.tradeable}
        else:
            distances = {offerer.account: midpoint - offerer.offer for _, offerer in self.tradeable}
        return {dealer: ticks for dealer, ticks in distances.items() if ticks > 0}
