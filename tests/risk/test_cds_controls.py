"""The risk controls of a credit-event auction."""

from tests.support.cds import MILLION, AuctionFloor, stage_two


def test_one_huge_bid_no_longer_sets_the_price():
    assert stage_two("sell", MILLION).buy("ann", 1000 * MILLION, at=99).rejection is None
    for control, code in (({"price_band": 0.1}, "price_band"), ({"credit": 10**6}, "credit_limit")):
        floor = stage_two("sell", MILLION, **control)
        floor.restart()
        assert floor.buy("ann", 1000 * MILLION, at=99).rejection == code
        assert floor.buy("ann", MILLION, at=40).rejection is None
        assert floor.amend("ann", qty=1000 * MILLION, price=99).rejection == code
        assert floor.settle() == (40, {"ann": MILLION, "fund": -MILLION})


def test_a_huge_request_takes_the_price_only_to_the_edge_of_the_band():
    for side, edge in (("buy", 44), ("sell", 36)):
        floor = stage_two(side, 1000 * MILLION, price_band=0.1)
        assert (floor.initial.floor, floor.initial.ceiling) == (36, 44)
        assert floor.settle()[0] == edge


def test_a_fixed_band_holds_for_quotes_too():
    floor = AuctionFloor(price_band=0.2, band_price=35)
    assert floor.quote("ann", 41, 43).rejection == "price_band"
    assert floor.quote("ann", 41, 42).rejection is None


def test_a_request_to_buy_counts_at_the_highest_price_that_there_can_be():
    floor = AuctionFloor(credit=2 * MILLION)
    floor.quotes(dealer=(39, 41))
    assert floor.request("dealer", "buy", 1_611_000).rejection == "credit_limit"
    assert floor.request("fund", "buy", 2 * MILLION).rejection is None
    floor.end_stage()
    floor.sell("friend", MILLION, at=5000)
    assert floor.settle() == (100, {"dealer": -MILLION, "fund": MILLION})

    banded = AuctionFloor(credit=420_000, price_band=0.2, band_price=35)
    assert banded.request("fund", "buy", MILLION).rejection is None
    assert banded.amend("fund", qty=1_001_000).rejection == "credit_limit"


def test_nobody_bids_for_their_own_request():
    floor = AuctionFloor(self_trades=False)
    floor.quotes(dealer=(39, 41))
    floor.request("ann", "sell", MILLION)
    assert floor.request("ann", "buy", MILLION).rejection == "self_trade"
    floor.end_stage()
    assert floor.buy("ann", MILLION, at=99).rejection == "self_trade"


def test_a_carried_quote_still_binds_and_is_netted_against_the_dealers_request():
    floor = AuctionFloor(self_trades=False)
    floor.quotes(dealer=(39, 41))
    floor.request("dealer", "sell", 1000)
    floor.request("fund", "sell", 500_000)
    floor.end_stage()
    outcome = floor.end_stage()
    fills = [(fill.account, fill.side, fill.qty) for fill in outcome.of("cds_fill")]
    assert fills == [("dealer", "buy", 500_000), ("fund", "sell", 500_000)]
    assert outcome.of("cds_final")[0].volume == 500_000
