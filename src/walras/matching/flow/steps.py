"""Arrays of quantities in whole steps: weighing them exactly, and writing them as text."""

from decimal import Decimal
from operator import mul
from typing import Any

import numpy as np
from msgspec import json
from numpy.typing import NDArray

from walras.protocol import Number
from walras.protocol.flow_rule import decimal_of, weighted

Floats = NDArray[np.float64]
Steps = NDArray[Any]
"""Of int64, or of Python's integers where sums might outgrow that."""

_PRODUCT_ERROR = 2.0**-50  # Twice what three roundings can add up to.
_FLOAT_DIGITS = 15
_FEW = 24
_PIECE_BITS = 22  # A sum of products of two pieces, over the most assets, fits 64 bits.
_WORD = 10_000

_read_floats = json.Decoder(list[float]).decode


def _words(*spellings: NDArray[np.bytes_] | list[bytes]) -> NDArray[np.uint32]:
    return np.concatenate(spellings).astype("S4").view(np.uint32)


_PLAIN = np.arange(_WORD).astype("S4")
_PADDED = np.strings.zfill(_PLAIN, 4)
# In each table, a word with no digit beyond it comes first, and then the same with its zeros.
_UNITS = _words(_PLAIN, _PADDED)
_LEADING = _words(np.strings.lstrip(_PLAIN, b"0"), _PADDED)
_TRAILING = _words(np.strings.rstrip(_PADDED, b"0"), _PADDED)
_SIGNS, _POINTS = _words([b",", b",-"]), _words([b"", b"."])


def weigh(steps: Steps, weights: Floats) -> Steps:
    """`flow_rule.weighted`, element by element, with broadcasting."""
    product = steps.astype(np.float64) * weights
    nearest = np.rint(product)
    doubtful = np.abs(product - nearest) + np.abs(product) * _PRODUCT_ERROR >= 0.5
    nearest[doubtful] = 0
    result: Steps = nearest.astype(np.int64).astype(steps.dtype, copy=False)
    if doubtful.any():
        steps, weights = np.broadcast_arrays(steps, weights)
        exact = map(decimal_of, weights[doubtful].tolist())
        result[doubtful] = list(map(weighted, steps[doubtful].tolist(), exact))
    return result


def text(steps: int, decimals: int) -> str:
    """As `str` writes a `Number`."""
    whole, part = divmod(abs(steps), 10**decimals)
    digits = f"{whole}.{part:0{decimals}}".rstrip("0") if part else str(whole)
    return f"-{digits}" if steps < 0 else digits


def texts(steps: Steps, decimals: int) -> list[str]:
    """`text` of each, many times faster.

    Each number is spelt out four digits to a word, with null bytes where zeros are to go unwritten.
    """
    if len(steps) <= _FEW or steps.dtype == object:
        return [text(each, decimals) for each in steps.tolist()]
    size, places = np.abs(steps), -(-decimals // 4)
    whole = size // 10**decimals
    part = (size - whole * 10**decimals) * 10 ** (4 * places - decimals)
    words = [_SIGNS[(steps < 0).view(np.uint8)]]
    for power in reversed(range(-(-len(str(whole.max())) // 4))):
        upper = whole // _WORD**power
        above = upper // _WORD
        words.append((_LEADING if power else _UNITS)[upper - _WORD * (above - (above > 0))])
    words.append(_POINTS[(part > 0).view(np.uint8)])
    for power in reversed(range(places)):
        digits = part // _WORD**power
        part -= digits * _WORD**power
        words.append(_TRAILING[digits + _WORD * (part > 0)])
    return np.array(words).T.tobytes().translate(None, b"\0").decode().split(",")[1:]


def steps_of(written: list[str], decimals: int) -> Steps:
    """The reverse of `texts`. They are Python's integers if any is beyond 62 bits."""
    nearest = np.rint(np.array(_read_floats(f"[{','.join(written)}]")) * 10.0**decimals)
    long = np.flatnonzero(np.abs(nearest) >= 10**_FLOAT_DIGITS)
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
    return Number(text(steps, decimals))
