"""The fast arithmetic against fractions, and the audit against tampering."""

from collections import Counter
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.support.flow import FlowFloor, SlowFloor
from walras.clients.flow import audit
from walras.matching import Ledger
from walras.matching.flow import settlement
from walras.matching.flow.steps import texts
from walras.protocol import Event, Number, pack, unpack

BASKETS = {"I": {"A": 0.5, "B": 1 / 3}, "J": {"B": -2.5}}


def exact(value):
    return Fraction(str(value))


def nearest(value):
    return int(abs(value) + Fraction(1, 2)) * (1 if value >= 0 else -1)


def by_fractions(orders, prices, decimals):
    """An account's fills and holdings in steps, written straight from the documented rule."""
    price = {asset: exact(value) for asset, value in prices.items()}
    for basket, weights in BASKETS.items():
        price[basket] = sum(exact(weight) * price[asset] for asset, weight in weights.items())
    fills, held = {}, Counter()
    for order in orders:
        low, high = exact(order["p_low"]), exact(order["p_high"])
        paid = sum(exact(weight) * price[name] for name, weight in order["weights"].items())
        share = min(max((high - paid) / (high - low), 0), 1)
        fills[order["id"]] = nearest(int(exact(order["rate"]) * 10**decimals) * share)
        for name, weight in order["weights"].items():
            held[name] += nearest(fills[order["id"]] * exact(weight))
    for basket, weights in BASKETS.items():
        units = held.pop(basket, 0)
        for asset, weight in weights.items():
            held[asset] += nearest(units * exact(weight))
    return [{key: steps for key, steps in each.items() if steps} for each in (fills, held)]


def random_order(random, order_id, size, prices):
    """Often with a limit that floats cannot tell from the portfolio's price."""
    worth = prices | {
        basket: sum(weight * prices[asset] for asset, weight in weights.items())
        for basket, weights in BASKETS.items()
    }
    names = random.sample(sorted(worth), random.randint(1, 4))
    weights = {name: random.choice([1, -1, 0.5, 0.1, random.uniform(-1, 1)]) for name in names}
    price = sum(weight * worth[name] for name, weight in weights.items())
    width = 10 ** random.uniform(-6, 1)
    low = price - width * random.choice([0, 1, 2, -1, random.random()])
    rate = size * random.choice([1, random.uniform(0.1, 1)])
    return {"id": order_id, "weights": weights, "p_low": low, "p_high": low + width, "rate": rate}


@pytest.mark.parametrize(("decimals", "size"), [(9, 10), (0, 1000), (12, 1), (9, 1e8), (0, 1e17)])
def test_fills_holdings_and_cash_agree_with_fractions(decimals, size, monkeypatch):
    monkeypatch.setattr(settlement, "_MAX_CELLS", 12)
    random, prices = Random(decimals), {"A": 100.1, "B": 49.7 + 1 / 3}
    floor, ledger = SlowFloor(baskets=BASKETS, decimals=decimals), Ledger()
    books = {
        f"t{trader}": [random_order(random, n, size, prices) for n in range(80)]
        for trader in range(4)
    }
    for account, orders in books.items():
        for order in orders:
            assert not floor.send(account, "flow_order", **order).rejection
    floor.at(1)
    reports = floor.price(*prices.values()).of("flow_fills")
    assert [report.account for report in reports] == [*books, "exchange"]
    for report in reports[:-1]:
        fills, held = by_fractions(books[report.account], prices, decimals)
        assert {key: qty * 10**decimals for key, qty in report.fills.items()} == fills
        assert {key: exact(qty) * 10**decimals for key, qty in report.positions.items()} == held
        cost = sum(steps * exact(prices[asset]) for asset, steps in held.items())
        assert exact(report.cash) * 10**decimals == -cost
    for report in unpack(pack(reports), list[Event]):
        ledger.apply(report, "X")
    assert (ledger.total().cash, ledger.total().positions) == (0, {"A": 0, "B": 0})


def test_holdings_may_outgrow_64_bits():
    floor = SlowFloor(baskets={"I": {"A": 0.5}})
    for order_id in range(30):
        floor.send(
            "ann", "flow_order", id=order_id, weights={"I": 1}, p_low=60, p_high=61, rate=1e9
        )
    floor.at(1)
    ann, exchange, batch = floor.price(100.0, 50.0)
    assert (ann.positions, exchange.positions) == ({"A": "15000000000"}, {"A": "-15000000000"})
    assert (ann.cash, batch.volumes["A"]) == (-15e11, 15e9)


@given(
    st.lists(
        st.builds(
            lambda digits, zeros: digits * 10**zeros, st.integers(-999, 999), st.integers(0, 15)
        )
        | st.integers(-(10**16), 10**16),
        min_size=20,
        max_size=30,
    ),
    st.integers(0, 12),
)
def test_quantities_are_written_as_numbers_write_themselves(steps, decimals):
    assert texts(np.array(steps), decimals) == [str(Number(f"{n}e-{decimals}")) for n in steps]


@pytest.fixture(scope="module")
def traded():
    """A market after ten batches of random orders, amendments and cancels."""
    random, floor = Random(1), FlowFloor(baskets=BASKETS, epsilon=0.01, lean=0.1)
    for order_id in range(100):
        account = random.choice(["ann", "bob", "cy"])
        order = random_order(random, order_id, 10, {"A": 100, "B": 50})
        terms = random.choice([{}, {"total": 15}, {"expires": floor.now + 2.5}])
        floor.send(account, "flow_order", **order, **terms)
        floor.send(account, "flow_amend", id=random.randrange(order_id + 1), rate=3)
        floor.send(account, "cancel", id=random.randrange(100))
        if order_id % 10 == 9:
            floor.batch()
    return floor


def test_an_honest_market_passes_the_audit(traded):
    for account in ("ann", "bob", "cy"):
        result = audit(traded.settings, account, traded.tape[::-1] + traded.tape[:20])
        reports = [each for each in traded.tape if each.type == "flow_fills"]
        assert (result.ok, result.batches) == (True, 10)
        assert (
            result.fills == sum(len(each.ids) for each in reports if each.account == account) > 20
        )
    total = traded.ledger.total()
    assert (total.cash, total.positions) == (0, {"A": 0, "B": 0})


def nudged(text):
    return str(Number(text) + Number("1e-9"))


@pytest.mark.parametrize(
    ("kind", "forge", "finding"),
    [
        ("flow_fills", lambda e: replace(e, qtys=[nudged(e.qtys[0]), *e.qtys[1:]]), "fill of"),
        ("flow_fills", lambda e: replace(e, left=["77", *e.left[1:]]), "rest of"),
        ("flow_fills", lambda e: replace(e, positions=e.positions | {"A": "7"}), "position in A"),
        ("flow_fills", lambda e: replace(e, cash=e.cash + Number("1e-27")), "cash"),
        ("flow_fills", lambda e: None, "fill of"),
        ("batch", lambda e: replace(e, prices=e.prices | {"A": e.prices["A"] + 1e-9}), "cash"),
        ("batch", lambda e: replace(e, prices=None, failure="late"), "fills without prices"),
        ("batch", lambda e: None, "a missing batch"),
    ],
)
def test_the_audit_finds_the_smallest_forgery(traded, kind, forge, finding):
    def is_target(event):
        return (
            event.type == kind and event.number == 5 and getattr(event, "account", "ann") == "ann"
        )

    tape = [forge(event) if is_target(event) else event for event in traded.tape]
    found = audit(traded.settings, "ann", filter(None, tape)).discrepancies
    assert any(each.batch == 5 and each.what.startswith(finding) for each in found)
