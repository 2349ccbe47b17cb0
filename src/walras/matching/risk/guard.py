"""What the risk controls of every design go by: cash, private values and reference prices."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from walras.matching.market import Reject, State
from walras.protocol import (
    ZERO,
    Event,
    Fill,
    Granted,
    News,
    Number,
    Posting,
    PrivateEvent,
    PublicEvent,
)
from walras.protocol.controls import RiskSettings
from walras.protocol.marks import is_wash


class Band(NamedTuple):
    """The prices that are allowed, in ticks, both ends included."""

    low: int
    high: int
    tick: Number

    @classmethod
    def around(cls, reference: Number, share: Number, tick: Number) -> "Band":
        """It reaches at least one tick either way, so that the price can always move."""
        middle = Fraction(reference) / Fraction(tick)
        reach = max(abs(middle) * Fraction(share), Fraction(1))
        return cls(math.ceil(middle - reach), math.floor(middle + reach), tick)

    def check(self, price: Number, what: str = "price") -> None:
        low, high = self.tick * self.low, self.tick * self.high
        if not low <= price <= high:
            raise outside_band(what, price, low, high)


class Guard:
    """Learns from the market's own events, so nothing can move cash or a price behind its back.

    `reference` is each instrument's last price between two accounts, or with `fixed` its first.
    News moves it either way. `valued` are the accounts that hold private values.
    """

    def __init__(self, settings: RiskSettings, first: Mapping[str, Number], *, fixed: bool) -> None:
        self.cash: dict[str, Number] = {}
        self.valued: set[str] = set()
        self.reference = dict(first)
        self.fixed = fixed
        self._credit, self._instrument = settings.credit, settings.symbol
        self._fills: list[Fill] = []

    def see(self, event: Event) -> None:
        if isinstance(event, PrivateEvent):
            self._see_private(event)
        elif isinstance(event, News):
            if event.instrument in self.reference:
                self.reference[event.instrument] += event.change
        elif isinstance(event, PublicEvent) and (prints := event.prints(self._instrument)):
            if not self.fixed and not is_wash(self._fills):
                self.reference.update((name, price) for name, price, qty in prints if qty)
            self._fills.clear()

    def room(self, account: str, committed: Number) -> Number:
        """What an account may still spend, if its other orders could cost `committed`."""
        assert self._credit is not None
        return self.cash.get(account, ZERO) + self._credit - committed

    def check_credit(self, account: str, cost: Number, committed: Number, before: Number) -> None:
        """An order may always become cheaper than it was `before`, even for an account in debt."""
        if cost > before and cost > (room := self.room(account, committed)):
            left = f"you have {max(room, ZERO)} left to spend here"
            reason = f"That could cost {cost}, and with your open orders counted {left}."
            raise Reject("credit_limit", reason)

    def post(self, account: str, posting: Posting) -> None:
        self.cash[account] = self.cash.get(account, ZERO) + posting.cash - posting.fee

    def save(self) -> State:
        return {"cash": self.cash, "valued": sorted(self.valued), "reference": self.reference}

    def load(self, state: State) -> None:
        self.cash = {account: Number(cash) for account, cash in state["cash"].items()}
        self.valued = set(state["valued"])
        self.reference = {name: Number(price) for name, price in state["reference"].items()}

    def _see_private(self, event: PrivateEvent) -> None:
        account = event.account
        if event.posts and (posting := event.posting(self._instrument)):
            self.post(account, posting)
        if isinstance(event, Fill):
            self._fills.append(event)
        elif isinstance(event, Granted) and event.values is not None:
            (self.valued.add if event.values else self.valued.discard)(account)


def outside_band(what: str, price: object, low: object, high: object) -> Reject:
    return Reject("price_band", f"The {what} {price} is outside the band, {low} to {high}.")
