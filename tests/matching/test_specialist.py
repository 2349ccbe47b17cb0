from random import Random

import pytest

from tests.support.floor import Floor
from walras.protocol import Event, Malformed, Number, pack, unpack
from walras.protocol.designs.specialist import SpecialistStatus
from walras.theory import specialist as theory


def floor(**settings):
    """Offers of 10 at 101 and at 103. The crowd bids 95 and offers at 105."""
    market = Floor(
        "specialist", **{"specialist": "sam", "tick": 1, "value": 100, "crowd": 5} | settings
    )
    market.sell("ann", 10, at=101)
    market.sell("bob", 10, at=103)
    return market


@pytest.fixture
def market():
    return floor()


def clean_up(market, price, account="sam", **fields):
    return market.send(account, "clean_up", price=price, **fields)


def sellers(events):
    return [(f.account, f.qty, f.price) for f in events.of("fill") if f.side == "sell"]


def test_the_book_fills_first_at_its_own_prices_and_the_specialist_takes_the_rest(market):
    assert market.buy("cy", 25).fills == []
    assert sellers(clean_up(market, 103)) == [("ann", 10, 101), ("bob", 10, 103), ("sam", 5, 103)]


def test_the_specialist_gets_nothing_where_the_book_suffices(market):
    market.buy("cy", 5)
    assert sellers(clean_up(market, 102)) == [("ann", 5, 101)]


@pytest.mark.parametrize("price", [105, 110, None])
def test_the_crowd_comes_after_the_book_and_before_the_specialist(market, price):
    market.sell("di", 1, at=105)
    market.sell("ed", 1, at=106)
    market.buy("cy", 25)
    assert sellers(clean_up(market, price))[2:] == [("di", 1, 105), ("crowd", 4, 105)]


def test_silence_gives_the_pure_limit_order_market(market):
    market.buy("cy", 25)
    assert market.wait(0.999) == []
    assert sellers(market.wait(0.001)) == [("ann", 10, 101), ("bob", 10, 103), ("crowd", 5, 105)]
    assert sellers(floor(window=0).buy("cy", 25))[-1] == ("crowd", 5, 105)


def test_a_price_outside_the_limit_is_refused_and_the_remainder_rests(market):
    market.buy("cy", 25, at=102)
    assert clean_up(market, 103).rejection == "outside_limit"
    assert sellers(market.wait(1)) == [("ann", 10, 101)]
    assert market.bids == [(102, 15)]


def test_an_order_that_is_not_marketable_rests_unasked(market):
    assert [event.type for event in market.buy("cy", 5, at=100)] == ["accepted", "level"]


def test_only_the_specialist_answers_and_only_the_request_that_waits(market):
    assert clean_up(market, 102).rejection == "no_request"
    market.buy("cy", 25)
    assert clean_up(market, 102, account="cy").rejection == "forbidden"
    assert clean_up(market, 102, number=7).rejection == "no_request"
    assert sellers(clean_up(market, 102, number=1))[-1] == ("sam", 15, 102)


def test_later_commands_wait_their_turn_across_a_restart(market):
    market.buy("cy", 15)
    assert market.cancel("ann") == market.buy("sam", 10, at=101) == market.buy("di", 1) == []
    market.restart()
    events = clean_up(market, 102)
    assert sellers(events) == [("ann", 10, 101), ("sam", 5, 102)]
    assert [event.code for event in events.of("rejected")] == ["unknown_order"]
    assert events[-1].type == "specialist_request" and events[-1].qty == 1


def test_the_request_gives_the_profit_at_each_price(market):
    [request] = market.buy("cy", 25).of("specialist_request")
    assert request.account == "sam"
    profits = [request.profit_at(Number(price)) for price in range(99, 106)]
    assert profits == [-25, 0, 15, 30, 15, 20, 0]
    assert request.best_price() == 102


def test_the_crowd_is_at_the_first_tick_beyond_its_premium_and_heeds_the_size():
    market = floor(value="100.2", crowd="4.5", impact="0.1", window=0)
    quotes = market.book.latest(SpecialistStatus)
    assert (quotes.crowd_bid, quotes.crowd_ask) == (95, 105)
    assert market.sell("cy", 7).fills[0] == ("crowd", 7, 95)
    assert market.sell("cy", 8).fills[0] == ("crowd", 8, 94)
    assert market.sell("cy", 2000).cancels == [("cy", 2000, "unfilled")]


def test_a_square_root_impact_moves_the_value_and_the_crowd():
    market = floor(impact=2, impact_power="0.5")
    [request] = market.sell("cy", 16).of("specialist_request")
    assert (request.value, request.crowd_price) == (92, 87)
    assert clean_up(market, None).fills[0] == ("crowd", 16, 87)


def test_the_steepest_impact_on_the_largest_order_gives_a_request_that_can_be_read():
    market = floor(impact=10**12, impact_power=2)
    [request] = market.buy("cy", 10**12).of("specialist_request")
    assert unpack(pack(request), Event).value == 10**36 + 100
    with pytest.raises(Malformed, match="impact_power"):
        floor(impact_power=0)


def test_a_new_value_moves_the_crowd_which_picks_off_stale_orders(market):
    assert market.send("cy", "specialist_value", value=107).rejection == "forbidden"
    assert market.send("sam", "specialist_value", value=0).rejection == "bad_value"
    assert sellers(market.send("operator", "specialist_value", value=107)) == [("ann", 10, 101)]
    assert market.book.latest(SpecialistStatus).crowd_ask == 112


def test_a_person_takes_the_seat_even_while_an_order_waits(market):
    market.buy("cy", 25)
    market.wait(0.5)
    events = market.send("operator", "seat_specialist", to="pat")
    assert [(event.type, event.account) for event in events] == [
        ("specialist_seat", "sam"),
        ("specialist_seat", "pat"),
        ("specialist_request", "pat"),
    ]
    assert events[-1].deadline == 1.5
    assert clean_up(market, 102).rejection == "forbidden"
    assert sellers(clean_up(market, 102, account="pat"))[-1] == ("pat", 15, 102)
    assert market.send("operator", "seat_specialist", to="crowd").rejection == "bad_account"


def test_a_halt_holds_the_order_and_a_resume_shows_it_again(market):
    market.buy("cy", 25)
    market.cancel("ann")
    assert market.send("operator", "halt").cancels == [("ann", 10, "requested")]
    assert market.wait(5) == []
    [request] = market.send("operator", "resume").of("specialist_request")
    assert (request.levels, request.deadline) == ([(103, 10)], 6)


def test_stop_orders_are_shown_one_at_a_time(market):
    market.buy("di", 1, stop=101)
    market.buy("ed", 2, stop=101)
    market.buy("cy", 3)
    assert [request.qty for request in market.wait(1).of("specialist_request")] == [1]
    market.restart()
    assert [request.qty for request in market.wait(1).of("specialist_request")] == [2]


def test_fill_or_kill_counts_on_the_specialist_and_the_crowd(market):
    market.buy("cy", 25, at=102, tif="fok")
    assert market.wait(1).cancels == [("cy", 25, "killed")]
    market.buy("cy", 25, at=102, tif="fok")
    assert sellers(clean_up(market, 102))[-1] == ("sam", 15, 102)
    assert market.sell("cy", 1, at=95, post_only=True).rejection == "would_trade"


def test_the_specialist_keeps_to_the_position_limit():
    market = floor(max_position=30)
    market.buy("cy", 30)
    clean_up(market, 100)
    market.buy("di", 11)
    assert clean_up(market, 102).rejection == "position_limit"


@pytest.mark.parametrize("settings", [{"value": 0}, {"crowd": -1}, {"specialist": "crowd"}])
def test_settings_that_cannot_work_are_refused(settings):
    with pytest.raises(Malformed):
        floor(**settings)


@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize("model", [theory.FIGURE_4, theory.FIGURE_9], ids=["fig4", "fig9"])
@pytest.mark.parametrize("pure", [False, True])
def test_the_market_executes_orders_as_the_paper_does(model, side, pure):
    rng, book = Random(0), theory.solve(model, pure=pure)
    sign, other = (1, "sell") if side == "buy" else (-1, "buy")
    terms = {"value": 20, "crowd": model.crowd, "impact": model.impact}
    for _ in range(25):
        market = Floor("specialist", tick=model.tick, lot="1e-6", **terms)
        for price, depth in zip(book.prices, book.depths, strict=True):
            if qty := round(depth, 6):
                market.order("book", other, qty, at=20 + sign * (price - 20))
        size = round(float(model.sizes.isf(rng.random() ** 2)), 6)
        [request] = market.order("active", side, size).of("specialist_request")
        fills = clean_up(market, None if pure else request.best_price(), "specialist").fills
        expected = book.execute(size)
        for account in ("book", "specialist", "crowd"):
            sold = sum(float(qty) for who, qty, _ in fills if who == account)
            assert sold == pytest.approx(getattr(expected, account), abs=1e-5)
        assert float(fills[-1][2]) == 20 + sign * (expected.price - 20)


def test_the_specialists_own_orders_never_stand_ahead_of_the_public():
    market = Floor("specialist", specialist="sp", value=100, window=0)
    assert market.sell("sp", 5, at=100.25).cancels == [("sp", 5, "specialist")]
    market.sell("next", 5, at=100.25)
    market.sell("public", 5, at=100.25)
    assert market.send("operator", "seat_specialist", to="next").cancels == [
        ("next", 5, "specialist")
    ]
    assert market.buy("buyer", 5).fills == [("public", 5, 100.25), ("buyer", 5, 100.25)]
