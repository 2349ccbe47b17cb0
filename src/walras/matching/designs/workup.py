"""`workup`: an order book with workups, as on BrokerTec (Duffie and Zhu, 2017, section 2).

During a workup, every order that accepts its price is in the queue and every other is in the
book. The book's bids are therefore below that price, and its offers above.
"""

from walras.matching.continuous import ContinuousMarket
from walras.matching.market import Reject, State
from walras.matching.orders import LiveOrder
from walras.matching.registry import design
from walras.matching.workup_queue import Workup, WorkupQueue
from walras.protocol import OPPOSITE, SIGN, Amend, Number, Resume, Side, convert
from walras.protocol.designs.workup import (
    CloseWorkup,
    LeaveWorkup,
    OpenWorkup,
    Phase,
    WorkupDropOut,
    WorkupSettings,
    WorkupStatus,
)

_TIMERS = ("idle", "private", "pause")


@design(WorkupSettings)
class WorkupMarket(ContinuousMarket[WorkupSettings]):
    """Trades in the book or in a workup, never in both at once."""

    def __init__(self, settings: WorkupSettings, opened: float = 0.0) -> None:
        super().__init__(settings, opened)
        self.workup: Workup | None = None
        self.queue = WorkupQueue()
        self.workups = 0
        self._last_parties: list[str] = []

    # Commands and timers.

    def on_amend(self, account: str, command: Amend) -> None:
        super().on_amend(account, command)
        self._report_departures()

    def on_open_workup(self, account: str, command: OpenWorkup) -> None:
        if self.workup:
            raise Reject("workup_open", "A workup is already open.")
        self._open(Workup(self.ticks[command.price], list(command.parties or ())))

    def on_close_workup(self, account: str, command: CloseWorkup) -> None:
        self._end(self._current(), "operator")
        self.release_stops()

    def on_leave_workup(self, account: str, command: LeaveWorkup) -> None:
        workup = self._current()
        if workup.parties and account not in workup.parties:
            raise Reject("forbidden", "Only the workup's parties can drop out of it now.")
        for order in list(self.traders[account].orders.values()):
            if order.side == command.side and order in self.queue:
                super().withdraw(order, "requested")
        self.queue.take_departed()
        self._drop_out(workup, command.side, account)
        self._publish(workup)

    def on_resume(self, account: str, command: Resume) -> None:
        """A workup outlasts a halt, and its idle time starts afresh."""
        super().on_resume(account, command)
        if self.workup:
            self.timers.set(self.after(self.settings.idle), "idle")
            self._carry_on(self.workup)

    def on_idle_timer(self) -> None:
        if not self.halted:
            self._end(self._current(), "idle")
            self.release_stops()

    def on_private_timer(self) -> None:
        self._current().parties = []
        self._carry_on(self._current())

    def on_pause_timer(self) -> None:
        self._current().paused = False
        self._carry_on(self._current())

    # The book's hooks.

    def enter(self, order: LiveOrder) -> None:
        if self.workup is None:
            self._enter_book([order])
        elif order.accepts(self.workup.price):
            self._enter_workup(self.workup, order)
        else:
            super().enter(order)

    def trade(self, maker: LiveOrder, taker: LiveOrder, lots: int, price: Number) -> None:
        super().trade(maker, taker, lots, price)
        self._last_parties = [maker.account, taker.account]

    def withdraw(self, order: LiveOrder, reason: str) -> None:
        super().withdraw(order, reason)
        self._report_departures()

    def place(self, order: LiveOrder) -> None:
        if self.workup and order.stop is None and order.accepts(self.workup.price):
            self.queue.add(order)
        else:
            super().place(order)

    def unplace(self, order: LiveOrder) -> None:
        if order in self.queue:
            self.queue.remove(order)
        else:
            super().unplace(order)

    def shrink(self, order: LiveOrder, lots: int) -> None:
        if order in self.queue:
            self.amend(order, order.price, lots)
        else:
            super().shrink(order, lots)

    def save(self) -> State:
        return super().save() | {"workup": self.workup, "workups": self.workups}

    def load(self, state: State) -> None:
        self.workup = None if state["workup"] is None else convert(state["workup"], Workup)
        self.workups = state["workups"]
        super().load(state)

    # From the book to a workup and back.

    def _enter_book(self, orders: list[LiveOrder]) -> None:
        """Match orders in the book. The last fill, if there is one, opens a workup."""
        self._last_parties = []
        for order in orders:
            self.requeue(order)  # Behind any iceberg's slice that an earlier one brought out.
            if order.post_only and self._reaches_book(order):
                self.close(order, "would_trade")
            else:
                super().enter(order)
        if self._last_parties:
            assert self.last_price is not None
            if private := self.settings.private:
                self.timers.set(self.after(private), "private")
            self._open(Workup(self.last_price, self._last_parties if private else []))

    def _open(self, workup: Workup) -> None:
        self.workup = workup
        self.workups += 1
        willing = [order for side in SIGN for order in self.lift(side, workup.price)]
        for order in sorted(willing, key=lambda order: order.arrival):
            self._join(workup, order)
        self.timers.set(self.after(self.settings.idle), "idle")
        self._publish(workup)

    def _end(self, workup: Workup, reason: str) -> None:
        leftovers = self.queue.by_arrival()
        self.workup, self.queue = None, WorkupQueue()
        for timer in _TIMERS:
            self.timers.cancel(timer)
        self._publish(workup, reason)
        self._enter_book(leftovers)

    def _reaches_book(self, order: LiveOrder) -> bool:
        best = self.facing[order.side].best()
        return best is not None and order.accepts(best.price)

    # Inside a workup.

    def _enter_workup(self, workup: Workup, order: LiveOrder) -> None:
        needed = order.lots if order.tif == "fok" else order.min_lots
        if needed and self._within_reach(workup, order, needed) < needed:
            self.close(order, "killed")
            return
        order.min_lots = 0
        self._join(workup, order)
        traded = self._match(workup)
        if order.lots and self._can_break(workup, order):
            self._end(workup, "new_price")
            return
        if order.lots and order.tif in ("ioc", "fok"):
            super().withdraw(order, "unfilled")
        if self._drop_departed(workup) or traded:
            self._publish(workup)

    def _join(self, workup: Workup, order: LiveOrder) -> None:
        self.queue.add(order)
        if order.display != 0:  # A hidden order that never trades leaves no trace.
            workup.join(order.side, order.account)

    def _can_break(self, workup: Workup, order: LiveOrder) -> bool:
        """Whether what the queue cannot fill of a new order would end the workup."""
        return not workup.parties and not workup.paused and self._reaches_book(order)

    def _within_reach(self, workup: Workup, order: LiveOrder, needed: int) -> int:
        """The lots that a new order is sure to get, in the queue and then in the book."""
        found = 0
        if workup.admits(order):
            for other in self.queue.admitted(OPPOSITE[order.side], workup):
                if not order.stp or other.account != order.account:
                    found += other.lots
                elif order.stp != "maker":
                    return found
                if found >= needed or self.settings.pause:
                    return found
        rivals = self.queue.sides[order.side].values()
        if self._can_break(workup, order) and not any(map(self._reaches_book, rivals)):
            found += self.reachable(order, needed - found)
        return found

    def _match(self, workup: Workup) -> bool:
        """Trade the first buyer with the first seller while there are both. Whether any met."""
        met = False
        while not self.halted:
            pair = [order for side in SIGN if (order := self._first(workup, side))]
            if len(pair) < 2:
                break
            self._meet(workup, *sorted(pair, key=lambda order: order.arrival))
            for order in pair:
                if not order.lots:
                    self.queue.remove(order)
            self._drop_departed(workup)
            met = True
        return met

    def _first(self, workup: Workup, side: Side) -> LiveOrder | None:
        return next(self.queue.admitted(side, workup), None)

    def _meet(self, workup: Workup, maker: LiveOrder, taker: LiveOrder) -> None:
        if taker.post_only:
            self.close(taker, "would_trade")
        elif taker.stp and taker.account == maker.account:
            if taker.stp != "taker":
                self.close(maker, "self_trade")
            if taker.stp != "maker":
                self.close(taker, "self_trade")
        else:
            lots = min(maker.lots, taker.lots)
            self.trade(maker, taker, lots, self.prices[workup.price])
            self.note_trade(workup.price)
            workup.record(self.quantities[lots], maker, taker)
            self.timers.set(self.after(self.settings.idle), "idle")

    def _carry_on(self, workup: Workup) -> None:
        """Let those trade who were held back."""
        self._match(workup)
        self._publish(workup)
        self.release_stops()

    def _current(self) -> Workup:
        if self.workup is None:
            raise Reject("no_workup", f"No workup is open in {self.name}.")
        return self.workup

    # What the public sees.

    def _report_departures(self) -> None:
        if self.workup and self._drop_departed(self.workup):
            self._publish(self.workup)

    def _drop_departed(self, workup: Workup) -> bool:
        departed = [trader for trader in self.queue.take_departed() if workup.has(*trader)]
        for side, account in departed:
            self._drop_out(workup, side, account)
        return bool(departed)

    def _drop_out(self, workup: Workup, side: Side, account: str) -> None:
        self.emit(WorkupDropOut, self.workups, side, workup.leave(side, account))
        if self.settings.pause:
            workup.paused = True
            self.timers.set(self.after(self.settings.pause), "pause")

    def _publish(self, workup: Workup, ended: str | None = None) -> None:
        phase: Phase = "book" if ended else "private" if workup.parties else "open"
        self.emit(
            WorkupStatus,
            self.workups,
            phase,
            self.prices[workup.price],
            workup.volume,
            workup.buyers_out,
            workup.sellers_out,
            idle_ends=self.timers.when("idle"),
            private_ends=self.timers.when("private"),
            pause_ends=self.timers.when("pause"),
            reason=ended,
        )
