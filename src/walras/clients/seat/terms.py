"""From the floats that strategies compute to commands on a market's grid."""

import math
from functools import lru_cache
from typing import Any, Literal

from msgspec.structs import replace

from walras.protocol import (
    ZERO,
    Amend,
    Command,
    Grid,
    Malformed,
    Number,
    Numeric,
    Order,
    OrderId,
    Settings,
    Side,
    number,
    pack,
)
from walras.protocol.codec import decoder
from walras.protocol.designs.flow import FlowOrder, FlowSettings
from walras.protocol.memo import Memo
from walras.protocol.numbers import floats

grid = lru_cache(maxsize=256)(Grid)

_numbers: dict[Number, dict[int, Number]] = Memo(lambda step: grid(step).numbers)
_CLEAR = 1e-3  # A float this far from a step is not that step with some noise on it.


def on_grid(value: Numeric, step: Number, toward: Literal["down", "up", "nearest"]) -> Number:
    """`value`, rounded to a multiple of `step` unless it is one."""
    if type(value) is not float or value.is_integer():
        return _recurring_on_grid(value, step, toward)
    steps = value / floats[step]
    below = math.floor(steps)
    if toward != "nearest" and _CLEAR < steps - below < 1 - _CLEAR and abs(steps) < 1e10:
        return _numbers[step][below + (toward == "up")]
    return grid(step).snap(value, toward)


@lru_cache(maxsize=1 << 14, typed=True)
def _recurring_on_grid(
    value: Numeric, step: Number, toward: Literal["down", "up", "nearest"]
) -> Number:
    """Exact prices and round sizes come again and again, and a computed float hardly ever."""
    steps = grid(step)
    if not isinstance(value, float):
        exact = value if type(value) is Number else number(value)
        if steps.steps(exact) is not None:
            return exact
    return steps.snap(value, toward)


def order_command(
    settings: Settings,
    order_id: OrderId,
    side: Side,
    qty: Numeric,
    price: Numeric | None,
    terms: dict[str, Any],
) -> Order:
    """Sizes are rounded down, and a limit price away from the other side."""
    tick, lot = settings.tick, settings.lot
    limit = None if price is None else on_grid(price, tick, "down" if side == "buy" else "up")
    size = on_grid(qty, lot, "down")
    if terms:
        _round_terms(settings, side, size, terms)
    return Order(settings.name, order_id, side, size, limit, **terms)


def _round_terms(settings: Settings, side: Side, size: Number, terms: dict[str, Any]) -> None:
    """A stop fires no sooner than was asked, an iceberg shows no more, and no fill is smaller."""
    tick, lot = settings.tick, settings.lot
    if (stop := terms.get("stop")) is not None:
        terms["stop"] = on_grid(stop, tick, "up" if side == "buy" else "down")
    if (display := terms.get("display")) is not None:
        terms["display"] = on_grid(display, lot, "down") or on_grid(display, lot, "up")
    if (least := terms.get("min_qty")) is not None:
        is_all = on_grid(least, lot, "down") == size
        terms["min_qty"] = size if is_all else on_grid(least, lot, "up")


def amend_command(
    settings: Settings,
    order_id: OrderId,
    price: Numeric | None,
    qty: Numeric | None,
    side: Side | None = None,
) -> Amend:
    """`side` is the order's. One that is no longer open has none, and will be refused anyway."""
    if price is not None:
        price = on_grid(price, settings.tick, "up" if side == "sell" else "down")
    size = None if qty is None else on_grid(qty, settings.lot, "down")
    return Amend(settings.name, order_id, price, size)


def well_formed(command: Command) -> Command:
    """A command as a gateway would read it, so that virtual time takes no other than it does."""
    if type(command) is FlowOrder and _are_plain(weights := command.weights):
        rest = _read_back(replace(command, weights=dict.fromkeys(weights, ZERO)))
        return replace(rest, weights=dict(weights))
    return _read_back(command)


def _are_plain(weights: object) -> bool:
    """Whether the weights are sure to come through the codec, which is slow for hundreds."""
    return type(weights) is dict and all(
        type(each) is Number
        and each.is_finite()
        and abs(each.adjusted()) <= 20
        and len(each.to_eng_string()) <= 50
        for each in weights.values()
    )


def _read_back(command: Command) -> Command:
    try:
        read: Command = decoder(type(command), True)(pack(command))
    except (Malformed, TypeError, OverflowError) as error:
        raise ValueError(f"Bad `{type(command).__name__}`: {error}") from None
    return read


def sole_asset(settings: FlowSettings) -> str:
    """What a bot of one instrument trades in a flow market: its namesake, or the first asset."""
    return settings.symbol if settings.symbol in settings.assets else next(iter(settings.assets))


def flow_limits(side: Side, worst: float, width: float) -> tuple[Number, Number]:
    """`p_low` and `p_high`: nothing trades at `worst`, and the full rate at `width` better."""
    high = worst if side == "buy" else -worst
    return number(round(high - width, 12)), number(round(high, 12))


def flow_order(
    settings: FlowSettings,
    order_id: OrderId,
    side: Side,
    worst: float,
    width: float,
    rate: Number,
    total: Number,
    expires: float | None,
) -> FlowOrder:
    """A flow order for the sole asset."""
    weights = {sole_asset(settings): number(1 if side == "buy" else -1)}
    limits = flow_limits(side, worst, width)
    return FlowOrder(settings.name, order_id, weights, *limits, rate, total, expires)
