"""Arrays of quantities in whole steps: weighing them exactly, and writing them as text."""

from decimal import Decimal
from operator import mul
from typing import Any

import numpy as np
from msgspec import json
from numpy.typing import NDArray

from walras.protocol import Number
from walras.protocol.flow_rule import decimal_of, weighted
from walras.protocol.numbers import from_shortest

Floats = NDArray[np.float64]
Steps = NDArray[Any]
"""Of int64, or of Python's integers where sums might outgrow that."""

_PRODUCT_ERROR = 2.0**-50  # Twice what three roundings can add up to.
_FEW = 24
_PIECE_BITS = 22  # A sum of products of two pieces, over the most assets, fits 64 bits.
_GROUP = 10_000

FLOAT_STEPS = 10**15
"""Fewer steps than this come back exactly from the float that is nearest to their text."""

WORD = np.dtype("<u4")
"""Four characters of text."""

_read_floats = json.Decoder(list[float]).decode


def _words(*spellings: NDArray[np.bytes_] | list[bytes]) -> NDArray[np.uint32]:
    return np.concatenate(spellings).astype("S4").view(WORD)


_PLAIN = np.arange(_GROUP).astype("S4")
_PADDED = np.strings.zfill(_PLAIN, 4)
_POINTED = np.strings.add(b".", np.strings.zfill(_PLAIN[:1000], 3))
# In each table, a word with no digit beyond it comes first, and then the same with its zeros.
_UNITS = _words(_PLAIN, _PADDED)
_LEADING = _words(np.strings.lstrip(_PLAIN, b"0"), _PADDED)
_TENTHS = _words(np.strings.rstrip(_POINTED, b".0"), _POINTED)
_TRAILING = _words(np.strings.rstrip(_PADDED, b"0"), _PADDED)
_SIGNS = _words([b",", b",-"])


def weigh(steps: Steps, weights: Floats) -> Steps:
    """`flow_rule.weighted`, element by element, with broadcasting."""
    product = steps.astype(np.float64) * weights
    nearest = np.rint(product)
    miss = product - nearest
    np.abs(miss, out=miss)
    np.abs(product, out=product)
    if miss.max(initial=0) + product.max(initial=0) * _PRODUCT_ERROR < 0.5:
        return nearest.astype(np.int64).astype(steps.dtype, copy=False)
    doubtful = np.nonzero(miss + product * _PRODUCT_ERROR >= 0.5)
    nearest[doubtful] = 0
    result: Steps = nearest.astype(np.int64).astype(steps.dtype, copy=False)
    steps, weights = np.broadcast_arrays(steps, weights)
    exact = map(decimal_of, weights[doubtful].tolist())
    result[doubtful] = list(map(weighted, steps[doubtful].tolist(), exact))
    return result


def text(steps: int, decimals: int) -> str:
    """As `str` writes a `Number`."""
    if steps < 0:
        return "-" + text(-steps, decimals)
    digits = str(steps).zfill(decimals + 1)
    return (
        f"{digits[:-decimals]}.{digits[-decimals:]}".rstrip("0").rstrip(".") if decimals else digits
    )


def is_worth_arrays(steps: Steps) -> bool:
    return len(steps) > _FEW and steps.dtype != object


def texts(steps: Steps, decimals: int) -> list[str]:
    """`text` of each, many times faster."""
    if not is_worth_arrays(steps):
        return [text(each, decimals) for each in steps.tolist()]
    words = [_SIGNS[(steps < 0).view(np.uint8)], *spelt(steps, decimals)]
    return np.stack(words, 1).tobytes().translate(None, b"\0").decode().split(",")[1:]


def spelt(steps: Steps, decimals: int) -> list[NDArray[np.uint32]]:
    """The `text` of each size, word by word, with null bytes where zeros are to go unwritten."""
    size = np.abs(steps)
    whole = size // 10**decimals
    groups = -(-len(str(whole.max(initial=0))) // 4)
    words, above = [], None
    for power in reversed(range(groups)):
        upper = whole // _GROUP**power if power else whole
        places = upper if above is None else upper - _GROUP * (above - (above > 0))
        words.append((_LEADING if power else _UNITS).take(places))
        above = upper
    part, table, width = size - whole * 10**decimals, _TENTHS, 3
    while decimals > width:
        decimals -= width
        digits = part // 10**decimals
        part -= digits * 10**decimals
        digits += (part > 0) * 10**width
        words.append(table.take(digits))
        table, width = _TRAILING, 4
    if decimals:
        words.append(table[: 10**width : 10 ** (width - decimals)].take(part))
    return words


def steps_of(written: list[str], decimals: int) -> Steps:
    """The reverse of `texts`. They are Python's integers if any is beyond 62 bits."""
    nearest = np.rint(np.array(_read_floats(f"[{','.join(written)}]")) * 10.0**decimals)
    long = np.flatnonzero(np.abs(nearest) >= FLOAT_STEPS)
    exact = [weighted(10**decimals, Decimal(written[index])) for index in long.tolist()]
    nearest[long] = 0
    steps: Steps = nearest.astype(np.int64)
    if exact and max(map(abs, exact)) >= 2**62:
        steps = steps.astype(object)
    steps[long] = exact
    return steps


def costs(held: Steps, prices: list[int]) -> list[int]:
    """The product of a matrix of steps and prices of any size, in pieces that fit 64 bits."""
    if np.count_nonzero(held) <= 1000 + held.size // 16 or held.dtype == object:
        totals, (rows, columns) = [0] * len(held), held.nonzero()
        cells = rows.tolist(), columns.tolist(), held[rows, columns].tolist()
        for row, column, steps in zip(*cells, strict=True):
            totals[row] += steps * prices[column]
        return totals
    pieces = max(map(abs, prices)).bit_length() // _PIECE_BITS + 1
    by_piece = _cut(np.array(prices, object), pieces).astype(np.int64)
    sums = np.einsum("ira,ja->rij", _cut(held, 3), by_piece).reshape(len(held), -1).tolist()
    scales = [1 << _PIECE_BITS * (one + other) for one in range(3) for other in range(pieces)]
    return [sum(map(mul, row, scales)) for row in sums]


def _cut(values: Steps, pieces: int) -> Steps:
    """Lowest first. The last piece keeps the sign."""
    low = [(values >> _PIECE_BITS * each) & (2**_PIECE_BITS - 1) for each in range(pieces - 1)]
    return np.array([*low, values >> _PIECE_BITS * (pieces - 1)])


def quantity(steps: int, decimals: int) -> Number:
    return from_shortest(text(steps, decimals))
