import math
from dataclasses import astuple, replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

from walras.theory import ParameterError
from walras.theory.workup import (
    FIGURE_2,
    FIGURE_2_INVENTORIES,
    Auctions,
    Exit,
    MultilateralWorkup,
    Thresholds,
    Workup,
    WorkupState,
    cost_saved_by_traders,
    expected_pairs,
    gains_by_structure,
    inventory_paths,
)

# Integrates a polynomial of a unit exponential variable exactly.
NODES, WEIGHTS = np.polynomial.laguerre.laggauss(4)


def played_payoff(auctions, inventories, first_extra=0.0, shocks=None, rounds=300):
    """Trader 0's payoff (5) from clearing the schedules, if he first bids `first_extra` more."""
    held = np.array(inventories, dtype=float)
    survival = math.exp(-auctions.r * auctions.interval)
    payoff = 0.0
    for step in range(rounds):
        extra = np.zeros_like(held)
        extra[0] = first_extra if step == 0 else 0
        at_zero = auctions.demand(0.0, held) + extra
        price = at_zero.sum(axis=0) / (auctions.n * auctions.slope)
        bought = auctions.demand(price, held) + extra
        held += bought
        final = auctions.value * held[0] - auctions.gamma / auctions.r * held[0] ** 2
        payoff += survival**step * ((1 - survival) * final - price * bought[0])
        if shocks:
            held += shocks(held.shape)
    return payoff


def paper_condition(auctions, price, inventory, other_threshold, rest=0.0):
    """(74): the slope in y of the buyer's utility, given that the seller is still in at y."""

    def utility(y):
        total = inventory + y + other_threshold + NODES + rest
        return WEIGHTS @ auctions.utility(inventory + y, total) - price * y

    return (utility(1e-3) - utility(-1e-3)) / 2e-3


def test_the_reference_values():
    workup = Workup()
    found = (workup.auctions.slope, workup.threshold, workup.probability, workup.cost_saved)
    assert found == approx((0.138234, 0.337125, 0.509539, 0.425823), abs=5e-7)


def test_cost_saved_falls_from_62_7_to_27_6_percent():
    assert cost_saved_by_traders([3, 10**6]) == approx({3: 0.627, 10**6: 0.276}, abs=5e-4)


def test_figure_2_trades_1_2_and_converges_to_the_equal_share():
    buyer, seller = inventory_paths(FIGURE_2, *FIGURE_2_INVENTORIES, [0, 500])
    assert FIGURE_2.threshold == approx(0.3)
    assert (buyer, seller) == (approx([-0.8, -0.1]), approx([0.3, -0.1]))
    assert inventory_paths(FIGURE_2, -2, 1.5, [0], with_workup=False) == (approx([-2]), [1.5])


@pytest.mark.parametrize("auctions", [Auctions(), Auctions(n=3, r=0.5, gamma=2, interval=0.3)])
def test_no_trader_gains_by_bidding_otherwise_and_he_earns_his_utility(auctions):
    inventories = [2.0, -1.5, 0.25, 0.0, 1.0][: auctions.n]
    less, same, more = (played_payoff(auctions, inventories, extra) for extra in (-0.1, 0, 0.1))
    assert same == approx(auctions.utility(2.0, sum(inventories)))
    assert less == approx(more, abs=1e-8)
    assert same > more


def test_later_shocks_cost_what_simulation_says():
    auctions = Auctions(r=0.5, gamma=1, interval=0.5, value=0)
    rng = np.random.default_rng(1)
    payoffs = played_payoff(
        auctions, np.zeros((5, 4000)), shocks=lambda shape: rng.normal(0, 1, shape), rounds=50
    )
    assert payoffs.mean() == approx(auctions.utility(0, 0, shock_variance=2), rel=0.04)


def test_continuous_trading_is_the_limit_of_frequent_auctions():
    often, always = Auctions(interval=1e-6), Auctions(interval=0)
    assert often.demand(99, 0.5) / 1e-6 == approx(always.demand_rate(99, 0.5), rel=1e-5)
    assert often.inventory_at(7, 2, 1) == approx(always.inventory_at(7, 2, 1), rel=1e-5)
    assert often.utility(2, 1, 3) == approx(always.utility(2, 1, 3), rel=1e-6)


def test_the_inventory_path_follows_the_demand_schedule():
    auctions, held = Auctions(interval=0.1), 2.0
    for step in range(5):
        held += auctions.demand(auctions.price(1.0), held)
        assert auctions.inventory_at(step / 10, 2.0, 1.0) == approx(held)


@pytest.mark.parametrize("bias", [0, 0.1, -0.2])
def test_thresholds_solve_the_papers_first_order_conditions(bias):
    workup = Workup(bias=bias)
    buyer, seller = astuple(workup.thresholds)
    assert paper_condition(workup.auctions, 100 + bias, -buyer, seller) == approx(0, abs=1e-8)
    assert paper_condition(workup.auctions, 100 - bias, -seller, buyer) == approx(0, abs=1e-8)


def test_the_buyer_does_best_with_a_threshold_above_the_papers():
    workup = Workup(bias=0.05)
    sellers = -np.log((np.arange(100_000) + 0.5) / 100_000)

    def loss(threshold):
        traded = np.clip(sellers - workup.thresholds.seller, 0, 2 - threshold)
        return np.mean(workup.price * traded - workup.auctions.utility(traded - 2, sellers - 2))

    best = minimize_scalar(loss, bounds=(0, 2)).x
    assert best == approx(workup.best_response(workup.thresholds).buyer, abs=1e-3)
    assert best > workup.thresholds.buyer + 0.1
    nash = workup.nash_thresholds
    assert astuple(workup.best_response(nash)) == approx(astuple(nash))


def test_probability_volume_and_saving_match_simulation_at_a_biased_price():
    workup = Workup(mean_inventory=2, bias=0.3)
    rng = np.random.default_rng(2)
    short, long = rng.exponential(2, (2, 400_000))
    fair = (long - short + rng.laplace(0, 2, (3, 400_000)).sum(axis=0)) / 5
    traded = np.minimum(short - workup.thresholds.buyer, long - workup.thresholds.seller).clip(0)
    before, after = (np.mean((y - short - fair) ** 2 + (long - y - fair) ** 2) for y in (0, traded))
    assert np.mean(traded > 0) == approx(workup.probability, rel=0.01)
    assert traded.mean() == approx(workup.volume, rel=0.01)
    assert 1 - after / before == approx(workup.exact_cost_saved, rel=0.01)
    # The paper's base is the cost of two traders whose sides are not known.
    unpaired = 2 * np.mean((rng.choice([-1, 1], 400_000) * short * 4 / 5 - long / 5) ** 2)
    unpaired += 2 * 3 * np.mean((long / 5) ** 2)
    assert (before - after) / unpaired == approx(workup.cost_saved, rel=0.015)


@pytest.mark.parametrize("change", [{"interval": 2}, {"n": 6}, {"r": 0.2}])
def test_workups_are_rarer_when_the_auctions_work_better(change):
    assert Workup(Auctions(**change)).probability < Workup().probability


def test_the_gains_of_the_three_structures_match_simulation():
    workup, rng = Workup(), np.random.default_rng(3)
    draws = rng.laplace(size=(100_000, 5))
    # Sellers to the front and buyers to the back, in random order, to pair them from the ends.
    start = np.take_along_axis(draws, np.argsort(draws < 0, axis=1, kind="stable"), axis=1)

    def after_workups(threshold):
        held = start.copy()
        for seller, buyer in [(0, 4), (1, 3)]:
            traded = (np.minimum(held[:, seller], -held[:, buyer]) - threshold).clip(0)
            held[:, seller] -= traded
            held[:, buyer] += traded
        return held

    def holding(held):
        return np.mean(100 * held - 0.5 * held**2) * 5

    def trading(held):
        return np.mean(workup.auctions.utility(held, held.sum(axis=1, keepdims=True))) * 5

    surpluses = [
        trading(after_workups(workup.threshold)),
        trading(start),
        holding(after_workups(0)),
        holding(start.mean(axis=1)),
    ]
    gains = astuple(gains_by_structure(workup))
    assert np.array(surpluses) - holding(start) == approx(gains, rel=0.015)
    assert gains[3] > gains[0] > gains[1] > gains[2]


@pytest.mark.parametrize("n", [3, 4, 11, 50])
def test_expected_pairs_is_the_binomial_sum(n):
    total = sum(min(j, n - j) * math.comb(n, j) for j in range(n + 1))
    assert expected_pairs(n) == approx(total / 2**n)


def test_multilateral_thresholds_solve_the_papers_first_order_conditions():
    model = MultilateralWorkup(refill=0.3)
    buyer, seller = astuple(model.thresholds(WorkupState(entered=3, departed=0.2)))
    for own, other, departed in [(buyer, seller, 0.2), (seller, buyer, -0.2)]:
        slopes = []
        for buyers, sellers in np.ndindex(20, 20):
            auctions = Auctions(n=3 + buyers + sellers)
            rest = departed + sellers - buyers
            # (89) counts the rest of the market in E(Z) but not in the slope of E(Z²).
            omitted = 2 * auctions.holding_cost * (1 - auctions.drag) * rest / auctions.n**2
            slope = paper_condition(auctions, 100, -own, other, rest) - omitted
            slopes.append(0.3 ** (buyers + sellers) * slope)
        assert sum(slopes) == approx(0, abs=1e-7)


def test_with_nobody_queueing_the_multilateral_threshold_is_the_bilateral_one():
    assert MultilateralWorkup(refill=0).base_threshold(5) == approx(0.337125, abs=5e-7)


def test_thresholds_stay_positive_and_an_incumbents_only_rises():
    model, rng = MultilateralWorkup(), np.random.default_rng(4)
    assert model.is_proven
    assert not replace(model, auctions=Auctions(interval=7)).is_proven
    state = WorkupState()
    for _ in range(60):
        leaver, stayer = rng.permutation(["buyer", "seller"])
        following = model.after(state, **{leaver: rng.choice(list(Exit))})
        before, after = model.thresholds(state), model.thresholds(following)
        assert getattr(after, stayer) >= getattr(before, stayer)
        assert min(astuple(after)) >= 0
        state = following


def test_a_trader_who_leaves_at_once_is_taken_to_hold_the_mean_below_his_threshold():
    model = MultilateralWorkup(mean_inventory=2)
    sizes = np.random.default_rng(5).exponential(2, 500_000)
    expected = sizes[sizes < model.base_threshold(2)].mean()
    assert model.after(WorkupState(), buyer=Exit.AT_ONCE).departed == approx(-expected, rel=0.01)


def test_a_large_buyer_works_through_the_queue_of_sellers():
    model = MultilateralWorkup()
    first, second = model.play(buyers=[-3], sellers=[1, 0.01, 5])
    assert (first.seller, first.quantity) == (0, approx(1 - model.base_threshold(2)))
    assert (second.seller, second.state.entered) == (2, 4)
    assert second.state.departed > model.base_threshold(2)
    assert 3 - first.quantity - second.quantity == approx(model.thresholds(second.state).buyer)


def test_a_trader_below_his_threshold_trades_nothing():
    assert Thresholds(buyer=0.5, seller=0.1).traded(-0.4, 3) == 0


@pytest.mark.parametrize(
    ("build", "key"),
    [
        (lambda: Auctions(n=2), "n"),
        (lambda: Auctions(r=math.nan), "r"),
        (lambda: Auctions(interval=-1), "interval"),
        (lambda: Workup(bias=1), "bias"),
        (lambda: MultilateralWorkup(refill=1), "refill"),
    ],
)
def test_parameters_outside_the_model_are_refused_by_name(build, key):
    with pytest.raises(ParameterError, match=f"^{key} must"):
        build()


def test_outcomes_at_the_nash_threshold_are_the_reference_values():
    game = Workup(nash=True)
    found = game.threshold, game.probability, game.exact_cost_saved
    assert found == pytest.approx((0.728, 0.233, 0.210), abs=5e-4)


@pytest.mark.parametrize("refill", [0.2, 0.7])
def test_nash_queues_leave_inventories_that_the_public_state_predicts(refill):
    """X must be the mean of what those who left still hold, whoever stayed in between."""
    game, rng = MultilateralWorkup(refill=refill, nash=True), np.random.default_rng(0)
    first = game.thresholds(WorkupState())
    stayed = game.after(WorkupState(), seller=Exit.AT_THRESHOLD)
    raised = game.thresholds(stayed).buyer
    sizes = rng.exponential(size=400_000)
    left_at_once = sizes[(first.buyer < sizes) & (sizes < raised)]
    after = game.after(stayed, buyer=Exit.AT_ONCE)
    assert after.departed == pytest.approx(first.seller - left_at_once.mean(), abs=2e-3)
