import pytest

from tests.support.cds import MILLION, AuctionFloor, stage_two

M = MILLION


def test_limit_orders_are_only_opposite_the_open_interest():
    assert stage_two("sell", M).sell("ann", M, at=40).rejection == "wrong_side"
    assert stage_two("buy", M).buy("ann", M, at=40).rejection == "wrong_side"


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"at": None}, "bad_order"),
        ({"at": 40.1}, "bad_price"),
        ({"at": -1}, "bad_price"),
        ({"at": 40, "tif": "ioc"}, "unsupported"),
        ({"at": 40, "display": 0}, "unsupported"),
    ],
)
def test_an_order_is_a_plain_limit_order_on_the_tick(terms, code):
    assert stage_two("sell", M).buy("ann", M, **terms).rejection == code


def test_the_best_fill_first_and_the_last_price_matched_is_final():
    floor = stage_two("sell", 5 * M)
    floor.buy("ann", 2 * M, at=37)
    floor.buy("bob", 3 * M, at=45)
    floor.buy("cy", 9 * M, at=36)
    assert floor.settle() == (37, {"bob": 3 * M, "dealer": M, "ann": M, "fund": -5 * M})
    assert floor.open_orders("ann") == floor.open_orders("cy") == []


def test_an_exact_fill_sets_the_price_at_the_last_order_matched():
    floor = stage_two("buy", 2 * M)
    floor.sell("ann", 2 * M, at=30)
    assert floor.settle() == (30, {"fund": 2 * M, "ann": -2 * M})


@pytest.mark.parametrize(
    ("side", "carried"), [("sell", [40, 39, 35]), ("buy", [45, 41, 40])], ids=["bids", "offers"]
)
def test_quotes_are_carried_in_and_a_tradeable_one_is_repriced_to_the_midpoint(side, carried):
    floor = AuctionFloor()
    floor.quotes(ann=(43, 45), bob=(39, 41), cy=(35, 37))
    floor.request("fund", side, M)
    events = floor.end_stage().of("cds_carried")
    assert [(each.price, each.qty) for each in events] == [(price, M) for price in carried]
    assert floor.settle()[0] == 40


def test_bids_above_the_cap_are_repriced_to_it_and_share_alike():
    floor = stage_two("sell", 2 * M, cap=1)
    assert floor.buy("ann", 2 * M, at=60)[0].price == 41
    floor.buy("bob", 2 * M, at=41)
    assert floor.settle() == (41, {"ann": M, "bob": M, "fund": -2 * M})


def test_offers_below_the_cap_are_repriced_to_it_also_when_amended():
    floor = stage_two("buy", 2 * M, cap=1)
    floor.sell("ann", 2 * M, at=50)
    assert floor.amend("ann", price=0)[0].price == 39
    floor.sell("bob", 2 * M, at=38)
    assert floor.settle() == (39, {"ann": -M, "bob": -M, "fund": 2 * M})


def test_the_cap_bounds_the_final_price_even_when_a_carried_quote_sets_it():
    floor = AuctionFloor(cap=1)
    floor.quotes(ann=(50, 51), bob=(7, 52), cy=(5, 53))
    floor.request("fund", "sell", M)
    floor.end_stage()
    assert (floor.initial.midpoint, floor.initial.adjustments) == (40, [])
    assert floor.settle() == (41, {"ann": M, "fund": -M})


def test_leftover_units_go_to_the_largest_order_and_then_the_earliest():
    floor = stage_two("sell", 6000)
    for name, qty in (("ann", 3000), ("bob", 3000), ("cy", 5000), ("di", 3000)):
        floor.buy(name, qty, at=40)
    assert floor.settle()[1] == {"ann": 1000, "bob": 1000, "cy": 3000, "di": 1000, "fund": -6000}
    floor = stage_two("sell", 1000)
    floor.buy("ann", 2000, at=40)
    floor.buy("bob", 2000, at=40)
    assert floor.settle()[1] == {"ann": 1000, "fund": -1000}


def test_raising_an_order_sends_it_to_the_back_and_lowering_it_does_not():
    floor = stage_two("sell", 1000)
    for name, qty in (("ann", 1000), ("bob", 3000), ("cy", 2000)):
        floor.buy(name, qty, at=40)
    floor.amend("ann", qty=2000)
    floor.amend("bob", qty=2000)
    assert floor.settle()[1] == {"bob": 1000, "fund": -1000}


def test_limit_orders_can_be_withdrawn_but_quotes_and_requests_bind():
    floor = stage_two("sell", M)
    [carried] = floor.open_orders("dealer")
    assert floor.cancel("dealer", carried.id).rejection == "binding"
    assert floor.amend("fund", qty=1000).rejection == "binding"
    floor.buy("dealer", 5000, at=45)
    assert floor.send("dealer", "cancel_all").cancels == [("dealer", 5000, "requested")]
    assert floor.settle() == (39, {"dealer": M, "fund": -M})


def test_unfilled_interest_to_sell_gives_zero_and_the_sellers_fill_pro_rata():
    floor = AuctionFloor(cap=1)
    floor.quotes(dealer=(39, 41))
    floor.request("ann", "sell", 6 * M)
    floor.request("bob", "sell", 2 * M)
    floor.request("cy", "buy", 3 * M)
    floor.end_stage()
    assert floor.settle() == (0, {"cy": 3 * M, "dealer": M, "ann": -3 * M, "bob": -M})
    assert floor.latest("cds_final").unfilled == 4 * M


@pytest.mark.parametrize(("offer", "final"), [(60, 100), (103, 103)])
def test_unfilled_interest_to_buy_gives_par_or_the_highest_offer(offer, final):
    floor = stage_two("buy", 5 * M, cap=1)
    floor.sell("ann", M, at=offer)
    assert floor.settle() == (final, {"fund": 2 * M, "dealer": -M, "ann": -M})


def test_a_protection_buyer_who_delivers_bonds_ends_with_par():
    floor = stage_two("sell", M, positions={"fund": M, "insurer": -M})
    floor.settle()
    assert floor.cash == {"fund": M, "insurer": -610_000, "dealer": -390_000}
    assert floor.ledger.balances["dealer"].positions == {"X": M}


def test_bonds_bought_at_the_final_price_show_no_profit():
    floor = stage_two("sell", M)
    floor.settle()
    assert floor.ledger.balances["dealer"].profit(floor.book.prices) == 0


def test_above_par_bonds_trade_at_the_final_price_and_protection_pays_nothing():
    floor = stage_two("buy", 2 * M, positions={"fund": -2 * M, "hedger": 2 * M})
    floor.sell("ann", M, at=104)
    floor.settle()
    assert floor.latest("cds_final").settlement_price == 100
    assert floor.cash == {"fund": -2_080_000, "dealer": 1_040_000, "ann": 1_040_000}


def test_the_bank_stands_for_positions_held_outside_the_market():
    floor = stage_two("sell", 0, positions={"hedger": M})
    assert floor.cash == {"hedger": 600_000, "bank": -600_000}
