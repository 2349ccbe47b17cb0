"""Exact numbers: decimals on the wire, whole ticks and lots inside a market."""

from __future__ import annotations

import decimal
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import lru_cache, reduce
from typing import Any, Literal

from walras.protocol.memo import Memo

MAX_DIGITS = 80
"""The most digits that a number may have, and its greatest exponent either way."""

MAX_VALUE = 10**12
"""The greatest price or quantity, either way."""

MAX_STEPS = 10**18
"""The most ticks or lots in one: they fit the 64 bits that MessagePack gives an integer."""

REMEMBERED_TEXTS = 4_096
"""For each table from texts to numbers. A book's prices and sizes fit, and a flow market's, which
never recur, cannot make a service grow for long."""

_EXACT = decimal.Context(prec=4 * MAX_DIGITS)
_QUOTIENT = decimal.Context(prec=28)

is_shortest = re.compile(r"(?!-0\Z)-?(?:0|[1-9][0-9]{0,19})(?:\.[0-9]{0,29}[1-9])?").fullmatch
"""Whether a text is as `str` writes a `Number`, and well within the limits."""


def _arithmetic(
    operation: Callable[[Any, Any], Decimal], *, reflected: bool = False
) -> Callable[[Decimal, Any], Number]:
    def method(self: Decimal, other: Any) -> Any:
        if type(other) is not Number:
            if isinstance(other, float):
                other = Decimal(float.__repr__(other))
            elif not isinstance(other, (Decimal, int)):
                return NotImplemented
        return Number(operation(other, self) if reflected else operation(self, other))

    return method


class _WireText:
    """`cached_property` without its lock, which costs more than the text."""

    def __get__(self, value: Any, kind: type) -> Any:
        if value is None:
            return self
        text = value._wire_text = str(value)
        return text


class Number(Decimal):
    """A `Decimal` whose sums and products never round, and which mixes with floats.

    A float counts as its decimal text, so `Number("0.2") + 0.1` is exactly `0.3`.
    """

    __slots__ = ("__dict__",)

    __add__ = __radd__ = _arithmetic(_EXACT.add)
    __mul__ = __rmul__ = _arithmetic(_EXACT.multiply)
    __sub__ = _arithmetic(_EXACT.subtract)
    __rsub__ = _arithmetic(_EXACT.subtract, reflected=True)
    __truediv__ = _arithmetic(_QUOTIENT.divide)
    __rtruediv__ = _arithmetic(_QUOTIENT.divide, reflected=True)

    def __neg__(self) -> Number:
        return Number(self.copy_negate()) if self else self

    def __abs__(self) -> Number:
        return Number(self.copy_abs())

    def __str__(self) -> str:
        """The shortest plain text: no exponent, no trailing zero, no minus zero."""
        if not self:
            return "0"
        text = _EXACT.to_sci_string(self)
        if "E" in text or len(text) > _EXACT.prec:
            return f"{self.normalize(_EXACT):f}"
        return text.rstrip("0").rstrip(".") if "." in text else text

    def __format__(self, spec: str, context: Any = None, /) -> str:
        return super().__format__(spec) if spec else str(self)

    __repr__ = __str__

    _wire_text: Any = _WireText()
    """A book's prices and sizes are the same objects again and again, so the encoders keep this."""


Numeric = Decimal | int | float | str
"""What `number` takes."""

ZERO = Number(0)


def from_shortest(text: str) -> Number:
    """The number whose `str` is this text. It is encoded without being written out again."""
    value = Number(text)
    value._wire_text = text
    return value


def add_to(totals: dict[str, Number], changes: Mapping[str, Number]) -> None:
    """Add by key, without the cost of `Number`'s operators: a flow batch has 100,000 changes."""
    add, held = _EXACT.add, totals.get
    for key, change in changes.items():
        totals[key] = Number(add(held(key, ZERO), change))


def sum_of(values: Iterable[Decimal]) -> Number:
    """The exact sum, without the cost of `Number`'s operators."""
    return Number(reduce(_EXACT.add, values, Decimal(0)))


def sum_of_products(these: Iterable[Number], those: Iterable[Number]) -> Number:
    return sum_of(map(_EXACT.multiply, these, those))


def number(value: object) -> Number:
    """Read a number by its decimal text. Raises `ValueError` unless it is finite and sane."""
    if isinstance(value, str):
        return _parse(value)
    if isinstance(value, float):
        return _parse(float.__repr__(value))
    if isinstance(value, Decimal):
        return _parse(Decimal.__str__(value))
    if type(value).__name__ in ("float32", "float16"):  # NumPy's.
        return _parse(str(value))
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise ValueError(f"Expected a number, got `{type(value).__name__}`")
    return _parse(str(operator.index(value)))


@lru_cache(maxsize=REMEMBERED_TEXTS)
def _parse(text: str) -> Number:
    if is_shortest(text):
        return from_shortest(text)
    if len(text) > MAX_DIGITS:
        raise ValueError(f"A number has at most {MAX_DIGITS} characters")
    try:
        value = Number(text)
    except decimal.InvalidOperation:
        raise ValueError(f"Expected a number, got {text!r}") from None
    if not value.is_finite():
        raise ValueError(f"Expected a finite number, got {text}")
    if abs(value.adjusted()) > MAX_DIGITS // 2:
        raise ValueError(f"The number {text} is out of range")
    return value


floats: dict[Number | None, float] = Memo(lambda value: None if value is None else float(value))
"""A `Number` as a float, and None as None. Converting goes through text, so it is looked up."""


def largest_on(step: Number) -> Number:
    """The limit of a price or a quantity that moves in steps of this size."""
    return min(Number(MAX_VALUE), step * MAX_STEPS)


class Grid:
    """The multiples of a tick or a lot. `grid.numbers[n]` is n steps as a `Number`."""

    def __init__(self, step: Number) -> None:
        self.step = step
        self.numbers: dict[int, Number] = Memo(lambda steps: step * steps)

    def steps(self, value: Decimal) -> int | None:
        """How many steps make `value`, or None if it lies between two."""
        steps, rest = _EXACT.divmod(value, self.step)
        return None if rest else int(steps)

    def snap(self, value: Numeric, toward: Literal["down", "up", "nearest"] = "nearest") -> Number:
        """Round to the grid. A float that misses a step only by its own noise is on that step."""
        steps = float(value) / float(self.step)
        whole = round(steps)
        if abs(steps - whole) > 1e-9 + 1e-14 * abs(whole):
            if toward == "down" and whole > steps:
                whole -= 1
            elif toward == "up" and whole < steps:
                whole += 1
        return self.numbers[whole]


def instant(seconds: float) -> float:
    """Round a time to the microsecond, so that three intervals of 0.1 end at 0.3."""
    return round(seconds, 6)
