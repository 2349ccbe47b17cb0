"""What the market's prices were, looked up in a run's tables a piece at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from walras.lab.tables import Tables

Array = NDArray[Any]
Columns = dict[str, Array]


def columns(tables: Tables, name: str, *wanted: str) -> Iterator[Columns]:
    for piece in tables.pieces(name, *wanted):
        yield {column: piece[column].to_numpy() for column in wanted}


def midpoints(tables: Tables, key: str, at: Array) -> Array:
    """The last midpoint up to each `t` or `seq`, as `key` says. Before the first, the first."""
    found = np.full(at.shape, np.nan)
    for piece in columns(tables, "quotes", key, "bid", "ask"):
        mids = (piece["bid"] + piece["ask"]) / 2
        if (quoted := ~np.isnan(mids)).any():
            rows = np.searchsorted(piece[key][quoted], at, "right") - 1
            found = np.where((rows >= 0) | np.isnan(found), mids[quoted][rows.clip(0)], found)
    return found


def trades(tables: Tables, washes: Array) -> Iterator[Columns]:
    """But for `washes`, the `seq` of each trade that a bot made with itself."""
    for piece in columns(tables, "trades", "t", "seq", "price", "qty"):
        if (real := ~np.isin(piece["seq"], washes)).any():
            yield {name: column[real] for name, column in piece.items()}


def vwap(tables: Tables, washes: Array, first: int, last: int) -> float:
    """Of the trades from one `seq` to another."""
    value = volume = 0.0
    for piece in trades(tables, washes):
        qty = piece["qty"] * ((piece["seq"] >= first) & (piece["seq"] <= last))
        value, volume = value + float(qty @ piece["price"]), volume + float(qty.sum())
    return value / volume if volume else np.nan
