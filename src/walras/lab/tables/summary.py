"""A run in a few figures, read from its tables a piece at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from walras.lab.tables.store import Tables
from walras.protocol import BANK, Settings

Columns = dict[str, NDArray[np.float64]]


def summarise(
    tables: Tables,
    markets: Iterable[Settings],
    end: float,
    groups: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Figures by market, and within it by instrument, and by group of accounts.

    `groups` gives the group of each account that has one. Any other stands alone.
    """
    counts: Counter[tuple[str, ...]] = Counter()
    for piece in tables.pieces("orders", "market", "event"):
        counts.update({key: len(rows) for key, rows in _rows_by(piece, ("market", "event"))})
    spreads, traded = _mean_spreads(tables, end), _traded(tables)
    by_market = {
        settings.name: {
            "design": settings.design,
            "orders": counts[settings.name, "accepted"],
            "cancelled": counts[settings.name, "cancelled"],
            "rejected": counts[settings.name, "rejected"],
            "spread": spreads.get(settings.name),
            "instruments": traded[settings.name],
        }
        for settings in markets
    }
    return {"markets": by_market, "groups": _groups(tables, groups or {})}


def split(
    tables: Tables, name: str, keys: tuple[str, ...], *columns: str
) -> Iterator[tuple[tuple[str, ...], Columns]]:
    """Numeric columns by the text in `keys`, in order, a piece at a time. A null is NaN."""
    for piece in tables.pieces(name, *keys, *columns):
        arrays = {column: piece[column].to_numpy() for column in columns}
        for key, rows in _rows_by(piece, keys):
            yield key, {column: array[rows] for column, array in arrays.items()}


def _rows_by(
    piece: pa.Table, keys: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], NDArray[np.intp]]]:
    encoded = [piece[key].combine_chunks().dictionary_encode() for key in keys]
    labels = [column.dictionary.to_pylist() for column in encoded]
    indices = [column.indices.to_numpy() for column in encoded]
    codes = np.ravel_multi_index(indices, [len(each) for each in labels])
    order = np.argsort(codes, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        key = (names[index[rows[0]]] for names, index in zip(labels, indices, strict=True))
        yield tuple(key), rows


def _traded(tables: Tables) -> dict[str, dict[str, dict[str, float]]]:
    found: dict[str, dict[str, dict[str, float]]] = defaultdict(dict)
    pieces = split(tables, "trades", ("market", "instrument"), "price", "qty")
    for (market, instrument), piece in pieces:
        price, qty = piece["price"], piece["qty"]
        first = float(price[0])
        start = {
            "trades": 0,
            "volume": 0.0,
            "vwap": 0.0,
            "open": first,
            "high": first,
            "low": first,
        }
        figures = found[market].setdefault(instrument, start)
        value = figures["vwap"] * figures["volume"] + float((price * qty).sum())
        figures["trades"] += len(price)
        figures["volume"] += float(qty.sum())
        figures["vwap"] = value / figures["volume"]
        figures["high"] = max(figures["high"], float(price.max()))
        figures["low"] = min(figures["low"], float(price.min()))
        figures["last"] = float(price[-1])
    return found


def _mean_spreads(tables: Tables, end: float) -> dict[str, float]:
    """Weighted by time, over the time for which both sides were quoted."""
    totals: dict[str, NDArray[np.float64]] = defaultdict(lambda: np.zeros(2))
    carried: dict[str, tuple[float, float]] = {}

    def add(market: str, times: Any, spreads: Any) -> None:
        since, spread = carried.get(market, (times[0], np.nan))
        lasted, held = np.diff(times, prepend=since), np.append(spread, spreads[:-1])
        totals[market] += np.nansum(lasted * held), lasted[~np.isnan(held)].sum()
        carried[market] = times[-1], spreads[-1]

    for (market,), piece in split(tables, "quotes", ("market",), "t", "bid", "ask"):
        add(market, np.minimum(piece["t"], end), piece["ask"] - piece["bid"])
    for market in list(carried):
        add(market, [end], [np.nan])
    return {market: float(area / time) for market, (area, time) in totals.items() if time > 0}


def _groups(tables: Tables, group_of: Mapping[str, str]) -> dict[str, dict[str, float]]:
    groups: dict[str, dict[str, float]] = defaultdict(
        lambda: {"accounts": 0, "volume": 0.0, "profit": 0.0}
    )
    for row in tables["accounts"].to_pylist():
        if (account := row["account"]) != BANK:
            group = groups[group_of.get(account, account)]
            group["accounts"] += 1
            group["profit"] = round(group["profit"] + row["profit"], 9)  # No dust from floats.
    for (account,), piece in split(tables, "fills", ("account",), "qty"):
        groups[group_of.get(account, account)]["volume"] += float(piece["qty"].sum())
    return dict(sorted(groups.items()))
