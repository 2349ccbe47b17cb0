"""What a back end provides. The algorithm uses nothing else, beyond arithmetic on arrays."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeAlias

from numpy.typing import NDArray

from walras.clearing.book import FlowBook

# A NumPy array or a tensor. The algorithm keeps to the operations that the two share.
Array: TypeAlias = Any

# Solves the factored system for a net demand, to a relative tolerance.
Solve: TypeAlias = Callable[[Array, float], Array]

# Keeps a divisor above zero.
TINY = 1e-150

# How much to add to the diagonal, relatively, on each attempt at a Cholesky factorisation.
DAMPINGS = (0.0, 1e-15, 1e-14, 1e-12, 1e-9)

# The interior-point method keeps one table, with a column for each order and these rows.
GAIN = 0  # p_high less the price of the portfolio
SPREAD = 1  # p_high less p_low
RATE = 2
BARRIER = 3  # Each product of a slack and its multiplier aims at this multiple of the gap.
FILLED = 4  # The share of the rate that executes.
UNFILLED = 5  # One less that share, kept apart so that it can be tiny.
LOWER = 6  # The multiplier of filled ≥ 0: μ in the paper.
UPPER = 7  # The multiplier of filled ≤ 1: λ in the paper.
SLOPE = 8  # How far the linearised demand falls as the price rises by one,
DEMAND = 9  # and that demand at the present price.
PRICE_STEP = 10
FILLED_STEP = 11
LOWER_STEP = 12
UPPER_STEP = 13
ROWS = 14


class Portfolios(Protocol):
    """The weights W of a set of orders. A column is an asset or a basket."""

    def columns(self, prices: Array) -> Array:
        """The price of each column."""

    def bounds(self, sizes: Array) -> Array:
        """The largest that each column's price can be, if no asset's is larger than `sizes`."""

    def price(self, prices: Array, out: Array | None = None) -> Array:
        """Wᵀπ: the price of each order's portfolio."""

    def net(self, rates: Array) -> Array:
        """Wx: net demand for each asset."""

    def gross(self, rates: Array) -> Array:
        """Purchases plus sales of each asset, leg by leg."""

    def exposure(self, moves: Array) -> Array:
        """The most that each portfolio's price can move, if each column's moves by `moves`."""

    def squares(self, values: Array) -> Array:
        """For each column, the sum over its legs of the order's value times the squared weight."""

    def census(self, distances: Array) -> tuple[Array, Array]:
        """For each column, its number of legs, and its orders' mean distance in its own price."""

    def own_slopes(self, slopes: Array) -> Array:
        """The diagonal of W diag(slopes) Wᵀ."""

    def factor(self, slopes: Array, epsilon: Array) -> Solve:
        """Factor diag(epsilon) + W diag(slopes) Wᵀ."""

    def outright(self) -> "Portfolios":
        """Portfolios that each hold one unit of one column, in the columns' order."""

    def take(self, orders: Array) -> "Portfolios":
        """The portfolios of the orders at these rising positions."""


class Kernels(Protocol):
    """Arrays on one device, and the passes over the table of orders."""

    def running(self, book: FlowBook) -> AbstractContextManager[object]:
        """Settings that hold while this book is solved."""

    def portfolios(self, book: FlowBook) -> Portfolios:
        """Put the book's weights on the device."""

    def to_device(self, array: NDArray[Any]) -> Array:
        """The array on the device. It may share memory with the original."""

    def to_host(self, array: Array) -> NDArray[Any]:
        """The array in NumPy."""

    def table(self, orders: int) -> Array:
        """An empty table for this many orders."""

    def positions(self, mask: Array) -> Array:
        """Where the mask is true."""

    def execute(self, gains: Array, spread: Array, rate: Array) -> Array:
        """Each order's demand, by equation (2)."""

    def screen(
        self, gains: Array, spread: Array, rate: Array, margins: Array
    ) -> tuple[Array, Array]:
        """Which orders are within their margin of executing in part, and the others' demand."""

    def select(self, table: Array, orders: Array) -> Array:
        """A table of only these orders, with a step of zero."""

    def centre(self, table: Array, gap: float) -> None:
        """Put each order on the central path for its present gain."""

    def complementarity(self, table: Array) -> float:
        """The sum of each slack times its multiplier, in equation (19)."""

    def aim(self, table: Array, gap: float, trust: float) -> None:
        """Linearise each order's demand, for a step towards `gap`.

        The step in the table gives a second-order term, which counts `trust` times.
        """

    def direct(self, table: Array) -> tuple[float, float, float, float, float]:
        """Complete the step from its `PRICE_STEP`.

        Returns the fastest relative fall of any slack, and of any multiplier. Then, for primal
        and dual step lengths a and b, the terms in a, b and ab of the change in complementarity.
        """

    def advance(self, table: Array, primal: float, dual: float) -> float:
        """Take the step at these lengths. Returns the new complementarity."""
