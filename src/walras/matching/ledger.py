"""The ledger's arithmetic: every account's cash and positions, from events."""

from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter

from walras.protocol import BANK, EXCHANGE, Balance, Event, Fill, Granted, Posting, PrivateEvent
from walras.protocol.numbers import sum_of, sum_of_products

_PRICE, _QTY, _FEE = attrgetter("price"), attrgetter("qty"), attrgetter("fee")


class Ledger:
    """Double entry: over all accounts, cash and each position sum to exactly zero."""

    def __init__(self, balances: dict[str, Balance] | None = None) -> None:
        self.balances: dict[str, Balance] = defaultdict(Balance, balances or {})
        self.changed: set[str] = set()
        """The accounts that were posted to. Whoever stores them empties it."""

    def apply(self, event: Event, instrument: str) -> None:
        """Book an event of a market that trades `instrument`."""
        if not (event.posts and isinstance(event, PrivateEvent)):
            return
        posting = self._balance(event.account).apply(event, instrument)
        if posting and posting.fee:
            self._balance(EXCHANGE).post(Posting(posting.fee, {}))
        if isinstance(event, Granted):
            taken = {name: -qty for name, qty in event.positions.items()}
            self._balance(BANK).post(Posting(-event.cash, taken))

    def apply_all(self, events: Iterable[Event], instrument: str) -> None:
        """`apply` for each, with an account's purchases, and its sales, posted as one sum."""
        sides: dict[tuple[str, str], list[Fill]] = defaultdict(list)
        for event in events:
            if type(event) is Fill:
                sides[event.account, event.side].append(event)
            else:
                self.apply(event, instrument)
        for (account, side), fills in sides.items():
            if len(fills) == 1:
                self.apply(fills[0], instrument)
                continue
            qty, fee = sum_of(map(_QTY, fills)), sum_of(map(_FEE, fills))
            cost = sum_of_products(map(_PRICE, fills), map(_QTY, fills))
            cash, bought = (-cost, qty) if side == "buy" else (cost, -qty)
            self._balance(account).post(Posting(cash, {instrument: bought}, fee))
            if any(map(_FEE, fills)):
                self._balance(EXCHANGE).post(Posting(fee, {}))

    def total(self) -> Balance:
        """The sum over all accounts."""
        total = Balance()
        for balance in self.balances.values():
            total.include(balance)
        return total

    def _balance(self, account: str) -> Balance:
        self.changed.add(account)
        return self.balances[account]
