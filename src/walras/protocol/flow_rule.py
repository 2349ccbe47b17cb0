"""How a flow market's fills follow from its published prices, in exact arithmetic.

Quantities here are whole steps: units of the last decimal place that the market keeps. Each
rounding is to the nearest step, with halves going away from zero.
"""

import decimal
from collections.abc import Iterable
from decimal import Decimal
from functools import reduce
from itertools import starmap

from walras.protocol.numbers import MAX_DIGITS

_EXACT = decimal.Context(prec=4 * MAX_DIGITS, rounding=decimal.ROUND_HALF_UP)
_NOTHING = Decimal(0)


def decimal_of(value: float) -> Decimal:
    """The number that a float stands for in a flow market: its shortest decimal text."""
    return Decimal(float.__repr__(value))


def portfolio_price(legs: Iterable[tuple[Decimal, Decimal]]) -> Decimal:
    """Equation (1) of Budish, Cramton, Kyle, Lee and Malec (2022), from (weight, price) pairs."""
    return reduce(_EXACT.add, starmap(_EXACT.multiply, legs), _NOTHING)


def demand(most: int, p_low: Decimal, p_high: Decimal, price: Decimal) -> int:
    """Equation (2). `most` is the order's rate, or what is left of its total if that is less."""
    if price <= p_low:
        return most
    if price >= p_high:
        return 0
    width = _EXACT.subtract(p_high, p_low)
    doubled = _EXACT.fma(2 * most, _EXACT.subtract(p_high, price), width)
    return int(_EXACT.divide_int(doubled, width)) // 2


def weighted(steps: int, weight: Decimal) -> int:
    """How much of one leg lies in `steps` of a portfolio or of a basket."""
    return int(_EXACT.to_integral_value(_EXACT.multiply(steps, weight)))
