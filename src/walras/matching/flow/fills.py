"""Equation (2) for a whole table of orders."""

from decimal import Decimal
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from walras.matching.flow.steps import Steps
from walras.matching.flow.table import OrderTable
from walras.protocol.flow_rule import decimal_of, demand, portfolio_price

Rows = NDArray[np.intp]

_SUM_ERROR = 1e-12  # Over four times the error of a float sum of the most legs, in any order.


def fills_at(table: OrderTable, prices: list[Decimal]) -> Steps:
    """What each order buys at the columns' prices.

    Floats pick out the orders that clearly buy in full or not at all, which is nearly all.
    """
    values = np.array([float(price) for price in prices]).take(table["column"])
    values *= table["weight"]
    rows = np.arange(len(table["size"])).repeat(table["size"])
    price = np.bincount(rows, values)  # With few legs to an order, `reduceat` is slower.
    error = _SUM_ERROR * np.bincount(rows, np.abs(values, out=values))
    most, full = table.most(), price + error < table["p_low"]
    fills: Steps = most * full
    marginal = np.flatnonzero(~full & (price - error <= table["p_high"]))
    fills[marginal] = _exact_fills(table, marginal, most[marginal], prices)
    return fills


def _exact_fills(table: OrderTable, rows: Rows, most: Steps, prices: list[Decimal]) -> list[int]:
    places = table.legs_of(rows)
    weights = map(decimal_of, table["weight"][places].tolist())
    legs = zip(weights, map(prices.__getitem__, table["column"][places].tolist()), strict=True)
    paid = [portfolio_price(islice(legs, size)) for size in table["size"][rows].tolist()]
    low, high = (map(decimal_of, table[name][rows].tolist()) for name in ("p_low", "p_high"))
    return list(map(demand, most.tolist(), low, high, paid))
