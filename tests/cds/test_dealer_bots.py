import pytest

from walras.clients.bots.cds import CdsDealer
from walras.lab.simulation import Simulation
from walras.protocol import Halt, Rejected, Resume, ValueSpec
from walras.protocol.designs.cds import CdsFinal, CdsInitial

NAMES = [f"dealer{n}" for n in range(8)]
MARKET = {"name": "CDS", "design": "cds", "start": 0, "repeat": 5, "stage_one": 10, "stage_two": 10}


def dealers(value=30, **terms):
    values = {"CDS": ValueSpec(value / 100)}
    simulation = Simulation([MARKET | terms], seed=1, values=values)
    for name in NAMES:
        simulation.add(name, CdsDealer())
    seen = {kind: [] for kind in (CdsInitial, CdsFinal, Rejected)}
    for kind, events in seen.items():
        simulation.on(kind, events.append)
    return simulation, seen


@pytest.mark.parametrize("rules", ["isda", "double"])
@pytest.mark.parametrize("value", [0, 30])
def test_dealers_settle_auction_after_auction_near_the_bonds_value(rules, value):
    simulation, seen = dealers(value, rules=rules, cap=1, max_spread=1, min_quotes=8)
    simulation.run(249)
    assert seen[Rejected] == []
    assert [final.number for final in seen[CdsFinal]] == list(range(1, 11))
    assert all(abs(final.final_price - value) < 3 for final in seen[CdsFinal])
    assert all(final.volume and not final.unfilled for final in seen[CdsFinal])
    assert simulation.ledger.total().cash == 0


def test_dealers_keep_to_their_roles_and_positions():
    positions = {"dealer0": 9_000_000, "dealer7": -4_000_000}
    simulation, seen = dealers(dealers=NAMES[:3], positions=positions)
    simulation.run(24)
    [initial] = seen[CdsInitial]
    assert seen[Rejected] == []
    assert len(initial.pairs) == 3
    assert 0 < initial.sell_requests <= 9_000_000
    assert 0 < initial.buy_requests <= 4_000_000


def test_after_a_halt_dealers_submit_what_they_have_not_and_nothing_twice():
    simulation, seen = dealers(rules="double")
    for at in (1.5, 16.5):
        simulation.schedule(at, Halt("CDS"))
        simulation.schedule(at + 5, Resume("CDS"))
    simulation.run(29)
    assert seen[Rejected] == []
    assert len(seen[CdsInitial][0].pairs) == 8
    assert [len(simulation.exchange.engines["CDS"].market.open_orders(n)) for n in NAMES] == [9] * 8
