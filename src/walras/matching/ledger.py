"""The ledger's arithmetic: every account's cash and positions, from events."""

from collections import defaultdict

from walras.protocol import BANK, EXCHANGE, Balance, Event, Granted, Posting, PrivateEvent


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

    def total(self) -> Balance:
        """The sum over all accounts."""
        total = Balance()
        for balance in self.balances.values():
            total.include(balance)
        return total

    def _balance(self, account: str) -> Balance:
        self.changed.add(account)
        return self.balances[account]
