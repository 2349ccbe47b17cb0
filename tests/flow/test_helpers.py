"""Orders written in a trader's own terms."""

import numpy as np
import pytest
from pytest import approx

from tests.support.flow import FlowFloor
from walras.clients import flow
from walras.theory.workup import Auctions

BELIEFS = {"A": 101.0, "B": 49.0, "C": 20.5}
PRICES = {"A": 100.0, "B": 50.0, "C": 20.0}
COVARIANCE = np.array([[4.0, 1.0, 0.5], [1.0, 2.0, -0.3], [0.5, -0.3, 1.0]])
GAINS = np.array([1.0, -1.0, 0.5])


def bought(schedules, prices):
    """Net demand for each asset, by equation (3)."""
    demand = dict.fromkeys(prices, 0.0)
    for each in schedules:
        price = sum(weight * prices[name] for name, weight in each.weights.items())
        share = min(max((each.p_high - price) / (each.p_high - each.p_low), 0), 1)
        for name, weight in each.weights.items():
            demand[name] += float(each.rate * share * weight)
    return list(demand.values())


def test_a_sale_is_written_with_positive_prices():
    sale = flow.sell("XYZ", 5, full_at=42, none_at=41, total=20)
    assert sale == flow.Schedule({"XYZ": -1}, -42, -41, 5, 20)


def test_two_sided_gives_the_papers_example():
    assert flow.two_sided("W", 1, bid=41, ask=42, width=0.25) == [
        flow.Schedule({"W": 1}, 41, 41.25, 1),
        flow.Schedule({"W": -1}, -42, -41.75, 1),
    ]


def test_limit_orders_at_one_price_trade_with_each_other():
    floor = FlowFloor()
    floor.place("ann", flow.limit("A", "buy", 7, 100))
    floor.place("bob", flow.limit("A", "sell", 10, 100))
    assert floor.batch().prices["A"] == approx(100, abs=1e-4)
    assert (floor.position("ann"), floor.position("bob")) == approx((7, -7))


def test_a_twap_ends_on_time_with_nothing_left():
    floor = FlowFloor()
    floor.place("dealer", *flow.two_sided("A", 100, bid=99, ask=101))
    floor.place("ann", flow.twap("A", "sell", 10, 95, batches=3))
    floor.wait(3)
    assert (floor.position("ann"), floor.open_orders("ann")) == (-10, [])


def test_portfolios_have_the_weights_that_their_names_promise():
    assert flow.pair("A", "B", 2) == {"A": 1, "B": -2}
    assert flow.long_short({"A": 1, "B": 3}, {"B": 1, "C": 2}) == {"A": 1, "B": 2, "C": -2}
    own = flow.index({"A": 300, "B": 100, "C": 900}, PRICES, without=["C"])
    assert own == {"A": 0.75, "B": 0.5}


@pytest.mark.parametrize(
    "points",
    [
        [(90, 10), (95, 4), (97, 4), (101, -4), (103, -4), (110, -9)],
        [(90, 10), (100, 0), (105, 0)],
        [(95, 0), (100, -2), (101, -12)],
    ],
)
def test_a_curve_demands_what_its_points_say(points):
    schedules, prices = flow.curve("A", points[::-1]), np.arange(85, 115, 0.5).tolist()
    demand = [bought(schedules, {"A": price})[0] for price in prices]
    assert demand == approx(np.interp(prices, *zip(*points, strict=True)))


def test_linear_schedules_reproduce_duffie_and_zhus_auction():
    model, inventories = Auctions(n=5), [-2, 1.5, 0.3, 4, -0.7]
    floor = FlowFloor(epsilon=1e-12)
    for trader, inventory in enumerate(inventories):
        price = model.reservation_price(inventory)
        floor.place(str(trader), *flow.linear_demand("A", slope=model.slope, price=price, most=5))
    price = model.price(sum(inventories))
    assert float(floor.batch().prices["A"]) == approx(price, abs=1e-7)
    traded = [float(floor.position(str(trader))) for trader in range(5)]
    assert traded == approx([model.demand(price, each) for each in inventories], abs=1e-8)


def test_optimal_orders_buy_the_optimum_at_any_prices():
    impact, held = np.diag([0.1, 0.3, 0.2]), np.array([2.0, 0, -1])
    holdings = {"A": 2, "C": -1}
    orders = flow.optimal_orders(
        BELIEFS, COVARIANCE, 0.5, most=99, impact=impact, holdings=holdings
    )
    for shift in np.random.default_rng(0).normal(size=(5, 3)):
        prices = dict(zip(PRICES, (shift + list(PRICES.values())).tolist(), strict=True))
        gains = GAINS - shift - 0.5 * COVARIANCE @ held
        assert bought(orders, prices) == approx(np.linalg.solve(0.5 * COVARIANCE + impact, gains))


def test_a_covariance_of_low_rank_needs_fewer_portfolios():
    covariance = np.outer([1, 2, 3], [1, 2, 3])
    orders = flow.optimal_orders(BELIEFS, covariance, 2, most=100)
    assert len(orders) == 2
    assert bought(orders, PRICES) == approx(np.linalg.pinv(2 * covariance) @ GAINS)


def test_the_best_portfolios_are_those_with_the_highest_sharpe_ratios():
    orders = flow.optimal_orders(BELIEFS, np.diag([16, 1, 0.5]), 1, most=9, best=2, prices=PRICES)
    assert bought(orders, PRICES) == approx([0, -1, 1])


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: flow.buy("A", 1, full_at=2, none_at=1), "must be below"),
        (lambda: flow.sell("A", 1, full_at=1, none_at=2), "must be above"),
        (lambda: flow.buy("A", float("nan"), full_at=1, none_at=2), "finite"),
        (lambda: flow.limit("A", "hold", 1, 100), "side"),
        (lambda: flow.twap("A", "buy", 1, 100, batches=0), "batches"),
        (lambda: flow.two_sided("A", 1, bid=2, ask=1), "ask less the bid"),
        (lambda: flow.two_sided("A", 1, bid=1, ask=2, width=0.6), "each other"),
        (lambda: flow.curve("A", [(1, 5), (2, 3)]), "reach or cross zero"),
        (lambda: flow.curve("A", [(1, 1), (2, 3), (3, 0)]), "must not rise"),
        (lambda: flow.curve("A", [(1, 2), (2, 1), (2, 0), (3, 0)]), "two points at 2"),
        (lambda: flow.linear_demand("A", slope=0, price=1, most=1), "above zero"),
        (lambda: flow.index({"Z": 1}, PRICES), "price above zero for Z"),
        (lambda: flow.optimal_orders(BELIEFS, np.eye(2), 1, most=1), "3 by 3"),
        (lambda: flow.optimal_orders(BELIEFS, -np.eye(3), 1, most=1), "semidefinite"),
        (lambda: flow.optimal_orders(BELIEFS, np.eye(3), 1, most=1, best=1), "needs `prices`"),
    ],
)
def test_a_mistake_is_named(mistake, cause):
    with pytest.raises(ValueError, match=cause):
        mistake()
