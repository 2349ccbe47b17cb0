"""Books for tests, and a check of a clearing that shares no code with the solver."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from walras.clearing import FlowBook


def buy(weights, low, high, rate):
    return {"weights": weights, "p_low": low, "p_high": high, "rate": rate}


def sell(weights, low, high, rate):
    return buy({name: -weight for name, weight in weights.items()}, -high, -low, rate)


def book_of(assets, *orders, **settings):
    return FlowBook.from_dict({"assets": assets, "orders": list(orders), **settings})


def weights_of(book):
    """The orders' weights by column, and each column's weights by asset."""
    expand = sparse.vstack([sparse.eye_array(len(book.assets)), book.basket_weights], format="csr")
    legs = sparse.csr_array((book.weights, book.columns, book.indptr), (len(book), expand.shape[0]))
    return legs.copy(), expand


def rates_at(book, prices):
    legs, expand = weights_of(book)
    gains = book.p_high - legs @ (expand @ prices)
    return book.rate * np.clip(gains / (book.p_high - book.p_low), 0, 1)


def uncleared_by_asset(book, prices):
    """Absolute net demand at these prices, and volume."""
    legs, expand = weights_of(book)
    rates, exchange = rates_at(book, prices), book.epsilon * (book.base_prices - prices)
    excess = abs(rates @ legs @ expand + exchange)
    return excess, (rates @ abs(legs) @ abs(expand) + abs(exchange)) / 2


def uncleared(book, prices):
    excess, volumes = uncleared_by_asset(book, prices)
    return excess.sum() and excess.sum() / volumes.sum()


def random_book(seed, assets, orders, *, legs=(1, 1, 2, 3), spreads=(-3, 1), baskets=2):
    """Any weights, of either sign. Spreads are powers of ten in the range `spreads`."""
    random = np.random.default_rng(seed)
    prices = random.uniform(-20, 200, assets)
    held = random.normal(size=(baskets, assets)) * (random.random((baskets, assets)) < 0.5)
    counts = np.minimum(random.choice(legs, orders), assets + baskets)
    columns = np.array([c for n in counts for c in random.choice(assets + baskets, n, False)], int)
    weights = random.choice([-1, 1, -1, 1, 0.5, -2, 0.37], len(columns))
    values = weights * np.concatenate([prices, held @ prices])[columns]
    limits = np.bincount(np.repeat(np.arange(orders), counts), values, orders)
    p_high = limits + random.normal(0, 5, orders)
    return FlowBook(
        assets=[f"A{number}" for number in range(assets)],
        base_prices=prices,
        epsilon=10 ** random.uniform(-3, 0, assets),
        baskets=[f"B{number}" for number in range(baskets)],
        basket_weights=held,
        indptr=np.concatenate([[0], counts.cumsum()]),
        columns=columns,
        weights=weights,
        p_low=p_high - 10 ** random.uniform(*spreads, orders),
        p_high=p_high,
        rate=random.lognormal(2, 1.5, orders),
    )


def repeated(book, times):
    """The book with each order that many times."""
    tiled = ("columns", "weights", "p_low", "p_high", "rate")
    indptr = np.concatenate([[0], np.tile(np.diff(book.indptr), times).cumsum()])
    return replace(book, indptr=indptr, **{n: np.tile(getattr(book, n), times) for n in tiled})


def in_units(book, units):
    """The same market, with the price of a share of each asset multiplied by its `units`."""
    legs, _ = weights_of(book)
    scales = np.concatenate([units, np.ones(len(book.baskets))])
    # Each order is restated per share of its first leg.
    per_order = scales[book.columns[book.indptr[:-1]]]
    return replace(
        book,
        base_prices=book.base_prices * units,
        epsilon=book.epsilon / units**2,
        basket_weights=book.basket_weights / units,
        weights=book.weights / scales[book.columns] * np.repeat(per_order, np.diff(legs.indptr)),
        p_low=book.p_low * per_order,
        p_high=book.p_high * per_order,
        rate=book.rate / per_order,
    )
