"""The application behind the sessions: it gives each message and each commit to its handler."""

import time
from collections.abc import Awaitable, Callable

from walras.bus import Bus
from walras.fix.clerk import Clerk
from walras.fix.desk import Desk
from walras.fix.lane import Lane
from walras.fix.mailbox import Mailbox, Mailboxes
from walras.fix.marketdata import MarketData
from walras.fix.mass_cancels import MassCancels
from walras.fix.message import Message
from walras.fix.reporter import Reporter
from walras.fix.session import RELAYS
from walras.fix.store import Store
from walras.fix.wire import fields
from walras.protocol import Book, Cancelled, Command, Envelope, Event, ListOrders, Settings, unpack
from walras.protocol.frames import Limits
from walras.protocol.journal import Commit, Inputs
from walras.protocol.pacing import Bucket


class Exchange:
    def __init__(self, bus: Bus, store: Store, mailboxes: Mailboxes, limits: Limits) -> None:
        self.find_markets: Callable[[], Awaitable[None]] | None = None
        self._searches = Bucket(20)
        self._bus = bus
        self._limits = limits
        self._clerk = Clerk(store, mailboxes)
        self._reporter = Reporter(self._clerk)
        self._data = MarketData()
        desk = self._desk = Desk(self._clerk, limits.command_rate)
        self._masses = MassCancels(self._clerk, desk)
        self._clerk.on_overflow = self._masses.cancel_unasked
        self._trading = {
            **dict.fromkeys(("D", "AB"), desk.new_order),
            **dict.fromkeys(("F", "G", "AC"), desk.change),
            "q": self._masses.request,
            "H": desk.status,
            "AF": desk.mass_status,
        }
        self._watching = {"x": self._data.securities, "V": self._data.request}

    # Sessions.

    async def prepare(self, message: Message) -> None:
        """A client may name a new market before the notice of it has come."""
        body, books = message.body, self._data.books
        named = body.get("NoRelatedSym") or ([body] if "Symbol" in body else ())
        unsure = message.type == "x" or any(each["Symbol"] not in books for each in named)
        if unsure and self.find_markets and self._searches.take(time.monotonic()):
            await self.find_markets()

    def receive(self, mailbox: Mailbox, message: Message) -> None:
        if trade := self._trading.get(message.type):
            trade(mailbox.account, message)
        elif watch := self._watching.get(message.type):
            watch(mailbox, message)
        elif message.type != "j":
            reject_type(mailbox, message)

    def leave(self, mailbox: Mailbox) -> None:
        self._data.leave(mailbox)

    def is_busy(self, account: str) -> bool:
        return self._clerk.unanswered[account] >= self._limits.in_flight

    async def find_suspended(self) -> None:
        self._desk.suspended = await self._bus.roster.suspended()

    # Markets.

    def open_lane(self, market: str) -> Lane:
        """It starts with the commands that were unanswered when the service last stopped."""
        lane = self._clerk.lanes[market] = Lane(self._bus, market)
        orders = self._clerk.blotters.open_in(market)
        sent = [(ask.ticket, ask.envelope) for each in orders for ask in each.asks if ask.ticket]
        parts = [(ticket, *mass.parts[ticket]) for ticket, mass in self._masses.by_ticket.items()]
        sent += [(ticket, envelope) for ticket, name, envelope in parts if name == market]
        lane.unanswered.update(sorted(sent))
        return lane

    def is_owed_events(self, market: str) -> bool:
        return self._clerk.lanes[market].is_waiting or bool(self._clerk.blotters.open_in(market))

    def recount(self, market: str) -> None:
        """Ask a market whose events were missed what has become of the open orders."""
        for account in {order.account for order in self._clerk.blotters.open_in(market)}:
            self._clerk.send(account, ListOrders(market))

    def show(self, book: Book) -> None:
        self._data.books[book.market] = book

    def publish(self, book: Book, events: list[Event]) -> None:
        self._data.publish(book, events)

    def settle(self, settings: Settings, commit: Commit, events: list[Event]) -> None:
        lane, masses = self._clerk.lanes[settings.name], self._masses
        self._reporter.take(settings, events)
        if not lane.is_waiting:
            return
        if not commit.receipts:  # It comes from the archive.
            for ticket in _tickets(commit):
                if ticket in masses.by_ticket:
                    masses.answered(ticket, None)
            return
        first = commit.position.seq - len(events)
        for receipt in commit.read_receipts():
            if receipt.waiting:
                continue
            if receipt.ticket in masses.by_ticket:
                caused = receipt.repeat or events[receipt.after - first : receipt.last - first]
                masses.answered(receipt.ticket, sum(type(each) is Cancelled for each in caused))
            elif receipt.repeat and receipt.ticket in lane.unanswered:  # Its answer was missed.
                self._reporter.take(settings, receipt.repeat)
            lane.answered(receipt.ticket)


def reject_type(mailbox: Mailbox, message: Message) -> None:
    body = fields(
        RefSeqNum=message.seq,
        RefMsgType=message.type,
        BusinessRejectReason=3,
        Text="Unsupported Message Type",
    )
    mailbox.post("j", message.way_back(RELAYS) + body)


def _tickets(commit: Commit) -> list[int]:
    groups = unpack(commit.inputs, Inputs).groups
    return [each.ticket for _, packed in groups for each in unpack(packed, list[Envelope[Command]])]
