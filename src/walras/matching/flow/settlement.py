"""A batch on its way back: from prices to what each account bought, holds and pays."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from walras.matching.flow.columns import Plain
from walras.matching.flow.fills import Rows, fills_at
from walras.matching.flow.steps import Steps, costs, quantity, weigh
from walras.matching.flow.table import OrderTable
from walras.matching.flow.terms import NO_TOTAL
from walras.matching.flow.universe import Universe
from walras.protocol import EXCHANGE, Number
from walras.protocol.flow_rule import decimal_of, weighted

PRICE_DECIMALS = 18
_MAX_CELLS = 1 << 20  # Accounts times columns that are settled at a time, which bounds memory.
_MAX_SEATS = 1 << 16  # NumPy sorts numbers of 16 bits in linear time.
_SAFE_SUM = 2.0**61


class Report(NamedTuple):
    """An account's part of a batch, in the terms of `FlowFills`, or of `PackedFills`."""

    account: str
    ids: Any
    qtys: Any
    left: Any
    positions: Any
    cash: Number


class Settlement:
    """Executes a frozen table at `prices`, which have at most `PRICE_DECIMALS` places.

    `taken` is what the exchange bought, `volumes` is what was traded, both by asset and in steps,
    and `finished` are the orders that reached their total. With `net`, what an account both bought
    and sold is no volume.
    """

    def __init__(
        self,
        table: OrderTable,
        universe: Universe,
        prices: list[float],
        writer: Plain,
        *,
        net: bool,
    ) -> None:
        self._table, self._universe, self._writer, self._net = table, universe, writer, net
        exact = [decimal_of(price) for price in prices]
        self._whole_prices = [weighted(10**PRICE_DECIMALS, price) for price in exact]
        self._fills = fills_at(table, universe.with_baskets(exact))
        left = table["left"]
        left -= self._fills * (left != NO_TOTAL)
        self.finished = table.orders_at(np.flatnonzero(left == 0))
        self.reports: list[Report] = []
        self.taken: Steps = np.zeros(len(prices), object)
        self._gross: Steps = np.zeros(len(universe.names), object)
        for owners, rows, seats in self._groups():
            self._settle(owners, rows, seats)
        if self.taken.any():
            (positions, cash), *_ = self._postings(self.taken[np.newaxis])
            nothing = (writer.ids([], [0, 0])[0] for _ in range(3))
            self.reports.append(Report._make([EXCHANGE, *nothing, positions, cash]))
        self.volumes = self._volumes()

    def _groups(self) -> Iterator[tuple[Rows, Rows, Rows]]:
        """Some owners at a time, their orders that traded, and which of them has each order."""
        rows = np.flatnonzero(self._fills != 0)
        owned = self._table["owner"].take(rows)
        traded = np.bincount(owned) > 0
        owners, seats = np.flatnonzero(traded), (traded.cumsum() - 1).take(owned)
        most = min(_MAX_CELLS // len(self._universe.names), _MAX_SEATS)
        if len(owners) > most:
            order = seats.argsort(kind="stable")
            rows, seats = rows[order], seats[order]
            for first in range(0, len(owners), most):
                own = slice(*seats.searchsorted([first, first + most]))
                yield owners[first : first + most], rows[own], seats[own] - first
        elif len(rows):
            yield owners, rows, seats

    def _settle(self, owners: Rows, rows: Rows, seats: Rows) -> None:
        table, writer, fills = self._table, self._writer, self._fills.take(rows)
        held = self._holdings(len(owners), rows, seats, fills)
        self.taken -= held.sum(axis=0).astype(object)
        order = seats.astype(np.uint16).argsort(kind="stable")
        ends, left = [0, *np.bincount(seats).cumsum().tolist()], table["left"].take(rows)[order]
        columns = (
            writer.ids(table.ids_at(rows[order]), ends),
            writer.lists(fills[order], ends),
            writer.lists(left, ends, left == NO_TOTAL),
        )
        for owner, *own, posting in zip(
            owners.tolist(), *columns, self._postings(held), strict=True
        ):
            self.reports.append(Report._make([table.accounts[owner], *own, *posting]))

    def _holdings(self, owners: int, rows: Rows, seats: Rows, fills: Steps) -> Steps:
        """What each owner bought of each asset: its legs are summed, then its baskets unpacked."""
        table, universe = self._table, self._universe
        places, sizes = table.legs_of(rows), table["size"].take(rows).astype(np.intp)
        columns = table["column"].take(places).astype(np.intp)
        legs = weigh(fills.repeat(sizes), table["weight"].take(places))
        if (np.abs(legs) * np.array(universe.reach).take(columns)).sum() > _SAFE_SUM:
            legs = legs.astype(object)
        width, assets = len(universe.names), len(universe.assets)
        held = np.zeros((width, owners), legs.dtype)
        np.add.at(held.reshape(-1), columns * owners + seats.repeat(sizes), legs)
        gross = np.zeros(width, legs.dtype)
        np.add.at(gross, columns, np.abs(legs))
        for column, basket in enumerate(universe.baskets, assets):
            if gross[column]:
                weights = basket.weights[:1] if basket.is_even else basket.weights
                held[basket.columns] += weigh(held[column], weights[:, np.newaxis])
        if self._net:
            self._gross[:assets] += np.abs(held[:assets]).sum(axis=1).astype(object)
        else:
            self._gross += gross.astype(object)
        return np.ascontiguousarray(held[:assets].T)

    def _postings(self, held: Steps) -> Iterator[tuple[Any, Number]]:
        """For each row of holdings, those that are not zero, and what they cost."""
        decimals = self._universe.decimals + PRICE_DECIMALS
        cash = [quantity(-cost, decimals) for cost in costs(held, self._whole_prices)]
        return zip(self._writer.maps(held, held != 0), cash, strict=True)

    def _volumes(self) -> list[int]:
        """Half of all that orders and the exchange bought and sold."""
        assets = len(self._universe.assets)
        both_sides = self._gross[:assets] + np.abs(self.taken)
        for column, basket in enumerate(self._universe.baskets, assets):
            if self._gross[column]:
                units = self._gross[column : column + 1]
                both_sides[basket.columns] += weigh(units, np.abs(basket.weights))
        return [steps // 2 for steps in both_sides.tolist()]
