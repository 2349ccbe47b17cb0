"""The passes over the table of orders. `Kernels` says what each does."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from walras.clearing.book import Floats
from walras.clearing.cpu.compiled import kernel
from walras.clearing.kernels import (
    BARRIER,
    DEMAND,
    FILLED,
    FILLED_STEP,
    GAIN,
    LOWER,
    LOWER_STEP,
    PRICE_STEP,
    RATE,
    ROWS,
    SLOPE,
    SPREAD,
    UNFILLED,
    UPPER,
    UPPER_STEP,
)


@kernel
def centre(table: Floats, gap: float) -> None:
    for i in range(table.shape[1]):
        target = gap * table[BARRIER, i]
        gain = table[GAIN, i] - table[SPREAD, i] / 2
        large = (math.sqrt(gain * gain + 4 * target * target) + abs(gain)) / 2
        small = target * target / large
        lower = target + (small if gain > 0 else large)
        upper = target + (large if gain > 0 else small)
        table[LOWER, i], table[UPPER, i] = lower, upper
        table[FILLED, i], table[UNFILLED, i] = target / lower, target / upper
        table[FILLED_STEP, i] = table[LOWER_STEP, i] = table[UPPER_STEP, i] = 0


@kernel
def complementarity(table: Floats) -> float:
    total = 0.0
    for i in range(table.shape[1]):
        at_lower, at_upper = (
            table[FILLED, i] * table[LOWER, i],
            table[UNFILLED, i] * table[UPPER, i],
        )
        total += table[RATE, i] * (at_lower + at_upper)
    return total


@kernel
def aim(table: Floats, gap: float, trust: float) -> None:
    for i in range(table.shape[1]):
        filled, spread, rate = table[FILLED, i], table[SPREAD, i], table[RATE, i]
        per_filled, per_unfilled = 1 / filled, 1 / table[UNFILLED, i]
        target, change = gap * table[BARRIER, i], trust * table[FILLED_STEP, i]
        push_up = (target - change * table[LOWER_STEP, i]) * per_filled
        push_down = (target + change * table[UPPER_STEP, i]) * per_unfilled
        give = 1 / (spread + table[LOWER, i] * per_filled + table[UPPER, i] * per_unfilled)
        change = give * (table[GAIN, i] - spread * filled + push_up - push_down)
        table[SLOPE, i], table[DEMAND, i] = rate * give, rate * (filled + change)
        table[FILLED_STEP, i] = change
        table[LOWER_STEP, i], table[UPPER_STEP, i] = push_up, push_down


@kernel
def direct(table: Floats) -> tuple[float, float, float, float, float]:
    # Positive floats sort as their bits do, and LLVM vectorises a running maximum of integers only.
    primal_bits = dual_bits = np.int64(0)
    by_primal = by_dual = by_both = 0.0
    for i in range(table.shape[1]):
        filled, unfilled, rate = table[FILLED, i], table[UNFILLED, i], table[RATE, i]
        lower, upper = table[LOWER, i], table[UPPER, i]
        change = table[FILLED_STEP, i] - table[SLOPE, i] / rate * table[PRICE_STEP, i]
        rise, fall = change / filled, change / unfilled
        to_lower = table[LOWER_STEP, i] - lower * (1 + rise)
        to_upper = table[UPPER_STEP, i] - upper * (1 - fall)
        table[FILLED_STEP, i] = change
        table[LOWER_STEP, i], table[UPPER_STEP, i] = to_lower, to_upper
        primal_bits = max(primal_bits, _bits(-rise), _bits(fall))
        dual_bits = max(dual_bits, _bits(-to_lower / lower), _bits(-to_upper / upper))
        by_primal += rate * change * (lower - upper)
        by_dual += rate * (filled * to_lower + unfilled * to_upper)
        by_both += rate * change * (to_lower - to_upper)
    primal_fall = np.int64(primal_bits).view(np.float64)
    dual_fall = np.int64(dual_bits).view(np.float64)
    return primal_fall, dual_fall, by_primal, by_dual, by_both


@kernel
def _bits(value: float) -> Any:
    return np.float64(value).view(np.int64)


@kernel
def advance(table: Floats, primal: float, dual: float) -> float:
    total = 0.0
    for i in range(table.shape[1]):
        filled = table[FILLED, i] + primal * table[FILLED_STEP, i]
        unfilled = table[UNFILLED, i] - primal * table[FILLED_STEP, i]
        lower = table[LOWER, i] + dual * table[LOWER_STEP, i]
        upper = table[UPPER, i] + dual * table[UPPER_STEP, i]
        table[FILLED, i], table[UNFILLED, i] = filled, unfilled
        table[LOWER, i], table[UPPER, i] = lower, upper
        table[GAIN, i] -= dual * table[PRICE_STEP, i]
        total += table[RATE, i] * (filled * lower + unfilled * upper)
    return total


@kernel
def select(table: Floats, orders: NDArray[np.intp]) -> Floats:
    selected = np.empty((ROWS, len(orders)))
    for row in range(SLOPE):
        source, target = table[row], selected[row]
        for position in range(len(orders)):
            target[position] = source[np.uintp(orders[position])]
    for row in range(FILLED_STEP, ROWS):
        for position in range(len(orders)):
            selected[row, position] = 0
    return selected


@kernel
def execute(gains: Floats, spread: Floats, rate: Floats) -> Floats:
    rates = np.empty(len(gains))
    for i in range(len(gains)):
        rates[i] = rate[i] * min(max(gains[i] / spread[i], 0.0), 1.0)
    return rates


@kernel
def screen(
    gains: Floats, spread: Floats, rate: Floats, margins: Floats
) -> tuple[NDArray[np.bool_], Floats]:
    near, fixed = np.empty(len(gains), np.bool_), np.empty(len(gains))
    for i in range(len(gains)):
        full = gains[i] > spread[i] + margins[i]
        near[i] = (gains[i] >= -margins[i]) & (not full)
        fixed[i] = rate[i] if full else 0.0
    return near, fixed
