"""The traders of Duffie and Zhu (2017), Size Discovery. A buyer's inventory is negative."""

from typing import Annotated

from msgspec import Meta

from walras.clients.flow import linear_demand
from walras.clients.seat.bot import Bot
from walras.clients.seat.bounds import NonNegative, Positive
from walras.clients.seat.terms import sole_asset
from walras.protocol import Batch, Book, Event, Fill, Number, Settings
from walras.protocol.designs.call import CallSettings
from walras.protocol.designs.dark import DarkSettings
from walras.protocol.designs.flow import FlowSettings
from walras.protocol.designs.session import SessionSettings, SessionStatus
from walras.protocol.designs.workup import WorkupSettings, WorkupStatus
from walras.theory.workup import Auctions, Workup


class Holder(Bot):
    """Starts with an unwanted `inventory`. The other parameters are those of `theory.workup`.

    `offset` is added to its drop-out threshold, to try a deviation.
    """

    inventory: float = 1.0
    r: Positive = 0.1
    gamma: Positive = 0.05
    interval: NonNegative = 1.0
    mean_inventory: Positive = 1.0
    nash: bool = False
    offset: float = 0.0

    def held(self, instrument: str) -> float:
        """Its inventory now."""
        return self.inventory + float(self.position(instrument))

    def _moved(self, threshold: float) -> float:
        return max(threshold + self.offset, 0.0)


class InventoryTrader(Holder):
    """Trades down to its drop-out threshold, and bids its demand schedule in each double auction.

    It plays Proposition 3 in a `workup`, `session` or `dark` market, and Proposition 1 in a `flow`
    or `call` market, whose interval then replaces `interval`. It trades in `venues`: by default
    the `workup` and `flow` markets that it watches, or failing those the others. In a `call`
    market its schedule is a ladder of `rungs` limit orders a side.

    The asset is worth `worth` on average. One of `shocks` joins its inventory after each auction.
    To try a deviation, `threshold` replaces the equilibrium's and `boldness` scales its schedule.
    """

    n: Annotated[int, Meta(ge=3)] = 5
    worth: float = 100.0
    threshold: NonNegative | None = None
    venues: tuple[str, ...] = ()
    rungs: Annotated[int, Meta(ge=1, le=10_000)] = 100
    shocks: tuple[float, ...] = ()
    boldness: Positive = 1.0

    def watches(self) -> list[str]:
        """A dark pool's price is read from its reference market."""
        names = list(self.venues) or super().watches()
        pools = (self.book(name).settings for name in names)
        lit = [pool.reference for pool in pools if isinstance(pool, DarkSettings)]
        return list(dict.fromkeys(names + lit))

    def on_start(self) -> None:
        self._venues = self._choose_venues()
        auctions = FlowSettings | CallSettings
        self._calls = {each.name: each for each in self._venues if isinstance(each, auctions)}
        self._pools = [each for each in self._venues if isinstance(each, DarkSettings)]
        interval = next((each.interval for each in self._calls.values()), self.interval)
        self._auctions = Auctions(self.n, self.r, self.gamma, interval, self.worth)
        self._joined: dict[str, int] = {}
        self._shocks = iter(self.shocks)
        self._bid()
        for venue in self._venues:
            book = self.book(venue.name)
            if status := book.latest(WorkupStatus) or book.latest(SessionStatus):
                self.on_event(status)

    def on_book(self, book: Book) -> None:
        for pool in self._pools:
            if pool.reference == book.market and book.mid is not None:
                self._join(pool.name, 1, book.mid, limit=None)

    def on_event(self, event: Event) -> None:
        if all(event.market != venue.name for venue in self._venues):
            return
        if isinstance(event, WorkupStatus):
            if event.phase == "book":
                self.cancel_all(event.market)
            else:
                self._join(event.market, event.number, event.price, limit=event.price)
        elif isinstance(event, SessionStatus) and event.open and event.price is not None:
            self._join(event.market, event.number, event.price, limit=None)
        elif isinstance(event, Batch):
            self.inventory += next(self._shocks, 0.0)
            for pool in self._pools:
                if self.open_orders(pool.name):  # Its size was for the inventory before.
                    self.cancel_all(pool.name)
            self._bid()
        elif isinstance(event, Fill) and event.market not in self._calls:
            self._bid()

    def _choose_venues(self) -> list[Settings]:
        watched = [self.book(name).settings for name in self.venues or self.watches()]
        usual = [each for each in watched if isinstance(each, WorkupSettings | FlowSettings)]
        kinds = DarkSettings | SessionSettings | CallSettings
        others = [each for each in watched if isinstance(each, kinds)]
        if not usual and not others:
            raise ValueError(
                "InventoryTrader needs a workup market or a flow market, "
                "or else a dark, session or call market"
            )
        return [*usual, *others] if self.venues or not usual else [*usual]

    def _join(self, market: str, number: int, price: Number, limit: Number | None) -> None:
        """Order all but its threshold, once in each round of trading at a fixed price."""
        if self._joined.get(market) != number:
            self._joined[market] = number
            book = self.book(market)
            held = self.held(book.instrument)
            qty = abs(held) - self._moved(self._threshold(held, float(price)))
            if qty >= float(book.settings.lot):
                self.order(market, "sell" if held > 0 else "buy", qty, limit)

    def _threshold(self, held: float, price: float) -> float:
        if self.threshold is not None:
            return self.threshold
        # The proposition covers a limited bias. Beyond it, the trader keeps to its edge.
        limit = Workup(self._auctions, self.mean_inventory, nash=self.nash).max_bias
        bias = min(max(price - self.worth, -limit), limit)
        thresholds = Workup(self._auctions, self.mean_inventory, bias, self.nash).thresholds
        return thresholds.seller if held > 0 else thresholds.buyer

    def _bid(self) -> None:
        slope = self.boldness * self._auctions.slope
        for market, settings in self._calls.items():
            asset = sole_asset(settings) if isinstance(settings, FlowSettings) else settings.symbol
            held = self.held(asset)
            price = self._auctions.reservation_price(held)
            self.cancel_all(market)
            if isinstance(settings, CallSettings):
                self._bid_ladder(settings, held, price, slope)
                continue
            # A flow order needs a top rate. No auction comes near this one.
            most = round(100 * (abs(held) + self.mean_inventory)) + 1
            for side in linear_demand(asset, slope=slope, price=price, most=most):
                self.send(side.order(market, self.new_id()))

    def _bid_ladder(self, call: CallSettings, held: float, price: float, slope: float) -> None:
        """The rungs reach the prices of a market whose mean inventory is up to three means."""
        reach = 2 * self._auctions.holding_cost * (abs(held) + 3 * self.mean_inventory)
        step = reach / self.rungs
        if (qty := slope * step) < float(call.lot):
            raise ValueError(f"A rung of {qty:.3g} is less than a lot: lower `lot`, or `rungs`")
        for distance in ((rung + 0.5) * step for rung in range(self.rungs)):
            self.sell(call.name, qty, price + distance)
            if price - distance >= float(call.tick) or call.negative_prices:
                self.buy(call.name, qty, price - distance)
