"""The driver for virtual time: the live engines and bots, one process and an event queue."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeVar

from walras.clients.population.kinds import build_bots
from walras.clients.seat.bot import Bot
from walras.clients.seat.timers import later
from walras.lab import cloning
from walras.lab.engines.choice import why_python
from walras.lab.engines.venue import Lacks, Records
from walras.lab.floor import Floor
from walras.lab.scenarios import ScenarioSource, as_scenario
from walras.lab.seat import VirtualSeat
from walras.matching import Exchange, Ledger
from walras.protocol import HOUSE_ACCOUNTS, OPERATOR, Command, Event, Settings, ValueSpec, convert
from walras.protocol.plain import plain
from walras.protocol.plugins import load_module
from walras.protocol.scenario import check_takes_crowd
from walras.protocol.words import unknown

if TYPE_CHECKING:
    from walras.kernel import Crowd

B = TypeVar("B", bound=Bot)
E = TypeVar("E", bound=Event)

_END_OF_TIME = 1e12


class Simulation:
    """Markets, bots and crowds in virtual time, from the instant `start`. It stores no events.

        simulation = Simulation([{"name": "X", "design": "book"}], seed=1)
        simulation.add("ann", MyBot(), latency=0.002)
        simulation.on(Trade, trades.append)
        simulation.run(60)

    `books`, `values` and `ledger` hold the truth. A bot sees them late, by its latency. The two
    engines give the same results, and `auto` takes the compiled one for as long as it can.
    """

    def __init__(
        self,
        markets: Iterable[Settings | Mapping[str, Any]],
        *,
        seed: int = 0,
        values: Mapping[str, ValueSpec] | None = None,
        keep_ledger: bool = True,
        engine: str = "python",
        start: float = 0.0,
    ) -> None:
        self.seed = seed = plain(seed)
        opening = sorted(map(_as_settings, markets), key=lambda each: bool(each.follows))
        records, reason = Records(keep_ledger=keep_ledger), why_python(engine, opening)
        floor = self._floor = Floor(float(start), records, reason, insists=engine == "compiled")
        self.books, self.values, self.seats = floor.books, floor.values.current, floor.seats
        self.groups: dict[str, str] = {}
        """The `[[bots]]` table, or the part of a crowd, that each account comes from."""
        self._records, self._running = records, False
        for settings in opening:
            self.open(settings)
        for instrument, spec in (values or {}).items():
            floor.add_value(instrument, spec, seed)

    @classmethod
    def of(
        cls,
        scenario: ScenarioSource,
        seed: int | None = None,
        *,
        keep_ledger: bool = True,
        engine: str = "auto",
        start: float = 0.0,
    ) -> Self:
        """A scenario's markets, values, schedule, crowds and bots. Raises `ValueError`."""
        scenario = as_scenario(scenario)
        for plugin in scenario.plugins:
            load_module(plugin)
        seed = scenario.seed if seed is None else seed
        self = cls(
            scenario.markets,
            seed=seed,
            values=scenario.values,
            keep_ledger=keep_ledger,
            engine=engine,
            start=start,
        )
        for entry in scenario.schedule:
            self.schedule(start + entry.at, entry.command)
        for crowd in scenario.crowds:
            from walras.clients.crowds import build_crowd

            self.add_crowd(crowd.group, build_crowd(crowd), crowd.market)
        for spec in scenario.bots:
            if spec.autostart:
                for name, bot in build_bots(spec).items():
                    self.add(name, bot, latency=spec.latency, jitter=spec.jitter)
                    self.groups[name] = spec.group
        return self

    @property
    def now(self) -> float:
        return self._floor.agenda.now

    @property
    def commands(self) -> int:
        """How many commands the bots and the crowds have sent."""
        return sum(seat.sent for seat in self.seats.values()) + self._floor.venue.crowd_commands

    @property
    def ledger(self) -> Ledger:
        self._floor.venue.flush()
        return self._records.ledger

    @property
    def engine(self) -> str:
        """The one that is running: `python` or `compiled`."""
        return "python" if self._floor.reason else "compiled"

    @property
    def engine_reason(self) -> str:
        return self._floor.reason or "every market is a plain order book"

    @property
    def exchange(self) -> Exchange:
        """The Python engine's markets. Asking for them moves the run there."""
        return self._floor.leave_kernel("the program asked for `exchange`").exchange

    def clone(self) -> Self:
        """An independent copy, with copies of the bots and without the observers."""
        self._floor.venue.flush()
        copy = cloning.clone(self)
        copy._running = False
        copy._floor.venue.listen_to_all(False)
        return copy

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        copy = self.clone()
        for name, seat in self.seats.items():
            memo.setdefault(id(seat.bot), copy.seats[name].bot)
        return copy

    # Setting up, before the run or during it.

    def open(self, market: Settings | Mapping[str, Any]) -> None:
        """Open a market now."""
        self._floor.open(_as_settings(market))

    def add(
        self, name: str, bot: B, *, latency: float = 0.001, jitter: float = 0.0, start: float = 0.0
    ) -> B:
        """Seat a bot under the account `name`. It starts at `start`, or now if that has passed.

        `latency` delays all that it sends and all that it sees. Each command takes an exponential
        extra, whose mean is `jitter`.
        """
        self._check_free([name], "bot")
        if not isinstance(bot, Bot):
            raise TypeError(f"The bot {name!r} must be an instance of Bot, not {bot!r}")
        if not (0 <= latency < math.inf and 0 <= jitter < math.inf):
            raise ValueError(f"The latency and jitter of {name!r} must be zero or more")
        latency, jitter = plain((latency, jitter))
        floor = self._floor
        view = floor.audience.of_account[name] = floor.view(latency)
        seat = self.seats[name] = view.seats[name] = VirtualSeat(
            name,
            bot,
            agenda=floor.agenda,
            books=view.books,
            value=view.value,
            arrive=floor.arrive,
            latency=latency,
            jitter=jitter,
            seed=self.seed,
        )
        bot.attach(seat, name, self.seed)
        markets = [bot.market] if bot.market in self.books else self.books
        floor.audience.enter(view, bot, markets, floor.venue)
        floor.agenda.put(plain(start), self._start, seat)
        return bot

    def add_crowd(self, name: str, crowd: Crowd, market: str) -> list[str]:
        """Have a crowd start now, and give its members' accounts, which begin with `name`."""
        from walras.kernel.crowd import groups_of

        self._check_market(market)
        settings, floor = self.books[market].settings, self._floor
        check_takes_crowd(settings)
        groups = groups_of(crowd, name, settings, self.now, self.seed)
        accounts = [account for group in groups for account in group.accounts]
        self._check_free(accounts, "crowd")
        for group in groups:
            try:
                floor.venue.enrol(settings, group)
            except Lacks as lack:
                floor.leave_kernel(str(lack)).enrol(settings, group)
            self.groups |= dict.fromkeys(group.accounts, group.name)
        floor.show_values()
        return accounts

    def schedule(self, at: float, command: Command, account: str = OPERATOR) -> None:
        """Have a command reach its market at an instant."""
        self._check_market(command.market)
        self._floor.agenda.put(plain(at), partial(self._floor.arrive, account), [command])

    def call_at(self, when: float, callback: Callable[[], object]) -> None:
        self._floor.agenda.put(plain(when), _call, callback)

    def observe(self, callback: Callable[[list[Event]], object], *, at_once: bool = True) -> None:
        """Call back with the events of each instant's timers and crowds, and of each packet.

        If not `at_once`, they may come later and many together, but before `run` returns. That
        lets the kernel run on.
        """
        if at_once:
            self._floor.observers.append(callback)
            self._floor.venue.listen_to_all(True)
        else:
            self._floor.venue.flush()
            self._records.of_events.append(callback)

    def on(self, kind: type[E], callback: Callable[[E], object]) -> None:
        """Call back, with no delay, with each event of a type, public or private."""

        def pick(events: list[Event]) -> None:
            for event in events:
                if isinstance(event, kind):
                    callback(event)

        self.observe(pick)

    def observe_values(self, callback: Callable[[float, str, float], object]) -> None:
        """Call back with (instant, instrument, value): now, and at each change."""
        self._floor.value_observers.append(callback)
        for instrument, value in self.values.items():
            callback(self.now, instrument, value)

    def observe_commands(self, callback: Callable[[str, Command, float], object]) -> None:
        """Call back with (account, command, instant) as each command reaches its market.

        Of a crowd's, only the orders that are refused or have special terms are sure to be told.
        """
        self._floor.venue.flush()
        self._records.of_commands.append(callback)

    def observe_notes(self, callback: Callable[[str, int], object]) -> None:
        """Call back with (account, its market's `seq`) at each note of a `Replay`.

        An observer that is not `at_once` gets no later event before it.
        """
        self._floor.venue.flush()
        self._records.of_notes.append(callback)

    # Running.

    def submit(self, command: Command, account: str = OPERATOR) -> list[Event]:
        """Run a command now, and give its events. From an observer, use `schedule` instead."""
        self._check_market(command.market)
        events = self._floor.arrive(account, [command])
        self._floor.venue.flush()
        return events

    def run(self, until: float = math.inf) -> None:
        """Run up to and including an instant, or until `pause`, or until nothing is left to do.

        It can be called again, to go on. Raises `SimulationError` if a bot or a market fails.
        """
        floor = self._floor
        floor.until, self._running = float(min(plain(until), _END_OF_TIME)), True
        try:
            floor.run()
        finally:
            self._running = False
            floor.venue.flush()
        if floor.agenda.now < floor.until < _END_OF_TIME:
            floor.agenda.now = floor.until
        floor.agenda.step += 1

    def pause(self) -> None:
        """From a callback: have `run` return once that callback has."""
        self._floor.until = -math.inf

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

    def _check_market(self, market: str) -> None:
        if market not in self.books:
            raise ValueError(unknown("market", market, self.books))

    def _check_free(self, accounts: list[str], owner: str) -> None:
        for taken in (self.seats, self.groups, HOUSE_ACCOUNTS):
            for name in filter(taken.__contains__, accounts):
                raise ValueError(f"The account {name!r} is taken: give the {owner} another name")

    def _start(self, seat: VirtualSeat) -> None:
        floor, bot = self._floor, seat.bot
        view = floor.audience.of_account[seat.name]
        seat.active = not seat.stopped
        seat.call(bot.on_start)
        seat.call(view.subscribe, seat)
        if seat.active:
            floor.audience.enter(view, bot, bot.watches(), floor.venue)


def _as_settings(market: Settings | Mapping[str, Any]) -> Settings:
    return market if isinstance(market, Settings) else convert(plain(market), Settings)


def _call(callback: Callable[[], object]) -> None:
    callback()
