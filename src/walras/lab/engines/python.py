"""The reference engine: every design, as the live services run it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from walras.lab.agenda import Agenda, SimulationError
from walras.lab.clearing import solve
from walras.lab.engines.trail import Trail
from walras.lab.engines.venue import Horizon, Look, Records, Venue
from walras.matching import EngineFault, Exchange
from walras.protocol import Command, Event, Settings

if TYPE_CHECKING:
    from walras.kernel.adapter import Adapter
    from walras.kernel.crowd import Group


class PythonVenue(Venue):
    """The kernel is loaded only for a crowd."""

    def __init__(self, agenda: Agenda, records: Records) -> None:
        super().__init__(agenda, records)
        self.exchange = Exchange(solve)
        self.trails: dict[str, Trail] = {}
        self.adapter: Adapter | None = None
        self.count = 0

    @property
    def position(self) -> int:
        return self.count

    @property
    def crowd_commands(self) -> int:
        return int(self.adapter.kernel.header["sent"]) if self.adapter else 0

    def open(self, settings: Settings) -> list[Event]:
        events = self.exchange.open(settings, self.agenda.now)
        self.trails[settings.name] = Trail(self.exchange.books[settings.name])
        return self._log(events)

    def enrol(self, market: Settings, group: Group) -> None:
        from walras.kernel.adapter import Adapter, opening_events

        self.adapter = self.adapter or Adapter.at(self.agenda.now)
        if self.adapter.add(market, group, self.agenda.now):
            self.adapter.follow(opening_events(self.exchange.books[market.name]))
        self.exchange.engines[market.name].unremembered.update(group.accounts)
        self.settle()

    def set_value(self, instrument: str, value: float) -> None:
        if self.adapter:
            self.adapter.kernel.set_value(instrument, value)

    def submit(self, account: str, command: Command) -> list[Event]:
        now = self.agenda.now
        if self.records.of_commands:
            self.records.command(account, command, now)
        try:
            return self._log(self.exchange.submit(now, account, command))
        except EngineFault as fault:
            raise self.failure(f"{command!r} from {account!r}", fault) from fault

    def run(self, until: float) -> tuple[int, list[Event]]:
        now = self.agenda.now = max(self.agenda.now, self.due)
        start = self.count
        try:
            events = self._log(self.exchange.advance(now)).copy()
        except EngineFault as fault:
            raise self.failure("a timer", fault) from fault
        if self.adapter and self.adapter.kernel.due <= now:
            events += self._run_crowds(self.adapter, now)
        return start, events

    def look(self, market: str, horizon: Horizon) -> Look:
        return self.trails[market].look(horizon, self.agenda.now)

    def defers(self, account: str, command: Command) -> bool:
        return self.exchange.engines[command.market].market.defers(account, command)

    def settle(self) -> None:
        due = self.exchange.due
        self.due = min(due, self.adapter.kernel.due) if self.adapter else due

    def _run_crowds(self, adapter: Adapter, now: float) -> list[Event]:
        from walras.kernel.state import CrowdFault

        events = []
        try:
            for market, account, command in adapter.commands(float(now)):
                if command is None:
                    self.records.note(account, self.exchange.books[market].seq)
                else:
                    events += self.submit(account, command)
        except CrowdFault as fault:
            raise SimulationError(str(fault)) from fault.__cause__
        self.settle()
        return events

    def _log(self, events: list[Event]) -> list[Event]:
        if events:
            trails = self.trails
            for entry in enumerate(events, self.count):
                trail = trails[entry[1].market]
                trail.events.append(entry)
                if len(trail.events) > trail.limit:
                    trail.trim(self.agenda.now, self.reach)
            self.count += len(events)
            if self.adapter:
                self.adapter.follow(events)
            self.records.events(events)
        self.settle()
        return events
