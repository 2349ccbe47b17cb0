"""What each bot's fills came to: its path of profit, its shortfall, its markouts and its waits."""

import math
from dataclasses import dataclass
from heapq import merge
from operator import itemgetter
from typing import Any

import numpy as np

from walras.lab.backtests.prices import Array, Columns, midpoints, trades, vwap
from walras.lab.backtests.queueing import ORDER_COLUMNS, Stays, stays
from walras.lab.report.timeline import POINTS
from walras.lab.tables import Tables

HORIZONS = (0.01, 0.1, 1.0, 10.0, 60.0)
"""Of markouts, in seconds."""

_FILL_COLUMNS = "t", "seq", "account", "id", "side", "price", "qty", "fee", "maker"
_BASIS_POINTS = 1e4


@dataclass
class Performance:
    """`fills` has the table's numbers, and `sign`. `paths` are thinned, for a chart."""

    figures: dict[str, Any]
    fills: Columns
    paths: Columns
    stays: Stays


def performances(
    tables: Tables, accounts: list[str], start: float, end: float
) -> dict[str, Performance]:
    if not accounts:
        return {}
    orders = _by_account(tables, "orders", accounts, ORDER_COLUMNS)
    rows = _by_account(tables, "fills", accounts, _FILL_COLUMNS)
    numbers = {name: _numbers(each) for name, each in rows.items()}
    # A trade's two fills come just before it.
    seqs = [fills["seq"] for fills in numbers.values()]
    washes = np.concatenate([seq[1:][np.diff(seq) == 1] + 1 for seq in seqs])
    found = {}
    for name, fills in numbers.items():
        paths = _paths(tables, fills, washes, start, end)
        waits = stays(merge(orders[name], rows[name], key=itemgetter("seq")))
        events = [row["event"] for row in orders[name]]
        first = orders[name][events.index("accepted")]["seq"] if "accepted" in events else 0
        figures = {
            "orders": events.count("accepted"),
            "rejected": events.count("rejected"),
            "fills": len(rows[name]),
            "volume": float(fills["qty"].sum()),
            "maker_volume": float(fills["qty"] @ fills["maker"]),
            "drawdown": round(float(paths["drawdown"].max()), 9),
            "shortfall": _shortfall(tables, fills, washes, first) if rows[name] else None,
            "markouts": _markouts(tables, fills, end),
            "queue": waits.figures,
        }
        found[name] = Performance(figures, fills, paths, waits)
    return found


def _by_account(
    tables: Tables, table: str, accounts: list[str], wanted: tuple[str, ...]
) -> dict[str, list[dict[str, Any]]]:
    found: dict[str, list[dict[str, Any]]] = {name: [] for name in accounts}
    for piece in tables.rows_with(table, "account", accounts, *wanted):
        for row in piece.to_pylist():
            found[row["account"]].append(row)
    return found


def _numbers(fills: list[dict[str, Any]]) -> Columns:
    kinds = dict.fromkeys(("t", "price", "qty", "fee"), float) | {"seq": int, "maker": bool}
    found = {name: np.array([row[name] for row in fills], kind) for name, kind in kinds.items()}
    return found | {"sign": np.array([1 if row["side"] == "buy" else -1 for row in fills], int)}


def _paths(tables: Tables, fills: Columns, washes: Array, start: float, end: float) -> Columns:
    """Profit is worked out at every trade. A slice of time shows its last, and its worst fall."""
    bought = fills["sign"] * fills["qty"]
    positions = np.append(0, bought.cumsum())
    cash = np.append(0, (-bought * fills["price"] - fills["fee"]).cumsum())
    times = np.linspace(start, end, POINTS + 1)
    profit, fall, worst = np.zeros((3, len(times)))
    peak = price = 0.0
    for piece in trades(tables, washes):
        done = np.searchsorted(fills["seq"], piece["seq"])
        profits = cash[done] + positions[done] * piece["price"]
        peaks = np.maximum.accumulate(np.maximum(profits, peak))
        peak, price = peaks[-1], piece["price"][-1]
        latest = np.searchsorted(piece["t"], times, "right") - 1
        profit = np.where(latest >= 0, profits[latest], profit)
        fall = np.where(latest >= 0, (peaks - profits)[latest], fall)
        np.maximum.at(worst, np.searchsorted(times, piece["t"]).clip(0, POINTS), peaks - profits)
    profit[-1] = cash[-1] + positions[-1] * price
    fall[-1] = max(peak - profit[-1], 0)
    position = positions[np.searchsorted(fills["t"], times, "right")]
    return {"t": times, "profit": profit, "position": position, "drawdown": np.maximum(worst, fall)}


def _shortfall(tables: Tables, fills: Columns, washes: Array, first: int) -> dict[str, Any]:
    """What the fills cost beyond each benchmark, before fees. `first` is the first order's seq."""
    benchmarks = {
        "arrival": float(midpoints(tables, "seq", np.array([first]))[0]),
        "vwap": vwap(tables, washes, first, fills["seq"][-1] + 2),
    }
    found: dict[str, Any] = {name: _figure(price) for name, price in benchmarks.items()}
    for side, sign in ("buy", 1), ("sell", -1):
        qty = fills["qty"] * (fills["sign"] == sign)
        if volume := float(qty.sum()):
            mean = float(qty @ fills["price"]) / volume
            found[side] = {"qty": volume, "price": _figure(mean)}
            for name, price in benchmarks.items():
                cost = sign * (mean - price)
                found[side][f"{name}_cost"] = _figure(cost * volume)
                found[side][f"{name}_bps"] = _in_basis_points(cost, price)
    return found


def _markouts(tables: Tables, fills: Columns, end: float) -> list[dict[str, Any]]:
    """The gain from a fill's price to a later midpoint, before fees, weighted by size."""
    later = fills["t"] + np.array(HORIZONS)[:, None]
    gains = fills["sign"] * (midpoints(tables, "t", later) - fills["price"])
    found = []
    for role, is_maker in ("maker", True), ("taker", False):
        for seconds, gain, at in zip(HORIZONS, gains, later, strict=True):
            known = (fills["maker"] == is_maker) & (at <= end) & ~np.isnan(gain)
            if volume := float((qty := fills["qty"][known]).sum()):
                mean = float(qty @ gain[known]) / volume
                price = float(qty @ np.abs(fills["price"][known])) / volume
                figures = {"per_share": _figure(mean), "bps": _in_basis_points(mean, price)}
                found.append({"role": role, "seconds": seconds, "qty": volume} | figures)
    return found


def _in_basis_points(amount: float, price: float) -> float | None:
    return _figure(_BASIS_POINTS * amount / abs(price)) if price else None


def _figure(value: float) -> float | None:
    """With no dust from floats, and nothing that JSON lacks."""
    return None if math.isnan(value) else round(value, 8) + 0.0
