"""The risk controls of a credit-event auction."""

from collections import Counter

from walras.matching.cds.stage_two import Bounds, Clearing
from walras.matching.cds.submissions import Entry, Quote, Submission
from walras.matching.market import Reject
from walras.matching.risk import Band, Guard
from walras.protocol import OPPOSITE, ZERO, Number, Side
from walras.protocol.designs.cds import PAR, PERCENT, CdsSettings


class CdsGuard(Guard):
    """A request to buy has no limit, so under `credit` the final price has a ceiling."""

    def __init__(self, settings: CdsSettings) -> None:
        super().__init__(settings, {}, fixed=True)
        self._settings = settings
        band = self.band(None)
        self._dearest = band.high if band else int(PAR // settings.tick)

    def band(self, midpoint: int | None) -> Band | None:
        """`midpoint` is stage one's, once there is one."""
        settings = self._settings
        middle = settings.band_price or (None if midpoint is None else settings.tick * midpoint)
        if settings.price_band is None or middle is None:
            return None
        return Band.around(middle, settings.price_band, settings.tick)

    def narrowed(self, bounds: Bounds, midpoint: int | None) -> Bounds:
        """The bounds of the final price, under the controls."""
        floor, ceilings = bounds.floor, [] if bounds.ceiling is None else [bounds.ceiling]
        if band := self.band(midpoint):
            floor = max(floor, band.low)
            ceilings.append(band.high)
        if self._settings.credit is not None:
            ceilings.append(self._dearest)
        return Bounds(min([floor, *ceilings]), min(ceilings, default=None))

    def check(self, new: Submission, own: list[Submission], amount: Number, owed: Number) -> None:
        """Raises `Reject`. `new` joins the account's `own`, or replaces the one with its id.

        `amount` is the size of a quote, and `owed` an adjustment that is yet to be paid.
        """
        others = [each for each in own if each.id != new.id]
        if not self._settings.self_trades and any(_cross(new, each) for each in others):
            raise Reject("self_trade", "That could trade with your own request or order.")
        if self._settings.credit is not None:
            costs = {each.id: self._cost(each, amount) for each in own}
            before = costs.pop(new.id, ZERO)
            committed = sum(costs.values(), owed)
            self.check_credit(new.account, self._cost(new, amount), committed, before)

    def netted(self, clearing: Clearing) -> Clearing:
        """Without what a dealer's carried quote, which is binding, takes from its own request."""
        if self._settings.self_trades:
            return clearing
        totals: Counter[tuple[str, Side]] = Counter()
        for entry, lots in clearing.fills.items():
            totals[entry.account, entry.side] += lots
        own = {key: min(lots, totals[key[0], OPPOSITE[key[1]]]) for key, lots in totals.items()}
        volume, fills = clearing.volume - sum(own.values()) // 2, {}
        for entry, lots in clearing.fills.items():
            cut = min(lots, own[entry.account, entry.side])
            own[entry.account, entry.side] -= cut
            if lots > cut:
                fills[entry] = lots - cut
        return clearing._replace(volume=volume, fills=fills)

    def _cost(self, submission: Submission, amount: Number) -> Number:
        point = self._settings.tick * PERCENT
        if isinstance(submission, Quote):
            return amount * point * submission.bid
        if submission.side == "sell":
            return ZERO
        ticks = self._dearest if submission.price is None else submission.price
        return self._settings.lot * submission.lots * point * ticks


def _cross(one: Submission, other: Submission) -> bool:
    if not (isinstance(one, Entry) and isinstance(other, Entry)) or one.side == other.side:
        return False
    bid, offer = (one, other) if one.side == "buy" else (other, one)
    return bid.price is None or offer.price is None or bid.price >= offer.price
