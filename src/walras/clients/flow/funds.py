"""Portfolios that an investor can trade each by itself, since their payoffs are uncorrelated.

If the rows p of `weights` have pᵀCq = 0 for any two, then C⁻¹ = Σ ppᵀ / pᵀCp. So a linear demand
for each adds up to the demand C⁻¹(worth − π) for the assets, at any prices π.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from walras.clients.flow.curves import linear_demand
from walras.clients.flow.orders import Schedule
from walras.clients.flow.portfolios import weights_of
from walras.protocol import Number, Numeric

Floats = NDArray[np.float64]

NEGLIGIBLE = 1e-12  # Of the largest eigenvalue: what rounding leaves of one that is zero.
_WEIGHT_DECIMALS = 12


class Funds:
    """The rows of `weights`, each of length one. `costs` are their pᵀCp."""

    def __init__(self, assets: Sequence[str], weights: Floats, costs: Floats) -> None:
        self._assets, self._weights, self._costs = assets, weights.round(_WEIGHT_DECIMALS), costs
        self._written: dict[int, dict[str, Number]] = {}

    @classmethod
    def eigenvectors(cls, assets: Sequence[str], cost: Floats) -> "Funds":
        """For any C: equation (24) of Budish, Cramton, Kyle, Lee and Malec (2022)."""
        values, vectors = np.linalg.eigh(cost)
        kept = values > NEGLIGIBLE * values[-1]
        return cls(assets, vectors.T[kept], values[kept])

    @classmethod
    def halves(cls, assets: Sequence[str], deviations: Floats, correlation: float) -> "Funds":
        """For a C with one correlation, below 1. They have n log₂ n weights, and not n².

        One holds equal risk in every asset. The others hold half of the assets against the other
        half, then half of each half, and so on: Haar's basis.
        """
        count = len(assets)
        risks = np.zeros((count, count))
        risks[0] = 1
        for row, (first, middle, end) in enumerate(_splits(0, count), 1):
            risks[row, first:middle], risks[row, middle:end] = end - middle, first - middle
        weights = risks / deviations
        squares = np.square(weights).sum(axis=1)
        costs = (1 - correlation) * np.square(risks).sum(axis=1)
        costs[0] += correlation * count**2
        return cls(assets, weights / np.sqrt(squares)[:, np.newaxis], costs / squares)

    def best(self, count: int, gains: Floats) -> list[int]:
        """Those with the highest Sharpe ratios, given each asset's gain: equation (28)."""
        ranks = np.argsort(-((self._weights @ gains) ** 2) / self._costs, kind="stable")
        return [int(fund) for fund in ranks[:count]]

    def orders(
        self, worth: Floats, chosen: Sequence[int] | None, most: Numeric, expires: float | None
    ) -> list[Schedule]:
        """A purchase and a sale of up to `most` of each `chosen` fund, or of all."""
        schedules = []
        for fund in range(len(self._costs)) if chosen is None else chosen:
            slope, price = 1 / self._costs.item(fund), round(float(self._weights[fund] @ worth), 18)
            legs = self._legs(fund)
            schedules += linear_demand(legs, slope=slope, price=price, most=most, expires=expires)
        return schedules

    def _legs(self, fund: int) -> dict[str, Number]:
        if fund not in self._written:
            row = self._weights[fund]
            legs = {self._assets[place]: row.item(place) for place in row.nonzero()[0]}
            self._written[fund] = weights_of(legs)
        return self._written[fund]


def _splits(first: int, end: int) -> Iterator[tuple[int, int, int]]:
    if end - first > 1:
        middle = (first + end) // 2
        yield first, middle, end
        yield from _splits(first, middle)
        yield from _splits(middle, end)
