"""A market of the kernel, dressed as a `Market`, for the commands that come from Python."""

import math
from typing import Any

from walras.kernel import layout, loop
from walras.kernel.decoding import SIDES, TIFS
from walras.kernel.layout import END, FULL, MAX_LOTS, NONE
from walras.lab.engines.log import Log
from walras.lab.engines.venue import Lacks
from walras.matching.designs.book import OrderBook
from walras.matching.market import Reject
from walras.protocol import (
    OPERATOR,
    SIGN,
    Amend,
    Announce,
    AskQueue,
    Cancel,
    CancelAll,
    Command,
    Event,
    Execute,
    Grant,
    Halt,
    ListOrders,
    Number,
    OpenOrder,
    Order,
    Reduce,
    Resume,
    Time,
)
from walras.protocol.designs.book import BookSettings
from walras.protocol.recorded import FRACTIONS

Terms = tuple[Any, ...]
"""A `COMMAND` row."""

_IN_PYTHON = (Announce, Grant, ListOrders, Time, Halt, Resume)


class Front(OrderBook):
    """Its own book stays empty. It answers what needs no book, such as a price off the tick."""

    def __init__(self, settings: BookSettings, opened: float, log: Log) -> None:
        super().__init__(settings, opened)
        self.log, self.number = log, log.open(settings)
        self.numbers = {OPERATOR: int(self.row["operator"])}
        """Each account's number as a trader."""
        self._terms: Terms | None = None

    @property
    def row(self) -> Any:
        return self.log.kernel.tables["markets"][self.number]

    def prepare(self, now: float, account: str, command: Command) -> None:
        """Before `apply`. Raises `Lacks` if the kernel cannot run the command."""
        self.now = now
        try:
            self._terms = self._encode(account, command)
        except Reject as reject:
            if type(command) is not Order:  # What is at fault may depend on the book.
                raise Lacks(f"sent a malformed `{command.type}` ({reject.reason[:-1]})") from None
            self._terms = None

    def apply(self, now: float, account: str, command: Command) -> list[Event]:
        if self._terms:
            start = self._submit(now, self._terms)
            return self.log.events(self.log.kernel.events(start, self.log.kernel.position))
        self._catch_up()
        events = super().apply(now, account, command)
        return events if self.seq == self.row["seq"] else self._adopt(events)

    def refuse(self, now: float, account: str, command: Command, reject: Reject) -> list[Event]:
        self._catch_up()
        return self._adopt(super().refuse(now, account, command, reject))

    def open_orders(self, account: str) -> list[OpenOrder]:
        return [
            OpenOrder(
                self.log.name_of(order["id"]),
                SIDES[order["side"]],
                self.quantities[int(order["lots"])],
                self.prices[int(order["price"])],
            )
            for order in self.orders_of(account)
        ]

    def orders_of(self, account: str) -> list[Any]:
        tables, orders = self.log.kernel.tables, []
        slot = (
            tables["traders"][self.numbers[account]]["oldest"] if account in self.numbers else END
        )
        while slot != END:
            orders.append(tables["orders"][slot])
            slot = orders[-1]["newer"]
        return orders

    def _encode(self, account: str, command: Any) -> Terms | None:
        kind = type(command)
        side = fraction = lots = more = tif = 0
        price = against = NONE
        post_only, expires = False, math.inf
        if kind is Order:
            order = self.check(account, command)
            if order.stp or order.min_lots or not (order.display is order.stop is None):
                raise Lacks("sent an order with `stop`, `display`, `min_qty` or `stp`")
            code, side, lots = layout.ORDER, SIGN[order.side], order.lots
            price = NONE if order.price is None else order.price
            tif, post_only, expires = (
                TIFS.index(order.tif),
                order.post_only,
                order.expires or expires,
            )
        elif kind is Cancel or kind is AskQueue:
            code = layout.CANCEL if kind is Cancel else layout.ASK_QUEUE
        elif kind is Reduce:
            code, lots = layout.REDUCE, self.lots[command.qty]
        elif kind is Amend:
            code, (price, lots, more) = layout.AMEND, self._amendment(command)
        elif kind is Execute:
            code, side, lots = layout.EXECUTE, SIGN.get(command.side, 0), self.lots[command.qty]
            price, fraction = self._between_ticks(command.price)
            against = NONE if command.against is None else self.log.number_of(command.against)
        elif kind is CancelAll:
            code = layout.CANCEL_ALL
        elif kind in (Halt, Resume) and account == OPERATOR:
            code = layout.HALT if kind is Halt else layout.RESUME
        elif kind in _IN_PYTHON:
            return None
        else:
            raise Lacks(f"sent `{command.type}`")
        if max(lots, abs(more)) > MAX_LOTS:
            raise Lacks(f"sent a size of more than {MAX_LOTS:,} lots")
        id = 0 if code in (layout.CANCEL_ALL, layout.HALT, layout.RESUME) else command.id
        head = code, self._trader(account), self.log.number_of(id), side, price, fraction
        return *head, lots, more, against, tif, post_only, END, expires

    def _amendment(self, command: Amend) -> tuple[int, int, int]:
        price, qty, more = command.price, command.qty, command.more
        if price is qty is more is None or (qty is not None and more is not None):
            raise Reject("bad_amend", "It needs a price, or one of `qty` and `more`.")
        change = 0 if more is None else self.lots[abs(more)] * (1 if more > 0 else -1)
        return (
            NONE if price is None else self.ticks[price],
            0 if qty is None else self.lots[qty],
            change,
        )

    def _between_ticks(self, price: Number) -> tuple[int, int]:
        ticks, fraction = divmod(math.floor(price / self.tick.step * FRACTIONS), FRACTIONS)
        if self.log.units[self.number].price(ticks, fraction) != price:
            raise Lacks("sent a price finer than a millionth of a tick")
        self.ticks[self.prices[ticks + (fraction > 0)]]  # Raises `Reject` if it is out of range.
        return self.ticks[self.prices[ticks]], fraction

    def _trader(self, account: str) -> int:
        if account not in self.numbers:
            number = self.numbers[account] = self.log.kernel.seat(self.number, [account])
            self.log.kernel.tables["traders"]["heard"][number] = 1
        return self.numbers[account]

    def _submit(self, now: float, terms: Terms) -> int:
        """Gives the position of the command's first event."""
        kernel = self.log.kernel
        start = kernel.position
        while True:
            kernel.tables["commands"][loop.GIVEN] = terms
            status, due = loop.submit(kernel.address, float(now))
            if status != FULL:
                kernel.due = due
                return start
            self.log.make_room()

    def _catch_up(self) -> None:
        self.seq, self.halted = int(self.row["seq"]), bool(self.row["halted"])
        self._handlers.clear()

    def _adopt(self, events: list[Event]) -> list[Event]:
        """Give events that were made here their places in the kernel's log."""
        for event in events:
            self.log.foreign[self.number, event.seq] = event
            code = layout.LOG_NEWS if event.public else layout.LOG_FOREIGN
            self._submit(self.now, (code, self.numbers[OPERATOR], *[0] * 11))
        return events
