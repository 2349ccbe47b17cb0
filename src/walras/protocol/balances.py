"""What an account holds, and what that is worth."""

from collections.abc import Mapping

from msgspec import Struct

from walras.protocol.events import Granted
from walras.protocol.messages import Posting, PrivateEvent
from walras.protocol.numbers import ZERO, Number, add_to


class Balance(Struct):
    """Cash and positions, grants included. `cash` is net of `fees`."""

    cash: Number = ZERO
    positions: dict[str, Number] = {}
    fees: Number = ZERO
    granted_cash: Number = ZERO
    granted_positions: dict[str, Number] = {}
    values: dict[str, list[Number]] = {}

    def apply(self, event: PrivateEvent, instrument: str) -> Posting | None:
        """Book an event of a market that trades `instrument`. Returns what it posted."""
        posting = event.posting(instrument)
        if posting is not None:
            self.post(posting)
        if isinstance(event, Granted):
            self.granted_cash += event.cash
            add_to(self.granted_positions, event.positions)
            if event.values:
                self.values[instrument] = event.values
            elif event.values is not None:
                self.values.pop(instrument, None)
        return posting

    def post(self, posting: Posting) -> None:
        self.cash += posting.cash
        if posting.fee:
            self.cash -= posting.fee
            self.fees += posting.fee
        add_to(self.positions, posting.positions)

    def include(self, other: "Balance") -> None:
        """Add the same account's balance in another market."""
        self.post(Posting(other.cash + other.fees, other.positions, other.fees))
        self.granted_cash += other.granted_cash
        add_to(self.granted_positions, other.granted_positions)
        self.values |= other.values

    def profit(self, prices: Mapping[str, Number]) -> Number:
        """The gain over keeping the grants, with positions at private values or else `prices`."""
        profit = self.cash - self.granted_cash
        for instrument, position in self.positions.items():
            price = prices.get(instrument, ZERO)
            granted = self.granted_positions.get(instrument, ZERO)
            if values := self.values.get(instrument):
                profit += _worth(position, values, price) - _worth(granted, values, price)
            else:
                profit += (position - granted) * price
        return profit


def _worth(position: Number, values: list[Number], price: Number) -> Number:
    """Units beyond the private values are worthless. A short one must be bought back."""
    if position < 0:
        return position * max(price, values[0])
    whole = int(position)
    part = (position - whole) * values[whole] if whole < len(values) else ZERO
    return sum(values[:whole], part)
