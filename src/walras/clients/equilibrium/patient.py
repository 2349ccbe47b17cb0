"""One patient trader of Rosu (2005), who knows the others only from the public book."""

from functools import lru_cache, partial
from itertools import accumulate
from typing import TYPE_CHECKING, Annotated

from msgspec import Meta

from walras.clients.equilibrium.book import Patient
from walras.clients.seat.bot import Timer
from walras.clients.seat.bounds import NonNegative, Positive
from walras.clients.seat.terms import on_grid
from walras.protocol import Book, Cancelled, Event, Fill

if TYPE_CHECKING:
    from walras.clients.equilibrium.book_plans import Plan


@lru_cache(maxsize=1 << 12)
def _ladder(prices: tuple[float, ...], tick: float) -> tuple[int, ...]:
    """A plan's prices in ticks, each above the one before, so that a price tells a place."""
    steps = (round(price / tick) for price in prices)
    return tuple(accumulate(steps, lambda ahead, own: max(own, ahead + 1)))


class PatientTrader(Patient):
    """Trades one unit: it enters at the front, and then keeps to the price of its place.

    If the order just ahead stays too dear for `grace` seconds, it takes that place, as Theorems 2
    and 7 demand. Unless it `mixes`, it gives up only when `give_up` is called.

    Deviations, as a seller would put them: it stands in front at `undercut` below the ask, asks
    `markup` more than its place's price, gives up `haste` times as often, or sells at `low` once
    there are `quits_at` sellers.
    """

    grace: Positive = 0.05
    mixes: bool = True
    undercut: NonNegative = 0.0
    markup: NonNegative = 0.0
    haste: NonNegative = 1.0
    quits_at: Annotated[int, Meta(ge=1)] | None = None

    def on_start(self) -> None:
        super().on_start()
        self._id, self._done = self.new_id(), False
        self._price: int | None = None  # The last sent, in ticks and as a seller's.
        self._standing = (0, 0, 0)  # Its side's numbers, the other side's, and its place.
        self._exit, self._punishment = Timer(), Timer()
        self._exit_rate, self._giving_up = 0.0, False
        self._quote()

    @property
    def place(self) -> int:
        """How many orders stand ahead of its own."""
        return self._standing[2]

    @property
    def exit_rate(self) -> float:
        """The rate at which it now gives up waiting."""
        return 0.0 if self._done else self._exit_rate

    def give_up(self) -> None:
        self._giving_up = True
        self._quote()

    def on_book(self, book: Book) -> None:
        self._quote()

    def on_event(self, event: Event) -> None:
        self._done |= isinstance(event, Fill | Cancelled)

    def _quote(self, *, punish: bool = False) -> None:
        book, sells = self.book(), self.side == "sell"
        own, facing = (book.asks(), book.bids()) if sells else (book.bids(), book.asks())
        if self._done:
            return
        rivals = [
            self._ticks(self._as_seller(float(at))) for at, size in own for _ in range(int(size))
        ]
        if self._price is not None:
            if self._price not in rivals:
                return  # Its last command is still on its way.
            rivals.remove(self._price)
        place = 0 if self._price is None else sum(each < self._price for each in rivals)
        standing = len(rivals) + 1, int(sum(size for _, size in facing)), place
        plan = self._plan_for(*standing[:2])
        if standing != self._standing:
            self._enter(standing, plan)
        offered = None if place else self._acceptable(plan, facing)
        if offered is not None or self._giving_up:
            self._move(self._ticks(plan.value if offered is None else offered))
        elif self._price in rivals:
            self._move(self._price + self.rng.randint(1, 10))  # Neither knows who is first.
        else:
            self._move(self._choose(_ladder(plan.prices, float(self._tick)), rivals, punish))

    def _enter(self, standing: tuple[int, int, int], plan: "Plan") -> None:
        """Start the clock of the mixed strategy. Where both sides wait, the sellers keep it."""
        self._standing, self._giving_up = standing, False
        self._exit.cancel()
        keeps_clock = not self.place and (self.side == "sell" or not standing[1])
        self._exit_rate = self.haste * plan.exit_rate if keeps_clock else 0.0
        if self._exit_rate and self.mixes:
            self._exit = self.after(self.rng.expovariate(self._exit_rate), self.give_up)

    def _choose(self, ladder: tuple[int, ...], rivals: list[int], punish: bool) -> int:
        place, in_front = self.place, [rivals[0] - 1] if rivals else []
        if self.quits_at and len(ladder) >= self.quits_at:
            return self._ticks(self.low)
        if self.undercut or self._price is None:
            return min([ladder[0] - self._ticks(self.undercut), *in_front])
        self._punishment.cancel()
        if 0 < place <= 1 + len(self.larger) and rivals[place - 1] > ladder[place - 1]:
            if punish:
                return ladder[place - 1]
            self._punishment = self.after(self.grace, partial(self._quote, punish=True))
        wanted, most = (
            ladder[place] + self._ticks(self.markup),
            max(ladder[-1], self._ticks(self.high)),
        )
        # Nobody would pay more than outsiders ask. A tick more only takes it to the back.
        return wanted if not self.markup or wanted < most else most + (place < len(rivals))

    def _move(self, price: int) -> None:
        limit = on_grid(self._as_seller(price * float(self._tick)), self._tick, "nearest")
        if self._price is None:
            self.order(self.market, self.side, 1, limit, id=self._id)
        elif price != self._price:
            self.amend(self.market, self._id, price=limit)
        self._price = self._ticks(self._as_seller(float(limit)))

    def _ticks(self, price: float) -> int:
        return round(price / float(self._tick))
