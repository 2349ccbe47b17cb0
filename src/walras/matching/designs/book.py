"""`book`: the continuous limit order book."""

from walras.matching.continuous import ContinuousMarket
from walras.matching.registry import design
from walras.protocol.designs.book import BookSettings


@design(BookSettings)
class OrderBook(ContinuousMarket[BookSettings]):
    """Price first, then displayed before hidden, then time or pro rata."""

    def __init__(self, settings: BookSettings, opened: float = 0.0) -> None:
        super().__init__(settings, opened)
        self.allocation = settings.allocation
