"""The economies that the CDS study can play. Its keys are those of `walras theory cds`."""

from walras.theory.cds import Economy
from walras.theory.checks import require, require_between

FIGURE_3 = Economy()


def check(economy: Economy) -> None:
    """Within these limits a few hundred traders, and their ladders, stand in for the continuum."""
    require_between(0, 1, value_high=economy.value_high)
    require(gap(economy) >= 0.1, "value_high must be at least 0.1 above value_low.")
    require_between(0.51, 0.99, m=economy.m)
    require_between(0.1, 10, bond_cost=economy.bond_cost, position_cost=economy.position_cost)
    require_between(0.01, 1, default_probability=economy.default_probability)
    require_between(0.1, 10, **{"The largest position": largest_position(economy)})
    require(
        economy.trading_cost <= 0.9 * economy.max_benefit,
        "trading_cost must be at most 0.9 of max_benefit, or too few traders hold CDS.",
    )


def gap(economy: Economy) -> float:
    """Between the two values: the scale of prices."""
    return economy.value_high - economy.value_low


def largest_position(economy: Economy) -> float:
    return economy.efficient_position(economy.max_benefit)
