from dataclasses import astuple

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

from walras.theory import ParameterError
from walras.theory.cds import (
    STATES,
    TABLE_I,
    DoubleAuction,
    Economy,
    allocation_table,
    bounded_price,
    positions_by_benefit,
    prices_by_majority,
    shading_gain,
    solve,
)

OTHER = {"value_high": 0.8, "value_low": 0.1, "bond_cost": 2, "position_cost": 0.5}
ECONOMIES = [Economy(m=0.7), Economy(m=0.9), Economy(m=0.6, **OTHER), Economy(m=0.95, **OTHER)]
BENEFITS = np.linspace(-2, 2, 2001)[1::2]


def bond_profit(found, value, request):
    """The expected profit on bonds in (5), for a trader who knows his value."""
    economy, total = found.economy, 0.0
    for state in STATES:
        share = economy.high_share(state)
        price = found.price(state)
        bonds = request + found.bid(value, request, price, 1 if state == "high" else -1)
        belief = share if value == economy.value_high else 1 - share
        total += belief * ((value - price) * bonds - economy.bond_cost / 2 * bonds**2)
    return total


def clear_by_hand(found, state, positions, alpha=1.0):
    """The open interest and the price that come from adding up every trader's orders."""
    share = found.economy.high_share(state)
    groups = [(share, found.economy.value_high), (1 - share, found.economy.value_low)]
    traders = [
        (mass / len(positions), value, found.request(value, position, alpha))
        for mass, value in groups
        for position in positions
    ]
    interest = sum(mass * request for mass, _, request in traders)

    def excess(price):
        return interest + sum(
            mass * found.bid(*trader, price, interest) for mass, *trader in traders
        )

    return interest, brentq(excess, 0, 1, xtol=1e-7)


def test_the_reference_prices():
    prices = prices_by_majority([0.7, 0.9])
    assert astuple(prices[0.7]) == approx((0.151696, 0.848304, 0.7, 0.3), abs=5e-7)
    assert astuple(prices[0.9]) == approx((0.590689, 0.409311, 0.9, 0.1), abs=5e-7)
    assert [solve(Economy(m=m)).is_inverted for m in prices] == [True, False]


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("economy", ECONOMIES)
def test_the_strategies_clear_the_market_at_the_equilibrium_price(economy, state):
    found = solve(economy)
    outcome = clear_by_hand(found, state, [found.position(benefit) for benefit in BENEFITS])
    assert outcome == approx((found.open_interest(state), found.price(state)), abs=1e-5)


@pytest.mark.parametrize(("m", "inverted"), [(0.6, True), (0.9, False)])
@pytest.mark.parametrize("alpha", [0, 1])
def test_given_positions_clear_at_one_price_whatever_alpha(m, inverted, alpha):
    positions = [0, 0.1, 0.4, 2, 0, -0.1, -0.4, -2]
    found = solve(Economy(m=m), positions=positions)
    assert found.is_inverted == inverted
    assert clear_by_hand(found, "high", positions, alpha)[1] == approx(found.price_high, abs=1e-6)


@pytest.mark.parametrize("economy", ECONOMIES)
def test_no_allowed_request_earns_more(economy):
    found = solve(economy)
    for value in (economy.value_high, economy.value_low):
        for position in (-2, -0.2, 0.2, 2):
            best = max(bond_profit(found, value, -q) for q in np.linspace(0, position, 101))
            assert bond_profit(found, value, found.request(value, position)) >= best - 1e-12


@pytest.mark.parametrize("economy", ECONOMIES)
@pytest.mark.parametrize("benefit", [0.5, 1.1, 1.3, 1.6, 2.0, -1.3])
def test_no_other_position_earns_more(economy, benefit):
    found = solve(economy)

    def loss(position):
        payout = (1 - (found.price_high + found.price_low) / 2) * position
        bonds = [
            bond_profit(found, value, found.request(value, position))
            for value in (economy.value_high, economy.value_low)
        ]
        costs = economy.trading_cost * abs(position) + economy.position_cost / 2 * position**2
        premium = (economy.cds_price - benefit) * position
        return premium + costs - economy.default_probability * (payout + np.mean(bonds))

    assert minimize_scalar(loss, bounds=(-3, 3)).x == approx(found.position(benefit), abs=1e-4)


def test_only_moderate_benefits_lead_to_positions_that_are_too_large():
    positions = positions_by_benefit(solve(Economy(m=0.9)), [0.5, 1.3, 2.0])
    assert positions[0.5] == (0, 0)
    assert positions[1.3][0] > positions[1.3][1] == approx(0.1)
    assert positions[2.0] == approx((0.8, 0.8))


def test_a_sample_of_benefits_replaces_the_uniform_distribution():
    assert solve(Economy(max_benefit=9), benefits=BENEFITS).price_high == approx(0.151696, abs=1e-5)


@pytest.mark.parametrize("economy", ECONOMIES)
def test_allocations_err_as_table_i_says(economy):
    assert allocation_table(solve(economy)) == TABLE_I


def test_the_double_auction_clears_at_the_mean_value_and_nobody_gains_by_moving_it():
    values, positions = [0.9, 0.2, 0.4, 0.7], [1.0, -0.3, -1.2, 0.5]
    auction = DoubleAuction(n=4, bond_cost=2)

    def left_by_others(price):
        others = zip(values[1:], positions[1:], strict=True)
        return -sum(auction.bid(value, held, price, -held / 2) - held / 2 for value, held in others)

    def loss(price):
        bonds = left_by_others(price)
        return bonds**2 - (1 - price) * positions[0] - (values[0] - price) * bonds

    assert minimize_scalar(loss).x == approx(auction.price(values)) == 0.55
    assert left_by_others(0.55) == approx(auction.bid(values[0], positions[0], 0.55))


def test_the_cap_binds_only_against_an_open_interest_to_sell():
    assert [bounded_price(0.9, side, 0.5, 0.01) for side in (-1, 0, 1)] == [0.51, 0.5, 0.9]
    assert [bounded_price(0.1, side, 0.5, 0.01) for side in (-1, 0, 1)] == [0.1, 0.5, 0.49]


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("position", [10, -10])
def test_dealers_gain_from_shading_while_their_quotes_bind(state, position):
    found = solve(Economy(m=0.9))
    assert shading_gain(found, state, position, shade=0.02) == approx(0.2)
    assert shading_gain(found, state, position, shade=0.02, cap=0.5) == 0


@pytest.mark.parametrize("change", [{"m": 0.5}, {"m": 1}, {"value_low": 1}, {"max_benefit": 1}])
def test_parameters_outside_the_model_are_refused_by_name(change):
    with pytest.raises(ParameterError, match=next(iter(change))):
        Economy(**change)
