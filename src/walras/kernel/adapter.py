"""Crowds beside any other engine: the Python one in virtual time, or a live exchange."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from msgspec.structs import replace

from walras.kernel import layout
from walras.kernel.crowd import Group
from walras.kernel.decoding import Decoder, Units, command_of
from walras.kernel.layout import COMMAND_DUE, DONE, END, EVENT, FULL, NONE, NOTE
from walras.kernel.mirror import follow
from walras.kernel.orders import rehash
from walras.kernel.state import Kernel
from walras.protocol import (
    SIGN,
    ZERO,
    Accepted,
    Amended,
    Book,
    Cancelled,
    Command,
    Event,
    Fill,
    Level,
    Number,
    Settings,
    Side,
    Status,
    Trade,
)
from walras.protocol.book import Levels
from walras.protocol.memo import Memo
from walras.protocol.recorded import FRACTIONS

_KINDS: dict[type[Event], int] = {
    Level: layout.LEVEL,
    Trade: layout.TRADE,
    Status: layout.STATUS,
    Accepted: layout.ACCEPTED,
    Amended: layout.AMENDED,
    Cancelled: layout.CANCELLED,
    Fill: layout.FILL,
}
_WAITING_ROWS = 4096


class Adapter:
    """Runs the crowds' steps in a kernel that matches nothing, and only follows events.

    `first_id` is added to each order's id, so that a crowd which starts again uses new ones.
    """

    def __init__(self, decoder: Decoder, first_id: int = 0) -> None:
        self.kernel, self._decoder, self._first_id = decoder.kernel, decoder, first_id
        self.kernel.header["mirrors"] = 1
        self._watched: dict[str, _Scale] = {}
        self._traders: dict[tuple[str, str], int] = {}
        self._rows: list[tuple[Any, ...]] = []
        troops = self.kernel.tables["traders"]["troop"][: len(self.kernel.accounts)]
        for trader in np.flatnonzero(troops != END).tolist():
            self._watch(trader)

    @classmethod
    def at(cls, now: float, first_id: int = 0) -> "Adapter":
        return cls(Decoder(Kernel(now)), first_id)

    def add(self, market: Settings, group: Group, now: float) -> bool:
        """Says whether the market is newly watched. If so, `follow` its present state."""
        settings, watched = self.kernel.settings, len(self._watched)
        number = settings.index(market) if market in settings else self._decoder.open(market)
        first = self.kernel.enrol(number, group, now)
        for trader in range(first, first + len(group.accounts)):
            self._watch(trader)
        return len(self._watched) > watched

    @property
    def is_blind(self) -> bool:
        return not self._watched

    def warm_up(self) -> None:
        """Compile now, so that no step waits for it."""
        self.kernel.advance(-math.inf)
        follow(self.kernel.address, np.zeros(0, EVENT))
        empty = Kernel(0.0)
        rehash(empty.address)

    def commands(self, until: float) -> Iterator[tuple[str, str, Command | None]]:
        """The market, the account and the command of each that is due. None is a crowd's note."""
        kernel, header = self.kernel, self.kernel.header
        while True:
            if self._rows and header["first_out"] == END:
                self._catch_up()
            status, kernel.due, _ = kernel.advance(until)
            if status == COMMAND_DUE:
                row = kernel.tables["commands"][header["due_command"]].item()
                units = self._decoder.units[kernel.markets[row[1]]]
                command = None if row[0] == NOTE else command_of(units, row, self._first_id)
                yield units.name, kernel.accounts[row[1]], command
            elif status == FULL:
                kernel.make_room()
            elif status == DONE:
                return

    def follow(self, events: Iterable[Any]) -> None:
        """Take in a market's events. Those of other accounts' orders are passed over."""
        watched, rows = self._watched, self._rows
        for event in events if watched else ():
            if (scale := watched.get(event.market)) and (kind := _KINDS.get(type(event), -1)) >= 0:
                if event.public:
                    rows.append(scale.row(event, kind, 0, 0))
                elif trader := self._traders.get((event.market, event.account)):
                    is_ours = type(event.id) is int and event.id >= self._first_id
                    if is_ours or kind == layout.FILL:
                        id = event.id - self._first_id if is_ours else NONE
                        rows.append(scale.row(event, kind, trader, id))
        if len(rows) >= _WAITING_ROWS:
            self._catch_up()

    def _watch(self, trader: int) -> None:
        kernel = self.kernel
        if not kernel.troops[kernel.tables["traders"]["troop"][trader]].blind:
            units = self._decoder.units[market := kernel.markets[trader]]
            self._traders[units.name, kernel.accounts[trader]] = trader
            if units.name not in self._watched:
                self._watched[units.name] = _Scale(market, units)

    def _catch_up(self) -> None:
        rows = np.array(self._rows, EVENT)
        self._rows.clear()
        while len(rows := rows[follow(self.kernel.address, rows) :]):
            self.kernel.make_room()


class _Scale:
    """From one market's events to rows."""

    def __init__(self, market: int, units: Units) -> None:
        self._market, self._tick, self._lot = market, units.tick.step, units.lot.step
        self._ticks: dict[Number | None, tuple[int, int]] = Memo(self._in_ticks)
        self._lots: dict[Number | None, int] = Memo(self._in_lots)

    def row(self, event: Any, kind: int, trader: int, id: int) -> tuple[Any, ...]:
        price, fraction = self._ticks[getattr(event, "price", None)]
        lots = left = self._lots[getattr(event, "qty", None)]
        side = SIGN.get(getattr(event, "side", None), 0)  # type: ignore[arg-type]
        flag = getattr(event, "halted", False)
        if kind == layout.FILL:
            left, flag = self._lots[event.left], event.maker
        elif kind == layout.CANCELLED:
            left = 0
        return 0.0, 0, id, price, lots, left, self._market, trader, fraction, kind, side, flag, 0

    def _in_ticks(self, price: Number | None) -> tuple[int, int]:
        if price is None:
            return NONE, 0
        return divmod(math.floor(price / self._tick * FRACTIONS), FRACTIONS)

    def _in_lots(self, qty: Number | None) -> int:
        return min(int(qty / self._lot), 2**62) if qty else 0


def opening_events(book: Book) -> list[Event]:
    """Events that would bring an empty book to the state of this one."""
    sides: list[tuple[Side, Levels]] = [("buy", book.bids()), ("sell", book.asks())]
    levels = [Level(book.market, 0, 0, side, *level) for side, each in sides for level in each]
    latest = book.latest(Trade)
    trades = [replace(latest, qty=ZERO)] if latest else []
    return [*levels, *trades, Status(book.market, 0, 0, book.halted)]
