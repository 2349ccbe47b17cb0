"""`flow`: orders for portfolios (Budish, Cramton, Kyle, Lee and Malec, 2022)."""

from typing import Annotated

from msgspec import Meta, Struct

from walras.protocol.commands import SystemCommand
from walras.protocol.controls import RiskSettings
from walras.protocol.messages import (
    Command,
    Instant,
    Interval,
    Name,
    OpenOrder,
    OrderId,
    Posting,
    PrivateEvent,
    message,
)
from walras.protocol.numbers import MAX_VALUE, Number

MAX_ASSETS = 10_000
MAX_BASKETS = 1_000
MAX_LEGS = 2_000
MAX_WEIGHT = 10**9
DEFAULT_EPSILON = Number("0.01")

Weights = Annotated[dict[Name, Number], Meta(max_length=MAX_LEGS)]


@message
class FlowSettings(RiskSettings, frozen=True, kw_only=True, tag="flow"):
    """A batch auction of all `assets` at once, every `interval`. It ignores `tick` and `lot`.

    The exchange demands `epsilon` units of an asset for each unit that its price lies below the
    last, or what `epsilons` says for that asset, and offers the share `lean` of its inventory
    besides. Quantities have `decimals` places. A batch that has no prices `deadline` seconds
    after its tick trades nothing. With `fixed_band`, the `price_band` stays around the opening
    prices, and otherwise it follows the last. `max_position` is an account's, in each asset.
    """

    assets: Annotated[dict[Name, Number], Meta(min_length=1, max_length=MAX_ASSETS)]
    baskets: Annotated[dict[Name, dict[Name, Number]], Meta(max_length=MAX_BASKETS)] = {}
    interval: Interval = 1.0
    epsilon: Number = DEFAULT_EPSILON
    epsilons: dict[Name, Number] = {}
    lean: Annotated[float, Meta(ge=0, le=1)] = 0.0
    decimals: Annotated[int, Meta(ge=0, le=12)] = 9
    deadline: Interval = 2.0
    max_open_orders: Annotated[int, Meta(ge=1, le=1_000_000)] = 100_000
    fixed_band: bool = False
    max_position: Number | None = None

    service = "batch"
    listed_apart = (*RiskSettings.listed_apart, "fixed_band", "max_position")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fixed_band and self.price_band is None:
            raise ValueError("`fixed_band` fixes a band: set `price_band` too")
        if self.max_position is not None and self.max_position <= 0:
            raise ValueError("`max_position` must be above zero")
        for asset, price in self.assets.items():
            if abs(price) > MAX_VALUE:
                raise ValueError(f"The price of {asset} is beyond the limit of {MAX_VALUE}")
        for basket, weights in self.baskets.items():
            if basket in self.assets:
                raise ValueError(f"The basket {basket} has the name of an asset")
            self._check_assets(weights, f"The basket {basket}")
            if not 0 < max(map(abs, weights.values()), default=0) <= MAX_WEIGHT:
                raise ValueError(f"The basket {basket} needs a weight, and none above {MAX_WEIGHT}")
        self._check_assets(self.epsilons, "`epsilons`")
        if not all(1e-15 <= slope <= 1e15 for slope in (self.epsilon, *self.epsilons.values())):
            raise ValueError("`epsilon` must lie between 1e-15 and 1e15")

    def _check_assets(self, names: dict[str, Number], place: str) -> None:
        for name in names:
            if name not in self.assets:
                raise ValueError(f"{place} names {name!r}, which is not among the assets")

    @property
    def has_controls(self) -> bool:
        return super().has_controls or self.max_position is not None

    @property
    def opening_prices(self) -> dict[str, Number]:
        return dict(self.assets)


@message
class FlowOrder(Command, frozen=True):
    """Buy a portfolio: `rate` a batch at or below `p_low`, and nothing at or above `p_high`.

    A sale has negative weights and negative prices. The order ends once it has bought `total`.
    """

    id: OrderId
    weights: Weights
    p_low: Number
    p_high: Number
    rate: Number
    total: Number | None = None
    expires: Instant | None = None

    creates_order = True


@message
class FlowAmend(Command, frozen=True):
    """Change some terms of an open flow order. `total` is what it has yet to buy.

    In place of `total`, `more` adds to whatever that is when the command arrives, or takes from it.
    """

    id: OrderId
    weights: Weights | None = None
    p_low: Number | None = None
    p_high: Number | None = None
    rate: Number | None = None
    total: Number | None = None
    expires: Instant | None = None
    more: Number | None = None


@message
class FlowPrices(SystemCommand, frozen=True):
    """The solver's answer for batch `number`, in the order of the assets, or why it has none."""

    number: int
    prices: list[float] = []
    slopes: list[float] = []
    failure: str | None = None


@message
class FlowFills(PrivateEvent, frozen=True):
    """All that an account traded in batch `number`. It comes just before that `batch` event.

    Order `ids[i]` bought `qtys[i]` of its portfolio, and has `left[i]` of its total to go, if it
    has a total. `positions` and `cash` are the net changes. The columns stay decimal text, since
    a large batch has 100,000 numbers in them and most readers only pass them on.
    """

    number: int
    ids: list[OrderId]
    qtys: list[str]
    left: list[str | None]
    positions: dict[str, str]
    cash: Number

    @property
    def fills(self) -> dict[OrderId, Number]:
        """What each order bought."""
        return dict(zip(self.ids, map(Number, self.qtys), strict=True))

    def posting(self, instrument: str) -> Posting:
        changes = map(Number, self.positions.values())
        return Posting(self.cash, dict(zip(self.positions, changes, strict=True)))

    def update(self, orders: dict[OrderId, OpenOrder]) -> None:
        for order_id, left in zip(self.ids, self.left, strict=True):
            if left is None:
                continue
            if left == "0":
                orders.pop(order_id, None)
            elif (order := orders.get(order_id)) is not None:
                order.qty = Number(left)


class FrozenBatch(Struct, frozen=True, array_like=True):
    """The payload of a flow market's job. Each `bytes` is an array of `FLOAT`, or of `INDEX`.

    The rows are the baskets and then the orders. Row `i` has the next `sizes[i]` of `columns` and
    `weights`, where columns number the assets and then the baskets.
    """

    last_prices: bytes
    base_prices: bytes
    epsilon: bytes
    baskets: int
    sizes: bytes
    columns: bytes
    weights: bytes
    p_low: bytes
    p_high: bytes
    rate: bytes


FLOAT = "<f8"
INDEX = "<u2"
