"""The Newton system of a book with many assets and many orders of three legs or more.

Where orders link only neighbours, as butterflies and sectors do, a sparse factorisation is cheap
and exact. Where they link assets at random it would fill in. Then only the orders that stand out
are factored, the rest count by their diagonal, and conjugate gradients make up the difference.
Even those orders leave a dense core. A large one also counts by its diagonal: it is so well
connected that the number of iterations hardly depends on its size.
Baskets are a constraint, as in `forest`.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import lapack

from walras.clearing.book import Floats
from walras.clearing.cpu.compiled import Indices
from walras.clearing.cpu.dense import cholesky
from walras.clearing.cpu.elimination import Elimination, Factor
from walras.clearing.cpu.ordering import Ordering, order_nodes

# An exact factorisation is preferred if it takes at most so many multiplications a leg.
CHEAP = 100
# An order stands out if its shares of the diagonal of those that do not add up to more than this.
# It is below one, so that the orders that are left must outnumber their assets.
THRESHOLD = 0.9
PATIENCE = 100
# A rough factor eliminates nodes up to this degree. Its errors lie where its own norm makes light
# of them, so it is held to this share of the tolerance.
ROUGH_DEGREE, ROUGH_TOLERANCE = 12, 0.1

Attempt = Callable[[Floats, float], Floats | None]
Linear = Callable[[Floats], Floats]


class SparseSystem:
    """For any book. The orders at `wide` count as baskets, and come as the rows of `holdings`.

    Each way to factor it returns a solver, which gives None if it does not converge.
    """

    def __init__(
        self,
        rows: tuple[Indices, Indices, Floats],
        baskets: Floats,
        wide: NDArray[np.intp],
        holdings: Floats,
    ) -> None:
        self._rows, self._wide, self._named = rows, wide, baskets
        orders = np.arange(len(rows[0]) - 1)
        self._narrow = np.delete(orders, wide) if len(wide) else orders
        self._baskets = np.concatenate([baskets, holdings])
        self._basket_squares = np.square(self._baskets)
        self._width = sum(self._baskets.shape)
        self._is_rough_enough = True

    def methods(self) -> list[Callable[[Floats, Floats], Attempt]]:
        """Quickest first."""
        if self._cheap:
            return [self._factor_whole]
        rough = [self._factor_roughly] if self._is_rough_enough else []
        return [*rough, self._factor_strong, self._factor_whole]

    def has_no_core(self) -> bool:
        return self._cheap is not None and not self._cheap.ordering.core

    def _factor_roughly(self, slopes: Floats, epsilon: Floats) -> Attempt:
        """It iterates for as long as a factorisation of the core would take."""
        strong, diagonal = self._strong(slopes, epsilon)
        step = 2 * len(self._rows[1]) * np.count_nonzero(slopes) / len(slopes) + 20 * self._width
        ordering = self._order(strong, ROUGH_DEGREE)
        patience = int(ordering.work / step)
        if patience < PATIENCE / 2:
            ordering = self._order(strong) if ordering.core > ROUGH_DEGREE else ordering
            factor = Elimination(self._rows, strong, ordering).factor(slopes, diagonal)
            return self._solver(factor, slopes, epsilon)
        factor = Elimination(self._rows, strong, ordering, rough=True).factor(slopes, diagonal)
        solve = self._solver(factor, slopes, epsilon, patience)

        def attempt(excess: Floats, tolerance: float) -> Floats | None:
            move = solve(excess, ROUGH_TOLERANCE * tolerance)
            self._is_rough_enough = move is not None  # Later systems are only harder.
            return move

        return attempt

    def _factor_strong(self, slopes: Floats, epsilon: Floats) -> Attempt:
        strong, diagonal = self._strong(slopes, epsilon)
        factor = Elimination(self._rows, strong, self._order(strong)).factor(slopes, diagonal)
        return self._solver(factor, slopes, epsilon)

    def _factor_whole(self, slopes: Floats, epsilon: Floats) -> Attempt:
        factor = self._whole.factor(slopes, self._diagonal(slopes, epsilon))
        if factor and not len(self._baskets):
            return factor.solve
        return self._solver(factor, slopes, epsilon)

    @cached_property
    def _cheap(self) -> Elimination | None:
        budget = float(CHEAP * (len(self._rows[1]) + self._width))
        ordering = order_nodes(*self._rows[:2], self._narrow, self._width, budget)
        return Elimination(self._rows, self._narrow, ordering) if ordering.work <= budget else None

    @cached_property
    def _whole(self) -> Elimination:
        return self._cheap or Elimination(self._rows, self._narrow, self._order(self._narrow))

    @cached_property
    def _constraints(self) -> Floats:
        return np.concatenate([self._baskets, -np.eye(len(self._baskets))], axis=1)

    @cached_property
    def _weights(self) -> sparse.csr_array:
        starts, columns, weights = self._rows
        shape = len(starts) - 1, sum(self._named.shape)
        return sparse.csr_array((weights, columns.view(np.int32), starts.view(np.int32)), shape)

    def _order(self, orders: NDArray[np.intp], most: int | None = None) -> Ordering:
        return order_nodes(*self._rows[:2], orders, self._width, most=most)

    def _strong(self, slopes: Floats, epsilon: Floats) -> tuple[NDArray[np.intp], Floats]:
        """The orders that stand out, and the diagonal with the others added.

        Taking one out lays bare the next, so this repeats until none is left. The diagonal is
        summed afresh each time, since a subtraction would leave only the rounding of the strong.
        """
        diagonal = self._diagonal(slopes, epsilon)
        live = self._narrow[slopes[self._narrow] > 0]
        squares = self._weights[live]
        squares.data **= 2
        squares.resize(len(live), self._width)
        by_column, weak, links = squares.T, slopes[live], np.diff(squares.indptr) > 1
        while True:
            sums = diagonal + by_column @ weak
            strong = (weak * (squares @ (1 / sums)) > THRESHOLD) & links
            if not strong.any():
                return live[weak == 0], sums
            weak[strong] = 0

    def _diagonal(self, slopes: Floats, epsilon: Floats) -> Floats:
        if not len(self._baskets):
            return epsilon
        # A basket that nobody trades has no slope. Lend it a little of its assets'.
        lent = 1e-4 / (self._basket_squares @ (1 / epsilon) + 1e-100)
        lent[len(lent) - len(self._wide) :] += slopes[self._wide]
        return np.concatenate([epsilon, lent])

    def _solver(
        self, factor: Factor | None, slopes: Floats, epsilon: Floats, patience: int = PATIENCE
    ) -> Attempt:
        if factor is None:
            return lambda _excess, _tolerance: None
        if len(self._baskets):
            border = np.array([factor.forward(each) for each in self._constraints])
            inverse = lapack.dtrtri(cholesky(border @ border.T), lower=True)[0]
        live = slopes.nonzero()[0]
        weights = self._weights if len(live) == len(slopes) else self._weights[live]
        by_column, slopes, named = weights.T, slopes[live], self._named

        def precondition(excess: Floats) -> Floats:
            half = factor.forward(excess)
            if len(self._baskets):
                half -= inverse @ (border @ half) @ inverse @ border
            return factor.back(half)[: len(excess)]

        def multiply(move: Floats) -> Floats:
            moves = np.concatenate([move, named @ move]) if len(named) else move
            fall: Floats = by_column @ (slopes * (weights @ moves))
            if len(named):
                fall = fall[: len(move)] + fall[len(move) :] @ named
            return fall + epsilon * move

        return lambda excess, tolerance: _iterate(
            multiply, precondition, excess, tolerance, patience
        )


def _iterate(
    multiply: Linear, precondition: Linear, excess: Floats, tolerance: float, patience: int
) -> Floats | None:
    """Preconditioned conjugate gradients."""
    move, left = np.zeros(len(excess)), excess.copy()
    direction = precondition(left)
    error = left @ direction
    goal = error * tolerance * tolerance
    for _ in range(patience):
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
