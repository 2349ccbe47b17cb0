"""Seppi (1997), Liquidity Provision with Limit Orders and a Strategic Specialist."""

from walras.lab.reproduce.findings import Study
from walras.lab.reproduce.specialist import deviations, dominance, entry, ticks
from walras.lab.reproduce.specialist.economy import FIGURE_4, check

STUDY = Study(
    "Specialist",
    "Seppi (1997), Liquidity Provision with Limit Orders and a Strategic Specialist",
    FIGURE_4,
    check,
    (
        entry.figure_4,
        entry.figure_9,
        entry.non_linear_impact,
        deviations.best_responses,
        deviations.specialists_share,
        ticks.figure_6,
        ticks.by_size,
        dominance.ex_ante,
        dominance.hybrid_against_pure,
    ),
)
