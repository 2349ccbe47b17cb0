"""A flow book as CSV: a table of orders, and optionally tables of assets and of baskets."""

from collections import defaultdict
from itertools import groupby
from pathlib import Path
from typing import Any

from walras.clearing import BookError, FlowBook
from walras.files.errors import InputError
from walras.files.flow.orders import ORDERS, add, read_orders
from walras.files.flow.source import FlowSource, implied_prices
from walras.files.rows import Layout, Row, Table
from walras.files.tables import read_rows
from walras.files.units import AMOUNT, MONEY, NONE, SHARE, stated
from walras.files.vocabulary import HEADINGS, is_total

ASSETS = Layout(
    "assets",
    required=["asset", "price"],
    optional=["epsilon"],
    aliases=HEADINGS,
    units={"price": MONEY, "epsilon": NONE},
    strict=True,
)
BASKETS = Layout(
    "baskets",
    required=["basket", "asset", "weight"],
    aliases=HEADINGS,
    units={"weight": SHARE},
    strict=True,
)


def read_order_table(path: Path) -> FlowSource:
    """Raises `InputError`."""
    rows = read_rows(path, ORDERS, ASSETS, BASKETS)
    tables = [list(own) for _, own in groupby(rows, lambda row: row.table)]
    assets: dict[str, float] = {}
    epsilon: dict[str, float] = {}
    baskets: dict[str, dict[str, float]] = defaultdict(dict)
    places: dict[tuple[str | int, ...], Row] = {}
    for table in tables:
        _check_title(table[0].table)
    for row in _rows_of(ASSETS, tables):
        add(assets, row.text("asset"), float(row.amount("price")), row)
        if row.get("epsilon"):
            epsilon[row.text("asset")] = float(row.amount("epsilon"))
    for row in _rows_of(BASKETS, tables):
        basket, asset = row.text("basket"), row.text("asset")
        if is_total(asset) and asset not in assets:
            raise row.error("This looks like a row of totals. Remove it.", "asset")
        places.setdefault(("baskets", basket), row)
        add(baskets[basket], asset, float(row.amount("weight")), row)
    orders: list[dict[str, Any]] = []
    for table in (each for each in tables if each[0].table.layout is ORDERS):
        for row, order in zip(table, read_orders(table, assets, baskets), strict=True):
            places["orders", len(orders)] = row
            orders.append({"id": row.get("id") or str(len(orders)), **order})
    if not assets and not orders:
        raise InputError(path, "The file has no orders.")
    if not assets:
        portfolios = [*(order["weights"] for order in orders), *baskets.values()]
        named = (name for weights in portfolios for name in weights if name not in baskets)
        assets = implied_prices(named, orders)
        _check_spellings(path, [*assets, *baskets])
    book = {"assets": assets, "baskets": baskets, "epsilon": epsilon, "orders": orders}
    try:
        return FlowSource(FlowBook.from_dict(book))
    except BookError as error:
        place = places.get(error.where)
        raise (place.error(str(error)) if place else InputError(path, str(error))) from None


def _rows_of(layout: Layout, tables: list[list[Row]]) -> list[Row]:
    return [row for table in tables for row in table if row.table.layout is layout]


def _check_title(table: Table) -> None:
    """A title does not say which of the columns its unit is for."""
    for text in (table.sheet, *(" ".join(cells) for _, cells in table.above)):
        if (unit := stated(text)) and (AMOUNT | MONEY)[unit] not in table.scales.values():
            example = "p_low" if unit in MONEY else "rate"
            cause = f"The title gives a unit. Put it in the headings, as `{example} ({unit})`."
            raise table.error(cause)


def _check_spellings(path: Path, names: list[str]) -> None:
    """With no table of assets, a slip of the hand would open a second market."""
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(name.casefold(), name)) != name:
            InputError(path, f"{other!r} and {name!r} are read as two assets.").warn()
