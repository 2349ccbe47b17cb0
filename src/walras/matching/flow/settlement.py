"""A batch on its way back: from prices to what each account bought, holds and pays."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from walras.matching.flow.fills import Rows, fills_at, legs_of
from walras.matching.flow.steps import Steps, costs, quantity, texts, weigh
from walras.matching.flow.table import OrderTable
from walras.matching.flow.terms import NO_TOTAL
from walras.matching.flow.universe import Universe
from walras.protocol import EXCHANGE, Number, OrderId
from walras.protocol.flow_rule import decimal_of, weighted

PRICE_DECIMALS = 18
_MAX_CELLS = 1 << 20  # Accounts times columns that are settled at a time, which bounds memory.
_SAFE_SUM = 2.0**61


class Report(NamedTuple):
    """An account's part of a batch, in the terms of `FlowFills`."""

    account: str
    ids: list[OrderId]
    qtys: list[str]
    left: list[str | None]
    positions: dict[str, str]
    cash: Number


class Settlement:
    """Executes a frozen table at `prices`, which have at most `PRICE_DECIMALS` places.

    `taken` is what the exchange bought, `volumes` is what was traded, both by asset and in steps,
    and `finished` are the orders that reached their total. With `net`, what an account both bought
    and sold is no volume.
    """

    def __init__(
        self, table: OrderTable, universe: Universe, prices: list[float], *, net: bool = False
    ) -> None:
        self._table, self._universe, self._net = table, universe, net
        exact = [decimal_of(price) for price in prices]
        self._whole_prices = [weighted(10**PRICE_DECIMALS, price) for price in exact]
        self._fills = fills_at(table, universe.with_baskets(exact))
        left = table["left"]
        np.subtract(left, self._fills, out=left, where=left != NO_TOTAL)
        self.finished: list[tuple[str, OrderId]] = [
            (table.accounts[table["owner"][row]], table["id"][row])
            for row in np.flatnonzero(left == 0).tolist()
        ]
        self.reports: list[Report] = []
        self.taken: Steps = np.zeros(len(prices), object)
        self._gross: Steps = np.zeros(len(universe.names), object)
        for rows, firsts in self._groups():
            self._settle(rows, firsts)
        if self.taken.any():
            (positions, cash), *_ = self._postings(self.taken[np.newaxis])
            self.reports.append(Report(EXCHANGE, [], [], [], positions, cash))
        self.volumes = self._volumes()

    def _groups(self) -> Iterator[tuple[Rows, Rows]]:
        """The orders that traded, by owner, in groups, with where each owner's orders start."""
        rows = np.flatnonzero(self._fills)
        if not len(rows):
            return
        owners = self._table["owner"][rows]
        order = owners.argsort(kind="stable")
        rows, owners = rows[order], owners[order]
        firsts = np.concatenate([[0], np.flatnonzero(owners[1:] != owners[:-1]) + 1, [len(rows)]])
        most = _MAX_CELLS // len(self._universe.names)
        for start in range(0, len(firsts) - 1, most):
            group = firsts[start : start + most + 1]
            yield rows[group[0] : group[-1]], group - group[0]

    def _settle(self, rows: Rows, firsts: Rows) -> None:
        table, decimals = self._table, self._universe.decimals
        held = self._holdings(rows, firsts)
        self.taken -= held.sum(axis=0).astype(object)
        ids, qtys = table["id"][rows].tolist(), texts(self._fills[rows], decimals)
        remaining = table["left"][rows]
        limited = remaining != NO_TOTAL
        left = np.empty(len(rows), object)
        left[limited] = np.array(texts(remaining[limited], decimals), object)
        owners, ends = table["owner"][rows[firsts[:-1]]].tolist(), firsts.tolist()
        for index, (positions, cash) in enumerate(self._postings(held)):
            own = slice(ends[index], ends[index + 1])
            account = table.accounts[owners[index]]
            self.reports.append(
                Report(account, ids[own], qtys[own], left[own].tolist(), positions, cash)
            )

    def _holdings(self, rows: Rows, firsts: Rows) -> Steps:
        """What each owner bought of each asset: its legs are summed, then its baskets unpacked."""
        table, universe = self._table, self._universe
        places, sizes = legs_of(table, rows), table["size"][rows]
        columns = table["column"][places]
        legs = weigh(self._fills[rows].repeat(sizes), table["weight"][places])
        if (np.abs(legs) * np.array(universe.reach)[columns]).sum() > _SAFE_SUM:
            legs = legs.astype(object)
        owners = np.arange(len(firsts) - 1).repeat(firsts[1:] - firsts[:-1]).repeat(sizes)
        width, assets = len(universe.names), len(universe.assets)
        held = np.zeros((len(firsts) - 1, width), legs.dtype)
        np.add.at(held.reshape(-1), owners * width + columns, legs)
        gross = np.zeros(width, legs.dtype)
        np.add.at(gross, columns, np.abs(legs))
        for column, basket in enumerate(universe.baskets, assets):
            if gross[column]:
                held[:, basket.columns] += weigh(held[:, column, np.newaxis], basket.weights)
        if self._net:
            self._gross[:assets] += np.abs(held[:, :assets]).sum(axis=0).astype(object)
        else:
            self._gross += gross.astype(object)
        return held[:, :assets]

    def _postings(self, held: Steps) -> Iterator[tuple[dict[str, str], Number]]:
        """For each row of holdings, those that are not zero, and what they cost."""
        universe = self._universe
        nonzero = held != 0
        names = np.broadcast_to(np.array(universe.assets, object), held.shape)[nonzero].tolist()
        written, ends = texts(held[nonzero], universe.decimals), nonzero.sum(axis=1).cumsum()
        start = 0
        for end, cost in zip(ends.tolist(), costs(held, self._whole_prices), strict=True):
            positions = dict(zip(names[start:end], written[start:end], strict=True))
            yield positions, quantity(-cost, universe.decimals + PRICE_DECIMALS)
            start = end

    def _volumes(self) -> list[int]:
        """Half of all that orders and the exchange bought and sold."""
        assets = len(self._universe.assets)
        both_sides = self._gross[:assets] + np.abs(self.taken)
        for column, basket in enumerate(self._universe.baskets, assets):
            if self._gross[column]:
                units = self._gross[column : column + 1]
                both_sides[basket.columns] += weigh(units, np.abs(basket.weights))
        return [steps // 2 for steps in both_sides.tolist()]
