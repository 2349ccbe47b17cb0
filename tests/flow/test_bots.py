"""The stock flow bots, in virtual time."""

import numpy as np
import pytest
from pytest import approx

from walras.clients import flow, stock_bots
from walras.lab import Simulation, SimulationError
from walras.protocol import Batch, Rejected, ValueSpec

MARKET = {
    "name": "F",
    "design": "flow",
    "assets": {"A": 100, "B": 50},
    "baskets": {"I": {"A": 0.5, "B": 1}},
}


def simulate(seconds, values=None, **bots):
    """Each bot is (kind, parameters). The first market is no flow market, so they must look."""
    values = {asset: ValueSpec(value) for asset, value in (values or MARKET["assets"]).items()}
    simulation = Simulation([{"name": "X", "design": "book"}, MARKET], seed=1, values=values)
    for name, (kind, parameters) in bots.items():
        simulation.add(name, stock_bots()[kind](**parameters))
    tape = []
    simulation.observe(tape.extend)
    simulation.run(seconds)
    assert not [event for event in tape if isinstance(event, Rejected)]
    assert not [event for event in tape if isinstance(event, Batch) and event.failure]
    return simulation, tape


def held(simulation, account):
    positions = simulation.ledger.balances[account].positions
    return [float(positions.get(asset, 0)) for asset in "AB"]


def test_together_they_all_trade_near_the_values_and_pass_the_audit():
    kinds = ["flow_maker", "flow_noise", "flow_twap", "flow_pairs", "flow_investor"]
    values = {"A": 100.6, "B": 49.7}
    simulation, tape = simulate(30, values, **{kind: (kind, {}) for kind in kinds})
    assert simulation.books["F"].prices == approx(values, rel=0.003)
    for kind in kinds:
        result = flow.audit(simulation.books["F"].settings, kind, tape)
        assert result.discrepancies == []
        assert result.fills > 10, kind


def test_the_twap_bot_trades_its_total_evenly_and_stops():
    order = {"names": ["I"], "side": "sell", "total": 40, "batches": 5, "orders": 1}
    simulation, tape = simulate(9, maker=("flow_maker", {}), ann=("flow_twap", order))
    reports = [each for each in tape if each.type == "flow_fills" and each.account == "ann"]
    assert [each.qtys for each in reports] == [["8"]] * 5
    assert held(simulation, "ann") == [-20, -40]


def test_the_maker_stops_at_its_position_limit():
    maker = {"names": ["A"], "size": 10, "max_position": 30}
    order = {"names": ["A"], "side": "buy", "total": 200, "batches": 20, "orders": 1}
    simulation, _ = simulate(10, maker=("flow_maker", maker), ann=("flow_twap", order))
    assert -40 <= held(simulation, "maker")[0] <= -30


def test_the_pairs_bot_sells_a_spread_that_widens():
    simulation, _ = simulate(5, {"A": 101, "B": 50}, m=("flow_maker", {}), ann=("flow_pairs", {}))
    assert held(simulation, "ann") == [-50, 100]


def test_the_investor_ends_at_the_optimum_for_the_prices():
    investor = {"noise": 0.01, "memory": 1000, "impact": 1.0}
    simulation, _ = simulate(25, maker=("flow_maker", {}), ann=("flow_investor", investor))
    errors = simulation.seats["ann"].bot._errors
    prices = simulation.books["F"].prices
    gains = [value + errors[name] - float(prices[name]) for name, value in MARKET["assets"].items()]
    optimum = np.linalg.solve(0.001 * np.array([[4, 0.6], [0.6, 1]]), gains)
    assert held(simulation, "ann") == approx(optimum, rel=1e-3)


def first_orders_of_an_investor(prices, **parameters):
    assets = {f"A{n}": price for n, price in enumerate(prices)}
    simulation = Simulation([{"name": "F", "design": "flow", "assets": assets}], seed=1)
    simulation.add("ann", stock_bots()["flow_investor"](noise=0, **parameters))
    tape = []
    simulation.observe(tape.extend)
    simulation.run(0.5)
    orders = [event.details for event in tape if event.type == "accepted"]
    weights = np.array(
        [[each["weights"].get(name, 0) for name in assets] for each in orders], float
    )
    terms = np.array([[each[key] for each in orders] for key in ("p_low", "p_high", "rate")], float)
    return weights, *terms


@pytest.mark.parametrize("correlation", [0, 0.3, 0.99, 1])
def test_an_investor_in_many_assets_demands_the_optimum_with_few_weights(correlation):
    values, rises = np.arange(20, 220, 2), np.random.default_rng(0).normal(0, 1e-4, 100)
    weights, low, high, rate = first_orders_of_an_investor(values.tolist(), correlation=correlation)
    demand = rate * np.clip((high - weights @ (values + rises)) / (high - low), 0, 1) @ weights
    covariance = np.outer(values, values) * 0.02**2 * np.where(np.eye(100), 1, correlation)
    optimum = -np.linalg.pinv(0.001 * (1 + 9) * covariance, 1e-12) @ rises
    assert demand == approx(optimum, abs=1e-5 * abs(optimum).max())
    assert np.linalg.norm(weights, axis=1) == approx(1)
    assert np.count_nonzero(weights) <= 2 * 100 * 8


@pytest.mark.parametrize(
    ("kind", "parameters", "cause"),
    [
        ("flow_maker", {"market": "X"}, "needs a flow market"),
        ("flow_twap", {"names": ["Z"]}, "no asset or basket 'Z'"),
        ("flow_pairs", {"names": ["A"]}, "two assets"),
    ],
)
def test_a_bot_that_is_set_up_wrongly_says_how(kind, parameters, cause):
    with pytest.raises((SimulationError, LookupError), match=cause):
        simulate(1, ann=(kind, parameters))
