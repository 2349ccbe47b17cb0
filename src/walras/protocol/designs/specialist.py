"""`specialist`: a limit order book with a specialist and a trading crowd (Seppi, 1997)."""

from decimal import Context
from typing import Annotated, Self

from msgspec import Meta
from msgspec.structs import replace

from walras.protocol.commands import OperatorCommand
from walras.protocol.designs.book import OrderSettings
from walras.protocol.messages import (
    HOUSE_ACCOUNTS,
    Account,
    Command,
    Duration,
    PrivateEvent,
    PublicEvent,
    Side,
    message,
)
from walras.protocol.numbers import MAX_VALUE, ZERO, Number

# Decimal, since a float's power differs between platforms, and a journal must replay on any.
_POWERS = Context(prec=18)


@message
class SpecialistSettings(OrderSettings, frozen=True, kw_only=True, tag="specialist"):
    """The account `specialist` has `window` seconds to answer each marketable order.

    An order to buy B reveals a value of `value + impact × B ^ impact_power`, the paper's v(B), and
    one to sell as much below `value`. The crowd trades at `crowd`, the paper's r, beyond that.
    """

    value: Number
    specialist: Account = "specialist"
    crowd: Number = Number("0.5")
    impact: Number = ZERO
    window: Duration = 1.0
    impact_power: Number = Number(1)

    listed_apart = (*OrderSettings.listed_apart, "impact_power")

    def __post_init__(self) -> None:
        super().__post_init__()
        if fault := self.fault_in(self.value, self.impact) or seat_fault(self.specialist):
            raise ValueError(fault)
        if not 0 <= self.crowd <= MAX_VALUE:
            raise ValueError("`crowd` must lie between 0 and 1e12")
        if not 0 < self.impact_power <= 2:
            raise ValueError("`impact_power` must be above 0, and at most 2")

    def revealed(self, impact: Number, qty: Number) -> Number:
        """How far an order for `qty` moves the value, at the `impact` in force."""
        if self.impact_power == 1:
            return impact * qty
        return impact * Number(_POWERS.power(qty, self.impact_power))

    def fault_in(self, value: Number, impact: Number) -> str | None:
        """What is wrong with a value and an impact, if anything."""
        if value <= 0 and not self.negative_prices:
            return "`value` must be above zero"
        if abs(value) > MAX_VALUE:
            return "`value` must be within 1e12 of zero"
        return None if 0 <= impact <= MAX_VALUE else "`impact` must lie between 0 and 1e12"

    def public(self) -> Self:
        return replace(self, specialist="(private)")

    @property
    def opening_prices(self) -> dict[str, Number]:
        return {self.symbol: self.value}


def seat_fault(account: str) -> str | None:
    """Why an account cannot be the specialist, if it cannot."""
    house = account in HOUSE_ACCOUNTS
    return f"The house account {account!r} cannot be the specialist" if house else None


@message
class CleanUp(Command, frozen=True):
    """The specialist's reply. Without a price it stands aside.

    With the request's `number`, a late reply is refused instead of being applied to a later order.
    """

    price: Number | None = None
    number: Annotated[int, Meta(ge=0, le=2**53)] | None = None


@message
class SpecialistValue(Command, frozen=True):
    """Set the value, and perhaps the impact. For the operator and the specialist."""

    value: Number
    impact: Number | None = None

    needs_open = False


@message
class SeatSpecialist(OperatorCommand, frozen=True):
    """Give the specialist's seat to the account `to`."""

    to: Account


@message
class SpecialistSeat(PrivateEvent, frozen=True):
    """The account gained or lost the specialist's seat."""

    seated: bool


@message
class SpecialistStatus(PublicEvent, frozen=True):
    """The value, and the crowd's prices before any impact. It has none outside the price range."""

    value: Number
    impact: Number
    crowd_bid: Number | None
    crowd_ask: Number | None


@message
class SpecialistRequest(PrivateEvent, frozen=True):
    """An order to `side` `qty` waits until `deadline` for a clean-up price.

    `value` and `crowd_price` allow for its size. `levels` are the (price, size) that it would
    take from the book if the specialist stood aside, best first.
    """

    number: int
    side: Side
    qty: Number
    limit: Number | None
    value: Number
    crowd_price: Number | None
    levels: list[tuple[Number, Number]]
    tick: Number
    deadline: float

    def share_at(self, price: Number) -> Number:
        """What a clean-up price leaves for the specialist: B − T(B, p) of Seppi's (29)."""
        sign = self._sign
        if self.limit is not None and sign * price > sign * self.limit:
            return ZERO
        if self.crowd_price is not None and sign * price >= sign * self.crowd_price:
            return ZERO
        ahead = (size for level, size in self.levels if sign * level <= sign * price)
        return self.qty - sum(ahead, ZERO)

    def profit_at(self, price: Number) -> Number:
        """The specialist's profit before fees: equations (1) and (28)."""
        return self.share_at(price) * (price - self.value) * self._sign

    def best_price(self) -> Number | None:
        """The price of greatest profit, the order's best on a tie. None if none makes a profit.

        Profit rises with the price until a rival is reached, so only the prices one tick inside
        a rival, and the order's limit, can be best.
        """
        rivals = [price for price, _ in self.levels] + [self.crowd_price]
        prices = [rival - self._sign * self.tick for rival in rivals if rival is not None]
        prices += [] if self.limit is None else [self.limit]
        best = max(sorted(prices, reverse=self.side == "sell"), key=self.profit_at, default=None)
        return best if best is not None and self.profit_at(best) > 0 else None

    @property
    def _sign(self) -> int:
        return 1 if self.side == "buy" else -1
