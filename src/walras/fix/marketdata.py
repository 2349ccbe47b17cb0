"""The list of securities, and subscriptions to market data. They last as long as a connection."""

from collections import Counter, defaultdict

from walras.fix.mailbox import Mailbox
from walras.fix.message import Fields, Message
from walras.fix.views import BID, OFFER, TRADE, Body, View, Wish
from walras.fix.wire import as_value, fields
from walras.protocol import Book, Event, Settings, Status
from walras.protocol.designs.flow import FlowSettings

PER_MARKET = 4
"""A session's subscriptions to one market."""

_SNAPSHOT, _SUBSCRIBE = "0", "1"

Reader = tuple[Mailbox, str]
"""A session, and its MDReqID."""


class _Refused(Exception):
    """Holds an MDReqRejReason, if one fits, and a text."""


class MarketData:
    def __init__(self) -> None:
        self.books: dict[str, Book] = {}
        self._views: dict[str, dict[Wish, tuple[View, set[Reader]]]] = defaultdict(dict)
        self._requests: dict[Mailbox, dict[str, tuple[Wish, list[str]]]] = defaultdict(dict)

    def securities(self, mailbox: Mailbox, message: Message) -> None:
        body, scope = message.body, message.body["SecurityListRequestType"]
        entries = [
            _security(book.settings)
            for name, book in self.books.items()
            if scope == "4" or (scope == "0" and body.get("Symbol", name) == name)
        ]
        reply = fields(
            SecurityReqID=body["SecurityReqID"],
            SecurityResponseID=message.seq,
            SecurityRequestResult=0 if entries else 2 if scope in "04" else 1,
            TotNoRelatedSym=len(entries),
            NoRelatedSym=len(entries) or None,
        )
        mailbox.send("y", reply + "".join(entries))

    def request(self, mailbox: Mailbox, message: Message) -> None:
        body, id = message.body, message.body["MDReqID"]
        try:
            if body["SubscriptionRequestType"] in (_SNAPSHOT, _SUBSCRIBE):
                self._start(mailbox, id, body)
            elif id in self._requests[mailbox]:
                self._stop(mailbox, id)
            else:
                raise _Refused(None, "No subscription has that MDReqID.")
        except _Refused as refused:
            code, reason = refused.args
            mailbox.send("Y", fields(MDReqID=id, MDReqRejReason=code, Text=reason))

    def leave(self, mailbox: Mailbox) -> None:
        for id in list(self._requests[mailbox]):
            self._stop(mailbox, id)
        del self._requests[mailbox]

    def publish(self, book: Book, events: list[Event]) -> None:
        views = self._views[book.market].values()
        for view, readers in views:
            if bodies := view.update(book, events):
                for mailbox, id in readers:
                    _send(mailbox, id, bodies)
        for event in events if views else ():
            if type(event) is Status:
                for mailbox in {mailbox for _, readers in views for mailbox, _ in readers}:
                    _send_status(mailbox, book.market, halted=event.halted)

    def _start(self, mailbox: Mailbox, id: str, body: Fields) -> None:
        requests, wish = self._requests[mailbox], _wish(body)
        markets = list(dict.fromkeys(each["Symbol"] for each in body["NoRelatedSym"]))
        if not markets or not self.books.keys() >= set(markets):
            raise _Refused(0, "Each Symbol must be a market.")
        if id in requests:
            raise _Refused(1, "A subscription has that MDReqID already.")
        if subscribes := body["SubscriptionRequestType"] == _SUBSCRIBE:
            held = Counter(name for _, names in requests.values() for name in names)
            if any(held[name] >= PER_MARKET for name in markets):
                raise _Refused(2, f"A session has at most {PER_MARKET} subscriptions to a market.")
            requests[id] = wish, markets
        for name in markets:
            book = self.books[name]
            view = View(book, wish)
            _send(mailbox, id, view.snapshot(book))
            if subscribes:
                self._views[name].setdefault(wish, (view, set()))[1].add((mailbox, id))
                if book.halted:
                    _send_status(mailbox, name, halted=True)

    def _stop(self, mailbox: Mailbox, id: str) -> None:
        wish, markets = self._requests[mailbox].pop(id)
        for name in markets:
            _, readers = self._views[name][wish]
            readers.remove((mailbox, id))
            if not readers:
                del self._views[name][wish]


def _wish(body: Fields) -> Wish:
    """Entry types that the exchange lacks are left out, unless no other is asked for."""
    types = frozenset(each["MDEntryType"] for each in body["NoMDEntryTypes"]) & {BID, OFFER, TRADE}
    if (depth := int(body["MarketDepth"])) < 0:
        raise _Refused(5, "MarketDepth must be 0, for the whole book, or a number of levels.")
    if body.get("AggregatedBook") == "N":
        raise _Refused(7, "Books are given by price, not by order.")
    if not types:
        raise _Refused(8, "MDEntryType must be 0, 1 or 2.")
    return Wish(depth or None, types, body.get("MDUpdateType") != "0")


def _send(mailbox: Mailbox, id: str, bodies: list[Body]) -> None:
    for kind, body in bodies:
        mailbox.send(kind, fields(MDReqID=id) + body)


def _send_status(mailbox: Mailbox, market: str, *, halted: bool) -> None:
    status = 2 if halted else 3
    mailbox.send("f", fields(Symbol=market, UnsolicitedIndicator="Y", SecurityTradingStatus=status))


def _security(market: Settings) -> str:
    """A flow market's assets and baskets are its legs."""
    about = as_value(market.description)
    entry = fields(Symbol=market.name, SecuritySubType=market.design, SecurityDesc=about)
    if isinstance(market, FlowSettings):
        legs = [fields(LegSymbol=name) for name in (*market.assets, *market.baskets)]
        return entry + fields(NoLegs=len(legs)) + "".join(legs)
    return entry + fields(RoundLot=market.lot, Text=f"tick={market.tick}")
