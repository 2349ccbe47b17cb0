"""Several markets in one process, wired as the live services wire them."""

import math
from collections import defaultdict
from collections.abc import Callable
from heapq import heappop, heappush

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
        self._ranks: dict[str, int] = {}
        self._agenda: list[tuple[float, int, str]] = []
        """A heap of when each market is due. Of two at one instant, the first opened goes first."""

    def open(self, settings: Settings, now: float = 0.0) -> list[Event]:
        """Add a market. Raises `ValueError` if its name is taken or its reference is missing."""
        name, follows = settings.name, settings.follows
        if name in self.engines:
            raise ValueError(f"There is already a market {name!r}")
        if follows and follows not in self.engines:
            raise ValueError(f"The reference market {follows!r} must be opened before {name!r}")
        events = self.advance(now)
        self.adopt(Engine(settings, now, live=False), Book(settings))
        if follows:
            self._followers[follows].append(name)
            events += self._pass_quote(now, follows)
        return events

    def adopt(self, engine: Engine, book: Book) -> None:
        """Add a market as it stands, with its public view."""
        name = engine.market.name
        self.engines[name], self.books[name], self._ranks[name] = engine, book, len(self._ranks)
        self._reschedule(name)

    def advance(self, now: float) -> list[Event]:
        """Fire the timers due by `now`, each at its own instant."""
        events = []
        while self.due <= now:
            name = self._agenda[0][2]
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
            self._reschedule(name)
        if name in self._followers:
            events += self._pass_quote(now, name)
        return events

    def _reschedule(self, name: str) -> None:
        """An entry that is out of date stays until it surfaces, or such are most of the heap."""
        agenda, engines, ranks = self._agenda, self.engines, self._ranks
        heappush(agenda, (engines[name].due, ranks[name], name))
        if len(agenda) > 2 * len(engines) + 64:
            agenda[:] = sorted((engines[each].due, rank, each) for each, rank in ranks.items())
        while engines[agenda[0][2]].due != agenda[0][0]:
            heappop(agenda)
        self.due = agenda[0][0]

    def _pass_quote(self, now: float, reference: str) -> list[Event]:
        events = []
        for follower in self._followers[reference]:
            quote = self.books[reference].quote_for(follower)
            if quote != self._quotes.get(follower):
                self._quotes[follower] = quote
                events += self._submit(now, Envelope(SYSTEM, quote))
        return events
