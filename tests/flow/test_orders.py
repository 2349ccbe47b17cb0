"""Flow orders: what they trade, how they end, and what is refused."""

import pytest
from pytest import approx

from tests.support.flow import FlowFloor
from walras.matching.designs import flow as design
from walras.protocol import Malformed, Number


@pytest.fixture
def floor():
    return FlowFloor(baskets={"I": {"A": 0.5, "B": 1}})


def deep_seller(floor, asset="A", at=100):
    floor.flow("dealer", {asset: -1}, -at - 1, -at, 1000)


def test_two_orders_clear_where_their_lines_cross(floor):
    floor.flow("ann", {"A": 1}, 100, 102, 10)
    floor.flow("bob", {"A": -1}, -103, -99, 10)
    batch = floor.batch()
    assert batch.prices == approx({"A": 101, "B": 50})
    assert batch.volumes == approx({"A": 5, "B": 0})
    assert batch.slopes == approx({"A": -7.5, "B": -1e-9})
    assert (floor.position("ann"), floor.position("bob")) == approx((5, -5))
    assert floor.ledger.balances["ann"].cash == -floor.position("ann") * batch.prices["A"]


def test_tick_and_lot_do_not_bind(floor):
    (accepted,) = floor.flow("ann", {"A": 1}, 99.995, 100.0001, 0.5, total=1 / 3)
    assert accepted.qty == Number("0.333333333")
    assert accepted.details == {
        "weights": {"A": "1"},
        "p_low": "99.995",
        "p_high": "100.0001",
        "rate": "0.5",
    }


def test_a_basket_is_delivered_as_its_assets(floor):
    deep_seller(floor)
    deep_seller(floor, "B", at=50)
    floor.flow("ann", {"I": 1}, 110, 111, 4)
    assert floor.batch().volumes == approx({"A": 2, "B": 4})
    assert floor.ledger.balances["ann"].positions == {"A": 2, "B": 4}


def test_a_pair_trades_on_its_spread_alone(floor):
    deep_seller(floor)
    floor.flow("bob", {"B": 1}, 49, 50, 1000)
    floor.flow("ann", {"A": 1, "B": -2}, 1, 2, 3)
    floor.flow("cy", {"A": 1, "B": -2}, -2, -1, 3)
    floor.batch()
    assert floor.ledger.balances["ann"].positions == {"A": 3, "B": -6}
    assert "cy" not in floor.ledger.balances


def test_prices_can_be_negative():
    floor = FlowFloor(assets={"POWER": 5})
    floor.flow("load", {"POWER": 1}, -12, -8, 10)
    floor.flow("wind", {"POWER": -1}, 8, 12, 10)
    assert floor.batch().prices["POWER"] == approx(-10)
    assert floor.ledger.balances["load"].cash == approx(50)


def test_a_near_vertical_order_takes_just_what_is_offered(floor):
    floor.flow("ann", {"A": 1}, 100.25, "100.250001", 10)
    floor.flow("bob", {"A": -1}, -91, -90, 3)
    floor.batch()
    assert floor.position("ann") == approx(3, abs=1e-5)


def test_an_order_stops_at_its_total_and_is_gone(floor):
    deep_seller(floor)
    floor.flow("ann", {"A": 1}, 110, 111, 4, total=10, expires=5)
    reports = [each for each in floor.wait(6) if getattr(each, "account", "") == "ann"]
    assert [(each.qtys, each.left) for each in reports] == [
        (["4"], ["6"]),
        (["4"], ["2"]),
        (["2"], ["0"]),
    ]
    assert floor.open_orders("ann") == []
    assert floor.cancel("ann").rejection == "unknown_order"


def test_events_keep_the_owners_open_orders_right(floor):
    deep_seller(floor)
    for total in (3, 30, None):
        floor.flow("ann", {"A": 1}, 110, 111, 4, total=total)
    floor.send("ann", "flow_amend", id="o4", rate=1, expires=9)
    floor.batch()
    orders = {}
    for event in floor.tape:
        if getattr(event, "account", "") == "ann":
            event.update(orders)
    assert [order.qty for order in orders.values()] == [26, None]
    assert list(orders.values()) == floor.open_orders("ann")


def test_an_order_that_expires_at_a_tick_misses_that_batch(floor):
    deep_seller(floor)
    floor.flow("ann", {"A": 1}, 110, 111, 4, total=10, expires=2)
    assert floor.wait(3).cancels == [("ann", 6, "expired")]


def test_amendments_change_only_what_they_name(floor):
    deep_seller(floor)
    deep_seller(floor, "B", at=50)
    floor.flow("ann", {"A": 1}, 110, 111, 4, id=7, total=100, expires=2.5)
    floor.batch()
    floor.send("ann", "flow_amend", id=7, weights={"B": 2}, expires=10)
    floor.batch()
    floor.amend("ann", qty=1)
    floor.wait(3)
    assert floor.ledger.balances["ann"].positions == {"A": 4, "B": 10}


@pytest.mark.parametrize(
    ("kind", "terms", "code"),
    [
        ("flow_amend", {"p_low": 200, "expires": 1}, "bad_price"),
        ("flow_amend", {"rate": 2, "expires": 0}, "bad_order"),
        ("flow_amend", {}, "bad_amend"),
        ("amend", {"price": 100}, "bad_amend"),
        ("amend", {"qty": 0}, "bad_qty"),
    ],
)
def test_a_refused_amendment_changes_nothing(floor, kind, terms, code):
    floor.flow("ann", {"A": 1}, 110, 111, 4, id=7)
    before = floor.open_orders("ann")
    assert floor.send("ann", kind, id=7, **terms).rejection == code
    assert floor.open_orders("ann") == before


def test_cancels_touch_only_the_senders_orders(floor):
    deep_seller(floor)
    floor.flow("ann", {"A": 1}, 110, 111, 4, id=1, total=10)
    floor.flow("bob", {"A": 1}, 110, 111, 1, id=2)
    floor.batch()
    floor.flow("ann", {"A": 1}, 110, 111, 4)
    assert floor.cancel("ann", 2).rejection == "unknown_order"
    cancels = floor.send("ann", "cancel_all").cancels
    assert cancels == [("ann", 6, "requested"), ("ann", None, "requested")]
    floor.batch()
    assert (floor.position("ann"), floor.position("bob")) == (4, 2)


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"weights": {"Z": 1}}, "unknown_asset"),
        ({"weights": {}}, "bad_weights"),
        ({"weights": {"A": 0}}, "bad_weights"),
        ({"weights": {"A": 1e10}}, "bad_weights"),
        ({"p_low": 101}, "bad_price"),
        ({"p_low": 102}, "bad_price"),
        ({"p_low": "100.9999999999999"}, "bad_price"),
        ({"p_high": 1e13}, "bad_price"),
        ({"rate": 0}, "bad_qty"),
        ({"rate": -1}, "bad_qty"),
        ({"rate": 1e-10}, "bad_qty"),
        ({"rate": 1e30}, "bad_qty"),
        ({"rate": 1e6, "weights": {"A": 1e6}}, "bad_qty"),
        ({"total": 0}, "bad_qty"),
        ({"expires": 0}, "bad_order"),
    ],
)
def test_a_bad_order_is_refused(floor, terms, code):
    good = {"weights": {"A": 1}, "p_low": 100, "p_high": 101, "rate": 1}
    assert floor.flow("ann", **good | terms).rejection == code
    assert floor.open_orders("ann") == []


def test_a_plain_order_is_refused(floor):
    assert floor.buy("ann", 1, at=100).rejection == "unsupported"


def test_orders_are_limited_by_account_and_by_market(monkeypatch):
    monkeypatch.setattr(design, "MAX_TOTAL_LEGS", 3)
    floor = FlowFloor(max_open_orders=1)
    floor.flow("ann", {"A": 1, "B": 1}, 1, 2, 1)
    floor.batch()
    assert floor.flow("ann", {"A": 1}, 1, 2, 1).rejection == "open_order_limit"
    assert floor.flow("bob", {"A": 1, "B": 1}, 1, 2, 1).rejection == "market_full"
    floor.send("ann", "cancel_all")
    assert floor.flow("bob", {"A": 1, "B": 1}, 1, 2, 1).rejection is None


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"assets": {}}, "assets"),
        ({"assets": {"A": 1e13}}, "price of A"),
        ({"baskets": {"A": {"B": 1}}}, "name of an asset"),
        ({"baskets": {"I": {"Z": 1}}}, "not among the assets"),
        ({"baskets": {"I": {}}}, "needs a weight"),
        ({"epsilon": 0}, "epsilon"),
        ({"epsilons": {"A": -1}}, "epsilon"),
        ({"epsilons": {"Z": 1}}, "not among the assets"),
        ({"lean": 2}, "lean"),
    ],
)
def test_bad_settings_name_their_cause(settings, cause):
    with pytest.raises(Malformed, match=cause):
        FlowFloor(**settings)


def test_the_exchange_fills_a_lone_order_along_its_own_line():
    floor = FlowFloor(epsilon=1, epsilons={"B": 4})
    floor.flow("ann", {"A": 1, "B": 1}, 200, 201, 2)
    assert floor.batch().prices == approx({"A": 102, "B": 50.5})
    assert floor.batch().prices == approx({"A": 104, "B": 51})
    assert floor.position("exchange") == -4


def test_the_exchange_leans_against_its_inventory_without_running_away():
    floor = FlowFloor(epsilon=1, lean=0.5)
    floor.flow("ann", {"A": 1}, 200, 201, 8, total=8)
    floor.flow("bob", {"B": 1}, 1, 2, 1)
    assert [floor.batch().prices["A"] for _ in range(3)] == approx([108, 112, 112])
    floor.flow("cy", {"A": -1}, "-108.0001", -108, 100)
    floor.wait(3)
    assert floor.position("exchange") == approx(-1, abs=1e-3)


def test_more_changes_whatever_is_left_of_the_total(floor):
    deep_seller(floor)
    floor.flow("ann", {"A": 1}, 110, 111, 4, id=7, total=10)
    floor.flow("bob", {"A": 1}, 110, 111, 4, id=8)
    floor.batch()
    assert floor.send("ann", "flow_amend", id=7, more=3)[0].qty == 9
    assert floor.amend("ann", more=-8)[0].qty == 1
    assert floor.amend("ann", more=-1).rejection == "bad_qty"
    assert floor.amend("ann", more=1, qty=1).rejection == "bad_amend"
    assert floor.amend("bob", more=1).rejection == "bad_amend"
