"""Turns a book in its JSON shape into columns, and names the place of any fault."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from walras.clearing.errors import BookError
from walras.protocol.words import unknown

DEFAULT_EPSILON = 0.01
ORDER_NUMBERS = ("p_low", "p_high", "rate")


def columns_of(document: object) -> dict[str, Any]:
    """The arguments of `FlowBook` for `{"assets", "baskets", "epsilon", "orders"}`."""
    book = _fields(document, "the book", ("assets", "orders"), optional=("baskets", "epsilon"))
    with _at("assets"):
        prices = _mapping(book["assets"], "assets")
    with _at("baskets"):
        baskets = _mapping(book.get("baskets", {}), "baskets")
    assets = {name: column for column, name in enumerate(prices)}
    base_prices = np.empty(len(assets))
    for name, column in assets.items():
        with _at("assets", name):
            base_prices[column] = _number(prices[name], f"asset {name}")
    basket_weights = np.zeros((len(baskets), len(assets)))
    for row, (name, weights) in zip(basket_weights, baskets.items(), strict=True):
        with _at("baskets", name):
            if name in assets:
                raise BookError(f"basket {name}: an asset has the same name")
            legs = _legs(weights, assets, f"basket {name}", "asset")
        row[list(legs)] = list(legs.values())
    with _at("epsilon"):
        epsilon = _epsilon(book.get("epsilon", DEFAULT_EPSILON), assets)
    columns = {name: column for column, name in enumerate([*assets, *baskets])}
    return {
        "assets": tuple(assets),
        "base_prices": base_prices,
        "epsilon": epsilon,
        "baskets": tuple(baskets),
        "basket_weights": basket_weights,
        **_orders(book["orders"], columns),
    }


@contextmanager
def _at(*where: str | int) -> Iterator[None]:
    try:
        yield
    except BookError as error:
        error.where = where
        raise


def _number(value: object, place: str) -> float:
    """A finite number, given as a number or as decimal text."""
    if isinstance(value, float | int | str | Decimal | Real) and not isinstance(value, bool):
        try:
            if math.isfinite(result := float(value)):
                return result
        except (ValueError, OverflowError):
            pass
    raise BookError(f"{place}: expected a finite number, not {_brief(value)}")


def _mapping(value: object, place: str) -> Mapping[str, Any]:
    """An object with any keys."""
    if not isinstance(value, Mapping):
        raise BookError(f"{place}: expected an object, not {_brief(value)}")
    return value


def _fields(
    value: object, place: str, required: Sequence[str], optional: Sequence[str] = ()
) -> Mapping[str, Any]:
    """An object with every required key, and no unknown one."""
    found = _mapping(value, place)
    for name in found:
        if name not in required and name not in optional:
            raise BookError(f"{place}: {unknown('field', name, [*required, *optional])}", name)
    for name in required:
        if name not in found:
            raise BookError(f"{place}: {name} is missing")
    return found


def _brief(value: object) -> str:
    text = str(value) if isinstance(value, Decimal) else repr(value)
    return text if len(text) <= 40 else f"{text[:37]}..."


def _epsilon(value: object, assets: Mapping[str, int]) -> list[float]:
    if not isinstance(value, Mapping):
        return [_number(value, "epsilon")] * len(assets)
    given = _legs(value, assets, "epsilon", "asset")
    return [given.get(column, DEFAULT_EPSILON) for column in assets.values()]


def _legs(weights: object, columns: Mapping[str, int], place: str, kind: str) -> dict[int, float]:
    legs = {}
    for name, weight in _mapping(weights, place).items():
        if name not in columns:
            raise BookError(f"{place}: {unknown(kind, name, columns)}")
        legs[columns[name]] = _number(weight, f"{place}, {name}")
    return legs


def _orders(orders: object, columns: Mapping[str, int]) -> dict[str, Any]:
    if not isinstance(orders, list | tuple):
        raise BookError(f"orders: expected a list, not {_brief(orders)}", "orders")
    ids: dict[str, None] = {}
    table: dict[str, list[Any]] = {name: [] for name in ("columns", "weights", *ORDER_NUMBERS)}
    indptr = [0]
    for index, entry in enumerate(orders):
        with _at("orders", index):
            order = _fields(entry, f"orders[{index}]", ("weights", *ORDER_NUMBERS), ("id",))
            order_id = order.get("id", index)
            if not isinstance(order_id, str | int) or isinstance(order_id, bool) or order_id == "":
                raise BookError(f"orders[{index}], id: expected text, not {_brief(order_id)}")
            place = f"order {order_id}"
            if str(order_id) in ids:
                raise BookError(f"{place}: two orders have this id")
            legs = _legs(order["weights"], columns, f"{place}, weights", "asset or basket")
            if not any(legs.values()):
                raise BookError(f"{place}, weights: at least one must not be zero")
            for name in ORDER_NUMBERS:
                table[name].append(_number(order[name], f"{place}, {name}"))
        ids[str(order_id)] = None
        table["columns"].extend(legs)
        table["weights"].extend(legs.values())
        indptr.append(len(table["columns"]))
    return {"ids": tuple(ids), "indptr": indptr, **table}
