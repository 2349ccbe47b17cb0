"""Running one credit-event auction from its files, on the machine that runs it live."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from msgspec import Raw
from msgspec.json import Encoder

from walras.files.cds.auction import MARKET, AuctionFile, Submitted
from walras.files.cds.doubts import check_auction
from walras.matching.cds import InitialMarket
from walras.matching.designs.cds import CreditEventAuction
from walras.protocol import OPERATOR, ZERO, Accepted, Event, Number, Order, Rejected, Side
from walras.protocol.designs.cds import (
    CdsCarried,
    CdsEndStage,
    CdsFill,
    CdsFinal,
    CdsInitial,
    CdsSettings,
    CdsStart,
)

E = TypeVar("E", bound=Event)

_NUMBERS_AS_WRITTEN = Encoder(enc_hook=lambda number: Raw(str(number)))


class NamedQuote(NamedTuple):
    dealer: str
    bid: Number
    offer: Number


class Line(NamedTuple):
    """A request, a carried quote or a limit order. `price` is `submitted` after any repricing."""

    dealer: str
    kind: str
    side: Side
    submitted: Number | None
    price: Number | None
    qty: Number
    filled: Number


@dataclass(frozen=True)
class AuctionResult:
    """An auction's public results, with the names that a live market keeps private.

    `ranking` names the bidder and the offerer of each of `initial.pairs`. `protection` is what
    each holder of a CDS position receives.
    """

    title: str
    settings: CdsSettings
    quotes: list[NamedQuote]
    ranking: list[tuple[str, str]]
    initial: CdsInitial
    adjustments: dict[str, Number]
    requests: list[Line]
    orders: list[Line]
    final: CdsFinal
    protection: dict[str, Number]
    notes: list[str]

    @property
    def fills(self) -> list[dict[str, Any]]:
        """What each dealer bought and sold, through requests, quotes and limit orders together."""
        totals: dict[tuple[str, Side], Number] = defaultdict(Number)
        for line in self.requests + self.orders:
            if line.filled:
                totals[line.dealer, line.side] += line.filled
        return [{"dealer": name, "side": side, "qty": qty} for (name, side), qty in totals.items()]

    def to_json(self) -> bytes:
        summary = {
            "rules": self.settings.rules,
            "midpoint": self.initial.midpoint,
            "open_interest": self.initial.open_interest,
            "adjustments": self.adjustments,
            "final_price": self.final.final_price,
            "settlement_price": self.final.settlement_price,
            "fills": self.fills,
            "unfilled": self.final.unfilled,
            "requests": [line._asdict() for line in self.requests],
            "orders": [line._asdict() for line in self.orders],
            "protection": self.protection,
            "notes": self.notes,
        }
        return _NUMBERS_AS_WRITTEN.encode(summary)


def run_auction(auction: AuctionFile) -> AuctionResult:
    """Raises `InputError` at a submission that breaks a rule, or if the auction fails."""
    check_auction(auction, auction.settings())
    return _Run(auction).result()


class _Run:
    def __init__(self, auction: AuctionFile) -> None:
        self._auction = auction
        self._market = CreditEventAuction(auction.settings())
        self._events = self._market.apply(0.0, OPERATOR, CdsStart(MARKET))
        self._orders = [each for each in auction.submissions if isinstance(each.command, Order)]
        self._submit([each for each in auction.submissions if not isinstance(each.command, Order)])
        self._quotes = self._market.submissions.quotes()
        self._end_stage()
        if self._market.stage == "two":
            self._submit(self._orders)
            self._end_stage()

    def result(self) -> AuctionResult:
        market, initial = self._market, InitialMarket(self._quotes)
        prices, lines = market.prices, self._lines()
        orders = [line for line in lines if line.kind != "request"]
        final = self._all(CdsFinal)[0]
        return AuctionResult(
            title=self._auction.title or self._auction.path.stem,
            settings=market.settings,
            quotes=[NamedQuote(q.account, prices[q.bid], prices[q.offer]) for q in self._quotes],
            ranking=[(bidder.account, offerer.account) for bidder, offerer in initial.pairs],
            initial=self._all(CdsInitial)[0],
            adjustments=market.adjustments,
            requests=[line for line in lines if line.kind == "request"],
            orders=sorted(orders, key=_best_first),
            final=final,
            protection=market.protection(final.settlement_price),
            notes=self._notes(initial),
        )

    def _submit(self, submissions: list[Submitted]) -> None:
        for dealer, command, blame in submissions:
            [answer] = self._market.apply(0.0, dealer, command)
            if isinstance(answer, Rejected):
                what = command.type.removeprefix("cds_")
                raise blame(f"The {what} of {dealer} is rejected. {answer.reason}")
            self._events.append(answer)

    def _end_stage(self) -> None:
        self._events += self._market.apply(0.0, OPERATOR, CdsEndStage(MARKET))
        if self._market.stage == "failed":
            raise self._auction.error(self._market.reason)

    def _all(self, kind: type[E]) -> list[E]:
        return [event for event in self._events if isinstance(event, kind)]

    def _lines(self) -> list[Line]:
        filled = {fill.id: fill.qty for fill in self._all(CdsFill)}
        lines = []
        for event in self._events:
            if isinstance(event, Accepted | CdsCarried) and event.side and event.qty:
                command = self._auction.submissions[int(event.id)].command
                if isinstance(event, CdsCarried):
                    kind, column = "carried", "bid" if event.side == "buy" else "offer"
                else:
                    kind, column = "request" if event.price is None else "limit", "price"
                prices = getattr(command, column, None), event.price
                sizes = event.qty, filled.get(event.id, ZERO)
                lines.append(Line(event.account, kind, event.side, *prices, *sizes))
        return lines

    def _notes(self, initial: InitialMarket) -> list[str]:
        notes = []
        if initial.rounded_a_half:
            notes.append("The midpoint fell exactly between two ticks, and was rounded up.")
        if starred := self._auction.starred:
            notes.append(
                f"Orders marked as carried quotes are not counted a second time: {starred}."
            )
        if not self._market.sides:
            unused = " The limit orders were not used." if self._orders else ""
            notes.append(f"With no open interest, there is no stage two.{unused}")
        elif not self._orders:
            notes.append(
                "No limit orders were given. If the real auction had any, its final price and its "
                "fills differ from these."
            )
        return notes


def _best_first(line: Line) -> tuple[Side, Number]:
    price = line.price or ZERO
    return line.side, -price if line.side == "buy" else price
