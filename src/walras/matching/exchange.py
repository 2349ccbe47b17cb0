"""Several markets in one process, wired as the live services wire them."""

import math
from collections import defaultdict
from collections.abc import Callable

from walras.matching.engine import Engine
from walras.protocol import (
    SYSTEM,
    Book,
    Command,
    Envelope,
    Event,
    Job,
    ReferenceQuote,
    Settings,
    Time,
)

Solver = Callable[[Job], Command]


class Exchange:
    """Fires timers, has jobs solved at once, and passes quotes on to the markets that follow them.

    `books` holds each market's public view.
    """

    def __init__(self, solve: Solver) -> None:
        self.engines: dict[str, Engine] = {}
        self.books: dict[str, Book] = {}
        self.due = math.inf
        """When the next timer of any market is due."""
        self._solve = solve
        self._followers: dict[str, list[str]] = defaultdict(list)
        self._quotes: dict[str, ReferenceQuote] = {}

    def open(self, settings: Settings, now: float = 0.0) -> list[Event]:
        """Add a market. Raises `ValueError` if its name is taken or its reference is missing."""
        name, follows = settings.name, settings.follows
        if name in self.engines:
            raise ValueError(f"There is already a market {name!r}")
        if follows and follows not in self.engines:
            raise ValueError(f"The reference market {follows!r} must be opened before {name!r}")
        events = self.advance(now)
        self.engines[name] = Engine(settings, now, live=False)
        self.books[name] = Book(settings)
        self.due = min(self.due, self.engines[name].due)
        if follows:
            self._followers[follows].append(name)
            events += self._pass_quote(now, follows)
        return events

    def advance(self, now: float) -> list[Event]:
        """Fire the timers due by `now`, each at its own instant."""
        events = []
        while self.due <= now:
            name = min(self.engines, key=lambda name: self.engines[name].due)
            events += self._submit(self.due, Envelope(SYSTEM, Time(name)))
        return events

    def submit(self, now: float, account: str, command: Command) -> list[Event]:
        """Run a command at `now`. Gives its events, after those of the timers due by then."""
        if self.due <= now:
            return self.advance(now) + self._submit(now, Envelope(account, command))
        return self._submit(now, Envelope(account, command))

    def _submit(self, now: float, envelope: Envelope[Command]) -> list[Event]:
        name = envelope.command.market
        engine, book = self.engines[name], self.books[name]
        timers = engine.market.timers
        due = timers.due
        events = engine.submit(now, envelope)
        while job := engine.market.job:
            events += engine.submit(now, Envelope(SYSTEM, self._solve(job)))
        for event in events:
            if event.public:
                book.apply(event)
        book.seq = engine.market.seq
        if timers.due != due:
            self.due = min(each.due for each in self.engines.values())
        if name in self._followers:
            events += self._pass_quote(now, name)
        return events

    def _pass_quote(self, now: float, reference: str) -> list[Event]:
        events = []
        for follower in self._followers[reference]:
            quote = self.books[reference].quote_for(follower)
            if quote != self._quotes.get(follower):
                self._quotes[follower] = quote
                events += self._submit(now, Envelope(SYSTEM, quote))
        return events
