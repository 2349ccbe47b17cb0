"""The markets of Figures 4, 6 and 9, and the comparisons of section 3."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from walras.theory.checks import require
from walras.theory.specialist.equilibrium import MAX_LEVELS, Equilibrium, build, solve
from walras.theory.specialist.market import Market
from walras.theory.specialist.sizes import uniform

FIGURE_4 = Market()
FIGURE_6 = Market(crowd=0.375)
FIGURE_9 = Market(crowd=0.125, sizes=uniform(50.0), impact=0.00275)


def premium_by_tick(
    ticks: Iterable[float], size: float = 50.0, market: Market = FIGURE_6, *, pure: bool = False
) -> dict[float, float]:
    """Figure 6: the average premium A (23) on one size of order, against the tick."""
    books = books_by_tick(ticks, size, market, pure=pure)
    return {tick: book.execute(size).premium for tick, book in books.items()}


def books_by_tick(
    ticks: Iterable[float], size: float, market: Market, *, pure: bool = False
) -> dict[float, Equilibrium]:
    """At each tick, as much of the book as an order of this size can reach."""
    known: dict[float, float] = {}

    def break_even(grid: Market, level: int) -> float:
        """It depends on the price alone, and the grids share most of their prices."""
        price = float(f"{grid.premium(level):.12g}")
        if price not in known:
            known[price] = grid.break_even(level)
        return known[price]

    books = {}
    for tick in ticks:
        grid = replace(market, tick=tick)
        levels = grid.crowd_level(size)
        require(levels <= MAX_LEVELS, f"The order would span over {MAX_LEVELS} ticks of {tick}.")
        books[tick] = build(grid, levels, partial(break_even, grid), pure=pure)
    return books


def tick_grid(widest: float) -> list[float]:
    """Round ticks up to `widest`, from 100 to 1,000 of them: steps of 0.001 up to 0.375."""
    places = 2 - math.floor(math.log10(widest))
    count = math.ceil(round(widest * 10**places, 6))
    return [round(step * 10.0**-places, places) for step in range(1, count + 1)]


def best_tick(size: float = 50.0, market: Market = FIGURE_6, *, pure: bool = False) -> float:
    """The lowest point of Figure 6's sawtooth, on the `tick_grid` up to the crowd's premium."""
    premiums = premium_by_tick(
        tick_grid(market.crowd + market.revealed(size)), size, market, pure=pure
    )
    return min(premiums, key=lambda tick: round(premiums[tick], 12))


def hybrid_and_pure_premiums(
    sizes: Iterable[float], market: Market = FIGURE_4
) -> dict[float, tuple[float, float]]:
    """Section 3.2: by size of order, the average premium with a specialist and without."""
    hybrid, pure = solve(market), solve(market, pure=True)
    return {size: (hybrid.execute(size).premium, pure.execute(size).premium) for size in sizes}
