"""Clears a book: the library's entry point."""

import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from walras.clearing.backends import kernels_for
from walras.clearing.book import Floats, FlowBook
from walras.clearing.demand import Demand, Market
from walras.clearing.errors import BookError, ClearingError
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
    # Overflow ends in a failed search, which is reported.
    with kernels.running(book), np.errstate(all="ignore"):
        market = Market.load(book, kernels)
        active = market if book.rate.all() else market.take(kernels.positions(market.rate > 0))
        prices, iterations = _solve(Demand(active, kernels.to_device(guess.copy())))
        demand = Demand(market, prices)
        partial = (demand.gains > 0) & (demand.gains < market.spread)
        slopes = market.portfolios.own_slopes(market.rate * partial / market.spread)
        columns = prices, demand.rates, demand.turnover / 2, -(slopes + market.epsilon)
        prices, rates, volumes, slopes = map(kernels.to_host, columns)
        uncleared = demand.uncleared()
    return Clearing(
        prices, rates, volumes, slopes, uncleared, iterations, time.perf_counter() - began
    )


def warm_up(backend: str = "cpu", device: str = "auto") -> None:
    """Compile or load every kernel, so that no later batch waits for that.

    Raises `ClearingError` if the back end cannot run here.
    """
    # A few assets are solved densely. Many assets are solved sparsely, and have orders left out.
    for assets, orders in (5, 30), (130, 4000):
        clear(generate(assets=assets, orders=orders), backend=backend, device=device)


def _checked(start: ArrayLike, book: FlowBook) -> Floats:
    prices = np.asarray(start, np.float64)
    if prices.shape != book.base_prices.shape or not np.isfinite(prices).all():
        raise BookError(f"start: expected a finite price for each of {len(book.assets)} assets")
    return prices


def _solve(start: Demand) -> tuple[Array, int]:
    """The clearing prices, and the number of iterations."""
    if not len(start.rates):
        return start.market.base_prices + 0.0, 0
    if not start.excess.any():
        return start.prices, 0
    search = Search(start)
    prices = search.run()
    if prices is None:
        raise ClearingError(f"no clearing prices were found in {search.iterations} iterations")
    return prices, search.iterations
