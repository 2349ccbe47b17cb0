"""Settings, commands and events of the credit-event auction.

Prices are percent of par, and quantities are face amounts. A positive CDS position has bought
protection, and a positive open interest is to buy.
"""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from msgspec import Meta, Struct
from msgspec.structs import replace

from walras.protocol.commands import OperatorCommand
from walras.protocol.controls import RiskSettings
from walras.protocol.events import Fill
from walras.protocol.messages import (
    Command,
    Duration,
    Interval,
    OpenOrder,
    OrderId,
    Posting,
    PrivateEvent,
    PublicEvent,
    Side,
    message,
)
from walras.protocol.numbers import MAX_VALUE, Grid, Number

PAR = Number(100)
PERCENT = Number("0.01")

Rules = Literal["isda", "double"]
Stage = Literal["waiting", "one", "two", "settled", "failed"]
Party = Annotated[str, Meta(min_length=1, max_length=100)]
"""An account, or a firm as a published auction names it, which may be longer."""

Dealers = Annotated[list[Party], Meta(min_length=1, max_length=10_000)]
Positions = Annotated[dict[Party, Number], Meta(max_length=10_000)]
QuoteCount = Annotated[int, Meta(ge=0, le=10_000)]
Curve = list[tuple[Number, Number]]


@message
class CdsSettings(RiskSettings, frozen=True, kw_only=True, tag="cds"):
    """A credit-event auction. A term that is None imposes no limit.

    `cap` applies under the `isda` rules and `band` under `double`. The first auction begins
    `start` seconds after the opening, and each later one `repeat` seconds after the last ended.
    `band_price` is the middle of the `price_band`, which otherwise is the initial midpoint.
    """

    tick: Number = Number("0.125")
    lot: Number = Number(1000)
    rules: Rules = "isda"
    quotation_amount: Number = Number(2_000_000)
    max_spread: Number | None = None
    cap: Number | None = None
    band: Number | None = None
    min_quotes: QuoteCount = 0
    dealers: Dealers | None = None
    positions: Positions | None = None
    stage_one: Interval = 60.0
    stage_two: Interval = 60.0
    start: Duration | None = None
    repeat: Interval | None = None
    band_price: Number | None = None

    service = "cds"
    listed_apart = (*RiskSettings.listed_apart, "band_price")

    def __post_init__(self) -> None:
        super().__post_init__()
        if Grid(self.tick).steps(PAR) is None:
            raise ValueError(f"`tick` must divide 100, which {self.tick} does not")
        _check_term("quotation_amount", self.quotation_amount, self.lot, least=self.lot)
        self._check_band_price(self.band_price)
        _check_term("cap", self.cap, self.tick)
        _check_term("band", self.band, self.tick)
        if self.max_spread is not None and self.max_spread < self.tick:
            raise ValueError(f"`max_spread` must be at least the tick, {self.tick}")
        if self.dealers and self.min_quotes > len(set(self.dealers)):
            raise ValueError("`min_quotes` is more than the number of `dealers`")
        if any(abs(position) > MAX_VALUE for position in (self.positions or {}).values()):
            raise ValueError(f"A CDS position is at most {MAX_VALUE:,} either way")

    def public(self) -> Self:
        return replace(self, dealers=None, positions=None)

    @property
    def terms(self) -> "CdsTerms":
        isda = self.rules == "isda"
        needs_midpoint = isda or self.band is not None
        return CdsTerms(
            rules=self.rules,
            quotation_amount=self.quotation_amount,
            max_spread=self.max_spread,
            cap=self.cap if isda else None,
            band=None if isda else self.band,
            min_quotes=max(self.min_quotes, 1 if needs_midpoint else 0),
            dealers_only=self.dealers is not None,
            positions_given=self.positions is not None,
        )


def _check_term(name: str, value: Number | None, step: Number, least: Number | int = 0) -> None:
    if value is not None and not (least <= value <= MAX_VALUE and value % step == 0):
        raise ValueError(f"`{name}` must be a multiple of {step}, from {least} to {MAX_VALUE:,}")


class CdsTerms(Struct, frozen=True):
    """The terms in force, as the public sees them."""

    rules: Rules
    quotation_amount: Number
    max_spread: Number | None
    cap: Number | None
    band: Number | None
    min_quotes: int
    dealers_only: bool
    positions_given: bool


@message
class CdsQuote(Command, frozen=True):
    """A dealer's two-way quote in stage one. To change it, cancel it and send another."""

    id: OrderId
    bid: Number
    offer: Number

    creates_order = True


@message
class CdsRequest(Command, frozen=True):
    """A physical settlement request in stage one: trade bonds at whatever the final price is."""

    id: OrderId
    side: Side
    qty: Number

    creates_order = True


@message
class CdsGetRole(Command, frozen=True):
    """Ask whether the sender may quote, and for its CDS position. The answer is `cds_role`."""

    needs_open = False


@message
class CdsStart(OperatorCommand, frozen=True):
    """Start an auction, and abandon any that is under way.

    Terms given here replace the market's own until the next `cds_start`.
    """

    rules: Rules | None = None
    quotation_amount: Number | None = None
    max_spread: Number | None = None
    cap: Number | None = None
    band: Number | None = None
    min_quotes: QuoteCount | None = None
    dealers: Dealers | None = None
    positions: Positions | None = None
    stage_one: Interval | None = None
    stage_two: Interval | None = None

    needs_open = True


@message
class CdsEndStage(OperatorCommand, frozen=True):
    """End the open stage now, ahead of its deadline."""

    needs_open = True


@message
class CdsRole(PrivateEvent, frozen=True):
    """`position` is None where the terms give no positions, and anyone may make a request."""

    dealer: bool
    position: Number | None


@message
class CdsCarried(PrivateEvent, frozen=True):
    """One side of a quote is now a limit order of stage two, which cannot be withdrawn."""

    id: OrderId
    side: Side
    qty: Number
    price: Number

    def update(self, orders: dict[OrderId, OpenOrder]) -> None:
        orders[self.id] = OpenOrder(self.id, self.side, self.qty, self.price, {"kind": "carried"})


@message
class CdsFill(Fill, frozen=True):
    """A fill whose price is percent of par: `qty` of face costs `qty` × `price` / 100."""

    def posting(self, instrument: str) -> Posting:
        bought = self.qty if self.side == "buy" else -self.qty
        return Posting(-bought * self.price * PERCENT, {instrument: bought})


@message
class CdsStage(PublicEvent, frozen=True, omit_defaults=False):
    """Where auction `number` stands. `sides` are those on which limit orders are taken.

    `deadline` is when the open stage ends, or else when the next auction starts. It is None
    during a halt, and when only the operator can start another. `reason` says why one failed.
    """

    number: int
    stage: Stage
    deadline: float | None
    terms: CdsTerms
    sides: list[Side]
    reason: str


@message
class CdsInitial(PublicEvent, frozen=True):
    """The result of stage one.

    `pairs` are (bid, offer) by rank: first `tradeable` that cross, then `averaged` that make the
    midpoint. The final price will lie between `floor` and `ceiling`.
    """

    number: int
    midpoint: Number | None
    open_interest: Number
    buy_requests: Number
    sell_requests: Number
    pairs: list[tuple[Number, Number]]
    tradeable: int
    averaged: int
    adjustments: list[Number]
    floor: Number
    ceiling: Number | None


@message
class CdsFinal(PublicEvent, frozen=True):
    """The auction's result. `unfilled` is the open interest that found no limit order.

    `demand` and `supply` are the limit orders, as (price, cumulative size) from the best.
    """

    number: int
    final_price: Number
    settlement_price: Number
    volume: Number
    unfilled: Number
    demand: Curve
    supply: Curve

    def prints(self, instrument: str) -> Iterable[tuple[str, Number, Number]]:
        # Positions are face amounts, so the price that values them is per unit of face.
        return ((instrument, self.final_price * PERCENT, self.volume),)
