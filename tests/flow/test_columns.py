"""Whole columns of integers must give what one decimal at a time gives."""

from decimal import Decimal
from random import Random

import numpy as np
import pytest

from walras.clients.seat.terms import well_formed
from walras.gateway.framing import Shared
from walras.matching import Ledger
from walras.matching.flow.ledger import FlowLedger
from walras.matching.flow.steps import costs, steps_of, texts
from walras.protocol import Balance, Event, Granted, Number, pack, to_json, unpack
from walras.protocol.codec import pack_totals
from walras.protocol.designs.flow import FlowFills, FlowOrder, FlowSettings
from walras.protocol.packed_fills import unpack_lightly

ASSETS = [f"A{each}" for each in range(60)]


def any_steps(rng, count, digits=18):
    sizes = [rng.randint(0, digits) for _ in range(count)]
    return [rng.randint(-(10**n), 10**n) // (z := 10 ** rng.randint(0, n)) * z for n in sizes]


def written(steps, decimals):
    return [f"{Decimal(each).scaleb(-decimals).normalize():f}" for each in steps]


@pytest.mark.parametrize("decimals", range(13))
def test_steps_become_their_shortest_text_and_come_back(decimals):
    for digits in (0, 3, 18):
        steps = any_steps(Random(decimals), 500, digits) + [2**63 - 1] * (decimals == 9)
        assert texts(np.array(steps), decimals) == written(steps, decimals)
        assert steps_of(written(steps, decimals), decimals).tolist() == steps


def test_costs_are_exact_beyond_64_bits():
    rng = Random(1)
    held, prices = [any_steps(rng, 200) for _ in range(20)], any_steps(rng, 200, 33)
    for rows in (held, held[:1]):
        exact = [sum(a * b for a, b in zip(row, prices, strict=True)) for row in rows]
        assert costs(np.array(rows), prices) == exact


def random_event(rng, seq):
    account = rng.choice(["ann", "bob", "whale"])
    if rng.random() < 0.1:
        odd = {"A1": Number("1e-11"), "A2": Number(3), "ELSEWHERE": Number(2)}
        return Granted("F", seq, 0.0, account, Number(5), dict([rng.choice([*odd.items()])]), None)
    names = sorted(rng.sample(ASSETS, rng.choice([0, 2, 30, 60])), key=ASSETS.index)
    steps = [4 * 10**18] * len(names) if account == "whale" else any_steps(rng, len(names), 16)
    positions = dict(zip(names, written(steps, 9), strict=True))
    return FlowFills(
        "F", seq, 0.0, account, 1, [7, "x"], ["1", "2"], [None, "0"], positions, Number(seq)
    )


def test_a_ledger_of_columns_stores_the_balances_of_the_plain_one():
    rng, settings = Random(1), FlowSettings(name="F", assets=dict.fromkeys(ASSETS, Number(1)))
    plain, columns, stored = Ledger(), FlowLedger(settings, {}), {}
    for seq in range(0, 300, 5):
        events = [random_event(rng, seq + each) for each in range(5)]
        for event, light in zip(events, unpack_lightly(pack(events)), strict=True):
            plain.apply(event, "F")
            columns.apply(light)
        stored |= {name: pack_totals(each) for name, each in columns.take_changed().items()}
        balances = {name: unpack(data, Balance) for name, data in stored.items()}
        assert balances == plain.balances
        if seq % 70 == 65:
            columns = FlowLedger(settings, balances)


def test_fills_that_stay_packed_reach_a_client_as_the_same_bytes():
    rng = Random(2)
    events = [event for seq in range(30) if type(event := random_event(rng, seq)) is FlowFills]
    for event, light in zip(events, unpack_lightly(pack(events)), strict=True):
        shared = Shared(light)
        assert bytes(shared.encoded(True)) == pack(event)
        assert bytes(shared.encoded(False)) == to_json(event)
        assert unpack(pack([shared.message]), list[Event]) == [event] == [light.opened()]


@pytest.mark.parametrize(
    "weights",
    [
        {"A": "1e41"},
        {"A": "NaN"},
        {"A": "0." + "1" * 80},
        {"no name": 1},
        dict.fromkeys(map(str, range(2001)), 1),
    ],
)
def test_a_bot_cannot_send_weights_that_a_gateway_would_refuse(weights):
    one = Number(1)
    order = FlowOrder("F", 1, {name: Number(each) for name, each in weights.items()}, one, one, one)
    with pytest.raises(ValueError, match="Bad `FlowOrder`"):
        well_formed(order)
