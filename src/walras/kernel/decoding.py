"""From the kernel's rows to the protocol's messages."""

import math
import struct
from collections.abc import Callable
from typing import Any

from walras.kernel import layout
from walras.kernel.layout import (
    ACCEPTED,
    AMENDED,
    CANCELLED,
    FILL,
    LEVEL,
    NONE,
    NOTED,
    PLACE,
    REJECTED,
    STATUS,
    TERMS,
    TRADE,
)
from walras.kernel.state import Kernel, Rows
from walras.protocol import (
    ZERO,
    Accepted,
    Amend,
    Amended,
    Cancel,
    CancelAll,
    Cancelled,
    Command,
    Event,
    Execute,
    Fill,
    Grid,
    Halt,
    Level,
    Number,
    Order,
    OrderId,
    QueuePlace,
    Reduce,
    Rejected,
    Resume,
    Settings,
    Status,
    Trade,
)
from walras.protocol.commands import TimeInForce
from walras.protocol.numbers import largest_on
from walras.protocol.recorded import FRACTIONS

SIDES: tuple[Any, ...] = (None, "buy", "sell")
"""By 0, `BUY` and `SELL`."""
TIFS: tuple[TimeInForce, ...] = ("gtc", "ioc", "fok", "gtd")
_REASONS = ("requested", "unfilled", "killed", "expired", "executed")
_COMMANDS = [
    "order",
    "amend",
    "reduce",
    "cancel",
    "cancel_all",
    "execute",
    "ask_queue",
    "halt",
    "resume",
]
_REJECTIONS = {
    layout.HALTED: ("halted", "{market} is halted."),
    layout.NOT_HALTED: ("not_halted", "{market} is not halted."),
    layout.UNKNOWN: ("unknown_order", "You have no open order {id!r} here."),
    layout.DUPLICATE: ("duplicate_id", "You already have an open order {id!r}."),
    layout.TOO_MANY: ("open_order_limit", "You already have {count} open orders here."),
    layout.MARKET_FULL: ("market_full", "{market} holds all the open orders that it can."),
    layout.WOULD_TRADE: ("would_trade", "The order is post-only, and would trade at once."),
    layout.LATE: ("bad_order", "`expires` must lie ahead, on an order that can wait."),
    layout.MISNAMED: ("bad_order", "`against` must rest on the other side, at that price."),
    layout.BAD_SIZE: ("bad_qty", "The quantity {qty} is beyond the limit of {most}."),
}


class Units:
    """One market's ticks, lots and fees, as exact numbers."""

    def __init__(self, settings: Settings) -> None:
        self.name, self.tick, self.lot = settings.name, Grid(settings.tick), Grid(settings.lot)
        self.prices, self.quantities = self.tick.numbers, self.lot.numbers
        self.fees: list[Number] = [
            getattr(settings, f"{each}_fee", ZERO) for each in ("taker", "maker")
        ]

    def price(self, ticks: int, fraction: int = 0) -> Any:
        if fraction:
            return self.tick.step * (ticks + Number(fraction) / FRACTIONS)
        return None if ticks == NONE else self.prices[ticks]


class Decoder:
    """An id that is no small whole number is a negative one in the kernel, and is in `names`.

    `foreign` holds the events that Python made, by market and `seq`.
    """

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        self.units: list[Units] = []
        self.names: dict[int, OrderId] = {}
        self.foreign: dict[tuple[int, int], Event] = {}

    def open(self, settings: Settings) -> int:
        self.units.append(Units(settings))
        return self.kernel.open(settings)

    def events(self, rows: Rows) -> list[Event]:
        events: list[Event] = []
        add, accounts, names, current = events.append, self.kernel.accounts, self.names, -1
        for row in rows.tolist():
            t, seq, id, price, lots, left, market, trader, fraction, kind, side, flag, _ = row
            if market != current:
                current, units = market, self.units[market]
                name, prices, sizes = units.name, units.prices, units.quantities
            if kind == LEVEL:
                add(Level(name, seq, t, SIDES[side], prices[price], sizes[lots]))
                continue
            account = accounts[trader]
            if id < 0:
                id = names[id]
            if kind == ACCEPTED:
                limit = None if price == NONE else prices[price]
                add(Accepted(name, seq, t, account, id, SIDES[side], sizes[lots], limit))
            elif kind == CANCELLED:
                add(Cancelled(name, seq, t, account, id, sizes[lots], _REASONS[flag]))
            elif kind == FILL:
                at, qty, rate = units.price(price, fraction), sizes[lots], units.fees[flag]
                terms = at, qty, sizes[left], abs(at) * qty * rate if rate else ZERO, flag == 1
                add(Fill(name, seq, t, account, id, SIDES[side], *terms))
            elif kind == TRADE:
                at = units.price(price, fraction)
                add(Trade(name, seq, t, at, sizes[lots], SIDES[side], flag == 1))
            elif kind == AMENDED:
                add(Amended(name, seq, t, account, id, sizes[lots], prices[price]))
            elif kind == REJECTED:
                add(Rejected(name, seq, t, account, *_rejection(units, id, lots, flag, row[-1])))
            elif kind == PLACE:
                add(QueuePlace(name, seq, t, account, id, sizes[lots]))
            elif kind == STATUS:
                add(Status(name, seq, t, flag == 1))
            elif kind < TERMS:
                add(self.foreign[market, seq])
        return events

    def asides(
        self,
        rows: Rows,
        ordered: Callable[[str, Command, float], object],
        noted: Callable[[str, int], object],
    ) -> None:
        """Tell of the rows that are no events: crowds' orders with their terms, and notes."""
        for row in rows[rows["kind"] >= TERMS].tolist():
            t, seq, id, price, lots, bits, market, trader, _, kind, side, tif, post_only = row
            account, units = self.kernel.accounts[trader], self.units[market]
            if kind == NOTED:
                noted(account, seq)
            else:
                (expires,) = struct.unpack("d", struct.pack("q", bits))
                ordered(account, _order(units, id, side, price, lots, tif, post_only, expires), t)


def command_of(units: Units, row: tuple[Any, ...], first_id: int) -> Command:
    """A crowd's `COMMAND` row, with `first_id` added to its ids."""
    kind, _, id, side, price, fraction, lots, more, against, tif, post_only, _, expires = row
    name, sizes, id = units.name, units.quantities, first_id + id
    match kind:
        case layout.ORDER:
            return _order(units, id, side, price, lots, tif, post_only, expires)
        case layout.CANCEL:
            return Cancel(name, id)
        case layout.REDUCE:
            return Reduce(name, id, sizes[lots])
        case layout.AMEND:
            return Amend(name, id, units.price(price), sizes[lots] or None, sizes[more] or None)
        case layout.EXECUTE:
            named = None if against == NONE else first_id + against
            return Execute(name, id, SIDES[side], sizes[lots], units.price(price, fraction), named)
        case layout.CANCEL_ALL:
            return CancelAll(name)
    return Halt(name) if kind == layout.HALT else Resume(name)


def _order(
    units: Units,
    id: int,
    side: int,
    price: int,
    lots: int,
    tif: int,
    post_only: int,
    expires: float,
) -> Order:
    terms = SIDES[side], units.quantities[lots], units.price(price), TIFS[tif]
    until = None if expires == math.inf else expires
    return Order(units.name, id, *terms, until, None, bool(post_only))


def _rejection(
    units: Units, id: OrderId, lots: int, fault: int, command: int
) -> tuple[OrderId | None, str, str, str]:
    code, reason = _REJECTIONS[fault]
    facts: dict[str, object] = {"market": units.name, "id": id, "count": lots}
    if command == layout.HALT:
        reason = "{market} is already halted."
    elif fault == layout.BAD_SIZE:
        reason = reason if lots > 0 else "The quantity must be above zero, not {qty}."
        facts |= {"qty": units.quantities[lots], "most": largest_on(units.lot.step)}
    return id if command < layout.HALT else None, code, reason.format(**facts), _COMMANDS[command]
