"""The double auction among a few traders, each of whom moves the price (appendix B)."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from walras.theory.checks import require, require_count, require_positive


@dataclass(frozen=True)
class DoubleAuction:
    """Proposition B1: `n` traders with any values, and CDS positions that sum to zero."""

    n: int
    bond_cost: float = 1.0

    def __post_init__(self) -> None:
        require_count(3, 10**9, n=self.n)
        require_positive(bond_cost=self.bond_cost)

    @property
    def slope(self) -> float:
        """(B7): a price taker's slope 1/λ, less a share 1/(n − 1) of it."""
        return (self.n - 2) / (self.bond_cost * (self.n - 1))

    def bid(self, value: float, position: float, price: float, request: float = 0.0) -> float:
        """x(p) (B2): the second-stage schedule, on either side. It undoes any `request`."""
        return self.slope * (value - price) - position / (self.n - 1) - request

    def price(self, values: Sequence[float]) -> float:
        """p* (B3): the competitive price, whatever the positions."""
        require(len(values) == self.n, f"values must number {self.n}, not {len(values)}.")
        return fmean(values)
