"""A market with what every driver needs around it: timers, turns, resends and snapshots."""

from collections import deque
from typing import Any

from msgspec import Struct

from walras.matching.market import Market, Reject
from walras.matching.registry import build_market
from walras.matching.resends import Resends, SavedResends, resend_key, was_refused
from walras.matching.rounds import RoundKeeper
from walras.protocol import (
    OPERATOR,
    SYSTEM,
    Command,
    Envelope,
    Event,
    Receipt,
    Settings,
    Time,
    convert,
    pack,
    unpack,
)
from walras.protocol.journal import FORMAT, Inputs, check_format
from walras.protocol.messages import answer_of
from walras.protocol.rounds import OpenRound

MAX_WAITING = 100_000


class EngineFault(Exception):
    """The market raised at a step, so its state cannot be trusted.

    Rebuild the engine, add `step` to its `faults` and feed it the same input: that step is then
    refused instead of run.
    """

    def __init__(self, step: int) -> None:
        super().__init__(f"The market raised at step {step}")
        self.step = step


class _Saved(Struct, omit_defaults=True):
    format: int
    steps: int
    market: dict[str, Any]
    waiting: list[Any]
    answers: SavedResends
    rounds: Any = None


class Engine:
    """Runs one market. The same envelopes at the same instants always give the same events."""

    def __init__(
        self, settings: Settings, opened: float = 0.0, snapshot: bytes = b"", *, live: bool = True
    ) -> None:
        """An engine that is not `live` is quicker to run, and slower to take a snapshot of."""
        self.market = build_market(settings, opened)
        self.receipts: list[Receipt[Event]] = []
        """Grows by one for each envelope with a ticket. The driver empties it."""
        self.faults: set[int] = set()
        self.checks_events = False
        """Whether a step whose events cannot be stored counts as one that raised. It is slow."""
        self.unremembered: set[str] = set()
        """Accounts that never send a command twice, so that their answers need not be kept."""
        self._steps = 0
        self._waiting: deque[Envelope[Command]] = deque()
        self._resends = Resends(packed=live)
        self._rounds: RoundKeeper | None = None
        if snapshot:
            self._restore(unpack(snapshot, _Saved))

    @property
    def due(self) -> float:
        """When the next timer is due: infinity if there is none."""
        return self.market.timers.due

    def submit(self, now: float, envelope: Envelope[Command]) -> list[Event]:
        """Fire the timers due by `now`, then run the command or queue it. Raises `EngineFault`."""
        market = self.market
        if now < market.now:
            now = market.now
        try:
            events = self._fire_timers(now) if market.timers.due <= now else []
            if (caused := self._take_turn(now, envelope)) is not None:
                events += caused
            elif len(self._waiting) < MAX_WAITING:
                self._waiting.append(envelope)
                if envelope.ticket:
                    self.receipts.append(Receipt(envelope.ticket, 0, 0, waiting=True))
            else:
                busy = Reject("busy", "Too many commands are waiting their turn.")
                events += self._run(now, envelope, busy)
            if self._waiting:
                events += self._run_waiting(now)
            if market.timers.due <= now:
                events += self._fire_timers(now)
        except Exception as error:
            raise EngineFault(self._steps) from error
        return events

    def feed(self, inputs: Inputs) -> list[Event]:
        """Run what a journal's commit holds. Raises `EngineFault`."""
        self.faults = set(inputs.faults)
        self.market.limit_orders(inputs.most_orders)
        events = []
        for now, packed in inputs.groups:
            # The clock counts on any entry to fire the timers, so an empty one does too.
            envelopes = unpack(packed, list[Envelope[Command]])
            events += self._submit_all(now, envelopes or [Envelope(SYSTEM, Time(self.market.name))])
        return events

    def snapshot(self) -> bytes:
        waiting, answers = list(self._waiting), self._resends.save()
        rounds = self._rounds.save() if self._rounds else None
        return pack(_Saved(FORMAT, self._steps, self.market.save(), waiting, answers, rounds))

    def _restore(self, saved: _Saved) -> None:
        check_format(saved.format, f"The snapshot of {self.market.name}")
        self._steps = saved.steps
        self.market.load(saved.market)
        self._waiting.extend(convert(saved.waiting, list[Envelope[Command]]))
        self._resends.load(saved.answers)
        if saved.rounds:
            self._rounds = RoundKeeper(self.market, saved.rounds)

    def _submit_all(self, now: float, envelopes: list[Envelope[Command]]) -> list[Event]:
        """`submit` for each. A new command that meets nothing unusual takes a short cut."""
        market, resends, receipts = self.market, self._resends, self.receipts
        may_defer = type(market).defers is not Market.defers
        if may_defer or self.faults or self.checks_events or self.unremembered:
            return [event for envelope in envelopes for event in self.submit(now, envelope)]
        now, timers, events = max(now, market.now), market.timers, []
        for envelope in envelopes:
            account, command, key = envelope.account, envelope.command, resend_key(envelope)
            is_resent = key in resends.newer or key in resends.older
            if is_resent or self._rounds or account == OPERATOR or timers.due <= now:
                events += self.submit(now, envelope)
                continue
            self._steps += 1
            try:
                events += (caused := market.apply(now, account, command))
                if key:
                    resends.remember(key, (command, answer_of(account, caused)))
                if envelope.ticket:
                    receipts.append(Receipt(envelope.ticket, market.seq - len(caused), market.seq))
                if timers.due <= now:
                    events += self._fire_timers(now)
            except Exception as error:
                raise EngineFault(self._steps) from error
        return events

    def _fire_timers(self, now: float) -> list[Event]:
        market = self.market
        events = []
        while market.timers.due <= now:
            self._steps += 1
            fired = market.skip_timer() if self._steps in self.faults else market.fire(now)
            if self._rounds:
                fired = self._rounds.after_timer(fired, now)
            if self.checks_events:
                pack(fired)
            events += fired
            events += self._run_waiting(market.now)
        return events

    def _run_waiting(self, now: float) -> list[Event]:
        waiting = self._waiting
        events = []
        while waiting and (caused := self._take_turn(now, waiting[0])) is not None:
            waiting.popleft()
            events += caused
        return events

    def _take_turn(self, now: float, envelope: Envelope[Command]) -> list[Event] | None:
        """One step: run the command, or give None if it must wait."""
        self._steps += 1
        if self._steps in self.faults:
            fault = Reject("internal_error", "The command failed inside the market.")
            return self._run(now, envelope, fault)
        command = envelope.command
        if command.sender != SYSTEM and self.market.defers(envelope.account, command):
            return None
        events = self._run(now, envelope)
        if self.checks_events:
            pack(events)
        return events

    def _run(
        self, now: float, envelope: Envelope[Command], reject: Reject | None = None
    ) -> list[Event]:
        """Carry it out, or refuse it with `reject`. Either way, all its copies get one answer."""
        market, account, command = self.market, envelope.account, envelope.command
        key = None if account in self.unremembered else resend_key(envelope)
        if key and (earlier := self._resends.recall(key)):
            first, answer = earlier
            if first == command:
                if envelope.ticket:
                    self.receipts.append(Receipt(envelope.ticket, market.seq, market.seq, answer))
                return []
            if not was_refused(answer):
                used = Reject("duplicate_id", "That id was already used for something else.")
                return self._receipted(envelope, market.refuse(now, account, command, used))
        if reject:
            events = market.refuse(now, account, command, reject)
        elif self._rounds or (type(command) is OpenRound and account == OPERATOR):
            self._rounds = self._rounds or RoundKeeper(market)
            events = self._rounds.apply(now, account, command)
        else:
            events = market.apply(now, account, command)
        if key:
            self._resends.remember(key, (command, answer_of(account, events)))
        return self._receipted(envelope, events) if envelope.ticket else events

    def _receipted(self, envelope: Envelope[Command], events: list[Event]) -> list[Event]:
        if envelope.ticket:
            last = self.market.seq
            self.receipts.append(Receipt(envelope.ticket, last - len(events), last))
        return events
