"""A bot's seat in virtual time: its line to the exchange, with the line's delay."""

import logging
from collections.abc import Callable, Mapping
from random import Random
from typing import Any

from walras.clients.seat.blotter import Blotter
from walras.clients.seat.bot import Bot
from walras.clients.seat.callbacks import deliver, overrides
from walras.clients.seat.contract import LOGGED_REJECTIONS, LOST_RACES
from walras.clients.seat.timers import later
from walras.lab.agenda import Agenda, SimulationError
from walras.protocol import Book, Command, Event, OrderId, PrivateEvent, QueuePlace, Rejected
from walras.protocol.plugins import blame
from walras.protocol.words import unknown

log = logging.getLogger("walras.lab")


class VirtualSeat:
    """Commands reach the exchange in the order sent, after `latency` and a random extra.

    Those that a bot sends at one instant travel together, as they do live.
    """

    def __init__(
        self,
        name: str,
        bot: Bot,
        *,
        agenda: Agenda,
        books: Mapping[str, Book],
        value: Callable[[str], float | None],
        arrive: Callable[[str, list[Command]], object],
        latency: float,
        jitter: float,
        seed: int,
    ) -> None:
        self.name, self.bot, self.books, self.latency = name, bot, books, latency
        self.blotter = Blotter()
        self.sent = 0
        """How many commands the bot has sent."""
        self.active = self.stopped = False
        self.last_arrival = -1.0
        """When the last command that it sent reaches the exchange."""
        self._agenda, self._value, self._arrive = agenda, value, arrive
        self._last_id = 0
        self._jitter = jitter
        self._delays = Random(f"{seed}/jitter/{name}") if jitter else None
        self._packet: list[Command] = []
        self._packet_sent = -1.0
        self._hears_all = self._hears_fills = False
        self.rejections_to_log = LOGGED_REJECTIONS

    # What the bot calls.

    @property
    def now(self) -> float:
        return self._agenda.now

    def send(self, command: Command) -> None:
        if command.market not in self.books:
            raise LookupError(unknown("market", command.market, self.books))
        self.sent += 1
        self.blotter.sent(command)
        now = self._agenda.now
        if now == self._packet_sent:
            self._packet.append(command)
            return
        delay = self.latency
        if self._delays:
            delay += self._jitter * self._delays.expovariate(1)
        self.last_arrival = max(later(now, delay), self.last_arrival)
        self._packet, self._packet_sent = [command], now
        self._agenda.put(self.last_arrival, self._land, self._packet)

    def call_at(self, when: float, callback: Callable[[], object]) -> None:
        self._agenda.put(when, self.call, callback)

    def new_id(self) -> OrderId:
        self._last_id += 1
        return self._last_id

    def value(self, instrument: str) -> float | None:
        return self._value(instrument)

    # What the simulation calls.

    def listen(self) -> None:
        """Note which callbacks the bot has, once `on_start` has had its say."""
        bot = self.bot
        self._hears_all = overrides(bot, "on_event")
        self._hears_fills = overrides(bot, "on_fill") or overrides(bot, "on_flow_fills")
        if overrides(bot, "on_rejected"):
            self.rejections_to_log = 0

    def call(self, callback: Callable[..., object], *arguments: Any) -> None:
        """Run some of the bot's code, if it has started and not stopped."""
        if self.active:
            try:
                callback(*arguments)
            except Exception as error:
                where = f"Bot {self.name!r} failed at {self.now:.6f} s of virtual time"
                raise SimulationError(where + blame(error)) from error

    def receive(self, event: PrivateEvent) -> bool:
        """Enter an event in the blotter, and say whether the bot is to hear it."""
        self.blotter.apply(event, self.books[event.market].instrument)
        if type(event) is Rejected:
            self._log(event)
            return True
        return self._hears_all or type(event) is QueuePlace or (self._hears_fills and event.posts)

    def hear(self, event: Event) -> None:
        self.call(deliver, self.bot, event)

    def _land(self, packet: list[Command]) -> None:
        if packet is self._packet:
            self._packet_sent = -1.0
        self._arrive(self.name, packet)

    def _log(self, rejected: Rejected) -> None:
        if self.rejections_to_log and rejected.code not in LOST_RACES:
            self.rejections_to_log -= 1
            log.warning(
                "%s at %.6f s: %s refused its `%s`. %s%s",
                *(self.name, rejected.t, rejected.market, rejected.command, rejected.reason),
                "" if self.rejections_to_log else " Its further rejections are not logged.",
            )
