"""Arrays of quantities in whole steps: weighing them exactly, and writing them as text."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from walras.protocol import Number, to_json
from walras.protocol.flow_rule import decimal_of, weighted

Floats = NDArray[np.float64]
Steps = NDArray[Any]
"""Of int64, or of Python's integers where sums might outgrow that."""

_PRODUCT_ERROR = 2.0**-50  # Twice what three roundings can add up to.
_FLOAT_DIGITS = 15
_FEW = 12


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
    """`text` of each, several times faster.

    A float keeps any 15 digits, and the JSON encoder writes them back in one call. It turns to
    exponents for small numbers, so those are written one by one, like the long ones.
    """
    if len(steps) <= _FEW or steps.dtype == object:
        return [text(each, decimals) for each in steps.tolist()]
    written = to_json((steps / 10**decimals).tolist()).decode()
    result = f"{written[1:-1]},".replace(".0,", ",").split(",")[:-1]
    size = np.abs(steps)
    awkward = (size >= 10**_FLOAT_DIGITS) | ((size < 10 ** (decimals - 4)) & (size > 0))
    for index in np.flatnonzero(awkward).tolist():
        result[index] = text(int(steps[index]), decimals)
    return result


def quantity(steps: int, decimals: int) -> Number:
    return Number(text(steps, decimals))
