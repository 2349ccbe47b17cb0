"""Opening, timing and closing the rounds of one market."""

from typing import Any

from msgspec import Struct

from walras.matching.market import Market, Reject
from walras.matching.rounds.clerk import Clerk
from walras.matching.rounds.stopwatch import LATE_SECONDS, Stopwatch
from walras.protocol import (
    OPERATOR,
    CancelAll,
    Command,
    Event,
    Halt,
    Malformed,
    Resume,
    convert,
)
from walras.protocol.minutes import Minutes, Record
from walras.protocol.rounds import (
    CloseRound,
    DealRound,
    ExtendRound,
    OpenRound,
    Phase,
    Round,
    RoundCommand,
    RoundStatus,
    SettleRound,
    Voided,
    VoidRound,
    VoidTrade,
)

_RETRY_SECONDS = 0.05


class _Saved(Struct):
    records: list[Record]
    watch: Stopwatch
    senders: list[str]


class RoundKeeper:
    """Stands between the engine and a market, from the first `open_round` on.

    A halt pauses the round. Between rounds the market stays halted.
    """

    def __init__(self, market: Market[Any], saved: object = None) -> None:
        state = convert(saved, _Saved) if saved else _Saved([], Stopwatch(), [])
        records = {record.status.round.number: record for record in state.records}
        self._market = market
        self._minutes = Minutes(market.settings.symbol, records)
        self._clerk = Clerk(market, self._minutes)
        self._watch = state.watch
        self._senders = set(state.senders)

    def save(self) -> object:
        return _Saved(list(self._minutes.records.values()), self._watch, sorted(self._senders))

    def apply(self, now: float, account: str, command: Command) -> list[Event]:
        """As `Market.apply`."""
        market, clerk, record = self._market, self._clerk, self._minutes.current
        market.now, clerk.events = now, []
        try:
            if isinstance(command, OpenRound | RoundCommand):
                self._command(account, command)
            elif isinstance(command, Resume) and record and record.is_closed:
                raise Reject("between_rounds", f"{market.name} opens with its next round.")
            else:
                if command.creates_order:
                    self._senders.add(account)
                clerk.run(command, account)
        except Reject as reject:
            return market.refuse(now, account, command, reject)
        self._follow_halt()
        return clerk.events

    def after_timer(self, events: list[Event], horizon: float) -> list[Event]:
        """Take a timer's events, and add the round's. The driver's time is `horizon`."""
        market, clerk, watch = self._market, self._clerk, self._watch
        clerk.events = []
        clerk.take(events)
        self._follow_halt()
        if watch.next_wake(market.now) is None or market.timers.when("round") is not None:
            return clerk.events
        if (late := horizon - market.now) > LATE_SECONDS:
            watch.stop(market.now)
            watch.since = horizon
            clerk.call(market.postpone, late)
            self._publish("open")
        elif market.defers(OPERATOR, Halt(market.name)):
            market.timers.set(market.after(_RETRY_SECONDS), "round")
        else:
            self._keep_time()
        return clerk.events

    def _command(self, account: str, command: OpenRound | RoundCommand) -> None:
        if account != OPERATOR:
            raise Reject("forbidden", f"Only the {OPERATOR} may send `{command.type}`.")
        if isinstance(command, OpenRound):
            self._open(command)
            return
        record, name = self._minutes.records.get(command.number), f"Round {command.number}"
        if record is None:
            raise Reject("unknown_round", f"{name} was not played in {self._market.name}.")
        if isinstance(command, VoidTrade):
            self._clerk.void_trade(record, command.trade)
        elif isinstance(command, VoidRound):
            if record.void:
                raise Reject("wrong_phase", f"{name} is already void.")
            self._clerk.call(self._market.emit, Voided, command.number)
            if not record.is_closed:
                self._close()
        elif isinstance(command, SettleRound):
            if not record.is_closed:
                raise Reject("wrong_phase", f"{name} is still open.")
            self._clerk.settle(record, command)
        elif record.is_closed:
            raise Reject("wrong_phase", f"{name} is over.")
        elif isinstance(command, DealRound):
            self._clerk.deal(record, command.hands)
        elif isinstance(command, ExtendRound):
            self._extend(record, command.seconds)
        elif isinstance(command, CloseRound):
            self._close()

    def _open(self, command: OpenRound) -> None:
        market, last = self._market, self._minutes.current
        if last and command.round.number <= last.status.round.number:
            raise Reject("wrong_phase", f"Round {command.round.number} has already begun.")
        if last and last.values is None:
            raise Reject("wrong_phase", f"Round {last.status.round.number} is not settled yet.")
        for _, cue in command.cues:
            self._cued(cue)
        if market.halted:
            self._clerk.run(Resume(market.name))
        cues = sorted(command.cues, key=lambda cue: cue[0])
        self._watch = Stopwatch(command.seconds, cues, since=market.now)
        self._publish("open", command.round)
        self._clerk.deal(self._minutes.records[command.round.number], command.hands)
        self._keep_time()

    def _cued(self, cue: dict[str, Any]) -> Command:
        try:
            return convert(cue, Command)
        except Malformed as error:
            raise Reject("bad_terms", f"A cue is no command: {error}.") from None

    def _extend(self, record: Record, seconds: float) -> None:
        if self._watch.seconds is None:
            raise Reject("wrong_phase", "The round has no time limit.")
        self._watch.seconds += seconds
        self._clerk.call(self._market.postpone, seconds)
        self._publish(record.status.phase)

    def _keep_time(self) -> None:
        watch, now = self._watch, self._market.now
        while watch.cues and watch.cues[0][0] <= watch.elapsed(now):
            self._clerk.run(self._cued(watch.cues.pop(0)[1]))
        if watch.left(now) == 0:
            self._close()
        else:
            self._wind()
            self._follow_halt()

    def _close(self) -> None:
        market, clerk = self._market, self._clerk
        if market.halted:
            clerk.run(Resume(market.name))
        clerk.call(market.last_call)
        clerk.run(Halt(market.name))
        for account in sorted(self._senders | {OPERATOR}):
            if market.open_orders(account):
                clerk.run(CancelAll(market.name), account)
        self._senders.clear()
        self._watch.stop(market.now)
        self._publish("closed")

    def _follow_halt(self) -> None:
        record, market, watch = self._minutes.current, self._market, self._watch
        if record is None or record.is_closed or market.halted == (watch.since is None):
            return
        if market.halted:
            watch.stop(market.now)
        else:
            watch.since = market.now
        self._publish("paused" if market.halted else "open")

    def _publish(self, phase: Phase, new: Round | None = None) -> None:
        market, watch, record = self._market, self._watch, self._minutes.current
        about = new or (record.status.round if record else None)
        times = watch.seconds, watch.left(market.now), watch.when(watch.seconds)
        self._clerk.call(market.emit, RoundStatus, about, phase, *times)
        self._wind()

    def _wind(self) -> None:
        if (wake := self._watch.next_wake(self._market.now)) is None:
            self._market.timers.cancel("round")
        else:
            self._market.timers.set(wake, "round")
