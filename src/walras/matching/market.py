"""What every design is: a state machine that takes a command and gives events.

A design subclasses `Market` and adds:

- `on_<type>(account, command)` for each command that it supports. A handler raises `Reject`
  before it changes anything, and reports what it did through `emit`;
- `on_<kind>_timer(*rest)` for each timer that it starts with `timers.set(when, kind, *rest)`;
- `save` and `load`, for its part of a snapshot.
"""

import math
from collections.abc import Callable
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from walras.matching.timers import Timers
from walras.protocol import (
    Announce,
    Command,
    Event,
    Grant,
    Granted,
    Halt,
    Job,
    ListOrders,
    News,
    Number,
    OpenOrder,
    Orders,
    Rejected,
    Resume,
    Settings,
    Status,
    Time,
    Transfer,
    instant,
)
from walras.protocol.memo import Memo

S = TypeVar("S", bound=Settings)
P = ParamSpec("P")
Handler = Callable[[str, Any], None]
State = dict[str, Any]
"""A snapshot: anything that `pack` takes. `load` gets it back as plain data, for `convert`."""


class Reject(Exception):
    """Refuses the command in hand, with a code for programs and a sentence for people."""

    def __init__(self, code: str, reason: str) -> None:
        super().__init__(reason)
        self.code = code
        self.reason = reason


class Market(Generic[S]):
    """The base of every design. It reads no clock, does no I/O and draws no random number."""

    job: Job | None = None
    """Work that the driver should have done. Its result comes back as a command."""

    only_packed = False
    """Set by a driver that only packs the events. Whatever packs to the same bytes will then do."""

    def __init__(self, settings: S, opened: float = 0.0) -> None:
        self.settings = settings
        self.name = settings.name
        self.opened = opened
        self.now = opened
        self.seq = 0
        self.halted = False
        self.timers = Timers()
        self.events: list[Event] = []
        self._horizon = opened
        self._handlers: dict[type[Command], Handler] = Memo(self._find_handler)

    # What a driver calls.

    def apply(self, now: float, account: str, command: Command) -> list[Event]:
        """Carry out a command. The timers due by `now` must have been fired."""
        self.now = now
        self.events = []
        try:
            self._handlers[type(command)](account, command)
        except Reject as reject:
            return self.refuse(now, account, command, reject)
        return self.events

    def refuse(self, now: float, account: str, command: Command, reject: Reject) -> list[Event]:
        """Answer a command with a rejection."""
        self.now = now
        self.events = []
        order_id = getattr(command, "id", None)
        self.emit(Rejected, account, order_id, reject.code, reject.reason, command.type)
        return self.events

    def fire(self, horizon: float) -> list[Event]:
        """Fire the earliest timer, at its own instant. The driver's time is `horizon`."""
        self.now = max(self.now, self.timers.due)
        self.events = []
        self._horizon = horizon
        kind, *rest = self.timers.pop()
        getattr(self, f"on_{kind}_timer")(*rest)
        return self.events

    def skip_timer(self) -> list[Event]:
        """Put off a timer that cannot be fired, and halt until the operator has looked."""
        self.now = max(self.now, self.timers.due)
        self.events = []
        self.timers.set(_AFTER_RESUME, *self.timers.pop())
        self._set_halted(True, "A timer failed inside the market.")
        return self.events

    def defers(self, account: str, command: Command) -> bool:
        """Whether a command must wait its turn, because the market is waiting for another."""
        return False

    def limit_orders(self, most: int | None) -> None:
        """Set the most open orders over all accounts, in a design that takes `order` commands."""

    def save(self) -> State:
        timers = self.timers.save()
        return {"now": self.now, "seq": self.seq, "halted": self.halted, "timers": timers}

    def load(self, state: State) -> None:
        """Restore what `save` gave, into a market that is newly built from the same settings."""
        self.now, self.seq, self.halted = state["now"], state["seq"], state["halted"]
        self.timers.load([(when, tuple(key)) for when, key in state["timers"]])
        self._handlers.clear()

    # What a design calls.

    def emit(
        self, kind: Callable[Concatenate[str, int, float, P], Event], *args: P.args, **kw: P.kwargs
    ) -> None:
        """Report an event, given its fields beyond `market`, `seq` and `t`."""
        self.seq += 1
        self.events.append(kind(self.name, self.seq, self.now, *args, **kw))

    def after(self, seconds: float) -> float:
        return instant(self.now + seconds)

    def next_beat(self, interval: float) -> float:
        """The next multiple of `interval` since the opening. Beats missed while down are lost."""
        now = max(self.now, self._horizon)
        beats = math.floor((now - self.opened) / interval)
        while (beat := instant(self.opened + beats * interval)) <= now:
            beats += 1
        return beat

    def open_orders(self, account: str) -> list[OpenOrder]:
        """An account's open orders. A design that has any overrides this."""
        return []

    # What a class's rounds call. A design overrides those that concern it.

    def transfer(
        self, account: str, cash: Number, positions: dict[str, Number], reason: str
    ) -> None:
        """Move cash and positions outside any trade, as a settlement or a voiding does."""
        self.emit(Transfer, account, cash, positions, reason)

    def last_call(self) -> None:
        """The round is closing: hold any auction for which orders are waiting."""

    def postpone(self, seconds: float) -> None:
        """The round will close so much later, and a deadline that goes with it should too."""

    def on_round_timer(self) -> None:
        """The engine's `RoundKeeper` looks at its stopwatch after every timer."""

    # The commands that every design takes.

    def on_time(self, account: str, command: Time) -> None:
        """Nothing is left to do once the timers have fired."""

    def on_list_orders(self, account: str, command: ListOrders) -> None:
        self.emit(Orders, account, self.open_orders(account))

    def on_halt(self, account: str, command: Halt) -> None:
        if self.halted:
            raise Reject("halted", f"{self.name} is already halted.")
        self._set_halted(True)

    def on_resume(self, account: str, command: Resume) -> None:
        if not self.halted:
            raise Reject("not_halted", f"{self.name} is not halted.")
        self._set_halted(False)
        for when, key in self.timers.save():
            if when == _AFTER_RESUME:
                self.timers.set(self.now, *key)

    def on_announce(self, account: str, command: Announce) -> None:
        instrument = command.instrument or self.settings.symbol
        self.emit(News, command.headline, command.change, instrument)

    def on_grant(self, account: str, command: Grant) -> None:
        self.emit(Granted, command.to, command.cash, command.positions, command.values)

    def _set_halted(self, halted: bool, reason: str = "") -> None:
        self.halted = halted
        self._handlers.clear()
        self.emit(Status, halted, reason)

    def _find_handler(self, kind: type[Command]) -> Handler:
        tag = kind.__struct_config__.tag
        handler: Handler | None = getattr(self, f"on_{tag}", None)
        if handler is None:
            raise Reject("unsupported", f"A {self.settings.design} market takes no `{tag}`.")
        if self.halted and kind.needs_open:
            raise Reject("halted", f"{self.name} is halted.")
        if kind.sender is None:
            return handler

        def guarded(account: str, command: Command) -> None:
            if account != kind.sender:
                raise Reject("forbidden", f"Only the {kind.sender} may send `{tag}`.")
            handler(account, command)

        return guarded


_AFTER_RESUME = 1e15  # Later than any instant that a command can carry.
