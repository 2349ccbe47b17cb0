import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy.stats import sem

from walras.theory import ParameterError
from walras.theory.book import (
    TABLE_1,
    TABLE_1_EXIT_RATES,
    Market,
    figure_1,
    solve_homogeneous,
    solve_one_side,
    solve_two_sides,
)

ONE_SIDED = {
    "equal rates": Market(),
    "faster sellers": Market(high=11, low=10, waiting_cost=0.01, patient=2),
    "faster buyers": Market(waiting_cost=0.2, impatient=2),
    "multi-unit": Market(waiting_cost=0.03, patient=2.5, larger=(0.3, 0.1)),
}


def simulate(book, events):
    """Play the strategies. Gives utilities by the state on entry, and the time in each state."""
    market, rng = book.market, random.Random(1)
    offers = [book.offers(sellers) for sellers in range(len(book.values))]
    utilities, times = [[] for _ in book.values], np.zeros(len(book.values))
    queue, now = [], 0.0
    for _ in range(events):
        state = len(queue)
        is_full = state == book.max_orders
        rates = [book.exit_rate if is_full else market.patient, *market.order_rates]
        now += 1 / sum(rates)
        times[state] += 1 / sum(rates)
        [units] = rng.choices(range(len(rates)), rates)
        if units == 0 and not is_full:
            # Any place in the queue must be as good as any other.
            queue.insert(rng.randint(0, state), (state + 1, now))
            continue
        for price in offers[state][:units] if units else [market.low]:
            entered, since = queue.pop(0)
            utilities[entered].append(price - market.waiting_cost * (now - since))
    return utilities, times / times.sum()


@pytest.mark.parametrize("market", ONE_SIDED.values(), ids=ONE_SIDED)
def test_sellers_realise_their_values_and_the_spread_has_its_distribution(market):
    book = solve_one_side(market)
    utilities, shares = simulate(book, 60_000)
    for value, realised in zip(book.values[1:], utilities[1:], strict=True):
        if len(realised) > 100:
            # Sellers who wait together share their luck, which the standard error leaves out.
            assert np.mean(realised) == approx(value, abs=0.015 + 3 * sem(realised))
    assert shares == approx(book.probabilities(), abs=0.015)
    assert shares @ book.spreads() == approx(book.mean_spread(), rel=0.05)


@pytest.mark.parametrize("market", ONE_SIDED.values(), ids=ONE_SIDED)
def test_no_seller_prefers_another_place_in_the_book(market):
    book = solve_one_side(market)
    values = book.values
    for sellers in range(1, book.max_orders + 1):
        for place, price in enumerate(book.offers(sellers), start=1):
            outcomes = [
                (rate, price if units >= place else values[sellers - units])
                for units, rate in enumerate(market.order_rates, start=1)
            ]
            if sellers < book.max_orders:
                outcomes.append((market.patient, values[sellers + 1]))
            else:
                outcomes.append((book.exit_rate, values[sellers - 1] if place > 1 else market.low))
            gain = sum(rate * (outcome - values[sellers]) for rate, outcome in outcomes)
            assert gain == approx(market.waiting_cost)


@pytest.mark.parametrize("cost", [1, 0.3, 0.1, 0.09, 0.001, 1e-7])
def test_equal_rates_give_the_quadratic_of_proposition_1(cost):
    book = solve_one_side(Market(waiting_cost=2 * cost, patient=2, impatient=2))
    size = math.ceil(math.sqrt(0.25 + 2 / cost) - 0.5)
    u = 1 / (cost * size) + 0.5 - size / 2
    states = np.arange(size + 1)
    assert book.values == approx(1 - cost * (size - 0.5 + u - states / 2) * states, abs=1e-9)
    assert book.exit_rate == approx(2 / u - 2, rel=1e-5, abs=1e-9)


def test_unequal_rates_give_proposition_3_and_the_corrected_last_ask():
    book = solve_one_side(Market(waiting_cost=0.003, patient=2, impatient=1))
    size, u = book.max_orders, 3 / (1 + book.exit_rate)
    scale, states = 0.001 * (3 + u) / 0.5**size, np.arange(size + 1)
    assert book.values == approx(1 - scale * (1 - 0.5**states) + 0.003 * states)
    assert book.ask(size) == approx(0.003)


def test_the_mean_spread_shrinks_at_the_order_of_proposition_5():
    for cost in (1e-4, 1e-7, 1e-10):
        book = solve_one_side(Market(waiting_cost=cost, patient=2))
        assert 0.3 < book.mean_spread() / book.approximate_mean_spread() < 1


def test_price_impact_near_the_ask_is_concave_only_if_large_orders_thin_out_slowly():
    slow, fast = figure_1("slow"), figure_1("fast")
    assert slow.max_orders == fast.max_orders == 41
    assert slow.values[1] == approx(0.96)
    bends = [np.diff([book.price_impact(i, 30) for i in range(1, 14)], 2) for book in (slow, fast)]
    assert (bends[0] < 0).all()
    assert (bends[1][:5] > 0).all()


def test_the_search_finds_table_1():
    book = solve_two_sides(Market())
    assert book.values == approx(TABLE_1, abs=5e-4)
    assert list(book.exit_rates.values()) == approx(TABLE_1_EXIT_RATES, abs=5e-3)
    assert book.settle(3, 4) == (2, 3)
    assert (1, 6) in book.states_quoting_outside()


@pytest.mark.parametrize(
    "market",
    [
        Market(),
        Market(waiting_cost=0.5),
        Market(waiting_cost=0.02),
        Market(high=102, low=99, waiting_cost=0.1, patient=3, impatient=2),
        Market(waiting_cost=0.2, patient=1, impatient=2),
    ],
)
def test_the_bottom_seller_and_the_others_all_expect_the_sellers_value(market):
    book = solve_two_sides(market)
    f = book.seller_value
    for (m, n), value in book.values.items():
        assert value >= book.buyer_value(m, n) - 1e-9
        if (m, n) in book.exit_rates:
            assert value == approx(book.buyer_value(m, n))
        if m > 0:
            fewer = max(0, n - 1)
            shared = market.patient * (f(m + 1, n) + f(m, n + 1) - 2 * value)
            shared += market.impatient * (f(m, fewer) - value) - market.waiting_cost
            exits = book.exit_rates.get((m, n), 0) * (f(m - 1, fewer) - value)
            assert shared + market.impatient * (f(m - 1, n) - value) + exits == approx(0, abs=1e-9)
            assert shared + market.impatient * (book.ask(m, n) - value) == approx(0, abs=1e-9)


def test_a_market_sell_lowers_the_bid_by_more_than_the_ask():
    bid_move, ask_move = solve_two_sides(Market()).quote_moves(2, 2)
    assert bid_move < ask_move < 0


def test_a_quarter_of_the_cost_gives_the_same_values_on_twice_the_scale():
    coarse, fine = (solve_two_sides(Market(waiting_cost=cost)) for cost in (0.04, 0.01))
    for (m, n), value in coarse.values.items():
        assert fine.seller_value(2 * m, 2 * n) == approx(value, abs=0.03)


def test_in_the_homogeneous_case_the_first_trader_quotes_the_midpoint():
    book = solve_homogeneous(Market(waiting_cost=0.01, impatient=0))
    assert book.ask(1) == book.bid(1) == book.value(3, 3) == 0.5
    assert (book.value(99, 0), book.value(0, 99)) == (0, 1)
    for sellers in range(1, book.sell_side.max_orders):
        following = book.value(sellers + 1, 0) + book.value(sellers, 1)
        assert book.value(sellers, 0) == approx((following - 0.01) / 2)
        assert book.bid(sellers) == approx(book.value(1, sellers))


@pytest.mark.parametrize(
    ("solve", "change"),
    [
        (solve_one_side, {"low": 1}),
        (solve_one_side, {"waiting_cost": 2}),
        (solve_one_side, {"waiting_cost": 1e-12}),
        (solve_one_side, {"impatient": 0}),
        (solve_one_side, {"larger": (0.1, -1)}),
        (solve_two_sides, {"waiting_cost": 3}),
        (solve_two_sides, {"waiting_cost": 1e-6}),
        (solve_two_sides, {"larger": (0.1,)}),
        (solve_homogeneous, {"impatient": 1}),
    ],
)
def test_parameters_outside_the_model_are_refused_by_name(solve, change):
    with pytest.raises(ParameterError, match=next(iter(change))):
        solve(Market(**change))
