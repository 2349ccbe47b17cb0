"""The traders and dealers of Du and Zhu (2017). Their prices are per unit of face, as there."""

from dataclasses import fields, replace
from functools import cached_property, lru_cache
from itertools import count, takewhile
from typing import TYPE_CHECKING, Annotated

from msgspec import Meta

from walras.clients.equilibrium.seating import take_market
from walras.clients.seat.bot import Bot
from walras.clients.seat.bounds import NonNegative, Positive, Share
from walras.clients.seat.terms import on_grid
from walras.protocol import Book, Side
from walras.protocol.designs.cds import PAR, CdsQuote, CdsRequest, CdsSettings, CdsStage

if TYPE_CHECKING:
    from walras.theory.cds import Economy, Equilibrium


@lru_cache(maxsize=128)
def equilibrium_of(economy: "Economy") -> "Equilibrium":
    from walras.theory import cds

    return cds.solve(economy)


class SmallTrader(Bot):
    """A trader of the paper's economy, whose parameters are those of `theory.cds`.

    A contract is worth `benefit` to it, beyond its payout. One unit of the paper is `face`.
    """

    benefit: float = 0.0
    face: Positive = 1_000_000.0
    m: Annotated[float, Meta(gt=0.5, lt=1)] = 0.7
    value_high: Share = 1.0
    value_low: Share = 0.0
    bond_cost: Positive = 1.0
    position_cost: Positive = 1.0
    default_probability: Share = 0.5
    trading_cost: NonNegative = 1.2
    max_benefit: Positive = 2.0

    @cached_property
    def economy(self) -> "Economy":
        from walras.theory.cds import Economy

        return Economy(**{each.name: getattr(self, each.name) for each in fields(Economy)})


class Participant(Bot):
    """Acts once in each stage of each auction."""

    def on_start(self) -> None:
        self.settings = take_market(self, CdsSettings)
        self._stage: tuple[int, str] | None = None
        self.on_book(self.book())

    def on_book(self, book: Book) -> None:
        stage = book.latest(CdsStage)
        if stage and not book.halted and (stage.number, stage.stage) != self._stage:
            self._stage = stage.number, stage.stage
            if stage.stage == "one":
                self.stage_one(stage)
            elif stage.stage == "two":
                self.stage_two(stage)

    def stage_one(self, stage: CdsStage) -> None:
        """Quotes and requests are taken."""

    def stage_two(self, stage: CdsStage) -> None:
        """Limit orders are taken."""


class CdsTrader(Participant, SmallTrader):
    """Makes the equilibrium request, and then bids its demand schedule as a ladder of orders.

    The bond is worth `value_high` to it if `high`. Its CDS position is `holding`, or else follows
    from its `benefit`. It plays Propositions 4 and 5 under the `isda` rules, and B1, as one of
    `traders`, under `double`. Rungs are `step` apart, from a random start.

    It `expects` this price in the high state, if not the equilibrium's. To try a deviation,
    `request_shift` is added to its request and `bid_shift` to the prices of its orders.
    """

    high: bool = True
    traders: Annotated[int, Meta(ge=3)] = 100
    step: Annotated[float, Meta(ge=0.001, le=1)] = 0.05
    holding: float | None = None
    expects: Share | None = None
    request_shift: float = 0.0
    bid_shift: float = 0.0

    @property
    def worth(self) -> float:
        return self.value_high if self.high else self.value_low

    def protection(self, rules: str) -> float:
        """Q: the position that it takes before the auction, foreseeing these rules."""
        if self.holding is not None:
            return self.holding
        if rules == "isda":
            return self._foreseen().position(self.benefit)
        return self.economy.efficient_position(self.benefit)

    def stage_one(self, stage: CdsStage) -> None:
        request = self._request(stage)
        if qty := on_grid(abs(request) * self.face, self.settings.lot, "down"):
            side: Side = "buy" if request > 0 else "sell"
            self.send(CdsRequest(self.market, self.new_id(), side, qty))

    def stage_two(self, stage: CdsStage) -> None:
        at_zero, at_par = self._demand(stage, 0.0), self._demand(stage, 1.0)
        slope = at_zero - at_par
        lot = self.settings.lot
        qty = max(on_grid(slope * self.step * self.face, lot, "nearest"), lot)
        for side in stage.sides:
            for price in self._rungs(side, at_zero / slope + self.bid_shift):
                self.order(self.market, side, qty, max(price, 0.0) * float(PAR))

    def _rungs(self, side: Side, indifferent: float) -> list[float]:
        """With a uniform start, the ladder is on average the schedule itself, at every price."""
        start, sign = self.rng.random(), -1 if side == "buy" else 1
        prices = (indifferent + sign * (start + rung) * self.step for rung in count())
        return list(takewhile(lambda price: price >= 0 if side == "buy" else price <= 1, prices))

    def _request(self, stage: CdsStage) -> float:
        if stage.terms.rules == "double":
            return 0.0  # Its bids would only undo one.
        held = self.protection("isda")
        wanted = self._foreseen().request(self.worth, held) + self.request_shift
        return min(max(wanted, min(-held, 0.0)), max(-held, 0.0))

    def _foreseen(self) -> "Equilibrium":
        found = equilibrium_of(self.economy)
        return found if self.expects is None else replace(found, price_high=self.expects)

    def _demand(self, stage: CdsStage, price: float) -> float:
        """What it wants in stage two, before the rules confine it to one side."""
        from walras.theory.cds import DoubleAuction

        economy, worth = self.economy, self.worth
        if stage.terms.rules == "isda":
            return economy.demand(worth, price) - self._request(stage)
        auction = DoubleAuction(self.traders, economy.bond_cost)
        return auction.bid(worth, self.protection("double"), price)


class ShadingDealer(Participant):
    """Quotes `spread` wide around the `honest` price, moved by `shade` to favour its position.

    A dealer whose `protection` is above zero has bought it, and quotes low (section V).
    """

    honest: Share = 0.7
    shade: NonNegative = 0.0
    protection: float = 1.0
    spread: Positive = 0.02

    def stage_one(self, stage: CdsStage) -> None:
        from walras.theory.cds import shaded_quote

        middle, tick = shaded_quote(self.honest, self.protection, self.shade), self.settings.tick
        bid = on_grid(max(middle - self.spread / 2, 0.0) * float(PAR), tick, "nearest")
        spread = max(on_grid(self.spread * float(PAR), tick, "nearest"), tick)
        self.send(CdsQuote(self.market, self.new_id(), bid, bid + spread))
