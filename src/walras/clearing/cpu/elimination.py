"""A sparse Cholesky factorisation over assets and baskets, which ends in a dense core."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from walras.clearing.book import Floats
from walras.clearing.cpu import legs
from walras.clearing.cpu.compiled import Indices, kernel
from walras.clearing.cpu.ordering import Ordering
from walras.clearing.kernels import DAMPINGS


class Factor(NamedTuple):
    """L, with a row for each of `nodes`: sparse columns over their `pivots`, then the `core`.

    A rough factor has only the core's diagonal.
    """

    nodes: Indices
    starts: Indices
    rows: Indices
    entries: Floats
    pivots: Floats
    core: Floats

    def solve(self, by_node: Floats, _tolerance: float) -> Floats:
        """(LLᵀ)⁻¹ of a vector."""
        if len(self.core):
            return self.back(self.forward(by_node))
        columns = self[:5]
        return _back(*columns, _forward(*columns, by_node))

    def forward(self, by_node: Floats) -> Floats:
        """L⁻¹ of a vector."""
        result = _forward(*self[:5], by_node)
        if self.core.ndim == 1:
            result[len(self.pivots) :] /= self.core
        elif len(self.core):
            result[len(self.pivots) :] = blas.dtrsv(self.core, result[len(self.pivots) :], lower=1)
        return result

    def back(self, by_row: Floats) -> Floats:
        """L⁻ᵀ of a vector, which it overwrites."""
        if self.core.ndim == 1:
            by_row[len(self.pivots) :] /= self.core
        elif len(self.core):
            tail = by_row[len(self.pivots) :]
            tail[:] = blas.dtrsv(self.core, tail, lower=1, trans=1)
        return _back(*self[:5], by_row)


class Elimination:
    """All that depends only on which `orders` are in the matrix, and not on their slopes."""

    def __init__(
        self,
        rows: tuple[Indices, Indices, Floats],
        orders: NDArray[np.intp],
        ordering: Ordering,
        *,
        rough: bool = False,
    ) -> None:
        self.orders, self.ordering, self.rough = orders, ordering, rough
        width = len(ordering.nodes)
        places = np.empty(width, np.uint32)
        places[ordering.nodes] = np.arange(width, dtype=np.uint32)
        starts, owners, columns, weights = legs.take(*rows, orders.astype(np.uint32))
        columns = places[columns]
        self._legs = starts, owners, columns, weights, *_group(columns, width)
        row_starts, entries = _group(places[ordering.neighbours], width)
        self._pattern = row_starts, legs.owners_of(ordering.starts)[entries]

    def factor(self, slopes: Floats, diagonal: Floats) -> Factor | None:
        """Of `diagonal` plus the orders. None if rounding has cost that its definiteness."""
        nodes, starts = self.ordering[:2]
        values = slopes[self.orders], diagonal[nodes]
        for damping in DAMPINGS:
            rows, entries, pivots, core, failed = _factor(
                self._legs, *self._pattern, starts, *values, damping, self.rough
            )
            count = len(starts) - 1
            pivots, core = pivots[:count], pivots[count:] if self.rough else core
            if len(core) and not (failed or self.rough):
                core, failed = lapack.dpotrf(core.T, lower=True, overwrite_a=True, clean=False)
            if not failed:
                return Factor(nodes, starts, rows, entries, pivots, core)
        return None


@kernel
def _group(keys: Indices, width: int) -> tuple[Indices, Indices]:
    """A counting sort: where each key's run starts, and the positions of the keys in order."""
    starts, positions = np.zeros(width + 2, np.uint32), np.empty(len(keys), np.uint32)
    for key in keys:
        starts[key + 2] += 1
    for run in range(width):
        starts[run + 2] += starts[run + 1]
    for position, key in enumerate(keys):
        positions[starts[key + 1]] = position
        starts[key + 1] += 1
    return starts[:-1], positions


@kernel
def _factor(
    orders: tuple[Indices, Indices, Indices, Floats, Indices, Indices],
    row_starts: Indices,
    row_columns: Indices,
    starts: Indices,
    slopes: Floats,
    diagonal: Floats,
    damping: float,
    rough: bool,
) -> tuple[Indices, Floats, Floats, Floats, bool]:
    """Row by row: assemble it from its orders, and solve it against the columns before it."""
    leg_starts, owners, columns, weights, node_starts, node_legs = orders
    width, count = len(diagonal), len(starts) - 1
    rows, entries = np.empty(starts[-1], np.uint32), np.empty(starts[-1])
    size = 0 if rough else width - count
    pivots, core = np.empty(width), np.zeros((size, size))
    ends, line = starts.copy(), np.zeros(width)
    for row in range(width):
        for index in range(node_starts[row], node_starts[row + 1]):
            order = owners[node_legs[index]]
            amount = slopes[order] * weights[node_legs[index]]
            for leg in range(leg_starts[order], leg_starts[order + 1]):
                line[columns[leg]] += amount * weights[leg] * (columns[leg] <= row)
        pivot = (line[row] + diagonal[row]) * (1 + damping)
        for index in range(row_starts[row], row_starts[row + 1]):
            column = row_columns[index]
            entry, end = line[column] / pivots[column], ends[column]
            for place in range(starts[column], end):
                line[rows[place]] -= entries[place] * entry
            rows[end], entries[end], ends[column], line[column] = row, entry, end + 1, 0
            pivot -= entry * entry
        if not pivot > 0:
            return rows, entries, pivots, core, True
        if row < count or rough:
            pivots[row] = np.sqrt(pivot)
        else:
            line[row] = pivot
            for other in range(count, row + 1):  # The upper half, which to Fortran is the lower.
                core[other - count, row - count], line[other] = line[other], 0
        line[row] = 0
    return rows, entries, pivots, core, False


@kernel
def _forward(
    nodes: Indices, starts: Indices, rows: Indices, entries: Floats, pivots: Floats, by_node: Floats
) -> Floats:
    result = np.empty(len(nodes))
    for row, node in enumerate(nodes):
        result[row] = by_node[node] if node < len(by_node) else 0.0
    for column, pivot in enumerate(pivots):
        result[column] = value = result[column] / pivot
        for place in range(starts[column], starts[column + 1]):
            result[rows[place]] -= entries[place] * value
    return result


@kernel
def _back(
    nodes: Indices, starts: Indices, rows: Indices, entries: Floats, pivots: Floats, by_row: Floats
) -> Floats:
    for column in range(len(pivots) - 1, -1, -1):
        value = by_row[column]
        for place in range(starts[column], starts[column + 1]):
            value -= entries[place] * by_row[rows[place]]
        by_row[column] = value / pivots[column]
    result = np.empty(len(nodes))
    for row, node in enumerate(nodes):
        result[node] = by_row[row]
    return result
