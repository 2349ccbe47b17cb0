"""The feed player: one member, which turns a tape's rows into commands as their times come."""

import math

import numpy as np

from walras.kernel.actions import checked_lots, checked_price, send
from walras.kernel.compiled import inlined
from walras.kernel.crowd import Members, step
from walras.kernel.layout import (
    AMEND,
    CANCEL,
    EXECUTE,
    HALT,
    MAX_COMMANDS_A_STEP,
    NONE,
    NOTE,
    ORDER,
    REDUCE,
    RESUME,
    Record,
)
from walras.kernel.sight import book_of
from walras.protocol import recorded as tape

TRADE_IDS = 10**12
"""A recorded trade's id is this plus its row, and a recorded order's is its number."""

_CURSOR = np.dtype([("row", "i8"), ("end", "i8"), ("shift", "f8"), ("notes", "i8")])


def player(
    rows: Record, shift: float = 0.0, *, first: int = 0, end: int | None = None, notes: bool = False
) -> Members:
    """Plays `rows[first:end]`, each `shift` seconds after its own time.

    With `notes`, the market's `seq` is noted after each of the venue's events.
    """
    end = len(rows) if end is None else end
    wake = rows["time"][first] + shift if first < end else math.inf
    return Members(
        play, np.array([(first, end, shift, notes)], _CURSOR), wake, data=rows, blind=True
    )


@step
def play(market: Record, me: Record, rows: Record) -> float:
    for _ in range(MAX_COMMANDS_A_STEP // 2):
        if me.row == me.end:
            return math.inf
        row = rows[me.row]
        if row.time + me.shift > market.now:
            return float(row.time + me.shift)
        _play(market, row, TRADE_IDS + me.row)
        if me.notes and row.last:
            send(market, NOTE, 0, NONE)
            market.sent -= 1
        me.row += 1
    return float(market.now)


@inlined
def _play(market: Record, row: Record, trade_id: int) -> None:
    kind = row.kind
    if kind == tape.ADD:
        command = send(market, ORDER, row.order, checked_price(market, row.price))
        command.side, command.lots = row.side, checked_lots(market, row.lots)
    elif kind == tape.DELETE:
        send(market, CANCEL, row.order, NONE)
    elif kind == tape.REDUCE:
        send(market, REDUCE, row.order, NONE).lots = checked_lots(market, row.lots)
    elif kind == tape.MOVE:
        command = send(market, AMEND, row.order, checked_price(market, row.price))
        command.more = checked_lots(market, row.lots) if row.lots else 0
    elif kind in (tape.EXECUTE, tape.HIDDEN, tape.CROSS):
        checked_price(market, row.price + (row.fraction > 0))
        command = send(market, EXECUTE, trade_id, checked_price(market, row.price))
        command.side = 0 if kind == tape.CROSS else -row.side
        command.lots, command.fraction = checked_lots(market, row.lots), row.fraction
        if kind == tape.EXECUTE:
            command.against = row.order
    elif kind in (tape.HALT, tape.RESUME):
        command = send(market, HALT if kind == tape.HALT else RESUME, 0, NONE)
        command.trader = book_of(market).operator
