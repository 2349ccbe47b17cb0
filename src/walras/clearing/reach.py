"""Guesses at how far each asset's and basket's price may yet go, for drawing a `Focus`.

They decide only the time that a solve takes: a guess that falls short costs one wider box.
"""

from walras.clearing.demand import Demand
from walras.clearing.kernels import TINY, Array
from walras.clearing.path import Path

# Multiples of a price's noise, of its last move, and of the mean space between its orders' limits.
NOISE_REACH, MOVE_REACH, SPACE_REACH = 4.0, 2.0, 3.0
# With this few orders, a column gives nothing to go by and little to save. It may go anywhere.
FEW_ORDERS, ANYWHERE = 8, 1e100
# At a warm start: multiples of the move that net demand suggests, and of the blur of the limits,
# which counts for more, by 1/√n, in a column with only n orders.
EXCESS_REACH, BLUR_REACH, THIN_REACH = 4.0, 0.3, 40.0


class Reach:
    """`distances` is how far each order of `start` is from the margin."""

    def __init__(self, start: Demand, distances: Array) -> None:
        self._start, self._portfolios = start, start.market.portfolios
        self._counts, self._distances = self._portfolios.census(distances)
        spaces = self._distances / (self._counts + 1)
        self._least = SPACE_REACH * spaces
        self._least[self._counts <= FEW_ORDERS] = ANYWHERE

    def at_start(self, caution: float) -> Array:
        """Before any step, by spreading each column's orders evenly over their range of limits."""
        market, portfolios = self._start.market, self._portfolios
        slopes = portfolios.squares(market.rate) / (2.5 * self._distances + TINY)
        move = portfolios.outright().factor(slopes, market.epsilon)(self._start.excess, 0.1)
        blurs = BLUR_REACH + THIN_REACH / (self._counts + 1) ** 0.5
        expected = EXCESS_REACH * abs(portfolios.columns(move))
        return self._least + expected + blurs * caution * self._distances

    def along(self, path: Path, move: Array) -> Array:
        """After a step that proposed this move."""
        moves = abs(self._portfolios.columns(move))
        return self._least + NOISE_REACH * path.noise() + MOVE_REACH * moves
