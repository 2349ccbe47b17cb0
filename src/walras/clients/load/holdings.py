"""An account as its own fills make it, worked out apart from the ledger's code."""

from collections import Counter, defaultdict
from typing import Any

from walras.clients.load.wire import Reply
from walras.protocol import ZERO, Number


class Holdings:
    def __init__(self) -> None:
        self.fills: Counter[tuple[Any, ...]] = Counter()
        """By (market, side, price, qty, fee), which repeat so often that the sums can wait."""
        self._cash = ZERO
        self._positions: dict[str, Number] = defaultdict(lambda: ZERO)

    def post(self, report: Reply) -> None:
        """Book a flow market's report or a transfer."""
        self._cash += Number(report.cash)
        for instrument, change in (report.positions or {}).items():
            self._positions[instrument] += Number(change)

    def differences(self, statement: dict[str, Any], instruments: dict[str, str]) -> list[str]:
        """Where the exchange's `/v1/account` disagrees. `instruments` go by market."""
        cash, positions = self._cash, self._positions.copy()
        for (market, side, price, qty, fee), count in self.fills.items():
            bought = Number(qty) * (count if side == "buy" else -count)
            positions[instruments[market]] += bought
            cash -= bought * Number(price) + Number(fee) * count
        held = statement["positions"]
        pairs = [("cash", cash, statement["cash"])]
        pairs += [
            (name, positions[name], held.get(name, 0)) for name in sorted({*positions, *held})
        ]
        return [
            f"{statement['account']}: {what} is {ours} by its fills, and {theirs} in the ledger."
            for what, ours, theirs in pairs
            if ours != Number(theirs)
        ]
