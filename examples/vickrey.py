"""A design from outside the package: the exchange auctions one lot at the second-highest bid."""

from walras.matching import LiveOrder, OrderMarket, Reject, design
from walras.protocol import EXCHANGE, Interval, Order, PublicEvent, message
from walras.protocol.designs.book import OrderSettings


@message
class VickreySettings(OrderSettings, frozen=True, kw_only=True, tag="vickrey"):
    interval: Interval = 1.0


@message
class Hammer(PublicEvent, frozen=True):
    """An auction was held among this many bids."""

    bids: int


@design(VickreySettings)
class Vickrey(OrderMarket[VickreySettings]):
    def __init__(self, settings: VickreySettings, opened: float = 0.0) -> None:
        super().__init__(settings, opened)
        self.timers.set(self.next_beat(settings.interval), "auction")

    def on_order(self, account: str, command: Order) -> None:
        order = self.check(account, command)
        if order.side != "buy" or order.price is None:
            raise Reject("bad_order", "This auction takes only bids with a price.")
        self.accept(order)

    def on_auction_timer(self) -> None:
        self.timers.set(self.next_beat(self.settings.interval), "auction")
        bids = sorted(self.all_orders(), key=lambda bid: -(bid.price or 0))
        if len(bids) > 1 and not self.halted:
            lot = LiveOrder(EXCHANGE, "lot", "sell", 1, None, 0)
            self.trade(lot, bids[0], 1, self.prices[bids[1].price or 0])
            self.emit(Hammer, len(bids))
