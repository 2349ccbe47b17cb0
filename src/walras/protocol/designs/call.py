"""`call`: a uniform-price auction of sealed orders, held again and again."""

from walras.protocol.designs.book import Allocation, OrderSettings
from walras.protocol.designs.checks import check_price
from walras.protocol.messages import Interval, PublicEvent, message
from walras.protocol.numbers import Number


@message
class CallSettings(OrderSettings, frozen=True, kw_only=True, tag="call"):
    """`reference_price` settles ties until the first auction that trades gives a new one.

    With `indicative`, the market publishes how the coming auction stands.
    """

    interval: Interval = 1.0
    reference_price: Number | None = None
    allocation: Allocation = "fifo"
    indicative: bool = False

    service = "batch"
    listed_apart = (*OrderSettings.listed_apart, "indicative")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_price(self, "reference_price", self.reference_price)

    @property
    def opening_prices(self) -> dict[str, Number]:
        return {} if self.reference_price is None else {self.symbol: self.reference_price}


@message
class Indicative(PublicEvent, frozen=True):
    """Held now, auction `number` would trade `volume` at `price`, or with no price nothing.

    `surplus` is what would be left of the orders that accept the price: above zero if they buy.
    """

    number: int
    price: Number | None
    volume: Number
    surplus: Number
