"""A round as a whole, from the minutes of its markets, and what it made for each account."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Literal

from walras.classroom.equilibrium import Equilibrium, equilibrium
from walras.protocol import HOUSE_ACCOUNTS, ZERO, Balance, Number, Settings
from walras.protocol.minutes import Minutes, Record
from walras.protocol.rounds import PRACTICE, Hand

State = Literal["open", "paused", "closed", "settled", "void"]


class Played:
    """A view of the minutes as they stand. Make another once they have moved on."""

    def __init__(self, records: dict[str, Record], markets: Mapping[str, Settings]) -> None:
        self.records = records
        first = next(iter(records.values()))
        self.round = first.status.round
        self.number = self.round.number
        self.home = records.get(self.round.markets[0], first)
        self.settings = markets[self.home.status.market]
        self._markets = markets

    @property
    def is_closed(self) -> bool:
        return all(record.is_closed for record in self.records.values())

    @property
    def is_settled(self) -> bool:
        return all(record.values is not None for record in self.records.values())

    @property
    def is_void(self) -> bool:
        return any(record.void for record in self.records.values())

    @property
    def counts_for_nothing(self) -> bool:
        return self.is_void or self.number == PRACTICE

    @property
    def state(self) -> State:
        return "void" if self.is_void else "settled" if self.is_settled else self.home.status.phase

    @property
    def hands(self) -> dict[str, Hand]:
        return self.home.hands

    @cached_property
    def balances(self) -> dict[str, Balance]:
        """Of everyone who was dealt in or traded, less the exchange's own accounts."""
        totals = {account: Balance() for account in self.hands}
        for record in self.records.values():
            for account, balance in record.balances.items():
                if account not in HOUSE_ACCOUNTS:
                    totals.setdefault(account, Balance()).include(balance)
        return totals

    @cached_property
    def trade_counts(self) -> Counter[str]:
        return sum((Counter(record.counts) for record in self.records.values()), Counter())

    @property
    def instruments(self) -> list[str]:
        settings = [self._markets[name] for name in self.records]
        return list({i: None for each in settings for i in each.opening_prices or [each.symbol]})

    def prices(self, values: Mapping[str, Number]) -> dict[str, Number]:
        """As in `valuation`: `values`, or else the last price, here among the round's trades."""
        prices: dict[str, Number] = {}
        for name in sorted(self.records):
            prices |= self._markets[name].opening_prices
        prints = sorted(
            (t, name, instrument, price)
            for name, record in self.records.items()
            for instrument, (t, price) in record.last().items()
        )
        return prices | {instrument: price for *_, instrument, price in prints} | dict(values)

    def profits(self, values: Mapping[str, Number]) -> dict[str, Number]:
        prices = self.prices(values)
        return {
            account: balance.profit(prices) - self._luck(account, prices)
            for account, balance in self.balances.items()
        }

    def equilibrium(self, values: Mapping[str, Number]) -> Equilibrium | None:
        instrument = self.settings.symbol
        dealt = [each for each in self.balances.values() if each.values.get(instrument)]
        last = self.prices(values).get(instrument, ZERO)
        return equilibrium(instrument, dealt, last) if dealt else None

    def _luck(self, account: str, prices: Mapping[str, Number]) -> Number:
        """What a CDS position that has paid out was worth at the bonds' value. It was a gift."""
        hand = self.hands.get(account)
        if not (hand and hand.protection) or all(trade.void for trade in self.home.trades):
            return ZERO
        return hand.protection * (1 - prices.get(self.settings.symbol, ZERO))


def played_rounds(minutes: Mapping[str, Minutes], markets: Mapping[str, Settings]) -> list[Played]:
    """In the order of play. Both arguments are by market."""
    rounds: dict[int, dict[str, Record]] = {}
    for name, each in minutes.items():
        for number, record in each.records.items():
            rounds.setdefault(number, {})[name] = record
    return [Played(records, markets) for _, records in sorted(rounds.items())]
