"""The formula values behind Figures 3 and 5 and Table I."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product

from walras.theory.cds.economy import STATES, Economy, State
from walras.theory.cds.equilibrium import Equilibrium, solve

Cell = tuple[State, str, str]

_FIGURE_3 = Economy()
_CELLS: list[Cell] = list(product(STATES, ("high", "low"), ("buyer", "zero", "seller")))
_HIGH_STATE = ("too low", "too low", "mixed", "too high", "too high", "too high")
_LOW_STATE = ("too low", "too low", "too low", "mixed", "too high", "too high")

# As printed, by (state, trader's value, side of his CDS position).
TABLE_I: dict[Cell, str] = dict(zip(_CELLS, _HIGH_STATE + _LOW_STATE, strict=True))


@dataclass(frozen=True)
class Prices:
    """The auction's price in each state, and the competitive price that a double auction gives."""

    high: float
    low: float
    competitive_high: float
    competitive_low: float


def positions_by_benefit(
    equilibrium: Equilibrium, benefits: Iterable[float]
) -> dict[float, tuple[float, float]]:
    """Figure 3: by benefit, the position in equilibrium and the efficient one."""
    efficient = equilibrium.economy.efficient_position
    return {benefit: (equilibrium.position(benefit), efficient(benefit)) for benefit in benefits}


def prices_by_majority(
    majorities: Iterable[float], economy: Economy = _FIGURE_3
) -> dict[float, Prices]:
    """Figure 5: prices against m."""
    prices = {}
    for m in majorities:
        found = solve(replace(economy, m=m))
        competitive = map(found.economy.competitive_price, STATES)
        prices[m] = Prices(found.price_high, found.price_low, *competitive)
    return prices


def allocation_table(equilibrium: Equilibrium) -> dict[Cell, str]:
    """Proposition 3: how each group's bonds compare with the efficient ones. Keyed as `TABLE_I`."""
    economy, sizes = equilibrium.economy, equilibrium.position_sizes
    # An allocation is monotone in the position, so a group's extremes decide.
    extremes = (float(sizes[sizes > 0].min(initial=sizes.max())), float(sizes.max()))
    table = {}
    for state, level, side in _CELLS:
        value = economy.value_high if level == "high" else economy.value_low
        sign = {"buyer": 1, "zero": 0, "seller": -1}[side]
        efficient = economy.efficient_allocation(state, value)
        verdicts = {
            "too high"
            if equilibrium.allocation(state, value, sign * size) > efficient
            else "too low"
            for size in extremes
        }
        table[state, level, side] = verdicts.pop() if len(verdicts) == 1 else "mixed"
    return table
