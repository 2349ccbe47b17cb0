"""The services take commands and events by the run. That must equal taking them one by one."""

from random import Random

import pytest

from tests.support.random_commands import VARIATIONS, Commands, settings_for
from walras.matching import Engine, EngineFault, Ledger, all_designs, resends
from walras.matching.designs.book import OrderBook
from walras.protocol import Cancel, Envelope, Order, number, pack
from walras.protocol.designs.book import BookSettings
from walras.protocol.journal import Inputs
from walras.protocol.tape import Tape

DESIGNS = {kind.__struct_config__.tag: kind for kind in all_designs()}


def entries(settings, rng):
    """An inbox's entries of random commands, of which a tenth are resent."""
    commands, now, sent = Commands(settings, rng), 0.0, []
    for _ in range(30):
        now, start = now + rng.choice([-0.25, 0, 0.25, 1.5]), len(sent)
        for ticket in range(start, start + rng.randint(1, 20)):
            if sent and rng.random() < 0.1:
                sent.append(rng.choice(sent[-40:]))
            else:
                sent.append(Envelope(*commands.draw(now), rng.choice([None, str(ticket)]), ticket))
        yield now, sent[start:]


def plain_trading(rng):
    """Entries that only rest, trade and cancel, often with oneself."""
    for second in range(60):
        envelopes = []
        for id in range(100 * second, 100 * second + rng.randint(1, 30)):
            qty, price = number(rng.randint(1, 5)), number(rng.randint(9_995, 10_005)) / 100
            order = Order("X", id, rng.choice(["buy", "sell"]), qty, price)
            command = order if rng.random() < 0.8 else Cancel("X", id - 1)
            envelopes.append(Envelope(rng.choice(["ann", "bob"]), command))
        yield second * 0.4, envelopes


def check_runs(settings, script, rng):
    engines, ledgers = (Engine(settings), Engine(settings)), (Ledger(), Ledger())
    tapes, events = (Tape(settings), Tape(settings)), []
    for now, envelopes in script:
        caused = [event for each in envelopes for event in engines[0].submit(now, each)]
        assert engines[1].feed(Inputs([(now, pack(envelopes))], [])) == caused
        events += caused
    assert engines[1].receipts == engines[0].receipts
    assert engines[1].snapshot() == engines[0].snapshot()
    while run := events[: rng.randint(1, 80)]:
        del events[: len(run)]
        for event in run:
            ledgers[0].apply(event, settings.symbol)
            tapes[0].apply(event)
        ledgers[1].apply_all(run, settings.symbol)
        tapes[1].apply_all(run)
        assert vars(ledgers[1]) == vars(ledgers[0])
        assert tapes[1].save() == tapes[0].save()


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("variation", range(len(VARIATIONS)))
def test_in_every_design(design, variation, monkeypatch):
    monkeypatch.setattr(resends, "WINDOW", 10)
    settings, rng = settings_for(DESIGNS[design], VARIATIONS[variation]), Random(variation)
    check_runs(settings, entries(settings, rng), rng)


@pytest.mark.parametrize("fees", [("0", "0"), ("-0.0002", "0.0007")])
def test_in_a_busy_book(fees):
    settings = BookSettings(name="X", maker_fee=number(fees[0]), taker_fee=number(fees[1]))
    rng = Random(0)
    check_runs(settings, plain_trading(rng), rng)


def test_a_command_that_raises_is_known_by_its_step(monkeypatch):
    monkeypatch.setattr(OrderBook, "on_cancel", lambda *_: 1 / 0)
    order = Order("X", 1, "buy", number(1), number(1))
    groups = [(0.0, pack([Envelope("ann", order), Envelope("ann", Cancel("X", 1))]))]
    with pytest.raises(EngineFault) as raised:
        Engine(BookSettings(name="X")).feed(Inputs(groups, []))
    events = Engine(BookSettings(name="X")).feed(Inputs(groups, [raised.value.step]))
    assert [event.type for event in events] == ["accepted", "level", "rejected"]
