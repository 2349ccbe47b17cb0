"""What must hold in every registered design, under random commands."""

from collections import defaultdict
from functools import cache
from random import Random
from typing import NamedTuple

import pytest

from tests.support.random_commands import (
    ACCOUNTS,
    REFERENCE,
    VARIATIONS,
    Commands,
    command_types,
    requote,
    settings_for,
)
from walras.lab import solve
from walras.matching import Engine, Exchange, Ledger, all_designs
from walras.protocol import (
    OPERATOR,
    Accepted,
    Cancelled,
    Command,
    Event,
    Fill,
    Granted,
    Halt,
    Level,
    ListOrders,
    Number,
    Order,
    PrivateEvent,
    PublicEvent,
    Rejected,
    Resume,
    Status,
    Trade,
    from_json,
    pack,
    to_json,
    unpack,
)
from walras.protocol.designs.book import BookSettings

STEPS = 400


class Step(NamedTuple):
    now: float
    account: str
    command: Command
    events: list  # Of the market under test, without those of the timers before it.
    earlier: list
    bids: list
    asks: list


class Run:
    """One market under random commands, beside a reference market if it follows one."""

    def __init__(self, settings, seed):
        self.settings, self.seed = settings, seed
        self.exchange = self.open()
        self.steps = [self.step(self.exchange, *line) for line in self._script(Random(seed))]
        self.events = [event for step in self.steps for event in step.earlier + step.events]

    def open(self):
        exchange = Exchange(solve)
        exchange.open(BookSettings(name=REFERENCE))
        exchange.open(self.settings)
        return exchange

    def step(self, exchange, now, account, command):
        earlier, events = exchange.advance(now), exchange.submit(now, account, command)
        own = ([e for e in each if e.market == self.settings.name] for each in (events, earlier))
        book = exchange.books[self.settings.name]
        return Step(now, account, command, *own, book.bids(), book.asks())

    def _script(self, rng):
        commands, now = Commands(self.settings, rng), 0.0
        for step in range(STEPS):
            now += rng.choice([0, 0, 0, 0.25, 0.25, 0.5, 1.5])
            if self.settings.follows and step % 10 == 0:
                yield from ((now, "quoter", command) for command in requote(rng, step))
            yield now, *commands.draw(now)


@cache
def run_of(kind, variation):
    return Run(settings_for(kind, VARIATIONS[variation]), variation)


@pytest.fixture(params=list(all_designs()), ids=lambda kind: kind.__struct_config__.tag)
def kind(request):
    return request.param


@pytest.fixture(params=range(len(VARIATIONS)))
def run(request, kind):
    return run_of(kind, request.param)


def moves_a_position(event):
    if not isinstance(event, PrivateEvent) or isinstance(event, Granted):
        return False
    posting = event.posting("X")
    return posting is not None and any(posting.positions.values())


def with_open_orders(events):
    """Each private event, with its account's open orders as they stood just before it."""
    orders = defaultdict(dict)
    for event in events:
        if isinstance(event, PrivateEvent):
            yield event, orders[event.account]
            event.update(orders[event.account])


def test_the_random_commands_really_trade(run):
    assert sum(map(moves_a_position, run.events)) >= 10


def test_cash_and_quantity_are_conserved_by_every_command(run):
    ledger = Ledger()
    for step in run.steps:
        for event in step.earlier + step.events:
            ledger.apply(event, run.settings.symbol)
        total = ledger.total()
        assert total.cash == 0, step
        assert not any(total.positions.values()), step


def test_no_fill_is_empty_or_breaks_its_limit_or_its_size(run):
    for event, orders in with_open_orders(run.events):
        if isinstance(event, Fill):
            assert event.qty > 0, event
            order = orders.get(event.id)
            if order and order.price is not None:
                gain = order.price - event.price
                assert gain >= 0 if event.side == "buy" else gain <= 0, (event, order)
            if order and order.qty is not None:
                assert event.left == order.qty - event.qty >= 0, (event, order)


def test_the_tape_shows_what_was_bought_and_no_empty_trade(run):
    assert all(event.qty > 0 for event in run.events if isinstance(event, Trade))
    fills = [event for event in run.events if isinstance(event, Fill)]
    if fills:
        public = [event for event in run.events if isinstance(event, PublicEvent)]
        printed = sum(volume for event in public for _, _, volume in event.prints("X"))
        assert printed == sum(fill.qty for fill in fills if fill.side == "buy")


def test_events_are_numbered_without_gap_and_survive_the_wire(run):
    events = run.events
    assert [event.seq for event in events] == list(range(1, len(events) + 1))
    assert [event.t for event in events] == sorted(event.t for event in events)
    assert unpack(pack(events), list[Event]) == events
    assert from_json(to_json(events), list[Event]) == events


def test_an_account_can_tell_its_open_orders_from_its_events(run):
    def terms(orders):
        return {order.id: (order.side, order.qty, order.price) for order in orders}

    answers = 0
    for event, orders in with_open_orders(run.events):
        if event.type == "orders":
            answers += 1
            assert terms(event.orders) == terms(orders.values()), event
    assert answers


def test_restoring_a_snapshot_at_any_point_changes_no_later_event(run):
    exchange, name, rng = run.open(), run.settings.name, Random(run.seed)
    for step in run.steps:
        if rng.random() < 0.25:
            exchange.engines[name] = Engine(run.settings, 0.0, exchange.engines[name].snapshot())
        assert run.step(exchange, step.now, step.account, step.command) == step


def test_public_events_name_no_account_and_no_order(run):
    assert b"secret" not in to_json([e for e in run.events if isinstance(e, PublicEvent)])


def test_an_order_that_only_waits_shows_nothing_but_depth(run):
    waited = 0
    for step in run.steps:
        kinds = {type(event) for event in step.events}
        moved = Cancelled in kinds or any(map(moves_a_position, step.events))
        if step.command.creates_order and Accepted in kinds and not moved:
            waited += 1
            allowed = set() if getattr(step.command, "display", None) == 0 else {Level}
            assert {kind for kind in kinds if issubclass(kind, PublicEvent)} <= allowed, step
    assert waited


def test_the_depth_shows_no_hidden_size_and_is_never_crossed(run):
    orders, displays = defaultdict(dict), {}
    for step in run.steps:
        if isinstance(step.command, Order) and step.command.market == run.settings.name:
            displays[step.account, step.command.id] = step.command.display
        for event in step.earlier + step.events:
            if isinstance(event, PrivateEvent):
                event.update(orders[event.account])
        visible = defaultdict(Number)
        for account, own in orders.items() if step.bids or step.asks else ():
            for order in own.values():
                display = displays.get((account, order.id))
                shown = order.qty if display is None else min(order.qty, display)
                visible[order.side, order.price] += shown
        for side, levels in (("buy", step.bids), ("sell", step.asks)):
            assert all(qty <= visible[side, price] for price, qty in levels), step
        assert not (step.bids and step.asks and step.bids[0][0] >= step.asks[0][0]), step


@pytest.mark.parametrize("seed", range(2))
def test_no_command_gets_round_the_risk_controls(kind, seed):
    run = Run(settings_for(kind, VARIATIONS[-1] | {"price_band": "0.025", "credit": 1500}), seed)
    ledger, sides, middle = Ledger(), defaultdict(set), 100
    for event in run.events:
        ledger.apply(event, run.settings.symbol)
        if isinstance(event, Fill):
            sides[event.account].add(event.side)
            assert len(sides[event.account]) == 1, event
            assert 97.5 <= event.price <= middle * 1.025, event
        elif isinstance(event, PublicEvent):
            sides.clear()
            if event.type == "news" and event.instrument == run.settings.symbol:
                middle += event.change
        if moves_a_position(event) and event.account in ACCOUNTS:
            assert ledger.balances[event.account].cash >= -1500, event
    assert any(map(moves_a_position, run.events))
    assert "price_band" in {event.code for event in run.events if isinstance(event, Rejected)}


def test_nothing_trades_during_a_halt(run):
    halted = False
    for event in run.events:
        halted = event.halted if isinstance(event, Status) else halted
        assert not (halted and moves_a_position(event)), event


def test_a_rejection_gives_a_sentence_and_no_fault(run):
    for event in run.events:
        if isinstance(event, Rejected):
            assert event.reason.endswith(".") and event.code != "internal_error", event


def test_a_command_that_the_design_lacks_is_rejected_with_a_reason(kind):
    settings = settings_for(kind, {})
    exchange, commands = Exchange(solve), Commands(settings, Random(0))
    exchange.open(BookSettings(name=REFERENCE))
    exchange.open(settings)
    exchange.advance(0)
    for lacking in command_types(settings, supported=False):
        [rejected] = exchange.submit(0, *commands.draw(0, lacking))
        assert rejected.code == "unsupported"
        assert rejected.command in rejected.reason and settings.design in rejected.reason


def test_only_the_operator_halts_and_anyone_can_list_orders_meanwhile(kind):
    exchange = Exchange(solve)
    exchange.open(BookSettings(name=REFERENCE))
    exchange.open(settings_for(kind, {}))
    assert exchange.submit(0, ACCOUNTS[0], Halt("X"))[-1].code == "forbidden"
    exchange.submit(0, OPERATOR, Halt("X"))
    assert exchange.books["X"].halted
    assert exchange.submit(30, ACCOUNTS[0], ListOrders("X"))[-1].orders == []
    exchange.submit(60, OPERATOR, Resume("X"))
    assert not exchange.books["X"].halted
