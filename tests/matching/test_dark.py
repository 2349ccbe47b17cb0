import pytest

from tests.support.floor import Floor
from walras.protocol import Number, PublicEvent


@pytest.fixture
def lit():
    lit = Floor("book", name="LIT")
    lit.buy("bidder", 1, at=99)
    lit.sell("asker", 1, at=101)
    return lit


@pytest.fixture
def pool(lit):
    return Floor("dark", reference="LIT", beside=lit)


def test_orders_cross_by_time_at_the_midpoint_and_only_trades_are_public(pool):
    pool.buy("ann", 3, at=100)
    pool.buy("bob", 3, at=105)
    events = pool.sell("cy", 4)
    assert events.fills == [("ann", 3, 100), ("cy", 3, 100), ("bob", 1, 100), ("cy", 1, 100)]
    public = [event for event in events if isinstance(event, PublicEvent)]
    assert [(event.type, event.side) for event in public] == [("trade", None)] * 2


def test_the_midpoint_can_be_half_a_tick(lit, pool):
    lit.amend("asker", price="99.01")
    pool.buy("ann", 1, at=99)
    pool.buy("bob", 1, at="99.01")
    assert pool.sell("cy", 2).fills == [("bob", 1, Number("99.005")), ("cy", 1, Number("99.005"))]


def test_resting_orders_are_tried_again_when_the_midpoint_moves(lit, pool):
    pool.buy("ann", 5, at="99.5")
    assert pool.sell("bob", 5).fills == []
    assert lit.amend("asker", price=100).fills == [("ann", 5, 99.5), ("bob", 5, 99.5)]


def test_nothing_trades_while_the_reference_is_one_sided(lit, pool):
    lit.cancel("asker")
    pool.buy("ann", 5)
    assert pool.sell("bob", 5).fills == []
    assert lit.sell("asker", 1, at=103).fills == [("ann", 5, 101), ("bob", 5, 101)]


def test_nothing_trades_while_the_reference_is_halted(lit, pool):
    lit.send("operator", "halt")
    pool.buy("ann", 5)
    assert pool.sell("bob", 5).fills == []
    assert len(lit.send("operator", "resume").fills) == 2


def test_nothing_trades_while_the_reference_is_crossed(pool):
    pool.send("system", "reference_quote", bid=101, ask=100)
    pool.buy("ann", 5)
    assert pool.sell("bob", 5).fills == []


def test_a_halted_pool_trades_on_resuming_at_the_midpoint_of_then(lit, pool):
    pool.buy("ann", 5, at="99.5")
    pool.sell("bob", 5)
    pool.send("operator", "halt")
    assert lit.amend("asker", price=100).fills == []
    assert pool.send("operator", "resume").fills[0] == ("ann", 5, 99.5)


def test_a_minimum_applies_to_each_fill_and_blocks_nobody_behind(pool):
    pool.buy("block", 100, min_qty=50)
    pool.buy("ann", 5)
    assert pool.sell("bob", 30).fills == [("ann", 5, 100), ("bob", 5, 100)]
    assert pool.sell("cy", 30).fills == []


def test_a_remainder_below_the_minimum_trades_whole(pool):
    pool.buy("block", 100, min_qty=50)
    pool.sell("ann", 10)
    pool.sell("bob", 30)
    events = pool.sell("cy", 80)
    assert events.fills == [
        ("block", 80, 100),
        ("cy", 80, 100),
        ("block", 20, 100),
        ("bob", 20, 100),
    ]


def test_shrinking_keeps_the_place_and_growing_loses_it(pool):
    for account in ("ann", "bob", "cy"):
        pool.buy(account, 5)
    pool.amend("ann", qty=6)
    pool.amend("bob", qty=4)
    assert [fill[0] for fill in pool.sell("di", 15).fills[::2]] == ["bob", "cy", "ann"]


def test_an_immediate_order_does_not_rest(pool):
    assert pool.buy("ann", 5, tif="ioc").cancels == [("ann", 5, "unfilled")]
    assert pool.buy("ann", 5, stop=100).rejection == "unsupported"
