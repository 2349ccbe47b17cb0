"""What each round held in one market, taken down from its events.

The engine keeps them to void and to settle, and the gateway to score and to show.
"""

from msgspec import Struct

from walras.protocol.balances import Balance
from walras.protocol.designs.cds import CdsFinal, CdsInitial, Curve
from walras.protocol.events import Batch, Fill, Granted, Transfer
from walras.protocol.marks import is_wash
from walras.protocol.messages import Event, Posting, PrivateEvent, PublicEvent
from walras.protocol.numbers import ZERO, Number
from walras.protocol.rounds import (
    PRACTICE,
    Dealt,
    Hand,
    RoundSettled,
    RoundStatus,
    Scored,
    Voided,
)

LISTED_TRADES = 2_000
"""A round's older trades still count, but can no longer be shown or voided."""

VOID, ROUND = "void", "round"
"""How the reasons of the transfers that undo a trade, and that settle a round, begin."""

_ABOUT_ROUNDS = frozenset({RoundStatus, Dealt, Voided, RoundSettled})


class Leg(Struct, frozen=True, array_like=True):
    """What a trade did to one account. Its fee is in `cash`."""

    account: str
    cash: Number
    positions: dict[str, Number]
    fee: Number


class RoundTrade(Struct, array_like=True):
    """A trade or a whole auction, by the `seq` that published it. A `wash` sets no price."""

    seq: int
    t: float
    prints: list[tuple[str, Number, Number]]
    legs: list[Leg]
    wash: bool
    void: bool = False

    @property
    def traders(self) -> set[str]:
        return {leg.account for leg in self.legs if any(leg.positions.values())}


class Crossing(Struct, frozen=True):
    """An auction's orders, as (price, cumulative size), and where they met."""

    demand: list[tuple[Number, Number]]
    supply: list[tuple[Number, Number]]
    price: Number
    volume: Number


class Record(Struct):
    """`balances` hold the round alone. `values` are None until it is settled.

    `auction` is the largest of those that published their curves. `requests` are what a CDS
    auction's first stage left to buy and to sell at any price.
    """

    status: RoundStatus
    opened: float
    hands: dict[str, Hand] = {}
    balances: dict[str, Balance] = {}
    counts: dict[str, int] = {}
    trades: list[RoundTrade] = []
    void: bool = False
    values: dict[str, Number] | None = None
    paid: dict[str, Number] = {}
    auction: Crossing | None = None
    requests: tuple[Number, Number] = (ZERO, ZERO)

    @property
    def is_closed(self) -> bool:
        return self.status.phase == "closed"

    def trade(self, seq: int) -> RoundTrade | None:
        return next((each for each in self.trades if each.seq == seq), None)

    def last(self, without: int = 0) -> dict[str, tuple[float, Number]]:
        """Each instrument's newest price among the trades that stand, with its instant."""
        return {
            instrument: (trade.t, price)
            for trade in self.trades
            if not (trade.void or trade.wash or trade.seq == without)
            for instrument, price, _ in trade.prints
        }


class Minutes:
    """`records` are by the round's number. A market that is in no class has none."""

    def __init__(self, instrument: str, records: dict[int, Record] | None = None) -> None:
        self.records = records or {}
        self.current = self.records[max(self.records)] if self.records else None
        self.revision = 0
        """Rises with each event about a round itself."""
        self._instrument = instrument
        self._unprinted: list[PrivateEvent] = []

    def apply(self, event: Event) -> None:
        record = self.current
        self.revision += type(event) in _ABOUT_ROUNDS
        if isinstance(event, RoundStatus):
            self.current = self.records.setdefault(event.round.number, Record(event, event.t))
            self.current.status = event
        elif record is None:
            return
        elif isinstance(event, Dealt):
            record.hands[event.account] = event.hand
        elif isinstance(event, Voided):
            _void(self.records[event.number], event.trade)
        elif isinstance(event, Scored):
            self.records[event.number].paid[event.account] = event.profit
        elif isinstance(event, RoundSettled):
            self.records[event.number].values = event.values
            if event.number == PRACTICE:
                self.records[PRACTICE].trades.clear()
        elif record.is_closed:
            return
        elif isinstance(event, CdsInitial):
            record.requests = event.buy_requests, event.sell_requests
        elif isinstance(event, PublicEvent):
            self._print(record, event)
            if (new := _crossing(record, event)) and (
                not record.auction or new.volume > record.auction.volume
            ):
                record.auction = new
        elif event.posts and isinstance(event, PrivateEvent):
            self._post(record, event)

    def _post(self, record: Record, event: PrivateEvent) -> None:
        if isinstance(event, Transfer) and event.reason.startswith((VOID, ROUND)):
            return  # It puts an earlier round right, or `Voided` has said the same.
        record.balances.setdefault(event.account, Balance()).apply(event, self._instrument)
        if self._unprinted and self._unprinted[0].t != event.t:
            self._unprinted.clear()
        if not isinstance(event, Granted):
            self._unprinted.append(event)

    def _print(self, record: Record, event: PublicEvent) -> None:
        if not (prints := list(event.prints(self._instrument))):
            return
        posted, self._unprinted = self._unprinted, []
        legs = [
            Leg(each.account, posting.cash - posting.fee, posting.positions, posting.fee)
            for each in posted
            if each.t == event.t and (posting := each.posting(self._instrument))
        ]
        if legs:
            wash = is_wash([each for each in posted if isinstance(each, Fill)])
            trade = RoundTrade(event.seq, event.t, [row for row in prints if row[2]], legs, wash)
            record.trades.append(trade)
            del record.trades[:-LISTED_TRADES]
            for account in trade.traders:
                record.counts[account] = record.counts.get(account, 0) + 1


def _crossing(record: Record, event: PublicEvent) -> Crossing | None:
    if isinstance(event, CdsFinal):
        prices = [event.final_price, *(price for price, _ in event.demand + event.supply)]
        demand = _after(max(prices), record.requests[0], event.demand)
        supply = _after(min(prices), record.requests[1], event.supply)
        return Crossing(demand, supply, event.final_price, event.volume)
    if isinstance(event, Batch) and event.price is not None and event.volume:
        return Crossing(event.demand or [], event.supply or [], event.price, event.volume)
    return None


def _after(best: Number, requested: Number, limits: Curve) -> Curve:
    """A curve of limit orders, behind the requests."""
    return [(best, requested), *((price, requested + size) for price, size in limits)]


def _void(record: Record, seq: int | None) -> None:
    if seq is None:
        record.void = True
    elif trade := record.trade(seq):
        trade.void = True
        for leg in trade.legs:
            record.balances[leg.account].post(Posting(-leg.cash, negated(leg.positions)))
        for account in trade.traders:
            record.counts[account] -= 1


def negated(positions: dict[str, Number]) -> dict[str, Number]:
    return {instrument: -qty for instrument, qty in positions.items() if qty}
