"""The simulated order book of Budish, Cramton, Kyle, Lee and Malec (2022), section 4.2.1."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from walras.clearing.book import Floats, FlowBook, Integers
from walras.clearing.errors import BookError
from walras.protocol.words import unknown

PRICE = 100.0
ASSET_ORDER_DOLLARS = 10_000_000
NARROWEST_SPREAD = 1e-6
MAX_SIZE = 20_000_000


@dataclass(frozen=True, kw_only=True)
class BookParameters:
    """Table 2 of the paper, in its order, with the base case as the defaults.

    The standard deviation (`_sd`) of a lognormal variable is that of its logarithm.
    """

    assets: int = 500
    orders: int = 100_000
    epsilon: float = 0.01
    asset_share: float = 0.5
    index_share: float = 0.5
    size_indexes: int = 5
    industry_indexes: int = 10
    market_index_share: float = 0.8
    size_index_share: float = 0.5
    equal_market_share: float = 0.0625
    equal_size_share: float = 0.25
    equal_industry_share: float = 0.25
    activity_sd: float = 1.7
    size_sd: float = 1.5
    limit_sd: float = 0.1
    limit_offset: float = 0.3
    spread_bp: float = 1.0
    spread_sd: float = 2.0
    buy_share: float = 0.5

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if field.type is int and not isinstance(value, int | np.integer):
                raise BookError(f"{name}: expected a whole number, not {value!r}")
            lowest = 1 if field.type is int and name != "orders" else 0
            highest = 1 if name.endswith("_share") else 10 if name.endswith("_sd") else MAX_SIZE
            if not lowest <= value <= highest:
                raise BookError(f"{name}: must be from {lowest} to {highest:,}, not {value}")
        if self.assets * (self.size_indexes + self.industry_indexes) > MAX_SIZE:
            raise BookError(f"assets × indexes: must be at most {MAX_SIZE:,}")
        if self.limit_offset * self.limit_sd > 1:
            raise BookError("limit_offset × limit_sd: must be at most 1, or bids fall below zero")


# The low and high values of Table 2.
EXTREMES: dict[str, tuple[float, float]] = {
    "asset_share": (0.05, 0.95),
    "index_share": (0.05, 0.95),
    "size_indexes": (2, 50),
    "industry_indexes": (2, 50),
    "market_index_share": (0.05, 0.95),
    "size_index_share": (0.05, 0.95),
    "equal_market_share": (0.05, 0.95),
    "equal_size_share": (0.05, 0.95),
    "equal_industry_share": (0.05, 0.95),
    "activity_sd": (0.1, 3.0),
    "size_sd": (0.1, 3.0),
    "limit_sd": (0.01, 1.0),
    "limit_offset": (0.01, 1.0),
    "spread_bp": (0.01, 100.0),
    "spread_sd": (0.1, 3.0),
    "buy_share": (0.1, 0.95),
}


def generate(*, seed: int = 0, **parameters: Any) -> FlowBook:
    """Draw a book. `parameters` are fields of `BookParameters`, such as `assets` and `orders`.

    The paper leaves two things open about a pairs trade. Here each leg is an asset or an index in
    proportion to the outright orders for each, and the limit is that of a purchase less the
    opening price: the trader bids a little under zero for the difference.
    """
    known = [field.name for field in fields(BookParameters)]
    for name in parameters.keys() - known:
        raise BookError(unknown("parameter", name, known))
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise BookError(f"seed: expected a whole number from 0, not {seed}")
    table = BookParameters(**parameters)
    random = np.random.default_rng(seed)
    activity = _lognormal(random, table.activity_sd, table.assets)
    activity /= activity.sum()
    baskets, basket_weights, index_odds = _indexes(table, activity)
    return FlowBook(
        assets=tuple(f"A{number}" for number in range(table.assets)),
        base_prices=np.full(table.assets, PRICE),
        epsilon=np.full(table.assets, table.epsilon),
        baskets=baskets,
        basket_weights=basket_weights,
        **_orders(table, random, activity, index_odds),
    )


def _lognormal(random: np.random.Generator, log_sd: float, count: int) -> Floats:
    """Lognormal draws with a mean of one."""
    return random.lognormal(-(log_sd**2) / 2, log_sd, count)


def _indexes(table: BookParameters, activity: Floats) -> tuple[tuple[str, ...], Floats, Floats]:
    """Each index's name, its weights, and its share of the orders for indexes."""
    dollar_volume = activity**1.5
    ranked = np.argsort(-dollar_volume, kind="stable")
    sizes = np.array_split(ranked, min(table.size_indexes, table.assets))
    count = min(table.industry_indexes, table.assets)
    industries = [ranked[first::count] for first in range(count)]
    other = 1 - table.market_index_share
    families = [
        ("MARKET", [ranked], table.market_index_share, table.equal_market_share),
        ("SIZE", sizes, other * table.size_index_share, table.equal_size_share),
        ("INDUSTRY", industries, other * (1 - table.size_index_share), table.equal_industry_share),
    ]
    names, rows, odds = [], [], []
    for family, groups, share, equal in families:
        for number, members in enumerate(groups, 1):
            name = family if family == "MARKET" else f"{family}{number}"
            for suffix, holding, part in (
                ("VW", dollar_volume[members], 1 - equal),
                ("EW", 1, equal),
            ):
                row = np.zeros(table.assets)
                row[members] = holding
                names.append(f"{name}_{suffix}")
                rows.append(row / row.sum())
                odds.append(share * part / len(groups))
    return tuple(names), np.array(rows), np.array(odds)


def _orders(
    table: BookParameters, random: np.random.Generator, activity: Floats, index_odds: Floats
) -> dict[str, Any]:
    count = table.orders
    for_indexes = (1 - table.asset_share) * table.index_share
    outright = table.asset_share + for_indexes
    # With no outright orders to go by, pairs trades are of assets.
    asset_odds = table.asset_share / outright if outright else 1.0
    odds = np.concatenate([asset_odds * activity, (1 - asset_odds) * index_odds])
    is_pair = (random.random(count) >= outright) & (np.count_nonzero(odds) > 1)
    first = random.choice(len(odds), count, p=odds).astype(np.int32)
    second = _other_columns(random, odds, first[is_pair])

    # Mean size grows as the root of the expected number of orders (Kyle and Obizhaeva, 2016).
    expected = odds * max(count, 1) * (outright or 1.0)
    scaled = expected[: table.assets] if asset_odds else expected
    mean_size = np.sqrt(expected) * ASSET_ORDER_DOLLARS / PRICE / math.fsum(scaled**1.5)
    rate = mean_size[first] * _lognormal(random, table.size_sd, count)
    second_size = mean_size[second] * _lognormal(random, table.size_sd, len(second))
    rate[is_pair] = np.minimum(rate[is_pair], second_size)

    side = np.where(is_pair | (random.random(count) < table.buy_share), 1.0, -1.0)
    mean_limit = PRICE * (1 - side * table.limit_offset * table.limit_sd)
    p_high = side * mean_limit * _lognormal(random, table.limit_sd, count) - PRICE * is_pair
    spread = PRICE * table.spread_bp / 10_000 * _lognormal(random, table.spread_sd, count)

    indptr = np.concatenate([[0], np.cumsum(1 + is_pair)])
    columns, weights = np.empty(indptr[-1], np.int32), np.full(indptr[-1], -1.0)
    columns[indptr[:-1]], weights[indptr[:-1]] = first, side
    columns[indptr[:-1][is_pair] + 1] = second
    return {
        "indptr": indptr,
        "columns": columns,
        "weights": weights,
        "p_low": p_high - np.maximum(spread, NARROWEST_SPREAD),
        "p_high": p_high,
        "rate": rate,
    }


def _other_columns(random: np.random.Generator, odds: Floats, taken: Integers) -> Integers:
    """For each column in `taken`, a different one drawn by `odds`."""
    ends = np.cumsum(odds)
    draws = random.random(len(taken)) * (ends[-1] - odds[taken])
    draws += odds[taken] * (draws >= ends[taken] - odds[taken])
    drawn = np.searchsorted(ends[:-1], draws, side="right")
    # Rounding can land a draw on the edge of the column that it must skip.
    return np.asarray(np.where(drawn == taken, (drawn + 1) % len(odds), drawn), np.int32)
