"""`flow`: flow trading (Budish, Cramton, Kyle, Lee and Malec, 2022)."""

import math
from typing import Any

import numpy as np
from msgspec.structs import replace

from walras.matching.flow import (
    NO_TOTAL,
    PRICE_DECIMALS,
    Floats,
    FlowGuard,
    OrderTable,
    Packed,
    Plain,
    Settlement,
    Terms,
    Universe,
    checked_terms,
    describe,
    freeze,
    quantity,
    written,
)
from walras.matching.market import Reject, State
from walras.matching.registry import design
from walras.matching.risk import GuardedMarket
from walras.protocol import (
    Accepted,
    Amend,
    Amended,
    Batch,
    Cancel,
    CancelAll,
    Cancelled,
    Command,
    Job,
    Number,
    OpenOrder,
    OrderId,
)
from walras.protocol.designs.flow import FlowAmend, FlowFills, FlowOrder, FlowPrices, FlowSettings
from walras.protocol.numbers import from_shortest
from walras.protocol.packed_fills import PackedFills

MAX_ORDERS = 1_000_000
MAX_TOTAL_LEGS = 4_000_000
"""With `MAX_ORDERS`, this keeps a job and a snapshot under 100 MB."""

_MAX_CLEARING_PRICE = 1e15  # Far above any limit price, and keeps cash within a `Number`.


@design(FlowSettings)
class FlowMarket(GuardedMarket[FlowSettings, FlowGuard]):
    """At each tick the orders freeze into a job, and commands wait until the batch is over."""

    def __init__(self, settings: FlowSettings, opened: float = 0.0) -> None:
        self.universe = Universe(settings)
        super().__init__(settings, opened, lambda settings: FlowGuard(settings, self.universe))
        self.table = OrderTable()
        self.batches = 0
        self.prices = list(self.universe.opening)
        """Each asset's price when it last traded."""
        self.inventory = [0] * len(self.prices)
        """The exchange's own, in steps."""
        self._plain = Plain(self.universe.assets, settings.decimals)
        self._packed = Packed(self.universe.assets, settings.decimals)
        self._lapsed: list[tuple[str, OrderId]] = []
        self.timers.set(self.next_beat(settings.interval), "batch")

    def defers(self, account: str, command: Command) -> bool:
        return self.job is not None

    # Orders.

    def on_flow_order(self, account: str, command: FlowOrder) -> None:
        terms = checked_terms(command, self.universe)
        own = self.table.ids(account)
        if command.id in own:
            raise Reject("duplicate_id", f"You already have an open order {command.id!r}.")
        if len(own) >= self.settings.max_open_orders:
            raise Reject("open_order_limit", f"You already have {len(own)} open orders here.")
        self._check_room(1, len(terms.weights))
        if self.guard:
            self.guard.check(account, command.id, terms, None)
        self._set_expiry(account, command)
        self.table.add(account, command.id, terms)
        details = describe(terms, command.expires, self.universe)
        self.emit(Accepted, account, command.id, None, self._left(terms.left), None, details)
        if self.guard:
            self._guard_order(self.guard, account, command.id, terms)

    def on_flow_amend(self, account: str, command: FlowAmend) -> None:
        self._check_open(account, command.id)
        old = self.table.terms(account, command.id)
        if command == FlowAmend(command.market, command.id):
            raise Reject("bad_amend", "An amendment needs at least one new term.")
        if command.more is not None:
            if command.total is not None or (left := self._left(old.left)) is None:
                raise Reject("bad_amend", "`more` is for an order with a total, and no new one.")
            command = replace(command, total=left + command.more)
        terms = checked_terms(command, self.universe, old)
        self._check_room(0, len(terms.weights) - len(old.weights))
        if self.guard:
            self.guard.check(account, command.id, terms, old)
        self._set_expiry(account, command)
        self.table.remove(account, command.id)
        self.table.add(account, command.id, terms)
        details = self._details(account, command.id, terms)
        self.emit(Amended, account, command.id, self._left(terms.left), None, details)
        if self.guard:
            self._guard_order(self.guard, account, command.id, terms)

    def on_amend(self, account: str, command: Amend) -> None:
        if command.price is not None:
            raise Reject("bad_amend", "A flow order has two prices: send `flow_amend`.")
        amend = FlowAmend(command.market, command.id, total=command.qty, more=command.more)
        self.on_flow_amend(account, amend)

    def on_cancel(self, account: str, command: Cancel) -> None:
        self._cancel(account, command.id, "requested")

    def on_cancel_all(self, account: str, command: CancelAll) -> None:
        for order_id in list(self.table.ids(account)):
            self._cancel(account, order_id, "requested")

    def on_expiry_timer(self, account: str, order_id: OrderId) -> None:
        if self.job:  # The order was good at the tick, so it stays for this batch.
            self._lapsed.append((account, order_id))
        else:
            self._cancel(account, order_id, "expired")

    def open_orders(self, account: str) -> list[OpenOrder]:
        orders = []
        for order_id in self.table.ids(account):
            terms = self.table.terms(account, order_id)
            details = self._details(account, order_id, terms)
            orders.append(OpenOrder(order_id, None, self._left(terms.left), None, details))
        return orders

    def _check_open(self, account: str, order_id: OrderId) -> None:
        if order_id not in self.table.ids(account):
            raise Reject("unknown_order", f"You have no open order {order_id!r} here.")

    def _check_room(self, orders: int, legs: int) -> None:
        if self.table.count + orders > MAX_ORDERS or self.table.legs + legs > MAX_TOTAL_LEGS:
            raise Reject("market_full", f"{self.name} holds all the orders that it can clear.")

    def _guard_order(self, guard: FlowGuard, account: str, order_id: OrderId, terms: Terms) -> None:
        guard.note(account, order_id, terms)
        for crossed in guard.crossed_by(account, terms):
            self._cancel(account, crossed, "self_trade")

    def _set_expiry(self, account: str, command: FlowOrder | FlowAmend) -> None:
        if command.expires is not None:
            if not command.expires > self.now:
                raise Reject("bad_order", "`expires` must lie ahead.")
            self.timers.set(command.expires, "expiry", account, command.id)

    def _cancel(self, account: str, order_id: OrderId, reason: str) -> None:
        self._check_open(account, order_id)
        left = self._left(self._remove(account, order_id))
        self.emit(Cancelled, account, order_id, left, reason)

    def _cancel_each(self, orders: list[tuple[str, OrderId]], reason: str) -> None:
        for account, order_id in orders:
            self._cancel(account, order_id, reason)

    def _remove(self, account: str, order_id: OrderId) -> int:
        """Gives the steps that were left of its total."""
        self.timers.cancel("expiry", account, order_id)
        if self.guard:
            self.guard.forget(account, order_id)
        return self.table.remove(account, order_id)

    def _left(self, steps: int) -> Number | None:
        return None if steps == NO_TOTAL else quantity(steps, self.settings.decimals)

    def _details(self, account: str, order_id: OrderId, terms: Terms) -> dict[str, Any]:
        return describe(terms, self.timers.when("expiry", account, order_id), self.universe)

    # Batches.

    def on_batch_timer(self) -> None:
        if self.halted:
            self.timers.set(self.next_beat(self.settings.interval), "batch")
            return
        self.batches += 1
        if self.guard:
            self._cancel_each(self.guard.overreaching(), "position_limit")
            self._cancel_each(self.guard.unaffordable(), "credit_limit")
        if self.table.count:
            deadline = self.after(self.settings.deadline)
            self.timers.set(deadline, "deadline")
            self._freeze(deadline)
        else:
            slopes = (-self.universe.epsilon).tolist()
            self._publish(self.prices, [0] * len(self.prices), slopes)

    def on_deadline_timer(self) -> None:
        self._conclude(failure=f"No prices came within {self.settings.deadline:g} s.")

    def on_flow_prices(self, account: str, command: FlowPrices) -> None:
        if self.job is None or command.number != self.job.number:
            return
        if command.failure is not None:
            self._conclude(failure=command.failure)
        elif not (
            len(command.prices) == len(command.slopes) == len(self.prices)
            and all(abs(price) <= _MAX_CLEARING_PRICE for price in command.prices)
            and all(map(math.isfinite, command.slopes))
        ):
            self._conclude(failure="The solver's prices cannot be used.")
        else:
            prices = [round(price, PRICE_DECIMALS) for price in command.prices]
            if self.guard and (pushing := self.guard.pushing_out(self.table, prices)):
                self._cancel_each(pushing, "price_band")
                self._conclude(failure="A price would have left the band.")
            else:
                self._publish(prices, self._trade(prices), command.slopes)

    def _freeze(self, deadline: float) -> None:
        payload = freeze(self.table, self.universe, self.prices, self._base_prices())
        self.job = Job(self.name, self.batches, deadline, payload)

    def _base_prices(self) -> Floats:
        """Where the exchange's demand is zero. At the last prices it offers `lean` of its stock."""
        held = np.array(self.inventory, np.float64) / 10**self.settings.decimals
        base: Floats = self.prices - self.settings.lean * held / self.universe.epsilon
        return base

    def _trade(self, prices: list[float]) -> list[int]:
        """Execute the frozen batch. Gives the volumes."""
        packs = self.only_packed and not self._watchers
        kind: Any = PackedFills if packs else FlowFills
        writer, net = self._packed if packs else self._plain, not self.settings.self_trades
        settlement = Settlement(self.table, self.universe, prices, writer, net=net)
        for report in settlement.reports:
            self.emit(kind, report.account, self.batches, *report[1:])
            if self.guard:
                self.guard.note_fills(self.table, report.account, report.ids)
        for account, order_id in settlement.finished:
            self._remove(account, order_id)
        self.inventory = (np.array(self.inventory, object) + settlement.taken).tolist()
        # A price without volume only echoes the lean, which must not compound batch after batch.
        for column, volume in enumerate(settlement.volumes):
            if volume:
                self.prices[column] = prices[column]
        return settlement.volumes

    def _publish(self, prices: list[float], volumes: list[int], slopes: list[float]) -> None:
        assets, decimals = self.universe.assets, self.settings.decimals
        traded = (quantity(steps, decimals) for steps in volumes)
        self._conclude(
            prices=dict(zip(assets, map(from_shortest, map(written, prices)), strict=True)),
            volumes=dict(zip(assets, traded, strict=True)),
            slopes=dict(zip(assets, slopes, strict=True)),
        )

    def _conclude(self, **result: Any) -> None:
        self.job = None
        self.timers.cancel("deadline")
        due = self.next_beat(self.settings.interval)
        self.timers.set(due, "batch")
        self.emit(Batch, self.batches, due, **result)
        lapsed, self._lapsed = self._lapsed, []
        for account, order_id in lapsed:
            if order_id in self.table.ids(account):
                self._cancel(account, order_id, "expired")

    # Snapshots.

    def save(self) -> State:
        return super().save() | {
            "table": self.table.save(),
            "batches": self.batches,
            "prices": self.prices,
            "inventory": [str(steps) for steps in self.inventory],
            "lapsed": self._lapsed,
            "deadline": self.job.deadline if self.job else None,
        }

    def load(self, state: State) -> None:
        super().load(state)
        self.table.load(state["table"])
        if self.guard:
            self.guard.note_all(self.table)
        self.batches, self.prices = state["batches"], list(state["prices"])
        self.inventory = [int(steps) for steps in state["inventory"]]
        self._lapsed = [(account, order_id) for account, order_id in state["lapsed"]]
        if state["deadline"] is not None:
            self._freeze(state["deadline"])
