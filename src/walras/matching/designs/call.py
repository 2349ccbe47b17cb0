"""`call`: the frequent batch auction."""

from typing import ClassVar

from walras.matching.market import State
from walras.matching.orders import LiveOrder
from walras.matching.registry import design
from walras.matching.sealed import SealedMarket
from walras.matching.sealed_book import SealedBook
from walras.matching.uncrossing import Curves
from walras.protocol import SIGN, Accepted, Amended, Batch, Cancelled, Event, Number, Side, Trade
from walras.protocol.designs.call import CallSettings, Indicative

CURVE_STEPS = 50
"""The most steps of a curve that are published."""

INDICATIONS = 10
"""The most that are published between two auctions, or in a second if that is more. Each one
costs as much as an auction."""


@design(CallSettings)
class CallMarket(SealedMarket[CallSettings]):
    """One price each interval. Limit orders stand until they fill; the others get one auction."""

    options: ClassVar[frozenset[str]] = frozenset({"ioc", "expires"})

    def __init__(self, settings: CallSettings, opened: float = 0.0) -> None:
        super().__init__(settings, opened)
        given = settings.reference_price
        self.reference: int | None = None if given is None else self.ticks[given]
        self.auctions = 0
        self._book = SealedBook()
        self.timers.set(self.next_beat(settings.interval), "auction")
        self._indicated: list[int] = []
        if settings.indicative:
            self.watch(self._note_change)

    def accept(self, order: LiveOrder) -> None:
        super().accept(order)
        self.place(order)

    def amend(self, order: LiveOrder, price: int | None, lots: int) -> None:
        if price == order.price and lots <= order.lots:
            self._book.note_cut(order, order.lots - lots)
            super().amend(order, price, lots)
        else:
            self.unplace(order)
            super().amend(order, price, lots)
            self.place(order)

    def place(self, order: LiveOrder) -> None:
        self._book.add(order)

    def unplace(self, order: LiveOrder) -> None:
        self._book.remove(order)

    def on_auction_timer(self) -> None:
        next_auction = self.next_beat(self.settings.interval)
        self.timers.set(next_auction, "auction")
        if self.halted:
            return
        curves = self._curves()
        price = curves.price()
        volume = 0 if price is None else curves.volume(price)
        if price is not None:
            self._cross(price, volume)
        for order in self._book.fleeting():
            self.withdraw(order, "unfilled")
        self.auctions += 1
        self.emit(
            Batch,
            self.auctions,
            next_auction,
            price=None if price is None else self.prices[price],
            volume=self.quantities[volume],
            demand=self._published(curves, "buy", price),
            supply=self._published(curves, "sell", price),
        )
        if self.settings.indicative:
            self.on_indication_timer()

    def on_indication_timer(self) -> None:
        self.timers.cancel("indication")
        curves = self._curves()
        price, number = curves.price(), self.auctions + 1
        volume, surplus = (0, 0) if price is None else (curves.volume(price), curves.surplus(price))
        standing = [] if price is None else [number, price, volume, surplus]
        if standing != self._indicated:
            self._indicated = standing
            shown = None if price is None else self.prices[price]
            self.emit(Indicative, number, shown, self.quantities[volume], self.quantities[surplus])

    def last_call(self) -> None:
        if self.all_orders():
            self.on_auction_timer()

    def save(self) -> State:
        own = {"reference": self.reference, "auctions": self.auctions}
        return super().save() | own | {"indicated": list(map(str, self._indicated))}

    def load(self, state: State) -> None:
        super().load(state)
        self.reference, self.auctions = state["reference"], state["auctions"]
        self._indicated = list(map(int, state.get("indicated", ())))

    def _note_change(self, event: Event) -> None:
        if isinstance(event, Accepted | Amended | Cancelled) and not self.timers.when("indication"):
            pause = max(min(self.settings.interval, 1) / INDICATIONS, 0.001)
            self.timers.set(self.next_beat(pause), "indication")

    def _curves(self) -> Curves:
        return Curves(self._book.near_the_cross(CURVE_STEPS + 1), self.reference)

    def _cross(self, price: int, volume: int) -> None:
        for side in SIGN:
            for order, lots in self._book.shares(side, price, volume, self.settings.allocation):
                self.fill(order, lots, self.prices[price])
                self._book.note_cut(order, lots)
        self.emit(Trade, self.prices[price], self.quantities[volume])
        self.reference = price

    def _published(
        self, curves: Curves, side: Side, price: int | None
    ) -> list[tuple[Number, Number]]:
        steps = curves.steps(side, price, CURVE_STEPS)
        return [(self.prices[ticks], self.quantities[lots]) for ticks, lots in steps]
