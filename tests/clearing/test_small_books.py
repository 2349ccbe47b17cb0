"""Books that can be cleared on paper."""

import numpy as np
import pytest
from pytest import approx

from tests.clearing.books import book_of, buy, sell, uncleared
from walras.clearing import BookError, ClearingError

A, B = {"A": 1}, {"B": 1}


def test_a_buyer_and_a_seller_meet_with_the_exchange_leaning_to_its_base_price(clear):
    result = clear(book_of({"A": 100}, buy(A, 100, 101, 5), sell(A, 100, 101, 5)))
    rise = 5 / 10.01  # 5(1 − rise) = 5 rise + 0.01 rise
    assert result.prices == approx([100 + rise], rel=1e-14)
    assert result.rates == approx([5 * (1 - rise), 5 * rise])
    assert result.volumes == approx([5 * (1 - rise)])
    assert result.slopes == approx([-10.01])
    assert result.uncleared < 1e-12


@pytest.mark.parametrize("start", [None, [3, 4]])
def test_an_empty_book_keeps_its_prices(clear, start):
    result = clear(book_of({"A": 100, "B": 0}), start=start)
    assert result.prices.tolist() == [100, 0]
    assert result.volumes.tolist() == [0, 0]
    assert (result.rates.size, result.uncleared) == (0, 0)


def test_a_lone_buyer_trades_with_the_exchange(clear):
    result = clear(book_of({"A": 100}, buy(A, 109, 110, 50)))
    price = (50 * 110 + 0.01 * 100) / 50.01
    assert result.prices == approx([price], rel=1e-14)
    assert result.rates == approx([0.01 * (price - 100)])


@pytest.mark.parametrize("start", [None, [90], [100.5], [120]])
def test_orders_that_do_not_cross_trade_nothing(clear, start):
    result = clear(book_of({"A": 100}, buy(A, 99, 100, 5), sell(A, 101, 102, 5)), start=start)
    assert (result.prices.tolist(), result.rates.tolist(), result.uncleared) == ([100], [0, 0], 0)


@pytest.mark.parametrize("price", [0, 33.3, -7])
def test_an_asset_that_nobody_names_keeps_its_price_exactly(clear, price):
    book = book_of({"A": 100, "B": price}, buy(A, 100, 101, 5), sell(A, 100, 101, 5))
    assert clear(book).prices[1] == price
    assert clear(book, start=[90, 50]).prices[1] == price


@pytest.mark.parametrize("epsilon", [1e-4, 1e-9])
@pytest.mark.parametrize(("last", "nearest"), [(80, 95), (101.25, 101.25), (120, 105)])
def test_a_tie_goes_to_the_price_nearest_the_last(clear, last, nearest, epsilon):
    book = book_of({"A": last}, buy(A, 105, 106, 10), sell(A, 94, 95, 10), epsilon=epsilon)
    for start in None, [100]:
        assert clear(book, start=start).prices == approx([nearest], abs=2 * epsilon)


def test_prices_can_be_negative(clear):
    result = clear(book_of({"A": 10}, buy(A, -38, -36, 10), sell(A, -38, -36, 10), epsilon=1e-9))
    assert result.prices == approx([-37])
    assert result.rates == approx([5, 5])


def test_prices_from_a_hundredth_of_a_cent_to_a_million_clear_in_one_book(clear):
    prices = {f"A{power}": 10.0**power for power in range(-4, 7)}
    orders = [
        side({name: 1}, 1.01 * price, 1.03 * price, 1000)
        for name, price in prices.items()
        for side in (buy, sell)
    ]
    slopes = 2000 / (0.02 * np.array([*prices.values()]))
    expected = np.array([*prices.values()]) * (1.02 * slopes + 0.01) / (slopes + 0.01)
    assert clear(book_of(prices, *orders)).prices == approx(expected, rel=1e-13)


@pytest.mark.parametrize("spread", [1e-6, 1e-9, 1e-12])
def test_a_near_vertical_order_sets_the_price(clear, spread):
    book = book_of({"A": 100}, buy(A, 102 - spread, 102, 10), sell(A, 90, 91, 4))
    result = clear(book)
    assert 102 - spread < result.prices[0] < 102
    assert result.rates == approx([4.02, 4], abs=10 * np.spacing(102.0) / spread)


def test_duplicate_and_collinear_portfolios_share_a_trade(clear):
    pair, double = {"A": 1, "B": -1}, {"A": 2, "B": -2}
    orders = buy(pair, 1, 3, 4), buy(pair, 1, 3, 4), buy(double, 2, 6, 2), sell(pair, -5, -4, 6)
    result = clear(book_of({"A": 50, "B": 50}, *orders, epsilon=1e-9))
    assert result.prices == approx([51, 49], rel=1e-5)
    assert result.rates == approx([2, 2, 1, 6])


def test_a_basket_trades_against_its_assets(clear):
    orders = buy({"AB": 1}, 200, 201, 10), sell(A, 99, 101, 10), sell(B, 39, 41, 30)
    book = book_of({"A": 100, "B": 40}, *orders, baskets={"AB": {"A": 0.5, "B": 2}}, epsilon=1e-9)
    result = clear(book)
    assert result.prices == approx([100, 39 + 4 / 3])
    assert result.volumes == approx([5, 20])
    assert result.slopes == approx([-5, -15])


def test_a_slope_counts_what_an_order_holds_through_a_basket_and_directly(clear):
    order = buy({"AB": 1, "A": -3}, -300, 100, 400)
    book = book_of({"A": 100, "B": 100}, order, baskets={"AB": {"A": 1, "B": 1}}, epsilon=1)
    assert clear(book).slopes == approx([-1 - 2**2, -1 - 1**2])


def test_an_order_with_no_rate_trades_nothing(clear):
    book = book_of({"A": 100}, buy(A, 200, 201, 0), buy(A, 100, 101, 5), sell(A, 100, 101, 5))
    result = clear(book)
    assert result.rates[0] == 0
    assert uncleared(book, result.prices) < 1e-12


def test_numbers_that_overflow_are_an_error_and_not_a_result(clear):
    book = book_of({"A": 1e300}, buy({"A": 1e300}, 1, 2, 1e300), sell({"A": 1e300}, 1, 2, 1e300))
    with pytest.raises(ClearingError):
        clear(book)


@pytest.mark.parametrize("start", [[1, 2], [float("nan")]])
def test_a_bad_start_is_refused(clear, start):
    with pytest.raises(BookError, match="start: expected a finite price for each of 1 assets"):
        clear(book_of({"A": 100}), start=start)
