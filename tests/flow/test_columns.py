"""Whole columns of integers must give what one decimal at a time gives."""

from decimal import Decimal
from itertools import pairwise
from random import Random

import msgpack
import numpy as np
import pytest

from tests.support.flow import SlowFloor
from walras.clients.seat.terms import well_formed
from walras.gateway.framing import Shared
from walras.matching import Ledger
from walras.matching.flow.columns import Packed
from walras.matching.flow.ledger import FlowLedger
from walras.matching.flow.steps import costs, steps_of, texts
from walras.protocol import Balance, Cancelled, Event, Granted, Number, pack, to_json, unpack
from walras.protocol.codec import pack_totals
from walras.protocol.designs.flow import FlowFills, FlowOrder, FlowSettings
from walras.protocol.packed_fills import PackedFills, unpack_lightly, unpack_postings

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


@pytest.mark.parametrize("decimals", range(13))
def test_columns_are_packed_as_another_library_packs_their_texts(decimals):
    rng = Random(decimals)
    names = [
        f"{n}".rjust(rng.choice([2, 5, 6, 31, 32, 40][: decimals + 1]), "x") for n in range(40)
    ]
    writer, steps = Packed(names, decimals), any_steps(rng, 400, 18 - decimals)
    absent = np.array([rng.random() < 0.3 for _ in steps])
    whole = written(steps, decimals)
    holed = [None if gone else text for text, gone in zip(whole, absent, strict=True)]
    ends = [0, 0, 15, 31, 400]
    for wanted, marks in ((whole, None), (holed, absent), ([None] * 400, absent | True)):
        lists = [msgpack.packb(wanted[start:end]) for start, end in pairwise(ends)]
        assert list(map(bytes, writer.lists(np.array(steps), ends, marks))) == lists
    rows = [zip(names, holed[start : start + 40], strict=True) for start in range(0, 400, 40)]
    maps = [msgpack.packb({name: text for name, text in row if text}) for row in rows]
    held, shown = np.reshape(steps, (10, 40)), ~absent.reshape(10, 40)
    assert list(map(bytes, writer.maps(held, shown))) == maps


def test_an_account_may_have_more_fills_than_16_bits_count():
    (packed,) = Packed(["A"], 1).lists(np.full(1 << 16, 15), [0, 1 << 16])
    assert bytes(packed) == msgpack.packb(["1.5"] * (1 << 16))


@pytest.mark.parametrize("controls", [{}, {"credit": 10**9}])
def test_a_market_that_only_packs_gives_the_same_bytes(controls):
    def batch(only_packed):
        rng, floor = Random(3), SlowFloor(assets=dict.fromkeys(ASSETS, 10), **controls)
        floor.engine.market.only_packed = only_packed
        for order in range(120):
            terms = {"p_low": 9, "p_high": 11 + rng.random(), "rate": rng.randint(1, 9)}
            terms |= {"weights": {rng.choice(ASSETS): 1}, "total": rng.choice([None, 1, 50])}
            floor.send(f"t{order % 3}", "flow_order", id=rng.choice([order, f"o{order}"]), **terms)
        floor.at(1)
        return list(floor.price(*[10.0] * len(ASSETS)))

    plain, packed = batch(False), batch(True)
    assert pack(packed) == pack(plain)
    assert list(map(type, packed[:-1])) == [FlowFills if controls else PackedFills] * 4
    assert [each.posting("X") for each in packed[:-1]] == [each.posting("X") for each in plain[:-1]]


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
    steps = any_steps(rng, len(names), rng.choice([15, 16]))
    if account == "whale" and rng.random() < 0.7:
        steps = [4 * 10**18] * len(names)
    positions = dict(zip(names, written(steps, 9), strict=True))
    return FlowFills(
        "F", seq, 0.0, account, 1, [7, "x"], ["1", "2"], [None, "0"], positions, Number(seq)
    )


def test_a_ledger_of_columns_stores_the_balances_of_the_plain_one():
    rng, settings = Random(1), FlowSettings(name="F", assets=dict.fromkeys(ASSETS, Number(1)))
    plain, columns, stored = Ledger(), FlowLedger(settings, {}), {}
    for seq in range(0, 300, 5):
        events = [random_event(rng, seq + each) for each in range(5)]
        postings = unpack_postings(
            pack([Cancelled("F", 0, 0.0, "ann", 1, None, "expired"), *events])
        )
        for event, light in zip(events, postings, strict=True):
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
