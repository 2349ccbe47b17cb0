import pytest

from tests.support.cds import MILLION, AuctionFloor, stage_two
from walras.protocol import Malformed

CROSSED = {"ann": (43, 45), "bob": (39, 41), "cy": (38.5, 40.5), "di": (40, 42), "ed": (35, 37)}


@pytest.mark.parametrize(
    ("bid", "offer", "code", "rule"),
    [
        (39.1, 41, "bad_price", "multiple of the tick"),
        (39, 40.3, "bad_price", "multiple of the tick"),
        (-0.125, 1, "bad_price", "negative"),
        (40, 40, "crossed_quote", "below the offer"),
        (41, 40, "crossed_quote", "below the offer"),
        (39, 41.125, "wide_quote", "maximum spread"),
    ],
)
def test_an_invalid_quote_is_rejected_with_the_rule_that_it_breaks(bid, offer, code, rule):
    [rejected] = AuctionFloor(max_spread=2).quote("ann", bid, offer)
    assert rejected.code == code
    assert rule in rejected.reason


def test_a_bid_of_zero_at_the_maximum_spread_is_valid():
    assert AuctionFloor(max_spread=2).quote("ann", 0, 2).rejection is None


def test_only_dealers_quote_but_anyone_makes_requests():
    floor = AuctionFloor(dealers=["ann"])
    assert floor.quote("bob", 39, 41).rejection == "not_dealer"
    assert floor.request("bob", "sell", MILLION).rejection is None
    assert [floor.send(name, "cds_get_role")[0].dealer for name in ("ann", "bob")] == [True, False]


def test_a_dealer_has_one_quote_and_may_replace_it():
    floor = AuctionFloor()
    [accepted] = floor.quote("ann", 39, 41)
    assert floor.quote("ann", 49, 51).rejection == "second_quote"
    assert floor.amend("ann", accepted.id, price=40).rejection == "bad_amend"
    floor.cancel("ann", accepted.id)
    floor.quotes(ann=(49, 51))
    floor.end_stage()
    assert floor.initial.midpoint == 50


def test_with_too_few_quotes_the_auction_says_so_and_can_be_run_again():
    floor = AuctionFloor(min_quotes=2)
    floor.quotes(ann=(39, 41))
    floor.request("bob", "sell", 5000)
    assert floor.end_stage().cancels == [
        ("ann", MILLION, "auction_failed"),
        ("bob", 5000, "auction_failed"),
    ]
    assert floor.stage.stage == "failed"
    assert "Too few quotes: 1 came, and the minimum is 2" in floor.stage.reason
    floor.send("operator", "cds_start")
    floor.quotes(ann=(39, 41), bob=(39, 41))
    assert floor.settle() == (40, {})


def test_a_request_is_opposite_to_the_position_and_no_larger():
    floor = AuctionFloor(positions={"ann": 5000, "bob": -5000})
    assert floor.request("ann", "buy", 1000).rejection == "wrong_side"
    assert floor.request("bob", "sell", 1000).rejection == "wrong_side"
    assert floor.request("cy", "sell", 1000).rejection == "position_limit"
    assert floor.request("bob", "buy", 6000).rejection == "position_limit"
    assert floor.request("bob", "buy", 5000).rejection is None
    assert floor.send("bob", "cds_get_role")[0].position == -5000


def test_an_accounts_requests_count_together_against_its_position():
    floor = AuctionFloor(positions={"ann": 5000})
    floor.request("ann", "sell", 3000)
    assert floor.request("ann", "sell", 3000).rejection == "position_limit"
    floor.request("ann", "sell", 1000)
    assert floor.amend("ann", qty=3000).rejection == "position_limit"
    assert floor.amend("ann", qty=2000).rejection is None


@pytest.mark.parametrize("qty", [0, -1000, 1500])
def test_a_request_is_a_whole_number_of_units(qty):
    assert AuctionFloor().request("ann", "sell", qty).rejection == "bad_qty"


def test_the_midpoint_averages_the_tightest_half_of_the_pairs_that_are_not_tradeable():
    floor = AuctionFloor()
    floor.quotes(**CROSSED)
    floor.end_stage()
    assert floor.initial.pairs == [(43, 37), (40, 40.5), (39, 41), (38.5, 42), (35, 45)]
    assert (floor.initial.tradeable, floor.initial.averaged) == (1, 2)
    assert floor.initial.midpoint == 40.125


def test_half_of_an_odd_count_rounds_up():
    floor = AuctionFloor()
    floor.quotes(ann=(39, 41), bob=(38, 46), cy=(10, 50))
    floor.end_stage()
    assert floor.initial.midpoint == 41


def test_a_bid_equal_to_its_offer_is_tradeable():
    floor = AuctionFloor()
    floor.quotes(ann=(40, 44), bob=(38, 40))
    floor.end_stage()
    assert (floor.initial.tradeable, floor.initial.midpoint) == (1, 41)


@pytest.mark.parametrize(
    ("offer", "midpoint"), [(41.125, 40), (41.25, 40.125), (41.375, 40.125), (41.75, 40.25)]
)
def test_the_midpoint_rounds_to_the_nearest_tick_and_a_half_rounds_up(offer, midpoint):
    floor = AuctionFloor()
    floor.quotes(ann=(39, 41), bob=(39, offer), cy=(30, 50))
    floor.end_stage()
    assert floor.initial.midpoint == midpoint


def test_with_no_open_interest_the_midpoint_is_final_and_nobody_pays_an_adjustment():
    floor = AuctionFloor()
    floor.quotes(**CROSSED)
    floor.request("fund", "sell", MILLION)
    floor.request("trust", "buy", MILLION)
    assert floor.settle() == (40.125, {"fund": -MILLION, "trust": MILLION})
    assert floor.stage.stage == "settled"
    assert floor.cash == {"fund": 401_250, "trust": -401_250}


@pytest.mark.parametrize(
    ("side", "interest", "payer", "amount"),
    [("sell", -3000, "ann", 28_750), ("buy", 3000, "ed", 31_250)],
)
def test_the_open_interest_decides_which_tradeable_quote_pays(side, interest, payer, amount):
    floor = AuctionFloor()
    floor.quotes(**CROSSED)
    floor.request("fund", side, 5000)
    floor.request("trust", "buy" if side == "sell" else "sell", 2000)
    floor.end_stage()
    assert (floor.initial.open_interest, floor.initial.adjustments) == (interest, [amount])
    transfers = [(each.account, each.cash) for each in floor.end_stage().of("transfer")]
    assert transfers == [(payer, -amount), ("exchange", amount)]


@pytest.mark.parametrize(
    ("side", "quotes"),
    [
        ("sell", {"early": (41, 43), "late": (41, 43), "cy": (30, 40), "di": (30, 42)}),
        ("buy", {"early": (37, 39), "late": (37, 39), "cy": (40, 50), "di": (38, 50)}),
    ],
)
def test_of_two_equal_prices_the_earlier_ranks_worse(side, quotes):
    floor = AuctionFloor()
    floor.quotes(**quotes)
    floor.request("fund", side, 1000)
    floor.end_stage()
    assert [each.account for each in floor.end_stage().of("transfer")] == ["late", "exchange"]


def test_a_tradeable_quote_that_is_not_through_the_midpoint_pays_nothing_and_keeps_its_price():
    floor = AuctionFloor()
    floor.quotes(ann=(40, 46), bob=(38, 40))
    floor.request("fund", "sell", 1000)
    carried = floor.end_stage().of("cds_carried")
    assert (floor.initial.midpoint, floor.initial.adjustments) == (42, [])
    assert [each.price for each in carried] == [40, 38]


def test_each_submission_belongs_to_its_stage():
    assert AuctionFloor().buy("ann", 1000, at=40).rejection == "wrong_stage"
    assert AuctionFloor(start=None).quote("ann", 39, 41).rejection == "wrong_stage"
    floor = stage_two("sell", MILLION)
    assert floor.quote("ann", 39, 41).rejection == "wrong_stage"
    assert floor.request("ann", "buy", 1000).rejection == "wrong_stage"


@pytest.mark.parametrize(
    "terms",
    [
        {"cap": 0.1},
        {"band": -1},
        {"quotation_amount": 0},
        {"quotation_amount": 2500},
        {"max_spread": 0},
        {"tick": 0.3},
        {"min_quotes": 2, "dealers": ["ann"]},
    ],
)
def test_impossible_terms_are_refused_by_name(terms):
    with pytest.raises(Malformed, match=next(iter(terms))):
        AuctionFloor(**terms)
