"""The built-in classes in virtual time: their lessons hold, and no known trick gains anything."""

import pytest

from walras.classroom import grades, played_rounds
from walras.clients import Bot
from walras.files import built_in_scenarios, read_scenario
from walras.lab import Simulation, simulate
from walras.lab.rounds import VirtualClass
from walras.protocol import Command, Rejected, convert, number
from walras.protocol.designs.cds import CdsFinal
from walras.protocol.designs.flow import FlowOrder
from walras.protocol.minutes import Minutes

CLASSES = [name for name in built_in_scenarios() if name.startswith("class_")]


class Room:
    """A built-in class, whose students act at given instants."""

    def __init__(self, name, *students):
        self.scenario = read_scenario(name)
        self.run = Simulation.of(self.scenario)
        self.students, self.refusals = students, []
        self._markets = {each.name: each for each in self.scenario.markets}
        self._minutes = {name: Minutes(each.symbol) for name, each in self._markets.items()}
        self.run.observe(lambda events: [self._minutes[e.market].apply(e) for e in events])
        self.run.on(Rejected, lambda event: self.refusals.append((event.account, event.code)))
        VirtualClass(self.run, self.scenario, students)

    def send(self, at, account, kind, market, **fields):
        command = {"type": kind, "market": market, "id": f"{at} {fields.get('side')}", **fields}
        self.run.schedule(at, convert(command, Command), account)

    def round(self, number, until):
        self.run.run(until)
        played = played_rounds(self._minutes, self._markets)[number]
        assert played.state == "settled"
        return played

    def scores(self, until):
        """Those of round 1 that are not zero."""
        rows = grades(self.round(1, until), {}, self.students, ())
        return {row.account: row.profit for row in rows if row.profit}


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_plays_all_its_rounds_and_pays_what_it_scored(name):
    room = Room(name)
    assert room.scenario.mark == "value"
    assert all(not m.self_trades and m.price_band and m.credit for m in room.scenario.markets)
    rounds = [room.round(n, room.scenario.duration) for n in range(1, len(room.scenario.rounds))]
    assert all(played.trade_counts for played in rounds)
    assert room.run.commands < 20 * room.scenario.duration
    assert {code for _, code in room.refusals} <= {"halted", "unknown_order"}
    rows = [row for played in rounds for row in grades(played, {}, (), ())]
    for account in {row.account for row in rows}:
        balance = room.run.ledger.balances[account]
        assert balance.cash == sum(row.profit for row in rows if row.account == account)
        assert not any(balance.positions.values())
    total = room.run.ledger.total()
    assert not total.cash and not any(total.positions.values())


def test_simulate_deals_a_hand_to_a_bot_of_ones_own():
    class Watcher(Bot):
        roles = ()

        def on_event(self, event):
            if event.type == "dealt":
                self.roles += ((event.number, event.hand.role in ("buyer", "seller")),)

    simulate("class_auction", duration=200, bots={"me": (me := Watcher())})
    assert me.roles == ((0, False), (1, True), (2, True))


# The tricks.


@pytest.mark.parametrize("price", [10_000, 120])
def test_a_trade_with_oneself_moves_no_score(price):
    honest, cheating = Room("class_sniping", "eve"), Room("class_sniping", "eve")
    for room in (honest, cheating):
        room.send(5, "eve", "order", "ACME", side="buy", qty=50)
    cheating.send(119.5, "eve", "order", "ACME", side="sell", qty=1, price=price)
    cheating.send(119.5, "eve", "order", "ACME", side="buy", qty=1, price=price)
    # At worst she has bought the maker's offer, a tick or two above the value.
    assert -1 < cheating.scores(120)["eve"] - honest.scores(120)["eve"] <= 0


@pytest.mark.parametrize("accomplice", ["puppet", "undealt"])
def test_a_second_account_cannot_buy_a_unit_for_a_million(accomplice):
    room = Room("class_auction", "eve", "puppet")
    room.run.run(0)
    seller = "eve" if room.run.ledger.balances["eve"].positions else "puppet"
    buyer = accomplice if seller == "eve" or accomplice == "undealt" else "eve"
    room.send(1, seller, "order", "ROUND1", side="sell", qty=1, price=1_000_000)
    room.send(1, buyer, "order", "ROUND1", side="buy", qty=1, price=1_000_000)
    assert not {seller, buyer} & room.scores(180).keys()


def test_what_an_accomplice_overpays_is_its_own_loss():
    room = Room("class_flow", "eve", "puppet")
    room.send(0.5, "eve", "order", "A", side="sell", qty=1, price=70)  # Before the maker quotes.
    room.send(0.5, "puppet", "order", "A", side="buy", qty=1, price=70)
    scores = room.scores(150)
    assert scores["eve"] == -scores["puppet"] == 70 - number(f"{room.run.values['A']:.9f}")


def test_a_latecomer_without_values_cannot_spoil_the_efficiency():
    quiet, spoilt = Room("class_auction"), Room("class_auction")
    for at in range(1, 60, 5):
        spoilt.send(at, "late", "order", "ROUND1", side="buy", qty=1, price=200)
    found = spoilt.round(1, 180).equilibrium({})
    assert found == quiet.round(1, 180).equilibrium({}) and found.efficiency > 0.9
    assert spoilt.refusals.count(("late", "no_values")) == 12


@pytest.mark.parametrize(("market", "start"), [("ACME", 0), ("BOLT", 210)])
def test_one_huge_bid_does_not_set_a_cds_auctions_price(market, start):
    honest, cheating = Room("class_cds", "eve"), Room("class_cds", "eve")
    cheating.send(start + 200, "eve", "order", market, side="buy", qty=10**10, price=99)
    rounds = [room.round(1 + bool(start), start + 210) for room in (honest, cheating)]
    assert rounds[0].home.paid == rounds[1].home.paid
    assert cheating.run.books[market].latest(CdsFinal).final_price < 60


def test_bonds_bought_to_push_the_final_price_up_cost_what_they_are_not_worth():
    room = Room("class_cds", "eve")
    room.send(410, "eve", "order", "BOLT", side="buy", qty=80_000_000, price=52)
    played = room.round(2, 420)
    final, value = (
        room.run.books["BOLT"].latest(CdsFinal).final_price / 100,
        played.home.values["BOLT"],
    )
    bought, protection = played.balances["eve"].positions["BOLT"], played.hands["eve"].protection
    drawn = played.home.auction
    demand = max(size for price, size in drawn.demand if price >= 100 * final)
    supply = max(size for price, size in drawn.supply if price <= 100 * final)
    assert (drawn.price, drawn.volume) == (100 * final, min(demand, supply))
    assert final > value and bought > abs(protection)
    assert played.home.paid["eve"] == (bought + protection) * (value - final) < 0


# The lessons.


def test_size_discovery_moves_inventories_that_a_book_leaves_where_they_are():
    room = Room("class_workup")
    book, workup = (room.round(n, 180).equilibrium({}) for n in (1, 2))
    assert book.traded < 0.75 * book.qty and workup.traded == workup.qty


def test_one_flow_order_takes_the_gap_with_no_leg_left_open():
    room = Room("class_flow", "ann")
    for way in (1, -1):
        terms = {"GAP": number(way)}, number(-1), number("-0.8"), number(5)
        room.run.schedule(151, FlowOrder("FLOW", f"{way}", *terms), "ann")
    played = room.round(2, 301)
    held = played.balances["ann"].positions
    assert held["FUND"] == -held["A"] == -held["B"]
    assert played.home.paid["ann"] == played.balances["ann"].cash > 100
