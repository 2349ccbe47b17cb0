"""Dealing and judging a double auction, and the lessons that the classroom scenarios promise."""

import pytest

from tests.support.live import unique
from walras.clients.population.kinds import build_bots
from walras.files import read_scenario
from walras.gateway.dealing import Deal, deal, equilibrium
from walras.lab import Simulation
from walras.protocol import Announce, Balance, Order, Rejected, number
from walras.protocol.designs.book import BookSettings
from walras.protocol.designs.cds import CdsFinal, CdsStart

X = BookSettings(name="X", tick=number(5))


def trader(values, given=0, held=None):
    return Balance(
        positions={"X": number(given if held is None else held)},
        granted_positions={"X": number(given)},
        values={"X": [number(value) for value in values]},
    )


def scenario(name):
    run = Simulation.of(read_scenario(name))
    run.on(Rejected, lambda event: event.code == "unknown_order" or pytest.fail(event.reason))
    return run


def test_the_equilibrium_is_where_values_meet_costs():
    buyers = [trader([100, 60]), trader([90, 30])]
    sellers = [trader([80, 20], given=2), trader([70, 50], given=2)]
    found = equilibrium("X", buyers + sellers, number(0))
    assert (found.demand, found.supply) == ([100, 90, 60, 30], [20, 50, 70, 80])
    assert (found.low, found.high, found.qty, found.possible_gains) == (60, 70, 2, 120)
    assert (found.traded, found.efficiency) == (0, 0)


def test_a_unit_that_goes_to_the_wrong_buyer_costs_efficiency():
    traders = [trader([100]), trader([60], held=1), trader([20], given=1, held=0)]
    found = equilibrium("X", traders, number(40))
    assert (found.traded, found.gains, found.efficiency) == (1, 40, 0.5)


def test_without_gains_from_trade_there_is_no_price():
    found = equilibrium("X", [trader([10]), trader([20], given=1)], number(0))
    assert (found.low, found.high, found.qty, found.efficiency) == (None, None, 0, None)


def test_a_deal_evens_out_the_sides_and_keeps_to_the_range_and_the_tick():
    terms = Deal(number(12), number(33), units=20, seed=1)
    grants = deal(terms, X, list("abcde"), [trader([1]), trader([1]), trader([1])])
    assert [bool(grant.positions) for grant in grants].count(True) == 4
    assert {value for grant in grants for value in grant.values} == {15, 20, 25, 30}
    assert all(grant.values == sorted(grant.values, reverse=True) for grant in grants)


@pytest.mark.parametrize(
    ("terms", "status", "reason"),
    [
        ({"low": 9, "high": 1}, 400, "must rise"),
        ({"low": 1, "high": 4}, 400, "No multiple of the tick"),
        ({"low": 1, "high": 9, "units": 0}, 400, "units"),
        ({"low": 1, "high": 9, "bots": ["absent"]}, 404, "no group"),
    ],
)
def test_a_bad_deal_is_refused(classroom, terms, status, reason):
    refusal = classroom.http("POST", f"/v1/markets/{classroom.market(tick=5)}/deal", terms)
    assert refusal[0] == status and reason in refusal[1]["reason"]


def test_a_trader_can_neither_deal_nor_see_the_values_or_the_roll(classroom):
    token = classroom.call("POST", f"/v1/accounts/{unique('spy')}/token")["token"]
    market = f"/v1/markets/{classroom.market()}"
    assert classroom.http("POST", f"{market}/deal", {"low": 1, "high": 9}, token)[0] == 403
    for path in (f"{market}/equilibrium", "/v1/roll"):
        assert classroom.http("GET", path, token=token)[0] == 403


def test_zero_intelligence_bots_lose_nothing_and_reach_most_of_the_gains():
    run = scenario("class_auction")
    robots = [name for name in run.seats if name.startswith("robot")]
    terms = Deal(number(50), number(150), seed=1)
    for grant in deal(terms, run.books["ROUND1"].settings, robots, []):
        run.submit(grant)
    run.run(300)
    balances = [run.ledger.balances[name] for name in robots]
    assert all(balance.profit({}) >= 0 for balance in balances)
    assert equilibrium("ROUND1", balances, number(0)).efficiency > 0.9


def test_a_person_can_snipe_the_book_but_not_the_batch():
    run = scenario("class_sniping")
    run.run(21)
    marks = {"ACME": number(102)}
    # What a maker held before the news is luck, and no sniper's doing.
    before = {name: each.profit(marks) for name, each in run.ledger.balances.items()}
    run.submit(Announce("ACME", "Good news", number(2)))
    run.run(22.5)
    for market in ("ACME", "BATCH"):
        run.submit(Order(market, 1, "buy", number(50), number(101)), f"in {market}")
    run.run(40)
    profits = {
        name: each.profit(marks) - before.get(name, 0) for name, each in run.ledger.balances.items()
    }
    assert profits["in ACME"] > 80 and profits["ACME-maker"] < -70
    assert profits["BATCH-maker"] > -10 and profits.get("in BATCH", 0) < 15


def test_snipers_who_reach_a_stale_batch_bid_their_gain_away():
    run = scenario("class_sniping")
    for spec in read_scenario("class_sniping").bots:
        for name, bot in build_bots(spec).items() if not spec.autostart else ():
            run.add(name, bot)
    run.run(29)
    run.submit(Announce("ACME", "Good news", number(2)))
    run.run(35)

    def gain(market):
        snipers = [each for name, each in run.ledger.balances.items() if f"{market}-sniper" in name]
        assert snipers
        return sum(each.profit({"ACME": number(102)}) for each in snipers)

    assert gain("ACME") > 80 and gain("BATCH") < 10


def test_the_dealer_bots_carry_a_cds_auction_by_themselves():
    run = scenario("class_cds")
    run.run(1)
    run.submit(CdsStart("ACME"))
    run.run(220)
    assert 30 < run.books["ACME"].latest(CdsFinal).final_price < 40
