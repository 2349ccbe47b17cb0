"""A flow order's terms inside the market, and the limits that they must keep."""

from typing import Any

from msgspec import Struct

from walras.matching.flow.steps import text
from walras.matching.flow.universe import Universe
from walras.matching.market import Reject
from walras.protocol import Number, number
from walras.protocol.designs.flow import MAX_LEGS, MAX_WEIGHT, FlowAmend, FlowOrder
from walras.protocol.numbers import MAX_STEPS, MAX_VALUE

NO_TOTAL = -1
MIN_WIDTH = 1e-12
"""The least `p_high - p_low`, as a share of the prices involved, that floats can still clear."""


class Terms(Struct, frozen=True, gc=False):
    """`weights` go by column. `rate` and `left` are steps, and `left` may be `NO_TOTAL`."""

    weights: dict[int, float]
    p_low: float
    p_high: float
    rate: int
    left: int


BLANK = Terms({}, 0.0, 0.0, 0, NO_TOTAL)


def checked_terms(command: FlowOrder | FlowAmend, universe: Universe, old: Terms = BLANK) -> Terms:
    """`old`, with the terms that the command gives. Raises `Reject` if they break a rule."""
    decimals = universe.decimals
    terms = Terms(
        old.weights if command.weights is None else _weights(command.weights, universe),
        old.p_low if command.p_low is None else _price(command.p_low, "p_low"),
        old.p_high if command.p_high is None else _price(command.p_high, "p_high"),
        old.rate if command.rate is None else _steps(command.rate, "rate", decimals),
        old.left if command.total is None else _steps(command.total, "total", decimals),
    )
    reach = scale = 0.0
    for column, weight in terms.weights.items():
        reach += abs(weight) * universe.reach[column]
        scale += abs(weight) * universe.scale[column]
    if terms.rate * reach > MAX_STEPS:
        most = text(MAX_STEPS, decimals)
        raise Reject("bad_qty", f"The rate times the weights is beyond {most} units a batch.")
    if terms.p_low >= terms.p_high:
        hint = "A sale has negative weights and prices, such as -42 and -41."
        raise Reject("bad_price", f"`p_low` must be below `p_high`. {hint}")
    least = MIN_WIDTH * max(scale, abs(terms.p_low), abs(terms.p_high), 1e-6)
    if terms.p_high - terms.p_low < least:
        raise Reject("bad_price", f"`p_high` must be at least {least:.2g} above `p_low`.")
    return terms


def describe(terms: Terms, expires: float | None, universe: Universe) -> dict[str, Any]:
    """The `details` that an order's owner sees."""
    names = universe.names
    details = {
        "weights": {names[column]: written(weight) for column, weight in terms.weights.items()},
        "p_low": written(terms.p_low),
        "p_high": written(terms.p_high),
        "rate": text(terms.rate, universe.decimals),
    }
    return details if expires is None else details | {"expires": expires}


def written(value: float) -> str:
    """As `str` writes the `Number` that a float stands for."""
    shortest = repr(value + 0.0)  # The sum turns minus zero into zero.
    return str(Number(shortest)) if "e" in shortest else shortest.removesuffix(".0")


def _sane(value: Number, code: str) -> Number:
    """A command built in process has not been through the codec."""
    if type(value) is Number and value.is_finite() and -20 <= value.adjusted() <= 20:
        return value
    try:
        return number(value)
    except ValueError as error:
        raise Reject(code, f"{error}.") from None


def _weights(given: dict[str, Number], universe: Universe) -> dict[int, float]:
    weights = {}
    for name, weight in given.items():
        if name not in universe.columns:
            raise Reject("unknown_asset", f"There is no asset or basket {name!r} here.")
        if value := float(_sane(weight, "bad_weights")):
            weights[universe.columns[name]] = value
    if not 1 / MAX_WEIGHT <= max(map(abs, weights.values()), default=0) <= MAX_WEIGHT:
        raise Reject("bad_weights", "The largest weight must lie between 1e-9 and 1e9 in size.")
    if len(weights) > MAX_LEGS:
        raise Reject("bad_weights", f"An order has at most {MAX_LEGS} weights.")
    return weights


def _price(given: Number, name: str) -> float:
    price = float(_sane(given, "bad_price"))
    if abs(price) > MAX_VALUE:
        raise Reject("bad_price", f"`{name}` is beyond the limit of {MAX_VALUE}.")
    return price


def _steps(given: Number, name: str, decimals: int) -> int:
    """Rounded down, so that a rate of one third is taken and never exceeded."""
    numerator, denominator = _sane(given, "bad_qty").as_integer_ratio()
    steps: int = numerator * 10**decimals // denominator
    if not 1 <= steps <= MAX_STEPS:
        least, most = text(1, decimals), text(MAX_STEPS, decimals)
        raise Reject("bad_qty", f"The {name} must lie between {least} and {most}, not {given}.")
    return steps
