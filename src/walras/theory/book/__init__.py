"""Rosu (2005), A Dynamic Model of the Limit Order Book.

Patient traders post limit orders for one unit and pay for waiting; impatient traders take them.
"""

from walras.theory.book.figures import (
    FIGURE_1_BOOK_SIZES,
    TABLE_1,
    TABLE_1_EXIT_RATES,
    Decay,
    figure_1,
)
from walras.theory.book.homogeneous import Homogeneous, solve_homogeneous
from walras.theory.book.market import Market
from walras.theory.book.one_side import OneSide, solve_one_side
from walras.theory.book.two_sides import TwoSides, solve_two_sides

__all__ = [
    "FIGURE_1_BOOK_SIZES",
    "TABLE_1",
    "TABLE_1_EXIT_RATES",
    "Decay",
    "Homogeneous",
    "Market",
    "OneSide",
    "TwoSides",
    "figure_1",
    "solve_homogeneous",
    "solve_one_side",
    "solve_two_sides",
]
