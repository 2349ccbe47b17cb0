"""What a market-data request sees of a book: its snapshot, and what each commit changes."""

from collections import defaultdict
from typing import NamedTuple

from walras.fix.wire import fields, timestamp
from walras.protocol import Book, Event, Level, Number, PublicEvent, Trade

BID, OFFER, TRADE = "0", "1", "2"
_NEW, _CHANGE, _DELETE = 0, 1, 2

Sizes = dict[tuple[str, Number], Number]
Body = tuple[str, str]
"""A MsgType, and the fields that follow MDReqID."""


class Wish(NamedTuple):
    """A `depth` of None is the whole book."""

    depth: int | None
    types: frozenset[str]
    incremental: bool


class _Print(NamedTuple):
    price: Number
    qty: Number | None = None
    t: float | None = None

    def entry(self) -> str:
        day, _, time = timestamp(self.t).partition("-") if self.t else (None, None, None)
        return fields(MDEntryPx=self.price, MDEntrySize=self.qty, MDEntryDate=day, MDEntryTime=time)


class View:
    """All subscriptions with the same wish share one, so each update is written once."""

    def __init__(self, book: Book, wish: Wish) -> None:
        self._wish = wish
        self._shown = self._levels(book)

    def snapshot(self, book: Book) -> list[Body]:
        """A market of many assets has a message for each."""
        prints = {name: [_Print(price)] for name, price in book.prices.items()}
        if trade := book.latest(Trade):
            prints = {book.instrument: [_Print(trade.price, trade.qty, trade.t)]}
        return self._full(book, prints if TRADE in self._wish.types else {})

    def update(self, book: Book, events: list[Event]) -> list[Body]:
        """The book has taken the events in."""
        prints = defaultdict(list)
        for event in events if TRADE in self._wish.types else ():
            assert isinstance(event, PublicEvent)
            for name, price, qty in event.prints(book.instrument):
                if qty:
                    prints[name].append(_Print(price, qty, event.t))
        changes = self._changes(book, [each for each in events if type(each) is Level])
        if not changes and not prints:
            return []
        if not self._wish.incremental:
            return self._full(book, prints)
        entries = [
            fields(MDUpdateAction=_NEW, MDEntryType=TRADE) + _naming(book, name) + each.entry()
            for name, some in prints.items()
            for each in some
        ]
        return [("X", _group(entries + changes))]

    def _changes(self, book: Book, levels: list[Level]) -> list[str]:
        if not levels:
            return []
        shown, types = self._shown, self._wish.types
        now: dict[tuple[str, Number], Number | None]
        if self._wish.depth is None:
            now = {(BID if e.side == "buy" else OFFER, e.price): e.qty or None for e in levels}
        else:
            now = dict.fromkeys(shown) | self._levels(book)
        entries = []
        # Deletions go first, so that a client's book is never crossed or too deep.
        for key, qty in sorted(now.items(), key=lambda each: each[1] is not None):
            if key[0] not in types or qty == shown.get(key):
                continue
            action = _DELETE if qty is None else _CHANGE if key in shown else _NEW
            if qty is None:
                del shown[key]
            else:
                shown[key] = qty
            entry = fields(MDUpdateAction=action, MDEntryType=key[0], Symbol=book.market)
            entries.append(entry + fields(MDEntryPx=key[1], MDEntrySize=qty))
        return entries

    def _levels(self, book: Book) -> Sizes:
        depth, types, _ = self._wish
        sides = {BID: book.bids, OFFER: book.asks}
        return {
            (side, price): qty
            for side, levels in sides.items()
            if side in types
            for price, qty in levels(depth)
        }

    def _full(self, book: Book, prints: dict[str, list[_Print]]) -> list[Body]:
        entries: dict[str, list[str]] = {
            name: [fields(MDEntryType=TRADE) + each.entry() for each in some]
            for name, some in prints.items()
        }
        if book.instrument in entries or not entries:
            depth = [
                fields(MDEntryType=side, MDEntryPx=price, MDEntrySize=qty)
                for (side, price), qty in self._levels(book).items()
            ]
            entries[book.instrument] = depth + entries.get(book.instrument, [])
        return [("W", _naming(book, name) + _group(some)) for name, some in entries.items()]


def _naming(book: Book, instrument: str) -> str:
    if instrument == book.instrument:
        return fields(Symbol=book.market)
    return fields(Symbol=book.market, SecurityID=instrument, SecurityIDSource=8)


def _group(entries: list[str]) -> str:
    return fields(NoMDEntries=len(entries)) + "".join(entries)
