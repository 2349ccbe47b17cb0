"""A flow book as CSV: a table of orders, and optionally tables of assets and of baskets."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from walras.clearing import BookError, FlowBook
from walras.files.errors import InputError
from walras.files.flow.source import FlowSource, implied_prices
from walras.files.numerals import readings
from walras.files.rows import Layout, Row
from walras.files.tables import read_rows
from walras.protocol.words import fold, quoted

ORDERS = Layout(
    "orders",
    required=["p_low", "p_high", "rate"],
    optional=["id", "weights", "side"],
    aliases={"weights": ["asset", "symbol", "portfolio"], "id": ["order", "order_id"]},
)
ASSETS = Layout("assets", required=["asset", "price"], optional=["epsilon"])
BASKETS = Layout("baskets", required=["basket", "asset", "weight"])

# `A`, `A:2` or `A=-0.5`, then a separator. A comma before a digit belongs to the number.
_LEG = re.compile(r"([^\s:=;,|]+)(?:\s*[:=]\s*((?:[^\s:=;,|]|,(?=\d))+))?(?:[\s;,|]+|$)")


def read_order_table(path: Path) -> FlowSource:
    """Raises `InputError`."""
    orders: list[dict[str, Any]] = []
    assets: dict[str, float] = {}
    epsilon: dict[str, float] = {}
    baskets: dict[str, dict[str, float]] = defaultdict(dict)
    lines: dict[tuple[str | int, ...], int] = {}
    for row in read_rows(path, ORDERS, ASSETS, BASKETS):
        if row.table.layout is ORDERS:
            lines["orders", len(orders)] = row.line
            orders.append({"id": row.get("id") or str(len(orders)), **_order(row)})
        elif row.table.layout is ASSETS:
            _add(assets, row.text("asset"), float(row.number("price")), row)
            if row.get("epsilon"):
                epsilon[row.text("asset")] = float(row.number("epsilon"))
        else:
            lines.setdefault(("baskets", row.text("basket")), row.line)
            _add(baskets[row.text("basket")], row.text("asset"), float(row.number("weight")), row)
    if not assets and not orders:
        raise InputError(path, "The file has no orders.")
    if not assets:
        portfolios = [*(order["weights"] for order in orders), *baskets.values()]
        named = (name for weights in portfolios for name in weights if name not in baskets)
        assets = implied_prices(named, orders)
    book = {"assets": assets, "baskets": baskets, "epsilon": epsilon, "orders": orders}
    try:
        return FlowSource(FlowBook.from_dict(book))
    except BookError as error:
        raise InputError(path, str(error), lines.get(error.where)) from None


def _order(row: Row) -> dict[str, Any]:
    weights = _listed_weights(row) if "weights" in row.table.positions else _column_weights(row)
    low, high, rate = (float(row.number(column)) for column in ORDERS.required)
    if "side" in row.table.positions and row.side("side") == "sell":
        weights = {name: -weight for name, weight in weights.items()}
        low, high = -high, -low
    return {"weights": weights, "p_low": low, "p_high": high, "rate": rate}


def _listed_weights(row: Row) -> dict[str, float]:
    """The weights of a cell such as `A:1 B:-1`."""
    text, position = row.text("weights"), 0
    weights: dict[str, float] = {}
    while position < len(text):
        leg = _LEG.match(text, position)
        if not leg or (not leg[2] and leg[0] != text):
            cause = f"Expected one name, or weights such as `A:1 B:-1`, not {quoted(text)}."
            raise row.error(cause, "weights")
        _add(weights, leg[1], _number(row, leg[2] or "1", "weights"), row)
        position = leg.end()
    return weights


def _column_weights(row: Row) -> dict[str, float]:
    """The weights of a table in which every other column is an asset or a basket."""
    # In this form, a spreadsheet's row of sums would pass for an order.
    if fold(row.get("id")) in ("total", "totals", "sum"):
        raise row.error("This looks like a row of totals. Remove it, or rename the order.", "id")
    known = set(row.table.positions.values())
    weights: dict[str, float] = {}
    for position, (name, cell) in enumerate(zip(row.table.header, row.cells, strict=False)):
        if position in known or not cell:
            continue
        if not name or name.casefold() in ("total", "expires") or not readings(cell):
            cause = "With no column `weights`, every other column holds the weights of an asset."
            raise row.error(f"{cause} {quoted(cell)} is not one.", name or None)
        if weight := _number(row, cell, name):
            _add(weights, name, weight, row)
    if not weights:
        raise row.error("The order has no weights. Give a column `weights`, or one for each asset.")
    return weights


def _number(row: Row, text: str, column: str) -> float:
    try:
        return float(row.table.numerals.number(text))
    except ValueError as error:
        raise row.error(str(error), column) from None


def _add(numbers: dict[str, float], name: str, number: float, row: Row) -> None:
    if name in numbers:
        raise row.error(f"{quoted(name)} appears twice.")
    numbers[name] = number
