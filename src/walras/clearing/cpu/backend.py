"""Binds the compiled kernels to the interface that the algorithm uses."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from threadpoolctl import ThreadpoolController

from walras.clearing.book import Floats, FlowBook
from walras.clearing.cpu import legs, passes
from walras.clearing.cpu.compiled import Indices
from walras.clearing.cpu.dense import DenseSystem
from walras.clearing.cpu.forest import ForestSystem
from walras.clearing.cpu.sparse import Attempt, SparseSystem
from walras.clearing.kernels import ROWS, TINY, Solve

# Up to this many assets, a dense factorisation is the quickest.
FEW_ASSETS = 120
# The forest takes up to this many orders of over two legs, each at the cost of a basket.
FEW_WIDE = 40
# Up to this many legs, a factorisation that does not fill in is quicker than choosing a forest.
FEW_LEGS = 2000


class CpuPortfolios:
    """`Portfolios` in NumPy arrays."""

    def __init__(
        self, baskets: Floats, starts: Indices, owners: Indices, columns: Indices, weights: Floats
    ) -> None:
        self._baskets = baskets
        self._rows, self._legs = (starts, columns, weights), (owners, columns, weights)
        self._orders, self._width = len(starts) - 1, sum(baskets.shape)

    def columns(self, prices: Floats) -> Floats:
        return legs.with_baskets(self._baskets, prices)

    def bounds(self, sizes: Floats) -> Floats:
        return legs.with_baskets(np.abs(self._baskets), sizes)

    def price(self, prices: Floats, out: Floats | None = None) -> Floats:
        out = np.empty(self._orders) if out is None else out
        return legs.price(*self._legs, self._baskets, prices, out)

    def net(self, rates: Floats) -> Floats:
        return legs.net(*self._legs, self._baskets, rates)

    def gross(self, rates: Floats) -> Floats:
        return legs.gross(*self._legs, self._baskets, rates)

    def exposure(self, moves: Floats) -> Floats:
        return legs.exposure(*self._legs, moves, self._orders)

    def squares(self, values: Floats) -> Floats:
        return legs.squares(*self._legs, values, self._width)

    def census(self, distances: Floats) -> tuple[Floats, Floats]:
        counts, lengths, squares = legs.census(*self._legs, distances, self._width).T
        return counts, lengths / (squares + TINY)

    def own_slopes(self, slopes: Floats) -> Floats:
        return legs.own_slopes(*self._rows, self._baskets, slopes)

    def take(self, orders: NDArray[np.intp]) -> "CpuPortfolios":
        taken = legs.take(*self._rows, orders.astype(np.uint32))
        return CpuPortfolios(self._baskets, *taken)

    def outright(self) -> "CpuPortfolios":
        starts = np.arange(self._width + 1, dtype=np.uint32)
        return CpuPortfolios(self._baskets, starts, starts[:-1], starts[:-1], np.ones(self._width))

    def factor(self, slopes: Floats, epsilon: Floats) -> Solve:
        if self._is_diagonal:
            diagonal = self.squares(slopes) + epsilon
            return lambda excess, _tolerance: excess / diagonal
        methods = self._methods()
        attempt = next(methods)(slopes, epsilon)

        def solve(excess: Floats, tolerance: float) -> Any:
            nonlocal attempt
            while (move := attempt(excess, tolerance)) is None:
                attempt = next(methods)(slopes, epsilon)
            return move

        return solve

    def _methods(self) -> Iterator[Callable[[Floats, Floats], Attempt]]:
        """The ways to solve the system, quickest first. The last always gives an answer."""
        if self._forest:
            yield self._forest.factor
        if self._sparse:
            yield from self._sparse.methods()
        yield self._dense.factor

    @cached_property
    def _is_diagonal(self) -> bool:
        return not (len(self._baskets) or len(self._with_more_legs_than(1)))

    @cached_property
    def _dense(self) -> DenseSystem:
        return DenseSystem(*self._rows, self._baskets, self._wide, self._holdings(self._wide))

    @cached_property
    def _forest(self) -> ForestSystem | None:
        wide = self._with_more_legs_than(2)
        if len(wide) > FEW_WIDE or not self._is_sparse_beside(wide):
            return None
        is_small = len(self._rows[1]) <= FEW_LEGS and not len(self._baskets)
        if is_small and self._sparse and self._sparse.has_no_core():
            return None
        return ForestSystem(*self._rows, self._baskets, wide, self._holdings(wide))

    @cached_property
    def _sparse(self) -> SparseSystem | None:
        if not self._is_sparse_beside(self._wide):
            return None
        return SparseSystem(self._rows, self._baskets, self._wide, self._holdings(self._wide))

    @cached_property
    def _wide(self) -> NDArray[np.intp]:
        # Beyond this many legs, a matrix product beats a loop over each pair of legs.
        return self._with_more_legs_than(16 + self._width // 8)

    def _is_sparse_beside(self, wide: NDArray[np.intp]) -> bool:
        count, assets = self._baskets.shape
        return bool(assets > FEW_ASSETS and count + len(wide) <= assets // 3)

    def _with_more_legs_than(self, count: int) -> NDArray[np.intp]:
        starts = self._rows[0]
        return (starts[1:] - starts[:-1] > count).nonzero()[0]

    def _holdings(self, orders: NDArray[np.intp]) -> Floats:
        """What each of a few orders holds of each asset, as a dense matrix."""
        assets = self._baskets.shape[1]
        if not len(orders):
            return np.empty((0, assets))
        starts, columns, weights = self.take(orders)._rows
        shape = len(orders), self._width
        held: Floats = sparse.csr_array((weights, columns, starts), shape).toarray()
        return held[:, :assets] + held[:, assets:] @ self._baskets


class CpuKernels:
    """`Kernels` on one core."""

    execute = staticmethod(passes.execute)
    screen = staticmethod(passes.screen)
    select = staticmethod(passes.select)
    centre = staticmethod(passes.centre)
    complementarity = staticmethod(passes.complementarity)
    aim = staticmethod(passes.aim)
    direct = staticmethod(passes.direct)
    advance = staticmethod(passes.advance)

    def __init__(self) -> None:
        self._threads = ThreadpoolController()

    def running(self, book: FlowBook) -> AbstractContextManager[object]:
        # One BLAS thread: the result then cannot depend on the number of cores, and threads do
        # not wait on each other on a busy machine. BLAS starts none for small matrices.
        if len(book.assets) <= 32:
            return nullcontext()
        limit: AbstractContextManager[object] = self._threads.limit(limits=1, user_api="blas")
        return limit

    def portfolios(self, book: FlowBook) -> CpuPortfolios:
        starts, columns = book.indptr.view(np.uint32), book.columns.view(np.uint32)
        owners = legs.owners_of(starts)
        return CpuPortfolios(book.basket_weights, starts, owners, columns, book.weights)

    def to_device(self, array: NDArray[Any]) -> NDArray[Any]:
        return array

    def to_host(self, array: NDArray[Any]) -> NDArray[Any]:
        return array

    def table(self, orders: int) -> Floats:
        return np.empty((ROWS, orders))

    def positions(self, mask: NDArray[np.bool_]) -> NDArray[np.intp]:
        return mask.nonzero()[0]
