import pytest

from walras.clients.intents import Investor, Quoter, Sniper
from walras.lab import Simulation
from walras.protocol import Announce, Fill, Rejected, Trade, ValueSpec, number

LIT = {"name": "LIT", "design": "book", "instrument": "X"}
MARKETS = {
    "book": [{"design": "book"}],
    "call": [{"design": "call"}],
    "flow": [{"design": "flow", "assets": {"X": 100}}],
    "workup": [{"design": "workup"}],
    "specialist": [{"design": "specialist", "value": 100, "window": 0}],
    "dark": [LIT, {"design": "dark", "reference": "LIT", "instrument": "X"}],
    "session": [LIT, {"design": "session", "reference": "LIT", "instrument": "X", "every": 1}],
}


def market(design, **quoter):
    run = Simulation(
        [{"name": "X"} | each for each in MARKETS[design]], values={"X": ValueSpec(100)}
    )
    run.on(Rejected, lambda event: event.code == "unknown_order" or pytest.fail(event.reason))
    run.add("maker", Quoter(market="X", **{"margin": 0.03} | quoter), latency=0.002)
    return run


def needs(run, name, side, qty, premium):
    investor = run.add(name, Investor(market="X", rate=1e-9))
    run.run(run.now + 0.1)
    return investor.pursue(side, qty, premium)


@pytest.mark.parametrize("design", MARKETS)
def test_a_need_is_filled_exactly_and_within_its_limit(design):
    run = market(design)
    need = needs(run, "ann", "buy", 400, premium=0.1)
    run.run(15)
    balance = run.ledger.balances["ann"]
    assert balance.positions["X"] == 400 == pytest.approx(need.filled)
    assert 100.03 <= -balance.cash / 400 <= 100.1
    assert 0 < need.waited / need.filled < 10


@pytest.mark.parametrize("design", MARKETS)
def test_a_need_worth_less_than_the_spread_lapses(design):
    run = market(design)
    need = needs(run, "ann", "sell", 100, premium=0.015)
    run.run(15)
    assert need.filled < 0.01  # In a flow market the exchange takes a sliver.
    assert not any(run.seats["ann"].blotter.open_orders(name) for name in run.books)


@pytest.mark.parametrize("design", ["dark", "session"])
def test_opposite_needs_meet_at_the_midpoint_and_the_rest_goes_to_the_lit_book(design):
    run, trades = market(design), []
    run.on(Trade, trades.append)
    needs(run, "ann", "buy", 100, premium=0.1)
    needs(run, "bob", "sell", 60, premium=0.1)
    run.run(15)
    assert [(t.market, t.price, t.qty) for t in trades] == [
        ("X", 100, 60),
        ("LIT", number(100.03), 40),
    ]


def test_a_need_joins_a_workup_that_is_a_bargain():
    run, fills = market("workup"), []
    run.on(Fill, fills.append)
    hasty = run.add("bob", Investor(market="X", rate=1e-9, steps=1))
    need = needs(run, "ann", "buy", 30, premium=0.08)
    hasty.pursue("buy", 5, 0.1)
    run.run(1)
    assert (need.urgency, need.filled) == (0, 30)
    assert {fill.price for fill in fills} == {number(100.03)}


@pytest.mark.parametrize(
    ("design", "latency", "bought"), [("book", 0.001, 150), ("book", 0.003, 0), ("call", 0.001, 0)]
)
def test_a_sniper_wins_only_by_speed_and_only_in_continuous_time(design, latency, bought):
    run = market(design)
    sniper = run.add("sniper", Sniper(), latency=latency)
    run.schedule(1.3, Announce("X", "Oil found", number(1)))
    run.run(3)
    assert sniper.position() == bought


def test_a_sniped_maker_widens_its_spread():
    run = market("book", memory=1500)
    run.add("sniper", Sniper(), latency=0.001)
    run.schedule(1.3, Announce("X", "Oil found", number(1)))
    run.run(3)
    # It sold 150 at 100.04 on average, which is 0.99 short of its margin.
    assert run.seats["maker"].bot.half_spread == pytest.approx(0.03 + 0.99 * 150 / 1500)
    assert run.books["X"].spread == number("0.26")


def test_needs_are_the_same_under_every_design():
    def drawn(design):
        run, seen = market(design), []
        run.add("ann", Investor(market="X", rate=1)).need_listeners.append(seen.append)
        run.run(12)
        return [(need.start, need.side, need.qty, need.limit) for need in seen]

    first, *others = map(drawn, MARKETS)
    assert len(first) > 5 and all(other == first for other in others)


def filled_by(design, seconds, premium=0.1, **tactics):
    run = market(design, size=1000)
    investor = run.add("ann", Investor(market="X", rate=1e-9, **tactics))
    run.run(0.1)
    need = investor.pursue("buy", 100, premium)
    run.run(seconds)
    return need.filled


@pytest.mark.parametrize(
    ("design", "seconds", "tactics", "usual", "filled"),
    [
        ("book", 1, {"opening": 0.3}, 0, 100),
        ("book", 15, {"closing": 0.25}, 100, 0),
        ("dark", 5, {"wait": 0.75}, 100, 0),
        ("session", 5, {"wait": 0.75}, 100, 0),
        ("flow", 3.5, {"taper": 0}, 45, 0),
    ],
)
def test_a_tactic_changes_when_a_need_meets_the_makers_offer(
    design, seconds, tactics, usual, filled
):
    assert filled_by(design, seconds) == pytest.approx(usual, abs=10)
    assert filled_by(design, seconds, **tactics) == pytest.approx(filled, abs=0.01)


def test_pace_is_a_multiple_of_the_rate_that_would_finish_in_time():
    assert filled_by("flow", 1.5, opening=0.5, pace=4) == pytest.approx(40, abs=0.01)


@pytest.mark.parametrize(("chase", "filled"), [(False, 0), (True, 50)])
def test_only_a_need_that_chases_follows_the_value_past_its_first_limit(chase, filled):
    run = market("book")
    investor = run.add("ann", Investor(market="X", rate=1e-9, chase=chase), latency=0.01)
    run.run(0.1)
    need = investor.pursue("buy", 50, 0.1)
    run.schedule(0.2, Announce("X", "Oil found", number(1)))
    run.run(15)
    assert need.filled == filled


@pytest.mark.parametrize("design", ["call", "flow"])
@pytest.mark.parametrize("blind", [False, True])
def test_a_sniper_bids_in_a_sealed_batch_only_if_it_will_bid_blind(design, blind):
    run = market(design)
    sniper = run.add("sniper", Sniper(blind=blind), latency=0.001)
    run.schedule(1.997, Announce("X", "Oil found", number(1)))
    run.run(3)
    assert (sniper.position() > 0) == blind
