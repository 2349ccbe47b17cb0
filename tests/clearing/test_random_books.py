"""Seeded books, checked against a peer and against equation (2)."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.clearing import books
from tests.clearing.books import random_book, rates_at, uncleared
from tests.clearing.peer import peer_solution
from walras import clearing
from walras.clearing import generate
from walras.clearing.generator import EXTREMES

# Over 120 assets take the sparse path on the CPU, and over 1,000 orders may be left out.
SHAPES = {
    "few assets": lambda: random_book(1, 10, 3000),
    "pairs only": lambda: random_book(2, 130, 2000, legs=(2,), baskets=0),
    "cycles of partly executed pairs": lambda: random_book(3, 130, 900, legs=(2,), spreads=(1, 2)),
    "a few dense portfolios": lambda: random_book(4, 130, 2000, legs=(1, 2) * 80 + (3, 130)),
    "many dense portfolios": lambda: random_book(5, 130, 400, legs=(1, 130)),
    "duplicates": lambda: books.repeated(random_book(6, 130, 700, legs=(1, 2)), 3),
    "fewer orders than assets": lambda: random_book(7, 200, 60, legs=(1, 2)),
}


def assert_agrees_with_peer(book, result):
    prices, rates = peer_solution(book)
    assert result.prices == approx(prices, abs=1e-4)
    assert result.rates == approx(rates, abs=1e-4)
    assert result.rates == approx(rates_at(book, result.prices), abs=1e-7)


def test_small_books_agree_with_a_peer(clear):
    for seed in range(40):
        book = random_book(seed, 1 + seed % 7, 1 + seed)
        assert_agrees_with_peer(book, clear(book))


@pytest.mark.parametrize("shape", SHAPES)
def test_larger_books_agree_with_a_peer(clear, shape):
    book = SHAPES[shape]()
    assert_agrees_with_peer(book, clear(book))


def test_the_base_case_clears_to_a_billionth(clear):
    book = generate()
    result = clear(book)
    assert uncleared(book, result.prices) < 1e-9
    assert result.uncleared < 1e-9


@pytest.mark.parametrize(("name", "value"), [(n, v) for n in EXTREMES for v in EXTREMES[n]])
def test_each_extreme_of_table_2_clears(name, value):
    book = generate(**{name: value})
    assert uncleared(book, clearing.clear(book).prices) < 1e-8


def test_every_asset_clears_whatever_the_unit_of_its_price(clear):
    book = generate(assets=130, orders=5000)
    units = np.logspace(-6, 4, 130)
    restated = books.in_units(book, units)
    prices = clear(restated).prices
    assert prices == approx(clear(book).prices * units, rel=1e-9)
    excess, volumes = books.uncleared_by_asset(restated, prices)
    assert (excess < 1e-6 * volumes).all()


def test_an_exchange_that_barely_trades_still_breaks_ties(clear):
    for seed in range(12):
        book = random_book(seed, 6, 8, spreads=(-2, 0))
        small, tiny = (clear(replace(book, epsilon=book.epsilon * by)) for by in (1e-6, 1e-9))
        assert tiny.prices == approx(small.prices, abs=0.01)


@pytest.mark.parametrize("shock", [0, 0.01, 0.5, 1000])
def test_any_start_gives_the_same_prices(clear, shock):
    book = generate(seed=1, assets=130, orders=8000)
    prices = clear(book).prices
    start = prices + np.random.default_rng(0).normal(0, shock, len(prices))
    assert clear(book, start=start).prices == approx(prices, rel=1e-10)


def test_a_thin_asset_may_jump_past_orders_that_a_warm_start_left_out(clear):
    book = generate(seed=2, assets=130, orders=20_000)
    last = clear(book).prices
    asset = np.argsort(np.bincount(book.columns)[:130])[65]
    base_prices, epsilon = book.base_prices.copy(), book.epsilon.copy()
    base_prices[asset], epsilon[asset] = 10_000, 0.1
    shocked = replace(book, base_prices=base_prices, epsilon=epsilon)
    prices = clear(shocked, start=last).prices
    assert prices[asset] > last[asset] + 5
    assert uncleared(shocked, prices) < 1e-9


def test_numbers_of_any_size_give_finite_results_or_an_error(clear):
    cleared = 0
    for seed in range(40):
        random, book = np.random.default_rng(seed), random_book(seed, 3, 6)
        name = random.choice(["base_prices", "epsilon", "weights", "rate", "basket_weights"])
        column = getattr(book, name).copy()
        column.flat[0] = 10.0 ** random.choice([-320, -200, -30, 30, 200, 308])
        with contextlib.suppress(clearing.ClearingError):
            result = clear(replace(book, **{name: column}))
            assert np.isfinite([*result.prices, *result.rates, *result.slopes]).all()
            cleared += 1
    assert cleared >= 20


def test_volumes_and_slopes_are_those_of_the_published_prices(clear):
    book = random_book(8, 30, 500, spreads=(0, 1))
    result = clear(book)
    assert result.volumes == approx(books.uncleared_by_asset(book, result.prices)[1])
    legs, expand = books.weights_of(book)
    for asset, nudge in enumerate(1e-7 * np.eye(30)):
        change = (rates_at(book, result.prices + nudge) - result.rates) @ legs @ expand
        assert result.slopes[asset] == approx(change[asset] / 1e-7 - book.epsilon[asset], rel=1e-4)


def test_a_book_clears_to_the_same_bits_every_time_and_is_left_unchanged(clear):
    book, copy = (generate(seed=3, assets=130, orders=5000) for _ in range(2))
    first = clear(book)
    assert clear(book).prices.tobytes() == first.prices.tobytes()
    for name in "base_prices", "epsilon", "weights", "p_low", "p_high", "rate", "basket_weights":
        assert np.array_equal(getattr(book, name), getattr(copy, name))
