"""`call`: a uniform-price auction of sealed orders, held again and again."""

from walras.protocol.designs.book import Allocation, OrderSettings
from walras.protocol.designs.checks import check_price
from walras.protocol.messages import Interval, message
from walras.protocol.numbers import Number


@message
class CallSettings(OrderSettings, frozen=True, kw_only=True, tag="call"):
    """`reference_price` settles ties until the first auction that trades gives a new one."""

    interval: Interval = 1.0
    reference_price: Number | None = None
    allocation: Allocation = "fifo"

    service = "batch"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_price(self, "reference_price", self.reference_price)

    @property
    def opening_prices(self) -> dict[str, Number]:
        return {} if self.reference_price is None else {self.symbol: self.reference_price}
