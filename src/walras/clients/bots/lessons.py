"""The other side of the market in the classes on workups and on flow trading."""

from walras.clients.flow import two_sided
from walras.clients.population.kinds import stock
from walras.clients.seat.bot import Bot
from walras.clients.seat.bounds import NonNegative, Positive, Rate
from walras.protocol import SIGN, Book, Cancelled, Event, Side
from walras.protocol.designs.flow import FlowSettings
from walras.protocol.designs.workup import WorkupStatus


@stock("unloader")
class Unloader(Bot):
    """Works off an inventory wherever it was dealt private values, as in Duffie and Zhu (2017).

    In a book, size would move the price against it. So `rate` times a second it offers one unit,
    within `spread` of the last price, or of `price`. A workup freezes the price, and there it
    offers every unit that pays.
    """

    rate: Rate = 0.08
    spread: NonNegative = 3.0
    price: Positive = 100.0

    def on_start(self) -> None:
        self._joined: dict[str, int] = {}
        self.every(1 / self.rate, self._act, poisson=True)

    def on_event(self, event: Event) -> None:
        if isinstance(event, Cancelled) and event.reason == "requested":
            self._offer(self.book(event.market))
        elif isinstance(event, WorkupStatus) and event.phase == "open":
            is_new = self._joined.get(event.market) != event.number
            self._joined[event.market] = event.number
            if is_new:
                self.after(self.rng.uniform(0.5, 2.5), lambda: self._start_again(event.market))

    def _act(self) -> None:
        for market in self.watches():
            self._start_again(market)

    def _start_again(self, market: str) -> None:
        """A new order waits until the old one is gone, since that one may yet trade."""
        if self.open_orders(market):
            self.cancel_all(market)
        else:
            self._offer(self.book(market))

    def _offer(self, book: Book) -> None:
        values = self.balance.values.get(book.instrument)
        if not values or book.halted or self.open_orders(book.market):
            return
        held, workup = max(int(self.position(book.instrument)), 0), book.latest(WorkupStatus)
        frozen = workup.price if workup and workup.phase == "open" else None
        price = frozen or float(book.last or self.price) + self.rng.uniform(-1, 1) * self.spread
        spare = sum(value < price for value in values[:held])
        wanted = sum(value > price for value in values[held:])
        if spare or wanted:
            side: Side = "sell" if spare else "buy"
            self.order(book.market, side, (spare or wanted) if frozen else 1, price)


@stock("fund_maker")
class FundMaker(Bot):
    """Makes markets in `parts` at their values, and in `fund` at their sum plus a premium.

    The premium is drawn anew about every `mood` seconds, up to `premium` either way. It quotes
    `size` a side, `spread` apart, each second: in every book of one of them, and in flow markets.
    """

    fund: str = "FUND"
    parts: tuple[str, ...] = ("A", "B")
    premium: NonNegative = 2.0
    mood: Positive = 20.0
    size: Positive = 10.0
    spread: Positive = 0.2

    def on_start(self) -> None:
        self._draw()
        self.every(self.mood, self._draw, poisson=True)
        self.every(1, self._quote)

    def _draw(self) -> None:
        self._premium = self.rng.choice((-1, 1)) * self.rng.uniform(0.5, 1) * self.premium

    def _quote(self) -> None:
        centres = {part: self.value(part) or 0.0 for part in self.parts}
        if not all(centres.values()):
            raise LookupError(f"Each of {', '.join(self.parts)} needs a table under [values]")
        centres[self.fund] = sum(centres.values()) + self._premium
        for book in map(self.book, self.watches()):
            if book.halted:
                continue
            if isinstance(book.settings, FlowSettings):
                self.cancel_all(book.market)
                for asset in (each for each in centres if each in book.settings.assets):
                    self._quote_curves(book.market, asset, centres[asset])
            elif book.instrument in centres:
                self.cancel_all(book.market)
                for side, sign in SIGN.items():
                    price = centres[book.instrument] - sign * self.spread / 2
                    self.order(book.market, side, self.size, price)

    def _quote_curves(self, market: str, asset: str, centre: float) -> None:
        """Nothing inside the spread, and all of `size` a further `spread` out."""
        bid, ask = (round(centre + way * 1.5 * self.spread, 6) for way in (-1, 1))
        for schedule in two_sided(asset, self.size, bid=bid, ask=ask, width=self.spread):
            self.send(schedule.order(market, self.new_id()))
