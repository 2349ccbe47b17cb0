"""What must hold in any auction, judged without the market's own arithmetic."""

from random import Random

import pytest

from tests.support.cds import AuctionFloor
from walras.protocol import Event, PublicEvent, from_json, pack, to_json, unpack

NAMES = ["alice", "bruno", "carol", "dmitri", "elena"]
SIDES = ["buy", "sell"]


def play(seed, rules, restarts):
    """One auction of random submissions, some of them invalid. Gives the floor and its events."""
    rng = Random(seed)
    positions = {name: rng.randint(-30, 30) * 1001 for name in NAMES}
    limit = rng.choice([None, 1, 3])
    terms = {"cap": limit, "band": limit, "positions": positions, "quotation_amount": 2000}
    floor = AuctionFloor(rules=rules, dealers=NAMES, **terms)
    events = []
    for name in NAMES:
        bid = rng.randint(280, 360) / 8
        events += floor.quote(name, bid, bid + rng.randint(1, 24) / 8)
        events += floor.request(name, rng.choice(SIDES), rng.randint(1, 20) * 1000)
    for step in range(rng.randint(1, 16)):
        if restarts:
            floor.restart()
        if step == 0:
            events += floor.end_stage()
        name, side = rng.choice(NAMES), rng.choice(SIDES)
        events += floor.order(name, side, rng.randint(1, 9) * 1000, rng.randint(35, 45))
    return floor, events + floor.wait(60)


@pytest.mark.parametrize("rules", ["isda", "double"])
def test_the_final_price_clears_the_market_and_the_ledger_balances(rules):
    for seed in range(200):
        floor, events = play(seed, rules, restarts=False)
        initial, price = floor.initial, floor.latest("cds_final").final_price
        assert price >= initial.floor
        assert initial.ceiling is None or price <= initial.ceiling
        total = floor.ledger.total()
        assert total.cash == 0 and not any(total.positions.values())

        opened = [e for e in events if e.type in ("accepted", "cds_carried") and e.side]
        filled = {(e.account, e.id): e.qty for e in events if e.type == "cds_fill"}
        for order in opened:
            qty = filled.get((order.account, order.id), 0)
            if order.price is None:
                assert qty == order.qty or floor.latest("cds_final").unfilled
                continue
            gain = order.price - price if order.side == "buy" else price - order.price
            if gain < 0:
                assert qty == 0
            elif gain > 0 and price not in (initial.floor, initial.ceiling):
                assert qty == order.qty
        assert not any(floor.open_orders(name) for name in NAMES)


@pytest.mark.parametrize("rules", ["isda", "double"])
def test_a_market_restored_from_its_snapshot_gives_the_same_events(rules):
    for seed in range(20):
        assert play(seed, rules, restarts=True)[1] == play(seed, rules, restarts=False)[1]


@pytest.mark.parametrize("rules", ["isda", "double"])
def test_stages_are_sealed_and_public_events_name_nobody(rules):
    _, events = play(4, rules, restarts=False)
    public = [event for event in events if isinstance(event, PublicEvent)]
    assert [e.type for e in public] == ["cds_initial", "cds_stage", "cds_final", "cds_stage"]
    assert not any(name.encode() in to_json(public) for name in NAMES)
    assert unpack(pack(events), list[Event]) == from_json(to_json(events), list[Event]) == events
