"""The inside of a simulation: an engine, the views of it, and the values, on one agenda."""

import math
from collections.abc import Callable
from functools import partial
from heapq import heappop
from typing import Any

from walras.clients.seat.timers import later
from walras.lab.agenda import Agenda, SimulationError
from walras.lab.audience import Audience
from walras.lab.engines.python import PythonVenue
from walras.lab.engines.venue import NEVER, Horizon, Lacks, Look, Records, Venue
from walras.lab.seat import VirtualSeat
from walras.lab.seen import SeenBook
from walras.lab.values import Values
from walras.lab.view import View
from walras.protocol import Book, Command, Event, News, Settings, ValueSpec
from walras.protocol.fundamental import Fundamental

MAX_STEPS_AT_ONE_INSTANT = 1_000_000
"""Beyond a hundred for each bot."""


class Floor:
    """With a `reason`, the Python engine runs. Without, the kernel does, for as long as it can."""

    def __init__(self, start: float, records: Records, reason: str, *, insists: bool) -> None:
        self.agenda, self.values, self.audience = Agenda(start), Values(), Audience()
        self.reason, self._insists = reason, insists
        self.venue: Venue
        if reason:
            self.venue = PythonVenue(self.agenda, records)
        else:
            from walras.lab.engines.compiled import CompiledVenue

            self.venue = CompiledVenue(self.agenda, records)
        self.books: dict[str, Book] = {}
        self.seats: dict[str, VirtualSeat] = {}
        self.observers: list[Callable[[list[Event]], object]] = []
        self.value_observers: list[Callable[[float, str, float], object]] = []
        self.until = start
        self._fundamentals: dict[str, Fundamental] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"observers": [], "value_observers": []}

    def open(self, settings: Settings) -> None:
        try:
            opening = self.venue.open(settings)
        except Lacks as lack:
            opening = self.leave_kernel(str(lack)).open(settings)
        name = settings.name
        self.venue.records.instruments[name] = settings.symbol
        if isinstance(self.venue, PythonVenue):
            self.books[name] = self.venue.exchange.books[name]
        else:
            self.books[name] = SeenBook(settings, Horizon(0, NEVER), self.agenda, self.look)
        for view in self.audience.views.values():
            view.books[name] = SeenBook(settings, view, self.agenda, self.look)
        self.show_values()
        if opening:
            position = self.venue.position - len(opening)
            self.agenda.put(self.agenda.now, partial(self._publish, position), opening)

    def view(self, latency: float) -> View:
        views = self.audience.views
        if latency not in views:
            view = views[latency] = View(self.agenda, latency, self.venue.position, self.values)
            for name, book in self.books.items():
                view.books[name] = SeenBook(book.settings, view, self.agenda, self.look)
            self.venue.reach = max(self.venue.reach, latency)
        return views[latency]

    def look(self, market: str, horizon: Horizon) -> Look:
        return self.venue.look(market, horizon)

    def leave_kernel(self, reason: str) -> PythonVenue:
        """Go on with the Python engine, which gives the same results as if it had run all along."""
        if not isinstance(self.venue, PythonVenue):
            from walras.lab.engines.handover import hand_over

            reason = f"at {self.agenda.now:.6f} s {reason}"
            if self._insists:
                advice = "Choose the engine `auto` or `python`."
                raise SimulationError(f"The compiled engine cannot go on: {reason}. {advice}")
            self.venue, self.reason = hand_over(self.venue), reason  # type: ignore[arg-type]
            self.agenda.step += 1
        return self.venue

    # Values.

    def add_value(self, instrument: str, spec: ValueSpec, seed: int) -> None:
        self._fundamentals[instrument] = Fundamental(instrument, spec, seed, self.agenda.now)
        self._move_value(instrument)

    def show_values(self) -> None:
        """To a market or a crowd that is new."""
        for instrument, value in self.values.current.items():
            self.venue.set_value(instrument, value)

    def _move_value(self, instrument: str) -> None:
        self._publish_value(instrument)
        if (when := self._fundamentals[instrument].next_change) < math.inf:
            self.agenda.put(when, self._move_value, instrument)

    def _publish_value(self, instrument: str) -> None:
        now = self.agenda.now
        value = self._fundamentals[instrument].at(now)
        self.values.set(instrument, value, now, self.venue.reach)
        self.venue.set_value(instrument, value)
        for view in self.audience.of_values:
            view.post_value(instrument, value)
        for observer in self.value_observers:
            observer(now, instrument, value)

    # Running.

    def run(self) -> None:
        """Up to and including `until`."""
        agenda, heap = self.agenda, self.agenda.heap
        steps = 0
        while True:
            when = heap[0][0] if heap else math.inf
            agenda.step += 1
            if (due := self.venue.due) <= when:
                if due > self.until:
                    return
                position, events = self.venue.run(when if when < self.until else self.until)
                if events:
                    self._publish(position, events)
                continue
            if when > self.until:
                return
            if when > agenda.now:
                agenda.now, steps = when, 0
            elif (steps := steps + 1) > MAX_STEPS_AT_ONE_INSTANT + 100 * len(self.seats):
                raise SimulationError(
                    f"Time is stuck at {when:.6f} s: a bot with no latency keeps acting at once"
                )
            _, _, action, argument = heappop(heap)
            action(argument)

    def arrive(self, account: str, commands: list[Command]) -> list[Event]:
        position, events = self.venue.position, []
        for command in commands:
            try:
                caused = self.venue.submit(account, command)
            except Lacks as lack:
                caused = self.leave_kernel(f"{account} {lack}").submit(account, command)
            if not caused and command.creates_order:
                self._answer_resend(account, command)
            events += caused
        if events:
            self._publish(position, events)
        return events

    def _answer_resend(self, account: str, command: Command) -> None:
        """An order that is sent again causes no event, and its sender must not wait for one."""
        if (seat := self.seats.get(account)) and not self.venue.defers(account, command):
            self.agenda.put(later(self.agenda.now, seat.latency), seat.blotter.forget, command)

    def _publish(self, position: int, events: list[Any]) -> None:
        self.agenda.step += 1
        if News in map(type, events):
            self._shift_values(events)  # First, so that a bot which hears the news finds it done.
        self.audience.post(position, events)
        for observer in self.observers:
            observer(events)

    def _shift_values(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is News and event.change and event.instrument in self._fundamentals:
                self._fundamentals[event.instrument].shift(self.agenda.now, float(event.change))
                self._publish_value(event.instrument)
