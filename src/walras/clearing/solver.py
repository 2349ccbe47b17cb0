"""Clears a book: the library's entry point."""

import math
import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from walras.clearing.backends import kernels_for
from walras.clearing.book import Floats, FlowBook
from walras.clearing.demand import Demand, Market
from walras.clearing.errors import OUT_OF_RANGE, BookError, ClearingError
from walras.clearing.generator import generate
from walras.clearing.kernels import Array
from walras.clearing.search import Search


@dataclass(frozen=True, eq=False)
class Clearing:
    """The outcome of one batch. Arrays go by asset, except `rates`, which goes by order."""

    prices: Floats
    rates: Floats
    """What each order trades: equation (2) at `prices`."""
    volumes: Floats
    """Half of purchases plus sales, with the exchange's. Each leg of an order counts."""
    slopes: Floats
    """The change in net demand for an asset as its own price rises by one: always negative."""
    uncleared: float
    """Absolute net demand, with the exchange's, summed over assets, as a share of all volume."""
    iterations: int
    seconds: float


def clear(
    book: FlowBook, *, backend: str = "cpu", device: str = "auto", start: ArrayLike | None = None
) -> Clearing:
    """Find the prices at which net demand for every asset is zero, or raise `ClearingError`.

    `start` is a guess, such as the last batch's prices, and the base prices by default. It changes
    the time taken, and the result only by rounding.
    """
    kernels = kernels_for(backend, device)
    began = time.perf_counter()
    guess = book.base_prices if start is None else _checked(start, book)
    try:
        with kernels.running(book), np.errstate(all="ignore"):
            demand, iterations = _solve(Market.load(book, kernels), kernels.to_device(guess.copy()))
            columns = demand.prices, demand.rates, demand.turnover / 2, demand.own_slopes()
            prices, rates, volumes, slopes = map(kernels.to_host, columns)
            uncleared = demand.uncleared()
            if not math.isfinite(uncleared + volumes.sum() + slopes.sum()):
                raise OverflowError
    except ArithmeticError as error:
        raise ClearingError(OUT_OF_RANGE) from error
    except MemoryError as error:
        raise ClearingError("there is not enough memory for this book") from error
    seconds = time.perf_counter() - began
    return Clearing(prices, rates, volumes, slopes, uncleared, iterations, seconds)


def warm_up(backend: str = "cpu", device: str = "auto") -> None:
    """Compile or load every kernel, so that no later batch waits for that.

    Raises `ClearingError` if the back end cannot run here.
    """
    # A few assets are solved densely. Many assets are solved sparsely, and have orders left out.
    for assets, orders in (5, 30), (130, 4000):
        clear(generate(assets=assets, orders=orders), backend=backend, device=device)
    clear(_three_legged(130), backend=backend, device=device)


def _three_legged(assets: int) -> FlowBook:
    """A book that no forest can hold."""
    rng, orders = np.random.default_rng(0), 2 * assets
    limits = rng.normal(size=orders)
    return FlowBook(
        assets=[str(each) for each in range(assets)],
        base_prices=np.zeros(assets),
        epsilon=np.ones(assets),
        indptr=np.arange(0, 3 * orders + 1, 3, dtype=np.int32),
        columns=rng.integers(assets, size=3 * orders, dtype=np.int32),
        weights=rng.normal(size=3 * orders),
        p_low=limits - 1,
        p_high=limits,
        rate=np.ones(orders),
    )


def _checked(start: ArrayLike, book: FlowBook) -> Floats:
    prices = np.asarray(start, np.float64)
    if prices.shape != book.base_prices.shape or not np.isfinite(prices).all():
        raise BookError(f"start: expected a finite price for each of {len(book.assets)} assets")
    return prices


def _solve(market: Market, guess: Array) -> tuple[Demand, int]:
    """Demand at the clearing prices, and the number of iterations."""
    if not market.rate.all():
        # An order with no rate has no interior to follow.
        demand, iterations = _solve(market.take(market.kernels.positions(market.rate > 0)), guess)
        return Demand(market, demand.prices), iterations
    if not len(market.rate):
        return Demand(market, market.base_prices + 0.0), 0
    start = Demand(market, guess)
    if not start.excess.any():
        return start, 0
    search = Search(start)
    found = search.run()
    if found is None:
        raise ClearingError(f"no clearing prices were found in {search.iterations} iterations")
    return found, search.iterations
