"""The exchange as it is seen from a distance."""

from collections import defaultdict, deque
from typing import Any

from walras.clients.seat.callbacks import PUBLIC_CALLBACKS, overrides
from walras.clients.seat.timers import later
from walras.lab.agenda import Agenda
from walras.lab.engines.venue import NEVER, Horizon
from walras.lab.seat import VirtualSeat
from walras.lab.values import Values
from walras.protocol import Book, Event, Level


class View(Horizon):
    """The books and values as they stood `latency` ago. All bots with that latency share one.

    Only events that one of its bots must be told of are posted to it. Until they arrive, its
    books are `held` short of them, so a book is never ahead of a blotter.
    """

    def __init__(self, agenda: Agenda, latency: float, floor: int, values: Values) -> None:
        super().__init__(latency, floor)
        self.books: dict[str, Book] = {}
        self.seats: dict[str, VirtualSeat] = {}
        self._agenda, self._values = agenda, values
        self._first_values, self._since = dict(values.current), agenda.now
        self._packet: list[Event] = []
        self._packet_sent = -1.0
        self._packet_starts: deque[int] = deque()
        self._watchers: dict[str, list[VirtualSeat]] = defaultdict(list)
        self._book_listeners: dict[str, list[VirtualSeat]] = defaultdict(list)
        self._value_listeners: list[VirtualSeat] = []
        self._listeners: dict[tuple[str, type[Event]], list[VirtualSeat]] = {}

    def subscribe(self, seat: VirtualSeat) -> None:
        """As when live, a bot is shown each book as it stands, and then each change."""
        seat.listen()
        for market in dict.fromkeys(seat.bot.watches()):
            seat.bot.on_book(seat.bot.book(market))
            self._watchers[market].append(seat)
            if overrides(seat.bot, "on_book"):
                self._book_listeners[market].append(seat)
        if overrides(seat.bot, "on_value"):
            self._value_listeners.append(seat)
        self._listeners.clear()

    def value(self, instrument: str) -> float | None:
        change = self._values.seen(instrument, self._agenda.now, self.latency)
        return (
            change[1] if change and change[0] >= self._since else self._first_values.get(instrument)
        )

    def post(self, position: int, events: list[Event]) -> None:
        """Send events on their way. Those of one instant travel, and arrive, together."""
        now = self._agenda.now
        if now == self._packet_sent:
            self._packet += events
        else:
            self._packet, self._packet_sent = events.copy(), now
            self._packet_starts.append(position)
            self.held = self._packet_starts[0]
            self._agenda.put(later(now, self.latency), self._show, self._packet)

    def post_value(self, instrument: str, value: float) -> None:
        self._packet_sent = -1.0  # What follows from a change of value must not overtake it.
        when = later(self._agenda.now, self.latency)
        self._agenda.put(when, self._show_value, (instrument, value))

    def _show(self, events: list[Any]) -> None:
        """Books and blotters take in the whole packet before any bot hears of it, as when live."""
        if events is self._packet:
            self._packet_sent = -1.0
        starts, seats = self._packet_starts, self.seats
        starts.popleft()
        self.held = starts[0] if starts else NEVER
        heard: list[tuple[VirtualSeat, Event]] = []
        for event in events:
            if type(event) is Level:
                continue
            if event.public:
                heard += [(seat, event) for seat in self._listeners_to(event)]
            elif event.account in seats and (seat := seats[event.account]).receive(event):
                heard.append((seat, event))
        for seat, event in heard:
            seat.hear(event)
        if self._book_listeners:
            changed = dict.fromkeys(each.market for each in events if each.public)
            for market in changed:
                for seat in self._book_listeners.get(market, ()):
                    seat.call(seat.bot.on_book, self.books[market])

    def _show_value(self, change: tuple[str, float]) -> None:
        for seat in self._value_listeners:
            seat.call(seat.bot.on_value, *change)

    def _listeners_to(self, event: Event) -> list[VirtualSeat]:
        key = event.market, type(event)
        if key not in self._listeners:
            callback = PUBLIC_CALLBACKS.get(type(event), "on_event")
            self._listeners[key] = [
                seat
                for seat in self._watchers[event.market]
                if overrides(seat.bot, callback) or overrides(seat.bot, "on_event")
            ]
        return self._listeners[key]
