"""The markets of Figures 4, 6 and 9, and the comparisons of section 3."""

from collections.abc import Iterable
from dataclasses import replace

from walras.theory.specialist.equilibrium import solve
from walras.theory.specialist.market import Market
from walras.theory.specialist.sizes import uniform

FIGURE_4 = Market()
FIGURE_6 = Market(crowd=0.375)
FIGURE_9 = Market(crowd=0.125, sizes=uniform(50.0), impact=0.00275)


def premium_by_tick(
    ticks: Iterable[float], size: float = 50.0, market: Market = FIGURE_6
) -> dict[float, float]:
    """Figure 6: the average premium A (23) on one size of order, against the tick."""
    return {tick: solve(replace(market, tick=tick)).execute(size).premium for tick in ticks}


def hybrid_and_pure_premiums(
    sizes: Iterable[float], market: Market = FIGURE_4
) -> dict[float, tuple[float, float]]:
    """Section 3.2: by size of order, the average premium with a specialist and without."""
    hybrid, pure = solve(market), solve(market, pure=True)
    return {size: (hybrid.execute(size).premium, pure.execute(size).premium) for size in sizes}
