"""The rows of the `profits` table: every account's profit at an instant."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from walras.matching import Ledger
from walras.protocol import ZERO, Number


class Profits:
    """`Balance.profit` for all accounts at once. A sample costs little for those that lay still.

    Profit is a straight line in the prices, so each account keeps its profit at prices of zero and
    its slopes. Private values bend that line, and an account that has any is valued afresh.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._rows: dict[str, int] = {}
        self._names = pa.array([], pa.string())
        self._order = np.zeros(0, np.intp)
        self._cash, self._base = np.zeros(0), np.zeros(0)
        self._slopes: dict[str, Any] = {}
        self._bent: set[str] = set()

    def at(self, t: float, prices: Mapping[str, Number]) -> list[Any]:
        """The table's columns, with the accounts by name."""
        self._catch_up()
        profit = self._base.copy()
        for instrument, slopes in sorted(self._slopes.items()):
            profit += slopes * float(prices.get(instrument, ZERO))
        profit = profit.round(8) + 0.0  # No dust from floats, and no minus zero.
        for account in self._bent:
            profit[self._rows[account]] = float(self._ledger.balances[account].profit(prices))
        order = self._order
        return [np.full(len(order), t), self._names, self._cash[order], profit[order]]

    def _catch_up(self) -> None:
        changed, rows = self._ledger.changed, self._rows
        if newcomers := [account for account in changed if account not in rows]:
            self._make_room(newcomers)
        for account in changed:
            balance, row = self._ledger.balances[account], rows[account]
            self._cash[row] = cash = float(balance.cash)
            self._base[row] = float(balance.profit({})) if balance.granted_cash else cash
            for instrument, position in balance.positions.items():
                if instrument not in self._slopes:
                    self._slopes[instrument] = np.zeros(len(self._cash))
                granted = balance.granted_positions.get(instrument)
                self._slopes[instrument][row] = float(position - granted if granted else position)
            if balance.values:
                self._bent.add(account)
        changed.clear()

    def _make_room(self, newcomers: list[str]) -> None:
        rows = self._rows
        for account in newcomers:
            rows[account] = len(rows)
        if len(rows) > len(self._cash):
            room = 0, 2 * len(rows) - len(self._cash)
            self._cash, self._base = np.pad(self._cash, room), np.pad(self._base, room)
            self._slopes = {name: np.pad(each, room) for name, each in self._slopes.items()}
        names = sorted(rows)
        self._names = pa.array(names, pa.string())
        self._order = np.fromiter(map(rows.__getitem__, names), np.intp, len(names))
