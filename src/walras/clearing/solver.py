"""Finds the clearing prices of a book."""

import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from walras.clearing.book import Floats, FlowBook
from walras.clearing.errors import ClearingError


@dataclass(frozen=True, eq=False)
class Clearing:
    """The outcome of one batch.

    `prices`, `volumes` and `slopes` (of net demand in the asset's own price, so negative) go by
    asset, and `rates` by order. `uncleared` is absolute net demand as a share of volume.
    """

    prices: Floats
    rates: Floats
    volumes: Floats
    slopes: Floats
    uncleared: float
    iterations: int
    seconds: float


def warm_up(backend: str = "cpu", device: str = "auto") -> None:
    """Check that the back end can run, and load all that it needs."""
    if backend != "cpu":
        raise ClearingError(f"unknown back end {backend!r}")


def clear(
    book: FlowBook, *, backend: str = "cpu", device: str = "auto", start: ArrayLike | None = None
) -> Clearing:
    """Clear one batch, or raise `ClearingError`. `start` is the last batch's prices."""
    began = time.perf_counter()
    warm_up(backend, device)
    expand = np.vstack([np.eye(len(book.assets)), book.basket_weights])
    legs = sparse.csr_array((book.weights, book.columns, book.indptr), (len(book), len(expand)))
    spread, rate = book.p_high - book.p_low, book.rate
    prices = np.array(book.base_prices if start is None else start, float)
    filled = np.full(len(book), 0.5)
    gain = book.p_high - spread / 2 - legs @ (expand @ prices)
    pad = np.abs(gain).sum() / max(len(book), 1) + spread
    lower, upper = np.maximum(-gain, 0) + pad, np.maximum(gain, 0) + pad
    unfilled = 1 - filled
    for iteration in range(200):
        exchange = book.epsilon * (book.base_prices - prices)
        share = np.clip((book.p_high - legs @ (expand @ prices)) / spread, 0, 1)
        volumes = (abs(expand).T @ (abs(legs).T @ (rate * share)) + abs(exchange)) / 2
        excess = expand.T @ (legs.T @ (rate * share)) + exchange
        uncleared = float(abs(excess).sum() / max(volumes.sum(), 1e-6))
        if uncleared < (1e-9 if iteration < 50 else 1e-6):
            steep = sparse.diags_array(rate / spread * (share > 0) * (share < 1))
            slopes = -book.epsilon - (expand * ((legs.T @ steep @ legs) @ expand)).sum(0)
            seconds = time.perf_counter() - began
            return Clearing(prices, rate * share, volumes, slopes, uncleared, iteration, seconds)
        give = 1 / (spread + lower / filled + upper / unfilled)
        matrix = expand.T @ ((legs.T @ sparse.diags_array(rate * give) @ legs) @ expand)
        gap = rate @ (filled * lower + unfilled * upper) / max(2 * rate.sum(), 1e-300)
        pull = book.p_high - spread * filled - legs @ (expand @ prices)
        pull += 0.2 * gap * (1 / filled - 1 / unfilled)
        excess = expand.T @ (legs.T @ (rate * (filled + give * pull))) + exchange
        move = np.linalg.solve(matrix + np.diag(book.epsilon), excess)
        change = give * (pull - legs @ (expand @ move))
        to_lower = (0.2 * gap - lower * change) / filled - lower
        to_upper = (0.2 * gap + upper * change) / unfilled - upper
        falls = [-change / filled, change / unfilled, -to_lower / lower, -to_upper / upper]
        step = 0.99 / np.max(falls, initial=0.99)
        prices, filled = prices + step * move, filled + step * change
        unfilled = unfilled - step * change
        lower, upper = lower + step * to_lower, upper + step * to_upper
    raise ClearingError("the solver did not converge")
