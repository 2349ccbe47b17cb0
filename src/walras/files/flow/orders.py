"""A table of flow orders, whose portfolios are in a cell, or in a column for each asset."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from walras.files.numerals import readings
from walras.files.rows import Layout, Row, Table
from walras.files.units import AMOUNT, MONEY, SHARE, factor, split
from walras.files.unread import ADVICE, Unread
from walras.files.vocabulary import (
    HEADINGS,
    is_aside,
    is_label,
    is_row_number,
    is_statistic,
    is_total,
    meaning,
    speaks_of_sales,
    words_of,
)
from walras.protocol.words import quoted

ORDERS = Layout(
    "orders",
    required=["p_low", "p_high", "rate"],
    optional=["id", "asset", "weights", "side"],
    aliases=HEADINGS,
    units={"p_low": MONEY, "p_high": MONEY, "rate": AMOUNT, "weights": SHARE},
    strict=True,
    wide_without=["asset", "weights"],
)

Weights = dict[str, float]

# `A`, `A:2` or `A=-0.5`, then a separator. A comma before a digit belongs to the number.
_LEG = re.compile(r"([^\s:=;,|]+)(?:\s*[:=]\s*((?:[^\s:=;,|]|,(?=\d))+))?(?:[\s;,|]+|$)")
_REMARK = re.compile(r"(.*?)\s*([(\[].*[)\]]|%)?", re.S)
_NOT_ASSETS = {"expires", "expiry", "status", "multiplier", "sign", "value", "filled", "spread"}
_TOTALS = "This looks like a row of totals. Remove it, or rename the order."
_WIDE = "With no column `weights`, every other column holds the weights of an asset."


def read_orders(
    rows: list[Row], assets: Mapping[str, float], baskets: Collection[str]
) -> Iterator[dict[str, Any]]:
    """One table's orders. `assets` and `baskets` are those that the file declares."""
    table, declared = rows[0].table, {*assets, *baskets}
    for row in rows:
        if is_total(row.get("id")) or is_statistic(row.get("id")):
            raise row.error(_TOTALS, "id")
    if table.positions.keys().isdisjoint(ORDERS.wide_without):
        portfolios = _column_weights(rows, declared)
    else:
        portfolios = [_listed_weights(row, declared) for row in rows]
    limits = [[float(row.amount(column)) for column in ORDERS.required] for row in rows]
    if len(rows) > 2 and _ends_in_a_sum(limits, portfolios):
        raise rows[-1].error("This row is the sum of those above it. Remove it.")
    if "side" not in table.positions and all(min(each.values()) >= 0 for each in portfolios):
        _check_all_buy(table, {name for weights in portfolios for name in weights})
    for row, weights, (low, high, rate) in zip(rows, portfolios, limits, strict=True):
        if "side" in table.positions and row.side("side") == "sell":
            if max(weights.values()) <= 0 > min(weights.values()):
                raise row.error("A sale of negative weights would buy. Make them positive.", "side")
            weights = {name: -weight for name, weight in weights.items()}
            low, high = -high, -low
        may_be_negative = any(name in baskets or assets.get(name, 1) <= 0 for name in weights)
        if max(weights.values()) <= 0 < low and not may_be_negative:
            raise row.error(
                "This sale would trade at any price above zero, since its limits have the wrong "
                "sign. Write `sell` under `side`, with positive weights and limits. For a price "
                "below zero, give a table `asset,price`."
            )
        yield {"weights": weights, "p_low": low, "p_high": high, "rate": rate}


def add(numbers: Weights, name: str, number: float, row: Row) -> None:
    if name in numbers:
        raise row.error(f"{quoted(name)} appears twice.")
    numbers[name] = number


def _ends_in_a_sum(limits: list[list[float]], portfolios: list[Weights]) -> bool:
    """Whether the last row's every figure is the total of its column, whatever its name."""
    columns: list[Sequence[float]] = [*zip(*limits, strict=True)]
    names = {name for weights in portfolios for name in weights}
    by_asset = ([weights.get(name, 0) for weights in portfolios] for name in names)
    return all(math.isclose(math.fsum(each[:-1]), each[-1]) for each in chain(columns, by_asset))


def _check_all_buy(table: Table, assets: Collection[str]) -> None:
    """Where every order comes out as a purchase, the sides may be given in words unknown here."""
    if speaks_of_sales(table.title or table.sheet):
        raise table.error("The title speaks of sales, and the rows buy. Add a column `side`.")
    for position, heading in enumerate(table.header):
        is_read = position in table.positions.values() or _asset(heading, assets) in assets
        if heading and not is_read and not _says_nothing(heading, position):
            cause = f"Every order here buys. If {quoted(heading)} gives the side, head it `side`."
            raise table.error(f"{cause} If not, add that column.", column=position + 1)


def _listed_weights(row: Row, declared: Collection[str]) -> Weights:
    """The weights of a cell such as `A:1 B:-1`, or of one name with its weight beside it."""
    column = "asset" if "asset" in row.table.positions else "weights"
    text, position = row.text(column), 0
    if text not in declared:
        if is_total(text):
            raise row.error(f"{_TOTALS} If it is an asset, give a table `asset,price`.", column)
        if column == "weights" and readings(text):
            raise row.error("A weight needs an asset. Add a column `asset`.", column)
        if text[0] in "+-−":
            raise row.error("Write a sale with `side`, or with a weight, as `A:-1`.", column)
    beside = column == "asset" and "weights" in row.table.positions
    if text in declared or (beside and not re.search("[:=]", text)):
        return {text: float(row.amount("weights")) if beside else 1.0}
    if beside and row.get("weights"):
        raise row.error(f"{quoted(text)} gives its weights already.", "weights")
    weights: Weights = {}
    while position < len(text):
        leg = _LEG.match(text, position)
        if not leg or (not leg[2] and leg[0] != text):
            cause = f"Expected one name, or weights such as `A:1 B:-1`, not {quoted(text)}."
            raise row.error(cause, column)
        unit = "%" if leg[2] and row.table.scales.get(column) == SHARE["%"] else ""
        add(weights, leg[1], _weight(row, leg[2] or "1", unit, column), row)
        position = leg.end()
    return weights


def _column_weights(rows: list[Row], declared: Collection[str]) -> list[Weights]:
    """The weights of a table in which every other column is an asset or a basket, or a label."""
    table = rows[0].table
    columns, labels = {}, []
    for position, heading in enumerate(table.header):
        if position in table.positions.values():
            continue
        name, cells = _asset(heading, declared), [_cell(row, position) for row in rows]
        if is_label(name) or meaning(name):
            numbers = any(map(readings, cells))
        else:
            numbers = any(character.isdigit() for cell in cells for character in cell)
        if name in declared:
            columns[position] = name
        elif not name or not numbers or _says_nothing(heading, position, is_text=False):
            labels.append(position)
        elif is_label(name) or meaning(name) or is_total(name) or _NOT_ASSETS & {*words_of(name)}:
            cause = f"{_WIDE} If {quoted(name)} is one, list it in a table `asset,price`. {ADVICE}"
            raise table.error(cause, column=name)
        else:
            columns[position] = name
    unread, portfolios = Unread(table, labels), []
    for row in rows:
        unread.check(row)
        if any(is_total(_cell(row, position)) for position in labels):
            raise row.error(_TOTALS)
        weights: Weights = {}
        for position, name in columns.items():
            unit = table.header[position][len(name) :]
            if (cell := _cell(row, position)) and (weight := _weight(row, cell, unit, name)):
                add(weights, name, weight, row)
        if not weights:
            cause = "The order has no weights. Give a column `weights`, or one for each asset."
            raise row.error(cause)
        portfolios.append(weights)
    unread.name()
    return portfolios


def _asset(heading: str, declared: Collection[str]) -> str:
    """The `A` of `A (%)`."""
    found = _REMARK.fullmatch(heading)
    if heading in declared or not found or not re.search("%|percent|pct", found[2] or "", re.I):
        return heading
    return found[1]


def _says_nothing(heading: str, position: int, *, is_text: bool = True) -> bool:
    """Numbers under `Ref` or `Time` could be the weights of an asset of that name."""
    return is_aside(heading) or is_row_number(heading, position) or (is_text and is_label(heading))


def _cell(row: Row, position: int) -> str:
    return row.cells[position] if position < len(row.cells) else ""


def _weight(row: Row, text: str, unit: str, column: str) -> float:
    """`unit` is the heading's, and counts unless the text has its own."""
    figure, own = split(text)
    try:
        return float(row.table.numerals.number(figure) * (factor(own or unit, SHARE) or 1))
    except ValueError as error:
        raise row.error(str(error), column) from None
