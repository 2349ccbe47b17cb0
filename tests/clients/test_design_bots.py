from collections import Counter, defaultdict

import pytest

from walras.clients import stock_bots
from walras.files import read_scenario
from walras.lab import Simulation
from walras.protocol import Fill, Number, Order, PublicEvent, Rejected, ValueSpec
from walras.protocol.designs.session import OpenSession
from walras.protocol.designs.specialist import SeatSpecialist, SpecialistStatus
from walras.protocol.designs.workup import OpenWorkup

SPEC = {"name": "X", "design": "specialist", "tick": 0.125, "lot": 0.001, "value": 20}


def add(simulation, kind, name=None, **parameters):
    return simulation.add(name or kind, stock_bots()[kind](market="X", **parameters))


def test_the_stock_bots_keep_every_market_of_the_built_in_scenario_trading():
    simulation = Simulation.of(read_scenario("default"))
    minutes, refused = defaultdict(set), Counter()

    def note(event):
        if any(volume for _, _, volume in event.prints("")):
            minutes[event.market].add(event.t // 60)

    simulation.on(PublicEvent, note)
    simulation.on(Rejected, lambda rejected: refused.update([rejected.code]))
    simulation.run(299)
    assert minutes == {market: set(range(5)) for market in simulation.books}
    assert set(simulation.ledger.balances) >= set(simulation.seats)
    assert set(refused) <= {"unknown_order", "would_trade"}


@pytest.mark.parametrize(
    ("design", "opening"),
    [("workup", OpenWorkup("X", Number(100))), ("session", OpenSession("X", 5, Number(100)))],
)
def test_a_block_trader_keeps_back_its_threshold(design, opening):
    def traded(threshold):
        simulation = Simulation([{"name": "X", "design": design}])
        bot = add(simulation, design, rate=1e-9, size=1e6, max_position=100, threshold=threshold)
        simulation.schedule(1, opening)
        simulation.run(3.9)
        [order] = bot.open_orders()
        return order.qty

    assert (traded(0), traded(30)) == (100, 70)


def test_providers_together_post_the_book_of_figure_4():
    simulation = Simulation([SPEC])
    add(simulation, "provider")
    add(simulation, "provider", "rival")
    simulation.run(20)
    depths = [Number("29.768"), Number("8.664"), Number("6.267")]
    assert simulation.books["X"].asks() == list(zip([20.125, 20.25, 20.375], depths, strict=True))
    assert simulation.books["X"].bids() == list(zip([19.875, 19.75, 19.625], depths, strict=True))


def test_the_specialist_undercuts_the_crowd_by_a_tick():
    simulation, fills = Simulation([SPEC]), []
    add(simulation, "specialist")
    simulation.on(Fill, fills.append)
    simulation.schedule(1, Order("X", 1, "buy", Number(10)), "ann")
    simulation.run(1.1)
    assert (fills[0].account, fills[0].qty, fills[0].price) == ("specialist", 10, 20.375)


def test_the_specialist_follows_the_value_only_while_it_has_the_seat():
    simulation = Simulation([SPEC], values={"X": ValueSpec(start=20, volatility=0.5)})
    add(simulation, "specialist")
    refused = []
    simulation.on(Rejected, refused.append)
    simulation.run(10.5)
    status = simulation.books["X"].latest(SpecialistStatus)
    assert abs(status.value - simulation.values["X"]) <= 0.0625
    simulation.submit(SeatSpecialist("X", "pat"))
    simulation.run(20)
    assert simulation.books["X"].latest(SpecialistStatus) == status
    assert refused == []
