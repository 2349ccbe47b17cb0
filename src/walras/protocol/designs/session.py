"""`session`: matching sessions, in which sealed sizes cross at a price fixed beforehand."""

from walras.protocol.commands import OperatorCommand
from walras.protocol.designs.book import Allocation, OrderSettings
from walras.protocol.designs.checks import check_price, check_reference
from walras.protocol.messages import Interval, Name, PublicEvent, message
from walras.protocol.numbers import Number


@message
class SessionSettings(OrderSettings, frozen=True, kw_only=True, tag="session"):
    """With `every`, sessions open by themselves and last `duration`, or else until the next.

    Their price is `price`, or else the midpoint of the market `reference`.
    """

    reference: Name | None = None
    allocation: Allocation = "fifo"
    every: Interval | None = None
    duration: Interval | None = None
    price: Number | None = None

    service = "workup"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_price(self, "price", self.price)
        check_reference(self, self.reference)
        if self.every is None:
            if self.duration is not None or self.price is not None:
                raise ValueError("`duration` and `price` belong to a schedule: set `every` too")
        elif self.reference is None and self.price is None:
            raise ValueError("Scheduled sessions need a `reference` or a `price`")
        elif self.duration is not None and self.duration > self.every:
            raise ValueError("`duration` cannot be longer than `every`")

    @property
    def follows(self) -> str | None:
        return self.reference


@message
class OpenSession(OperatorCommand, frozen=True):
    """Open a session. Without a price, it is at the reference market's midpoint."""

    duration: Interval
    price: Number | None = None

    needs_open = True


@message
class SessionStatus(PublicEvent, frozen=True):
    """Session `number` is open until `closes`, or has closed and crossed `volume`.

    `next` is when the schedule opens another. `reason` says why a scheduled one did not open.
    """

    number: int
    open: bool
    price: Number | None = None
    closes: float | None = None
    volume: Number | None = None
    next: float | None = None
    reason: str | None = None
