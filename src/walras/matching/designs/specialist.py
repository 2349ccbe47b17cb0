"""`specialist`: the hybrid market of Seppi (1997), sections 1 and 4."""

import math
from copy import copy
from fractions import Fraction

from walras.matching.continuous import ContinuousMarket
from walras.matching.market import Reject, State
from walras.matching.orders import LiveOrder
from walras.matching.registry import design
from walras.protocol import (
    CROWD,
    OPERATOR,
    OPPOSITE,
    SIGN,
    Command,
    ListOrders,
    Number,
    OperatorCommand,
    Resume,
    Side,
)
from walras.protocol.designs.specialist import (
    CleanUp,
    SeatSpecialist,
    SpecialistRequest,
    SpecialistSeat,
    SpecialistSettings,
    SpecialistStatus,
    SpecialistValue,
    seat_fault,
)


@design(SpecialistSettings)
class SpecialistMarket(ContinuousMarket[SpecialistSettings]):
    """A marketable order is `shown` to the specialist, and nothing else trades meanwhile.

    `behind` holds the stop orders that were reached together with it.
    """

    def __init__(self, settings: SpecialistSettings, opened: float = 0.0) -> None:
        super().__init__(settings, opened)
        self.specialist = settings.specialist
        self.value, self.impact = settings.value, settings.impact
        self.requests = 0
        self.shown: LiveOrder | None = None
        self.behind: dict[int, LiveOrder] = {}
        self._held_in_snapshot: set[int] = set()
        self.timers.set(opened, "opening")

    def defers(self, account: str, command: Command) -> bool:
        # A halted market refuses orders at once, and must let cancellations through.
        if self.shown is None or self.halted:
            return False
        return not isinstance(command, CleanUp | ListOrders | OperatorCommand)

    # Commands and timers.

    def on_clean_up(self, account: str, command: CleanUp) -> None:
        if account != self.specialist:
            raise Reject("forbidden", "Only the specialist may send `clean_up`.")
        order = self.shown
        if order is None:
            raise Reject("no_request", "No order is waiting for a clean-up price.")
        if command.number not in (None, self.requests):
            raise Reject("no_request", f"Request {command.number} is not the one that is waiting.")
        price = None if command.price is None else self.ticks[command.price]
        if price is not None:
            self._check_clean_up(order, price)
        self._answer(price)

    def on_window_timer(self) -> None:
        if not self.halted:
            self._answer(None)

    def on_specialist_value(self, account: str, command: SpecialistValue) -> None:
        if account not in (OPERATOR, self.specialist):
            raise Reject("forbidden", "Only the operator and the specialist may set the value.")
        impact = self.impact if command.impact is None else command.impact
        if fault := self.settings.fault_in(command.value, impact):
            raise Reject("bad_value", f"{fault}.")
        if account != OPERATOR and (band := self.band()):
            band.check(command.value, "value")
        elif self.guard and not self.guard.fixed:
            self.guard.reference[self.settings.symbol] = command.value
        self.value, self.impact = command.value, impact
        self._publish_status()
        self._carry_on(revalued=True)

    def on_seat_specialist(self, account: str, command: SeatSpecialist) -> None:
        if fault := seat_fault(command.to):
            raise Reject("bad_account", f"{fault}.")
        if command.to != self.specialist:
            self.emit(SpecialistSeat, self.specialist, False)
        self.specialist = command.to
        self.emit(SpecialistSeat, self.specialist, True)
        for order in list(self.traders[self.specialist].orders.values()):
            if order is not self.shown and order.arrival not in self.behind and order.stop is None:
                self.withdraw(order, "specialist")
        self._show_again()

    def on_resume(self, account: str, command: Resume) -> None:
        super().on_resume(account, command)
        self._show_again()

    def on_opening_timer(self) -> None:
        self._publish_status()

    # The book's hooks.

    def enter(self, order: LiveOrder) -> None:
        if self.shown:
            self.behind[order.arrival] = order
        elif not self._is_marketable(order):
            super().enter(order)
        elif self.settings.window and order.account != self.specialist:
            self._show(order)
        else:
            self._execute(order, None)

    def rest(self, order: LiveOrder) -> None:
        if order.account == self.specialist:  # In the book it would stand ahead of later orders.
            self.close(order, "specialist")
        else:
            super().rest(order)

    def withdraw(self, order: LiveOrder, reason: str) -> None:
        if order is self.shown:
            self._stop_showing()
            self.close(order, reason)
            self._carry_on()
        elif self.behind.pop(order.arrival, None):
            self.close(order, reason)
        else:
            super().withdraw(order, reason)

    def place(self, order: LiveOrder) -> None:
        if order.arrival not in self._held_in_snapshot:
            super().place(order)

    def check_passive(self, side: Side, price: int | None) -> None:
        super().check_passive(side, price)
        crowd = self._crowd_price(side, 0)
        if price is not None and crowd is not None and SIGN[side] * (price - crowd) >= 0:
            raise Reject("would_trade", "The order is post-only, and would trade with the crowd.")

    def save(self) -> State:
        held = [order.arrival for order in (self.shown, *self.behind.values()) if order]
        own = [self.specialist, self.value, self.impact, self.requests, self.shown is not None]
        return super().save() | {"specialist": own, "held": held}

    def load(self, state: State) -> None:
        self.specialist, value, impact, self.requests, showing = state["specialist"]
        self.value, self.impact = Number(value), Number(impact)
        self._held_in_snapshot = set(state["held"])
        super().load(state)
        orders = {order.arrival: order for order in self.all_orders()}
        self.behind = {arrival: orders[arrival] for arrival in state["held"]}
        if showing:
            self.shown = self.behind.pop(state["held"][0])

    # The specialist's turn.

    def _is_marketable(self, order: LiveOrder) -> bool:
        best, crowd = self.facing[order.side].best(), self._crowd_price(order.side, order.lots)
        rivals = (None if best is None else best.price, crowd)
        return order.price is None or any(p is not None and order.accepts(p) for p in rivals)

    def _show(self, order: LiveOrder) -> None:
        self.shown = order
        self.requests += 1
        deadline = self.after(self.settings.window)
        self.timers.set(deadline, "window")
        crowd = self._crowd_price(order.side, order.lots)
        self.emit(
            SpecialistRequest,
            self.specialist,
            self.requests,
            order.side,
            self.quantities[order.lots],
            limit=None if order.price is None else self.prices[order.price],
            value=self._value_given(order.side, order.lots),
            crowd_price=None if crowd is None else self.prices[crowd],
            levels=self._levels_for(_capped(order, crowd)),
            tick=self.tick.step,
            deadline=deadline,
        )

    def _levels_for(self, order: LiveOrder) -> list[tuple[Number, Number]]:
        levels, left = [], order.lots
        for rung in self.facing[order.side]:
            if not left or not order.accepts(rung.price):
                break
            lots = min(left, rung.lots)
            levels.append((self.prices[rung.price], self.quantities[lots]))
            left -= lots
        return levels

    def _show_again(self) -> None:
        """Start afresh, since the specialist, the value or the book may have changed."""
        if not self.halted:
            if order := self._stop_showing():
                self.behind = {order.arrival: order} | self.behind
            self._carry_on(revalued=True)

    def _stop_showing(self) -> LiveOrder | None:
        order, self.shown = self.shown, None
        self.timers.cancel("window")
        return order

    def _check_clean_up(self, order: LiveOrder, price: int) -> None:
        if not order.accepts(price):
            raise Reject("outside_limit", "The clean-up price is outside the order's limit.")
        house = self._backstop(order, price)
        if house and house.account != CROWD:
            share = order.lots - self.reachable(_capped(order, price), order.lots)
            if share > 0:
                self._check_limits(house, share, share)
                house.lots = share
                self._check_risk(house)

    def _answer(self, price: int | None) -> None:
        order = self._stop_showing()
        assert order is not None
        self._execute(order, price)
        self._carry_on()

    def _carry_on(self, *, revalued: bool = False) -> None:
        if self.halted:
            return
        if revalued:
            self._pick_off()
        while self.behind and not self.shown:
            order = self.behind.pop(next(iter(self.behind)))
            self.requeue(order)
            self.enter(order)
        self.release_stops()

    # Execution.

    def _execute(self, order: LiveOrder, clean_up: int | None) -> None:
        """Fill from the book as far as the last price, and there from the specialist or crowd."""
        house = self._backstop(order, clean_up)
        capped = _capped(order, house.price if house else None)
        needed = order.lots if order.tif == "fok" else order.min_lots
        backed = house is not None and not (needed and self._meets_itself(capped))
        if needed and not backed and self.reachable(capped, needed) < needed:
            self.close(order, "killed")
            return
        facing = self.facing[order.side]
        while order.lots and (rung := facing.best()) and capped.accepts(rung.price):
            self.take(order, rung)
        if house and order.lots:
            assert house.price is not None
            house.lots = order.lots
            self.trade(house, order, order.lots, self.prices[house.price])
            self.note_trade(house.price)
        elif order.lots:
            self.requeue(order)
            self.rest(order)

    def _backstop(self, order: LiveOrder, clean_up: int | None) -> LiveOrder | None:
        """Who takes what the book leaves. The crowd goes first at its own price."""
        account, price = CROWD, self._crowd_price(order.side, order.lots)
        if clean_up is not None and (price is None or SIGN[order.side] * (price - clean_up) > 0):
            account, price = self.specialist, clean_up
        if price is None or not order.accepts(price):
            return None
        return LiveOrder(account, f"clean-up-{self.requests}", OPPOSITE[order.side], 0, price, 0)

    def _meets_itself(self, order: LiveOrder) -> bool:
        """Whether self-trade prevention could cancel an order on its way through the book."""
        return order.stp in ("taker", "both") and any(
            own.side != order.side and own.price is not None and order.accepts(own.price)
            for own in self.traders[order.account].orders.values()
        )

    # The crowd.

    def _value_given(self, side: Side, lots: int) -> Number:
        return self.value + SIGN[side] * self.settings.revealed(self.impact, self.quantities[lots])

    def _crowd_price(self, side: Side, lots: int) -> int | None:
        """Where the crowd fills an order to `side`: p_max(B). None outside the price range."""
        reservation = self._value_given(side, lots) + SIGN[side] * self.settings.crowd
        outward = Fraction(reservation) / Fraction(self.tick.step) * SIGN[side]
        try:
            return self.ticks[self.prices[math.ceil(outward) * SIGN[side]]]
        except Reject:
            return None

    def _pick_off(self) -> None:
        """The crowd takes the limit orders that a new value has left beyond its prices."""
        for side, ladder in self.sides.items():
            while rung := ladder.best():
                price = self._crowd_price(side, rung.lots)
                if price is None or SIGN[side] * (rung.price - price) < 0:
                    break
                self.take(LiveOrder(CROWD, "pick-off", OPPOSITE[side], rung.lots, price, 0), rung)

    def _publish_status(self) -> None:
        quotes = (self._crowd_price("sell", 0), self._crowd_price("buy", 0))
        bid, ask = (None if price is None else self.prices[price] for price in quotes)
        self.emit(SpecialistStatus, self.value, self.impact, bid, ask)


def _capped(order: LiveOrder, price: int | None) -> LiveOrder:
    """A copy of an order that goes no further than `price`."""
    capped = copy(order)
    if price is not None and order.accepts(price):
        capped.price = price
    return capped
