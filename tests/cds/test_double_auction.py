import pytest

from tests.support.cds import MILLION, AuctionFloor, stage_two

M = MILLION


def double(side="sell", qty=0, **terms):
    return stage_two(side, qty, rules="double", **terms)


def test_quotes_bind_nothing():
    floor = AuctionFloor(rules="double", cap=1)
    floor.quotes(ann=(43, 45), bob=(39, 41), cy=(35, 37))
    floor.request("fund", "sell", M)
    floor.end_stage()
    assert (floor.initial.midpoint, floor.initial.adjustments) == (40, [])
    assert floor.open_orders("ann") == []
    floor.buy("di", M, at=60)
    assert floor.settle() == (60, {"di": M, "fund": -M})
    assert set(floor.cash) == {"di", "fund"}


def test_limit_orders_on_both_sides_meet_the_requests_and_each_other():
    floor = double("sell", 2 * M)
    floor.buy("ann", 3 * M, at=44)
    floor.buy("bob", 4 * M, at=42)
    floor.sell("cy", 3 * M, at=41)
    floor.sell("di", 5 * M, at=43)
    assert floor.settle() == (42, {"ann": 3 * M, "bob": 2 * M, "fund": -2 * M, "cy": -3 * M})


def test_stage_two_is_held_without_open_interest_and_a_range_of_prices_gives_its_middle():
    floor = double()
    floor.buy("ann", M, at=54)
    floor.sell("bob", M, at=50)
    assert floor.settle() == (52, {"ann": M, "bob": -M})


@pytest.mark.parametrize(("bid", "offer", "final"), [(30, 50, 40), (45, 50, 45), (30, 35, 35)])
def test_if_no_limit_order_trades_the_price_is_the_nearest_to_the_midpoint(bid, offer, final):
    floor = double()
    floor.buy("ann", M, at=bid)
    floor.sell("bob", M, at=offer)
    assert floor.settle() == (final, {})


@pytest.mark.parametrize(("bid", "offer", "final"), [(60, 44, 45), (36, 20, 35)])
def test_the_band_bounds_the_price_both_ways(bid, offer, final):
    floor = double(band=5)
    floor.buy("ann", 2 * M if final > 40 else M, at=bid)
    floor.sell("bob", M if final > 40 else 2 * M, at=offer)
    assert floor.settle() == (final, {"ann": M, "bob": -M})


def test_a_bid_below_the_band_never_trades():
    floor = double("sell", 2 * M, band=5)
    floor.buy("ann", M, at=38)
    floor.buy("bob", M, at=34)
    assert floor.settle() == (35, {"ann": M, "fund": -M})


def test_it_needs_no_quotes_but_fails_if_nothing_gives_a_price():
    floor = AuctionFloor(rules="double")
    floor.end_stage()
    floor.end_stage()
    assert floor.stage.stage == "failed"
    floor.send("operator", "cds_start")
    floor.request("fund", "buy", M)
    floor.end_stage()
    floor.sell("ann", 2 * M, at=30)
    assert floor.settle() == (30, {"fund": M, "ann": -M})
