"""Duffie and Zhu (2017), Size Discovery: a workup, then a sequence of double auctions.

Defaults are the paper's example. Inventories are signed: a buyer's is negative.
"""

from walras.theory.workup.auctions import Auctions
from walras.theory.workup.bilateral import Thresholds, Workup
from walras.theory.workup.figures import (
    FIGURE_2,
    FIGURE_2_INVENTORIES,
    Gains,
    cost_saved_by_traders,
    expected_pairs,
    gains_by_structure,
    inventory_paths,
)
from walras.theory.workup.multilateral import Exit, Match, MultilateralWorkup, WorkupState

__all__ = [
    "FIGURE_2",
    "FIGURE_2_INVENTORIES",
    "Auctions",
    "Exit",
    "Gains",
    "Match",
    "MultilateralWorkup",
    "Thresholds",
    "Workup",
    "WorkupState",
    "cost_saved_by_traders",
    "expected_pairs",
    "gains_by_structure",
    "inventory_paths",
]
