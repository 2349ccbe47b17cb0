"""`session`: matching sessions (Duffie and Zhu, 2017, section 2)."""

from walras.matching.market import Reject, State
from walras.matching.reference import midpoint, within_spread
from walras.matching.registry import design
from walras.matching.sealed import SealedMarket
from walras.protocol import SIGN, Number, Order, ReferenceQuote, Resume, Trade, convert
from walras.protocol.designs.session import OpenSession, SessionSettings, SessionStatus


@design(SessionSettings)
class SessionMarket(SealedMarket[SessionSettings]):
    """`price` is that of the open session, if there is one."""

    def __init__(self, settings: SessionSettings, opened: float = 0.0) -> None:
        super().__init__(settings, opened)
        self.quote = ReferenceQuote(self.name)
        self.price: Number | None = None
        self.sessions = 0
        if settings.every:
            self.timers.set(self.next_beat(settings.every), "schedule")

    def on_reference_quote(self, account: str, command: ReferenceQuote) -> None:
        self.quote = command

    def on_order(self, account: str, command: Order) -> None:
        if self.price is None:
            raise Reject("no_session", f"No session is open in {self.name}.")
        super().on_order(account, command)

    def on_open_session(self, account: str, command: OpenSession) -> None:
        if self.price is not None:
            raise Reject("session_open", "A session is already open.")
        self._open(self._price_for(command.price), self.after(command.duration))

    def on_schedule_timer(self) -> None:
        every = self.settings.every
        assert every is not None
        next_opening = self.next_beat(every)
        if self.price is None and not self.halted:
            self._open_scheduled(next_opening)
        # Set last, so that a session which ends as the next begins closes first.
        self.timers.set(next_opening, "schedule")

    def on_close_timer(self) -> None:
        if not self.halted:
            self._close()

    def on_resume(self, account: str, command: Resume) -> None:
        """A session whose time ran out during the halt closes now."""
        super().on_resume(account, command)
        if self.price is not None and self.timers.when("close") is None:
            self._close()

    def last_call(self) -> None:
        if self.price is not None:
            self.timers.cancel("close")
            self._close()

    def reference_price(self) -> Number | None:
        return self.price if self.settings.band_price is None else super().reference_price()

    def save(self) -> State:
        own = {"quote": self.quote, "price": self.price, "sessions": self.sessions}
        return super().save() | own

    def load(self, state: State) -> None:
        super().load(state)
        self.quote = convert(state["quote"], ReferenceQuote)
        self.price = None if state["price"] is None else Number(state["price"])
        self.sessions = state["sessions"]

    def _price_for(self, stated: Number | None) -> Number:
        reference = self.settings.reference
        if stated is not None:
            price = self.prices[self.ticks[stated]]
            if not within_spread(self.quote, price):
                reason = f"The price {price} is outside the best bid and offer of {reference}."
                raise Reject("outside_spread", reason)
            return price
        if reference is None:
            raise Reject("no_price", f"{self.name} has no reference market, so state a price.")
        if (middle := midpoint(self.quote)) is None:
            raise Reject("no_price", f"{reference} is one-sided, crossed or halted.")
        return middle

    def _open_scheduled(self, next_opening: float) -> None:
        try:
            price = self._price_for(self.settings.price)
        except Reject as reject:
            self.emit(SessionStatus, self.sessions, False, next=next_opening, reason=reject.reason)
            return
        duration = self.settings.duration
        closes = next_opening if duration is None else min(self.after(duration), next_opening)
        self._open(price, closes, next_opening)

    def _open(self, price: Number, closes: float, next_opening: float | None = None) -> None:
        self.price = price
        self.sessions += 1
        self.timers.set(closes, "close")
        next_opening = next_opening or self.timers.when("schedule")
        self.emit(SessionStatus, self.sessions, True, price, closes, next=next_opening)

    def _close(self) -> None:
        price, self.price = self.price, None
        assert price is not None
        orders = self.all_orders()
        willing = [order for order in orders if self.within_limit(order, price)]
        sides = [[order for order in willing if order.side == side] for side in SIGN]
        volume = min(sum(order.lots for order in side) for side in sides)
        for side in sides:
            self.ration(side, volume, price, self.settings.allocation)
        qty = self.quantities[volume]
        if volume:
            self.emit(Trade, price, qty)
        for order in orders:
            if order.lots:
                self.close(order, "unfilled")
        next_opening = self.timers.when("schedule")
        self.emit(SessionStatus, self.sessions, False, price, volume=qty, next=next_opening)
