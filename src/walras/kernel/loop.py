"""The kernel's entry points: run the crowds until Python is needed, or run one command."""

import math

from walras.kernel.book import cut
from walras.kernel.commands import apply
from walras.kernel.compiled import entry, inlined, inner
from walras.kernel.layout import (
    ARRIVAL,
    BREATH,
    COMMAND_DUE,
    DONE,
    END,
    EXPIRED,
    EXPIRY,
    FULL,
    HEARD,
    MAX_COMMANDS_A_STEP,
    STUCK,
    WAKE,
    Record,
)
from walras.kernel.memory import (
    call_step,
    command_at,
    entry_at,
    market_at,
    order_at,
    state_at,
    trader_at,
    troop_at,
)
from walras.kernel.queue import MAX_MARKETS, due, pop, push

MAX_STEPS_AT_ONE_INSTANT = 10_000_000
_STEPS_A_BREATH = 1 << 20  # Python must get a turn now and then, to see an interrupt.

GIVEN = 0
"""The slot of the command that Python gives."""


@entry
def advance(address: int, until: float) -> tuple[int, float, float]:
    """`run`, with the time that it reached."""
    state = state_at(address)
    status, when = run(state, until)
    return status, when, state.now


@inner
def run(state: Record, until: float) -> tuple[int, float]:
    """Run what is due by `until`. Gives why it stopped, and when the next thing is due.

    It stops at the end of an instant in which something happened that Python listens for.
    """
    for _ in range(_STEPS_A_BREATH):
        if state.first_out != END:
            slot = state.first_out
            command = command_at(state, slot)
            if not has_room(state, trader_at(state, command.trader).market):
                return FULL, state.now
            state.first_out = command.next
            command.next, state.free_command = state.free_command, slot
            state.pending -= 1
            if state.mirrors:
                state.due_command = slot
                return COMMAND_DUE, state.now
            apply(state, command)
            continue
        when = due(state)
        if when > state.now or when > until:
            position = state.forgotten + state.logged
            if state.heard or (state.hears_all and state.batch < position):
                state.heard = 0
                return HEARD, when
            state.batch, state.steps = position, 0
            if when > until or when == math.inf:
                return DONE, when
            state.now = when
        first = entry_at(state, 0)
        kind, row = first.kind, first.row
        if not _has_room_for(state, kind):
            return FULL, state.now
        state.steps += 1
        if state.steps > MAX_STEPS_AT_ONE_INSTANT:
            return STUCK, state.now
        pop(state)
        if kind == ARRIVAL:
            command_at(state, row).next, state.first_out = END, row
        elif kind == WAKE:
            _wake(state, row)
        else:
            order = order_at(state, row)
            cut(state, trader_at(state, order.trader).market, row, order.lots, EXPIRED)
    return BREATH, state.now


@entry
def submit(address: int, now: float) -> tuple[int, float]:
    """Run the command in the slot `GIVEN`. Its caller reads the events."""
    state = state_at(address)
    command = command_at(state, GIVEN)
    if not has_room(state, trader_at(state, command.trader).market):
        return FULL, state.now
    state.now = now
    apply(state, command)
    state.heard, state.batch = 0, state.forgotten + state.logged
    return DONE, due(state)


@entry
def wake_all(address: int, first: int, times: Record) -> float:
    state = state_at(address)
    for member, when in enumerate(times):
        if when < math.inf:
            push(state, when, MAX_MARKETS, WAKE, first + member)
    return due(state)


@inlined
def has_room(state: Record, market: int) -> bool:
    """For any one command: a sweep of every order gives three events each, and a level."""
    book = market_at(state, market)
    return bool(
        state.logged + 4 * state.open + 16 <= state.events_room
        and state.open < state.orders_room
        and max(book.bids, book.asks) < state.width
        and state.queued < state.entries_room
    )


@inlined
def _has_room_for(state: Record, kind: int) -> bool:
    if kind == EXPIRY:
        return bool(state.logged + 2 <= state.events_room)
    return bool(
        state.pending + MAX_COMMANDS_A_STEP < state.commands_room
        and state.queued + MAX_COMMANDS_A_STEP < state.entries_room
    )


@inlined
def _wake(state: Record, row: int) -> None:
    trader = trader_at(state, row)
    state.actor, state.step_sent = row, 0
    when = call_step(state, troop_at(state, trader.troop), trader.member)
    if math.isnan(when):
        raise ValueError("A step must give the time at which to wake next, and gave NaN")
    if when < math.inf:
        push(state, max(when, state.now), MAX_MARKETS, WAKE, row)
    state.actor = END
