import math
from dataclasses import astuple, replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from walras.theory import ParameterError
from walras.theory.specialist import (
    FIGURE_4,
    FIGURE_6,
    FIGURE_9,
    Market,
    best_tick,
    clean_up_price,
    execute,
    hybrid_and_pure_premiums,
    premium_by_tick,
    solve,
    truncated_exponential,
    uniform,
)

MARKETS = {
    "figure 4": FIGURE_4,
    "figure 9": FIGURE_9,
    "truncated": Market(sizes=truncated_exponential(25, 60), first_tick=0.4),
    "fine tick": Market(sizes=uniform(50), tick=0.03, crowd=0.2),
    "lognormal": Market(sizes=stats.lognorm(0.8, scale=20)),
    "informative": Market(impact=0.002, crowd=0.3, cost=0.005),
    "partial fills": Market(sizes=uniform(50), impact=0.005, tick=0.05, cost=0.0002),
    "concave impact": Market(sizes=uniform(80), impact=lambda size: 0.02 * math.sqrt(size)),
}


def even_sample(market, count):
    return market.sizes.isf((np.arange(count) + 0.5) / count)


def test_the_book_of_figure_4():
    book = solve(FIGURE_4)
    assert book.prices == (20.125, 20.25, 20.375)
    assert book.depths == approx([29.768, 8.664, 6.267], abs=5e-4)
    assert book.thresholds == approx([29.768, 47.097, 57.233], abs=5e-4)
    assert book.shares().specialist == approx(0.226, abs=5e-4)


def test_the_book_of_figure_9_is_empty_where_the_crowd_undercuts_it():
    book = solve(FIGURE_9)
    assert book.break_evens == approx([8.005, 35.634, 42.340], abs=5e-4)
    assert book.depths == approx([8.005, 0, 0], abs=5e-4)
    assert book.thresholds == approx([8.005, 0.125 / 0.00275, 0.25 / 0.00275], abs=5e-4)


def test_the_pure_book_of_figure_4_reaches_the_crowds_price():
    cumulative = [25 * math.log(0.125 * level / 0.038) for level in range(1, 5)]
    assert np.cumsum(solve(FIGURE_4, pure=True).depths) == approx(cumulative)


@pytest.mark.parametrize("pure", [False, True])
@pytest.mark.parametrize("market", MARKETS.values(), ids=MARKETS)
def test_the_last_share_at_each_price_breaks_even_and_empty_prices_would_lose(market, pure):
    book = solve(market, pure=pure)
    sizes = even_sample(market, 2000)
    fills = [book.execute(size) for size in sizes]
    reached = np.array([fill.price for fill in fills])
    bought = np.array([fill.book for fill in fills])
    values = market.value + np.array([market.revealed(size) for size in sizes])
    for price, depth, below in zip(book.prices, book.depths, np.cumsum(book.depths), strict=True):
        sold = (reached >= price) & (bought >= below - 1e-9)
        profit = market.buy_probability * np.mean(sold * (price - values)) - market.cost
        assert profit < 2e-4
        assert depth == 0 or profit > -2e-4
    volumes = np.array([(fill.book, fill.specialist, fill.crowd) for fill in fills])
    assert astuple(book.shares()) == approx(volumes.sum(axis=0) / sizes.sum(), abs=3e-3)


@pytest.mark.parametrize("market", MARKETS.values(), ids=MARKETS)
def test_the_specialist_takes_a_whole_level_just_above_its_threshold(market):
    book = solve(market)
    for below, depth, threshold in zip(
        np.cumsum(book.depths), book.depths, book.thresholds, strict=True
    ):
        if depth:
            assert book.execute(threshold + 1e-6).book == approx(below)
            assert book.execute(threshold - 1e-6).book < below


def test_against_a_thin_level_the_specialist_jumps_over_a_price():
    depths = [10, 20, 1]
    assert clean_up_price(FIGURE_4, 5, depths) is None
    assert clean_up_price(FIGURE_4, 41, depths) == 20.125
    assert clean_up_price(FIGURE_4, 42, depths) == 20.375


def test_the_premium_is_the_average_price_paid_over_the_value():
    fill = execute(FIGURE_4, 100, [10, 20, 1])
    assert astuple(fill) == approx((20.375, 31, 69, 0, (1.25 + 5 + 70 * 0.375) / 100))


def test_with_the_crowd_at_the_first_price_the_specialist_never_trades():
    book = solve(Market(crowd=0.1))
    assert book.depths == approx([29.768], abs=5e-4)
    assert book.shares().specialist == 0


def test_a_price_that_equals_the_crowds_in_decimals_does_not_undercut_it():
    assert len(solve(Market(tick=0.3, crowd=0.9)).depths) == 2


def test_an_impact_function_and_its_slope_give_one_book():
    by_function = solve(replace(FIGURE_9, impact=lambda size: 0.00275 * size))
    assert by_function.thresholds == approx(solve(FIGURE_9).thresholds)


def test_a_mid_size_order_is_cheapest_at_a_tick_well_above_zero():
    premiums = premium_by_tick([0.002, 0.05, 0.125, 0.19, 0.3])
    assert premiums[0.002] > premiums[0.05] > premiums[0.125] < premiums[0.19] < premiums[0.3]
    assert premiums[0.125] == approx((29.768 * 0.125 + 20.232 * 0.25) / 50, abs=1e-5)


def test_small_and_large_orders_prefer_the_specialist_and_some_between_do_not():
    premiums = hybrid_and_pure_premiums([40, 58, 500])
    assert [hybrid < pure for hybrid, pure in premiums.values()] == [True, False, True]


@pytest.mark.parametrize(
    "change",
    [
        {"cost": 0},
        {"buy_probability": 1.5},
        {"impact": -1},
        {"impact": lambda size: 1 + size},
        {"sizes": stats.norm(5)},
        {"sizes": stats.pareto(0.5)},
        {"tick": 1e-6},
    ],
)
def test_parameters_outside_the_model_are_refused_by_name(change):
    with pytest.raises(ParameterError, match=next(iter(change))):
        solve(Market(**change))


@pytest.mark.parametrize(("cost", "share"), [(0.019, 0.0844), (0.01925, 0.086)])
def test_the_specialists_mean_share_of_an_order_is_the_reference_value(cost, share):
    assert solve(Market(cost=cost)).order_share() == pytest.approx(share, abs=2e-4)


def test_the_best_tick_of_figure_6_is_the_reference_value():
    assert best_tick(50, FIGURE_6) == 0.141
    assert premium_by_tick([0.141]) == pytest.approx({0.141: 0.141})
