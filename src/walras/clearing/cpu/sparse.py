"""The Newton system of a book with many assets and many orders of three legs or more.

Where orders link only neighbours, as butterflies and sectors do, a sparse factorisation is cheap
and exact. Where they link assets at random it would fill in. Then only the orders that stand out
are factored, the rest count by their diagonal, and conjugate gradients make up the difference.
Baskets are a constraint, as in `forest`.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from walras.clearing.book import Floats
from walras.clearing.cpu import legs
from walras.clearing.cpu.compiled import Indices, kernel
from walras.clearing.cpu.dense import cholesky
from walras.clearing.cpu.elimination import Elimination
from walras.clearing.cpu.ordering import order_nodes

# An exact factorisation is preferred if it takes at most so many multiplications a leg.
CHEAP = 100
# An order stands out if its shares of the diagonal of those that do not add up to more than this.
# The first is quicker. Below one, the orders that are left must outnumber their assets.
THRESHOLDS = (1.6, 0.9)
PATIENCE = 100

Attempt = Callable[[Floats, float], Floats | None]


class SparseSystem:
    """For any book. The orders at `wide` count as baskets, and come as the rows of `holdings`."""

    def __init__(
        self,
        rows: tuple[Indices, Indices, Floats],
        baskets: Floats,
        wide: NDArray[np.intp],
        holdings: Floats,
    ) -> None:
        self._rows, self._wide = rows, wide
        self._legs = legs.owners_of(rows[0]), rows[1], rows[2], baskets
        self._narrow = np.delete(np.arange(len(rows[0]) - 1), wide)
        self._baskets = np.concatenate([baskets, holdings])
        self._basket_squares = np.square(self._baskets)
        self._constraints = np.concatenate([self._baskets, -np.eye(len(self._baskets))], axis=1)
        self._width = sum(self._baskets.shape)

    def factor(self, threshold: float, slopes: Floats, epsilon: Floats) -> Attempt:
        """Returns a solver, which gives None if it does not converge."""
        diagonal = self._diagonal(slopes, epsilon)
        if self._cheap:
            return self._solver(self._cheap, slopes, epsilon, diagonal)
        strong, diagonal = _standing_out(*self._rows, self._narrow, slopes, diagonal, threshold)
        return self._solver(self._eliminate(strong), slopes, epsilon, diagonal)

    def factor_whole(self, slopes: Floats, epsilon: Floats) -> Attempt:
        """The same with every order in the factorisation, whatever that costs."""
        return self._solver(self._whole, slopes, epsilon, self._diagonal(slopes, epsilon))

    @cached_property
    def _cheap(self) -> Elimination | None:
        budget = float(CHEAP * (len(self._rows[1]) + self._width))
        ordering = order_nodes(*self._rows[:2], self._narrow, self._width, budget)
        return Elimination(self._rows, self._narrow, ordering) if ordering.work <= budget else None

    @cached_property
    def _whole(self) -> Elimination:
        return self._cheap or self._eliminate(self._narrow)

    def _eliminate(self, orders: NDArray[np.intp]) -> Elimination:
        return Elimination(self._rows, orders, order_nodes(*self._rows[:2], orders, self._width))

    def _diagonal(self, slopes: Floats, epsilon: Floats) -> Floats:
        if not len(self._baskets):
            return epsilon
        # A basket that nobody trades has no slope. Lend it a little of its assets'.
        lent = 1e-4 / (self._basket_squares @ (1 / epsilon) + 1e-100)
        lent[len(lent) - len(self._wide) :] += slopes[self._wide]
        return np.concatenate([epsilon, lent])

    def _solver(
        self, elimination: Elimination, slopes: Floats, epsilon: Floats, diagonal: Floats
    ) -> Attempt:
        factor = elimination.factor(slopes, diagonal)
        if factor is None:
            return lambda _excess, _tolerance: None
        if len(self._baskets):
            border = np.array([factor.forward(each) for each in self._constraints])
            inverse = lapack.dtrtri(cholesky(border @ border.T), lower=True)[0]
        slopes, prices = slopes.copy(), np.empty(len(slopes))

        def precondition(excess: Floats) -> Floats:
            half = factor.forward(excess)
            if len(self._baskets):
                half -= inverse @ (border @ half) @ inverse @ border
            return factor.back(half)[: len(excess)]

        def multiply(move: Floats) -> Floats:
            rates = slopes * legs.price(*self._legs, move, prices)
            return legs.net(*self._legs, rates) + epsilon * move

        if not len(self._baskets) and len(elimination.orders) == len(slopes):
            return lambda excess, _tolerance: precondition(excess)
        return lambda excess, tolerance: _iterate(multiply, precondition, excess, tolerance)


def _iterate(
    multiply: Callable[[Floats], Floats],
    precondition: Callable[[Floats], Floats],
    excess: Floats,
    tolerance: float,
) -> Floats | None:
    """Preconditioned conjugate gradients."""
    move, left = np.zeros(len(excess)), excess.copy()
    direction = precondition(left)
    error = left @ direction
    goal = error * tolerance * tolerance
    for _ in range(PATIENCE):
        if not error > goal:
            break
        fall = multiply(direction)
        length = error / (direction @ fall)
        move += length * direction
        left -= length * fall
        guess = precondition(left)
        previous, error = error, left @ guess
        direction = guess + error / previous * direction
    return move if abs(error) <= goal else None


@kernel
def _standing_out(
    starts: Indices,
    columns: Indices,
    weights: Floats,
    orders: NDArray[np.intp],
    slopes: Floats,
    diagonal: Floats,
    threshold: float,
) -> tuple[NDArray[np.intp], Floats]:
    """The orders that stand out, and the diagonal with the others added.

    Taking one out lays bare the next, so this repeats until none is left. The diagonal is summed
    afresh each time, since a subtraction would leave only the rounding of the strong.
    """
    weak, strong = orders.copy(), np.empty(len(orders), np.intp)
    left, found = len(orders), 0
    while True:
        sums = diagonal.copy()
        for order in weak[:left]:
            for leg in range(starts[order], starts[order + 1]):
                sums[columns[leg]] += slopes[order] * weights[leg] * weights[leg]
        kept = 0
        for order in weak[:left]:
            share = 0.0
            for leg in range(starts[order], starts[order + 1]):
                share += weights[leg] * weights[leg] / sums[columns[leg]]
            if slopes[order] * share > threshold and starts[order + 1] - starts[order] > 1:
                strong[found] = order
                found += 1
            else:
                weak[kept] = order
                kept += 1
        if kept == left:
            return strong[:found], sums
        left = kept
