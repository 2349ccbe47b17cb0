"""The driver for virtual time: the live engines and bots, one process and an event queue."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from heapq import heappop
from typing import Any, Self, TypeVar

from walras.clients.bot import Bot
from walras.clients.fundamental import Fundamental
from walras.clients.population import build_bots
from walras.clients.timers import later
from walras.lab.agenda import Agenda, SimulationError
from walras.lab.clearing import solve
from walras.lab.seat import VirtualSeat
from walras.lab.view import View
from walras.matching import EngineFault, Exchange, Ledger
from walras.protocol import (
    HOUSE_ACCOUNTS,
    OPERATOR,
    Book,
    Command,
    Event,
    News,
    Scenario,
    Settings,
    ValueSpec,
    convert,
)
from walras.protocol.plain import plain
from walras.protocol.plugins import load_module
from walras.protocol.words import unknown

B = TypeVar("B", bound=Bot)
E = TypeVar("E", bound=Event)

MAX_STEPS_AT_ONE_INSTANT = 1_000_000
"""Beyond a hundred for each bot."""

_END_OF_TIME = 1e12


class Simulation:
    """Markets and bots in virtual time, which starts at 0. It stores no events.

        simulation = Simulation([{"name": "X", "design": "book"}], seed=1)
        simulation.add("ann", MyBot(), latency=0.002)
        simulation.on(Trade, trades.append)
        simulation.run(60)

    `books`, `values` and `ledger` hold the truth. A bot sees them late, by its latency.
    """

    def __init__(
        self,
        markets: Iterable[Settings | Mapping[str, Any]],
        *,
        seed: int = 0,
        values: Mapping[str, ValueSpec] | None = None,
        keep_ledger: bool = True,
    ) -> None:
        self.seed = seed = plain(seed)
        self.exchange = Exchange(solve)
        self.books = self.exchange.books
        self.ledger = Ledger()
        self.values: dict[str, float] = {}
        self.seats: dict[str, VirtualSeat] = {}
        self.groups: dict[str, str] = {}
        """For the bots of a scenario, the `[[bots]]` table that each account comes from."""
        self._agenda = Agenda()
        self._views: dict[float, View] = {}
        self._fundamentals: dict[str, Fundamental] = {}
        self._observers: list[Callable[[list[Event]], object]] = []
        self._value_observers: list[Callable[[float, str, float], object]] = []
        self._command_observers: list[Callable[[str, Command, float], object]] = []
        self._until = 0.0
        self._running = False
        if keep_ledger:
            self.observe(self._post)
        for settings in sorted(map(_as_settings, markets), key=lambda each: bool(each.follows)):
            self.open(settings)
        for instrument, spec in (values or {}).items():
            self._fundamentals[instrument] = Fundamental(instrument, spec, seed)
            self._move_value(instrument)

    @classmethod
    def of(cls, scenario: Scenario, seed: int | None = None, *, keep_ledger: bool = True) -> Self:
        """A scenario's markets, values, schedule and bots. Raises `ValueError` for a bad bot."""
        for plugin in scenario.plugins:
            load_module(plugin)
        seed = scenario.seed if seed is None else seed
        self = cls(scenario.markets, seed=seed, values=scenario.values, keep_ledger=keep_ledger)
        for entry in scenario.schedule:
            self.schedule(entry.at, entry.command)
        for spec in scenario.bots:
            if spec.autostart:
                for name, bot in build_bots(spec).items():
                    self.add(name, bot, latency=spec.latency, jitter=spec.jitter)
                    self.groups[name] = spec.group
        return self

    @property
    def now(self) -> float:
        return self._agenda.now

    @property
    def commands(self) -> int:
        """How many commands the bots have sent."""
        return sum(seat.sent for seat in self.seats.values())

    # Setting up, before the run or during it.

    def open(self, market: Settings | Mapping[str, Any]) -> None:
        """Open a market now."""
        settings = _as_settings(market)
        opening = self.exchange.open(settings, self.now)
        for view in self._views.values():
            view.books[settings.name] = Book(settings)
        if opening:
            self._agenda.put(self.now, self._publish, opening)

    def add(
        self, name: str, bot: B, *, latency: float = 0.001, jitter: float = 0.0, start: float = 0.0
    ) -> B:
        """Seat a bot under the account `name`. It starts at `start`, or now if that has passed.

        `latency` delays all that it sends and all that it sees. Each command takes an exponential
        extra, whose mean is `jitter`.
        """
        if name in self.seats or name in HOUSE_ACCOUNTS:
            raise ValueError(f"The account {name!r} is taken: give the bot another name")
        if not isinstance(bot, Bot):
            raise TypeError(f"The bot {name!r} must be an instance of Bot, not {bot!r}")
        if not (0 <= latency < math.inf and 0 <= jitter < math.inf):
            raise ValueError(f"The latency and jitter of {name!r} must be zero or more")
        latency, jitter = plain((latency, jitter))
        if latency not in self._views:
            self._views[latency] = View(self._agenda, latency, self.books, self.values)
        view = self._views[latency]
        seat = self.seats[name] = view.seats[name] = VirtualSeat(
            name,
            bot,
            agenda=self._agenda,
            books=view.books,
            values=view.values,
            arrive=self._arrive,
            latency=latency,
            jitter=jitter,
            seed=self.seed,
        )
        bot.attach(seat, name, self.seed)
        self._agenda.put(plain(start), self._start, seat)
        return bot

    def schedule(self, at: float, command: Command, account: str = OPERATOR) -> None:
        """Have a command reach its market at an instant."""
        self._check_market(command)
        self._agenda.put(plain(at), partial(self._arrive, account), [command])

    def call_at(self, when: float, callback: Callable[[], object]) -> None:
        self._agenda.put(plain(when), _call, callback)

    def observe(self, callback: Callable[[list[Event]], object]) -> None:
        """Call back at once with the events of each timer, and of commands sent together."""
        self._observers.append(callback)

    def on(self, kind: type[E], callback: Callable[[E], object]) -> None:
        """Call back, with no delay, with each event of a type, public or private."""

        def pick(events: list[Event]) -> None:
            for event in events:
                if isinstance(event, kind):
                    callback(event)

        self.observe(pick)

    def observe_values(self, callback: Callable[[float, str, float], object]) -> None:
        """Call back with (instant, instrument, value): now, and at each change."""
        self._value_observers.append(callback)
        for instrument, value in self.values.items():
            callback(self.now, instrument, value)

    def observe_commands(self, callback: Callable[[str, Command, float], object]) -> None:
        """Call back with (account, command, instant) as each command reaches its market."""
        self._command_observers.append(callback)

    # Running.

    def submit(self, command: Command, account: str = OPERATOR) -> list[Event]:
        """Run a command now, and give its events. From an observer, use `schedule` instead."""
        self._check_market(command)
        return self._arrive(account, [command])

    def run(self, until: float = math.inf) -> None:
        """Run up to and including an instant, or until `pause`, or until nothing is left to do.

        It can be called again, to go on. Raises `SimulationError` if a bot or a market fails.
        """
        self._until, self._running = min(plain(until), _END_OF_TIME), True
        try:
            self._run()
        finally:
            self._running = False

    def _run(self) -> None:
        agenda, exchange, heap = self._agenda, self.exchange, self._agenda.heap
        steps = 0
        while True:
            when = heap[0][0] if heap else math.inf
            if exchange.due <= when:
                if exchange.due > self._until:
                    break
                self._fire_timers()
                continue
            if when > self._until:
                break
            if when > agenda.now:
                agenda.now, steps = when, 0
            elif (steps := steps + 1) > MAX_STEPS_AT_ONE_INSTANT + 100 * len(self.seats):
                raise SimulationError(
                    f"Time is stuck at {when:.6f} s: a bot with no latency keeps acting at once"
                )
            _, _, action, argument = heappop(heap)
            action(argument)
        if agenda.now < self._until < _END_OF_TIME:
            agenda.now = self._until

    def pause(self) -> None:
        """From a callback: have `run` return once that callback has."""
        self._until = -math.inf

    def stop(self, *names: str) -> None:
        """Stop the bots named, or all of them: `on_stop` is their last callback.

        What they have sent still arrives, as the run goes on. Once all have stopped, this itself
        runs on until their last commands are answered.
        """
        for name in names or list(self.seats):
            seat = self.seats[name]
            seat.call(seat.bot.on_stop)
            seat.active, seat.stopped = False, True
        seats = self.seats.values()
        if not self._running and all(seat.stopped for seat in seats):
            answers = [later(seat.last_arrival, seat.latency) for seat in seats if seat.sent]
            self.run(max([self.now, *answers]))

    def _check_market(self, command: Command) -> None:
        if command.market not in self.books:
            raise ValueError(unknown("market", command.market, self.books))

    def _start(self, seat: VirtualSeat) -> None:
        seat.active = not seat.stopped
        seat.call(seat.bot.on_start)
        seat.call(self._views[seat.latency].subscribe, seat)

    def _arrive(self, account: str, commands: list[Command]) -> list[Event]:
        now, submit = self._agenda.now, self.exchange.submit
        events = []
        for command in commands:
            for observer in self._command_observers:
                observer(account, command, now)
            try:
                caused = submit(now, account, command)
            except EngineFault as fault:
                raise self._failure(f"{command!r} from {account!r}", fault) from fault
            if not caused and command.creates_order:
                self._answer_resend(account, command)
            events += caused
        if events:
            self._publish(events)
        return events

    def _answer_resend(self, account: str, command: Command) -> None:
        """An order that is sent again causes no event, and its sender must not wait for one."""
        market, seat = self.exchange.engines[command.market].market, self.seats.get(account)
        if seat and not market.defers(account, command):
            self._agenda.put(later(self.now, seat.latency), seat.blotter.forget, command)

    def _fire_timers(self) -> None:
        self._agenda.now = max(self.now, self.exchange.due)
        try:
            events = self.exchange.advance(self.now)
        except EngineFault as fault:
            raise self._failure("a timer", fault) from fault
        if events:
            self._publish(events)

    def _failure(self, step: str, fault: EngineFault) -> SimulationError:
        where = f"A market failed at {self.now:.6f} s of virtual time"
        return SimulationError(f"{where}, on {step}: {fault.__cause__!r}")

    def _publish(self, events: list[Event]) -> None:
        if News in map(type, events):
            self._shift_values(events)  # First, so that a bot which hears the news finds it done.
        for view in self._views.values():
            view.post(events)
        for observer in self._observers:
            observer(events)

    def _shift_values(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is News and event.change and event.instrument in self._fundamentals:
                self._fundamentals[event.instrument].shift(self.now, float(event.change))
                self._publish_value(event.instrument)

    def _post(self, events: list[Event]) -> None:
        for event in events:
            self.ledger.apply(event, self.books[event.market].instrument)

    def _move_value(self, instrument: str) -> None:
        self._publish_value(instrument)
        if (when := self._fundamentals[instrument].next_change) < math.inf:
            self._agenda.put(when, self._move_value, instrument)

    def _publish_value(self, instrument: str) -> None:
        value = self.values[instrument] = self._fundamentals[instrument].at(self.now)
        for view in self._views.values():
            view.post_value(instrument, value)
        for observer in self._value_observers:
            observer(self.now, instrument, value)


def _as_settings(market: Settings | Mapping[str, Any]) -> Settings:
    return market if isinstance(market, Settings) else convert(plain(market), Settings)


def _call(callback: Callable[[], object]) -> None:
    callback()
