"""A decoder raises nothing but `Malformed`, and nothing that it accepts breaks a market."""

import json
import os
import tracemalloc
from random import Random

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.random_commands import VARIATIONS, Commands, fields, settings_for
from walras.gateway.decoding import FrameReader
from walras.lab import solve
from walras.matching import Engine, Ledger, all_designs
from walras.protocol import (
    SYSTEM,
    Balance,
    Command,
    Envelope,
    Event,
    Malformed,
    Number,
    ReferenceQuote,
    Settings,
    convert,
    pack,
    to_builtins,
    to_json,
    unpack,
)
from walras.protocol.frames import Error, Inbound, Request
from walras.protocol.messages import FAMILIES
from walras.protocol.tape import SavedTape, Tape

SEEDS = int(os.environ.get("WALRAS_FUZZ_SEEDS", 8))
READER = FrameReader(list_length=5)
NUMBERS = [
    *("0", "-1", "1e-40", "9.9e40", "-9.9e40", "1e-9", "1e9", "1e12", "999999999999.999999999"),
    *("1e18", "1e19", "0." + "3" * 76, "1." + "1" * 70 + "e-39", "7" * 40 + "." + "7" * 38),
]
FLOATS = [0, 5e-324, 1e-7, 0.001, 1, 1e9, 1e11, 1e308, float("inf"), float("nan")]
WHOLES = [-1, 0, 1, 12, 10_000, 2**53, 2**64 - 1]

COMMANDS = [*FAMILIES[Command].values(), Request, *Inbound.__args__[2:]]
WORDS = sorted(
    {"type", "X", "buy", *(name for kind in COMMANDS for name in kind.__struct_fields__)}
)
scalars = st.sampled_from([None, True, *WORDS, *NUMBERS, *FLOATS, *WHOLES]) | st.text(max_size=5)
values = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=7) | st.dictionaries(st.sampled_from(WORDS), inner),
    max_leaves=8,
)
SOUND = [
    {"type": "order", "market": "X", "id": 1, "side": "buy", "qty": "1.5", "price": 2.5},
    {"type": "grant", "market": "X", "to": "ann", "positions": {"X": 1}, "values": [1]},
    {"type": "request", "ref": "r", "command": {"type": "cancel", "market": "X", "id": "a"}},
    {"type": "login", "token": "t", "resume": {"X": 1}},
    {"type": "subscribe", "market": "X", "after": 1},
]
changes = st.dictionaries(st.sampled_from(WORDS), values, max_size=2)
messages = st.builds(dict.__or__, st.sampled_from(SOUND), changes)


def read(frame):
    """What a gateway makes of a frame. All of it must be fit to pass on."""
    try:
        found = list(READER.read(frame))
    except Malformed as error:
        found = list(READER.salvage(frame, error))
    for message in found:
        assert pack(unpack(pack(message), Inbound | Error)) == pack(message)
        assert json.loads(to_json(message))["type"] == message.type
    return found


@settings(max_examples=80)
@given(st.lists(messages | values, max_size=5), st.sampled_from([json.dumps, msgpack.packb]))
def test_each_item_of_a_list_gives_a_message_or_an_error(items, encode):
    found = read(encode(items))
    if encode is msgpack.packb or not any(word in encode(items) for word in ("NaN", "Infinity")):
        assert len(found) == len(items)


@pytest.mark.parametrize("binary", [True, False])
def test_a_damaged_frame_gives_messages_or_errors(binary):
    rng, kinds = Random(1), set()
    for _ in range(4_000):
        sound = rng.choice([SOUND, *SOUND])
        data = bytearray(msgpack.packb(sound) if binary else json.dumps(sound).encode())
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(data))
            data[start : start + rng.randint(0, 2)] = rng.randbytes(rng.randint(0, 2))
        kinds.update(map(type, read(bytes(data) if binary else data.decode("latin-1"))))
    assert Error in kinds and len(kinds) > 4


def test_a_huge_list_of_nothing_is_refused_in_little_memory():
    frame = "[" + "0," * 500_000 + "0]"
    tracemalloc.start()
    (error,) = read(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert error.code == "too_large"
    assert peak < 3 * len(frame)


def extreme(rng, hint):
    text = str(hint)
    return rng.choice(NUMBERS if "Number" in text else FLOATS if "float" in text else WHOLES)


class Extremes(Commands):
    def _scalar(self, name, hint, now):
        if hint in (Number, float, int) and self.rng.random() < 0.25:
            value = extreme(self.rng, hint)
            return Number(value) if hint is Number else value
        return super()._scalar(name, hint, now)


def extreme_settings(kind, rng):
    chosen = to_builtins(settings_for(kind, rng.choice(VARIATIONS)))
    for field in fields(kind):
        if rng.random() < 0.25:
            value, old = extreme(rng, field.type), chosen[field.name]
            change = {field.name: dict.fromkeys(old, value) if isinstance(old, dict) else value}
            try:
                convert(chosen | change, Settings)
            except Malformed:
                continue
            chosen |= change
    return unpack(pack(convert(chosen, Settings)), Settings)


@pytest.mark.parametrize("kind", all_designs(), ids=lambda kind: kind.__struct_config__.tag)
def test_extreme_numbers_break_no_market_and_nothing_that_follows_it(kind):
    for seed in range(SEEDS):
        rng = Random(seed)
        chosen = extreme_settings(kind, rng)
        now = 1.8e9
        engine, commands = Engine(chosen, now), Extremes(chosen, rng)
        tape, ledger = Tape(chosen), Ledger({})
        for step in range(60):
            now += rng.choice([0, 0, 0.25, 1.5])
            account, command = commands.draw(now)
            if job := engine.market.job:
                account, command = SYSTEM, solve(job)
            elif chosen.follows and step % 20 == 0:
                quotes = sorted(Number(rng.choice(["1e-9", "99", "101", "1e12"])) for _ in "ab")
                account, command = SYSTEM, ReferenceQuote(chosen.name, *quotes)
            envelope = unpack(pack(Envelope(account, command, str(step))), Envelope[Command])
            for event in unpack(pack(engine.submit(now, envelope)), list[Event]):
                tape.apply(event)
                ledger.apply(event, chosen.symbol)
        assert Engine(chosen, 1.8e9, engine.snapshot()).snapshot() == engine.snapshot()
        assert unpack(pack(tape.save()), SavedTape[Event]).snapshot.seq == engine.market.seq
        balances = unpack(pack(ledger.balances), dict[str, Balance]).values()
        assert sum(balance.cash for balance in balances) == 0
        assert all(each.profit(tape.book.prices).is_finite() for each in balances)
