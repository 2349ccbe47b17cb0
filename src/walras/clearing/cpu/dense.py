"""The Newton system as one dense matrix over the assets, factored by Cholesky."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from walras.clearing.book import Floats
from walras.clearing.cpu.compiled import Indices, kernel
from walras.clearing.errors import OUT_OF_RANGE, ClearingError
from walras.clearing.kernels import DAMPINGS, Solve


@dataclass
class DenseSystem:
    """For any book. The orders at `wide` have many legs, and come as the rows of `holdings`."""

    starts: Indices
    columns: Indices
    weights: Floats
    baskets: Floats
    wide: NDArray[np.intp]
    holdings: Floats

    def factor(self, slopes: Floats, epsilon: Floats) -> Solve:
        if len(self.wide):
            scaled = self.holdings * np.sqrt(slopes[self.wide, None])
            slopes = slopes.copy()
            slopes[self.wide] = 0
        matrix = _assemble(self.starts, self.columns, self.weights, self.baskets, slopes, epsilon)
        if len(self.wide):
            matrix += scaled.T @ scaled
        triangle = cholesky(matrix)
        return lambda excess, _tolerance: lapack.dpotrs(triangle, excess, lower=True)[0]


def cholesky(matrix: Floats) -> Floats:
    """The lower factor. If rounding has cost the matrix its definiteness, its diagonal grows."""
    for damping in DAMPINGS:
        if damping:
            matrix[np.diag_indices_from(matrix)] *= 1 + damping
        triangle: Floats
        triangle, failed = lapack.dpotrf(matrix.T, lower=True)
        if not failed:
            return triangle
    raise ClearingError(OUT_OF_RANGE)


@kernel
def _assemble(
    starts: Indices,
    columns: Indices,
    weights: Floats,
    baskets: Floats,
    slopes: Floats,
    epsilon: Floats,
) -> Floats:
    """Sum over orders with baskets as columns, then expand each basket once."""
    count, assets = baskets.shape
    sums = np.zeros((assets + count, assets + count))
    for order, slope in enumerate(slopes):
        if slope:
            for leg in range(starts[order], starts[order + 1]):
                for other in range(starts[order], starts[order + 1]):
                    sums[columns[leg], columns[other]] += slope * weights[leg] * weights[other]
    for row in range(assets + count):
        for basket in range(count):
            amount = sums[row, assets + basket]
            if amount:
                for asset in range(assets):
                    sums[row, asset] += amount * baskets[basket, asset]
    matrix = np.empty((assets, assets))
    for row in range(assets):
        for asset in range(assets):
            matrix[row, asset] = sums[row, asset]
        for basket in range(count):
            weight = baskets[basket, row]
            if weight:
                for asset in range(assets):
                    matrix[row, asset] += weight * sums[assets + basket, asset]
        matrix[row, row] += epsilon[row]
    return matrix
