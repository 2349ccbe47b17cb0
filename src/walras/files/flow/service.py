"""An auction of the Flow Trading Service (github.com/forward-market-design/flow-trading-service).

Each straight piece of a portfolio's curve becomes one order. The service has flat pieces,
unbounded rates and no exchange. A slight slope, a large rate and a tiny epsilon stand in for them.
"""

import math
import statistics
from collections.abc import Iterable
from typing import Any

from walras.clearing import BookError, FlowBook
from walras.files.documents import Document
from walras.files.flow.curves import Piece, read_curve, total
from walras.files.flow.source import FlowSource, implied_prices
from walras.protocol.words import quoted, suggestion, unknown

# A flat piece slopes by this share of its price. Less would let rounding of prices show in rates.
FLAT_SPREAD = 1e-8
# The exchange trades this share of a typical rate when a price moves by a typical price.
EXCHANGE_SHARE = 1e-9
# An unbounded rate stands as this many times the sum of all bounded ones.
UNBOUNDED = 1000

Weights = dict[str, float]


def read_service_auction(document: Document) -> FlowSource:
    """Raises `InputError`, also for a curve that several portfolios share."""
    portfolios = _portfolios(document)
    pieces = [piece for _, curve in portfolios.values() for piece in curve]
    sizes = [piece.end - piece.start for piece in pieces if math.isfinite(piece.end - piece.start)]
    usual_price = _typical(max(abs(piece.low), abs(piece.high)) for piece in pieces)
    orders: list[dict[str, Any]] = []
    parts: dict[str, list[tuple[int, int]]] = {name: [] for name in portfolios}
    for name, (basis, curve) in portfolios.items():
        for piece in curve:
            sign = 1 if piece.start >= 0 else -1
            parts[name].append((len(orders), sign))
            limits = _limits(piece.per(sign), sum(sizes) or 1.0, usual_price)
            weights = {product: sign * weight for product, weight in basis.items()}
            orders.append({"id": f"{name}, piece {len(parts[name])}", "weights": weights, **limits})
    products = (product for basis, _ in portfolios.values() for product in basis)
    epsilon = EXCHANGE_SHARE * _typical(sizes) / usual_price
    book = {"assets": implied_prices(products, orders), "epsilon": epsilon, "orders": orders}
    try:
        return FlowSource(FlowBook.from_dict(book), parts)
    except BookError as error:
        raise document.error(str(error)) from None


def _typical(sizes: Iterable[float]) -> float:
    return statistics.median([size for size in sizes if size] or [1.0])


def _limits(purchase: Piece, all_rates: float, usual_price: float) -> dict[str, float]:
    rate, spread = purchase.end - purchase.start, FLAT_SPREAD * (abs(purchase.high) or usual_price)
    if math.isinf(rate):
        rate, spread = UNBOUNDED * all_rates, UNBOUNDED * spread
    p_low = min(purchase.low, purchase.high - spread)
    return {"p_low": p_low, "p_high": purchase.high, "rate": rate}


def _portfolios(document: Document) -> dict[str, tuple[Weights, list[Piece]]]:
    """Each portfolio's weights over products, and the pieces of its one curve."""
    sections = _section(document, ["demand_curves", "portfolios"])
    curves = {
        name: read_curve(curve) for name, curve in _section(sections["demand_curves"]).items()
    }
    users: dict[str, str] = {}
    portfolios = {}
    for name, portfolio in _section(sections["portfolios"]).items():
        keys = _section(portfolio, ["demand", "basis"])
        demand, basis = _weights(keys["demand"]), _weights(keys["basis"])
        for curve in demand:
            if curve not in curves:
                cause = unknown("curve", curve, curves)
                raise keys["demand"].error(cause)
            if users.setdefault(curve, name) != name:
                raise keys["demand"].error(
                    f"The curve {quoted(curve)} is shared by the portfolios {quoted(users[curve])} "
                    f"and {quoted(name)}, which flow orders cannot express."
                )
        scaled = [
            [piece.per(weight) for piece in curves[curve]] for curve, weight in demand.items()
        ]
        portfolios[name] = basis, list(total(scaled)) if basis else []
    return portfolios


def _section(document: Document, keys: list[str] | None = None) -> dict[str, Document]:
    """The values of an object, as documents. With `keys`, it must have those and no others."""
    table = document.table(keys or [])
    if keys:
        for key in table:
            if key not in keys:
                raise document.error(f"Unknown key. {suggestion(key, keys)}", key)
        for key in keys:
            if key not in table:
                raise document.error(f"Missing the key `{key}`.")
    return {key: document.part(value, key) for key, value in table.items()}


def _weights(group: Document) -> Weights:
    """An id, a list of ids, or ids with weights."""
    if isinstance(group.data, str):
        return {group.convert(str): 1.0}
    if isinstance(group.data, list):
        return dict.fromkeys(group.convert(list[str]), 1.0)
    return {name: weight for name, weight in group.convert(dict[str, float]).items() if weight}
