"""Size discovery between one buyer and one seller (section 4 and appendix C)."""

import math
from dataclasses import dataclass, field, replace

from walras.theory.checks import require, require_finite, require_positive
from walras.theory.workup.auctions import Auctions


@dataclass(frozen=True)
class Thresholds:
    """M_b and M_s: each side drops out when the size of its inventory falls to its threshold."""

    buyer: float
    seller: float

    def quantity(self, inventory: float) -> float:
        """The most that a trader with this signed inventory will trade."""
        return max(0.0, abs(inventory) - (self.buyer if inventory < 0 else self.seller))

    def traded(self, buyer_inventory: float, seller_inventory: float) -> float:
        """The quantity at which the first of the two drops out."""
        return min(self.quantity(buyer_inventory), self.quantity(seller_inventory))


@dataclass(frozen=True)
class Workup:
    """A bilateral workup before the `auctions`, at a price `bias` (p̄ − v) above the value.

    The sizes of inventories are exponential with mean `mean_inventory` (1/μ). A higher
    `interval`, `n` or `r` raises the threshold, and so makes workups rarer (Proposition 4).
    With `nash`, both sides play `nash_thresholds` and not the paper's, and every outcome follows.
    """

    auctions: Auctions = field(default_factory=Auctions)
    mean_inventory: float = 1.0
    bias: float = 0.0
    nash: bool = False

    def __post_init__(self) -> None:
        require_positive(mean_inventory=self.mean_inventory)
        require_finite(bias=self.bias)
        require(
            abs(self.bias) <= self.max_bias,
            f"bias must be within {self.max_bias:.6g} of 0, or one side's threshold is negative; "
            f"it is {self.bias}.",
        )

    @property
    def price(self) -> float:
        """p̄: the fixed price of the workup."""
        return self.auctions.value + self.bias

    @property
    def threshold(self) -> float:
        """M (16): the drop-out threshold of both sides at an unbiased price."""
        n, drag = self.auctions.n, self.auctions.drag
        if self.nash:
            return self.mean_inventory * (1 - drag) / (n * drag)
        return self.mean_inventory * (n - 1) / (n + n**2 * drag / (1 - drag))

    @property
    def thresholds(self) -> Thresholds:
        """Proposition 3, (18) to (20): M ± δ."""
        shift = self.threshold * self.bias / self.max_bias
        return Thresholds(self.threshold + shift, self.threshold - shift)

    @property
    def max_bias(self) -> float:
        """The bound (17), at which one side's threshold reaches 0."""
        n, drag = self.auctions.n, self.auctions.drag
        weight = drag + (1 - drag) * (2 / n if self.nash else (3 * n - 2) / n**2)
        return 2 * self.auctions.holding_cost * self.threshold * weight

    @property
    def probability(self) -> float:
        """P̄ (21): the chance that a buyer and a seller trade at all."""
        return math.exp(-2 * self.threshold / self.mean_inventory)

    @property
    def volume(self) -> float:
        """Q̄ (23): the expected quantity traded, counting the pairs that trade nothing."""
        return self.probability * self.mean_inventory / 2

    @property
    def dispersion_removed(self) -> float:
        """(24): the expected fall in the sum of the pair's squared excess inventories."""
        return 2 * self.probability * self.mean_inventory * (self.mean_inventory + self.threshold)

    @property
    def cost_saved(self) -> float:
        """R (25): the share of the pair's cost of slow trading that the workup removes."""
        n = self.auctions.n
        return self.dispersion_removed / (4 * self.mean_inventory**2 * (n - 1) / n)

    @property
    def exact_cost_saved(self) -> float:
        """The share that a simulation of these thresholds finds: n/(n + 1) of `cost_saved`.

        The pair's cost (151) leaves out the product of their two sizes, whose mean is 1/μ².
        """
        return self.cost_saved * self.auctions.n / (self.auctions.n + 1)

    def best_response(self, other: Thresholds) -> Thresholds:
        """The threshold that maximises each side's expected payoff against the `other` side's.

        This is not the paper's condition (74), which differentiates E(U | the other side is
        still in) and so lets a trader's choice move the total inventory. Here the choice moves
        only the quantity traded. The best response to M is above M.
        """
        n, drag = self.auctions.n, self.auctions.drag
        curse = (1 - drag) / n
        shift = self.bias / (2 * self.auctions.holding_cost)
        return Thresholds(
            buyer=(curse * (other.seller + self.mean_inventory) + shift) / (drag + curse),
            seller=(curse * (other.buyer + self.mean_inventory) - shift) / (drag + curse),
        )

    @property
    def nash_thresholds(self) -> Thresholds:
        """The thresholds that are a `best_response` to each other: 2M in continuous trading."""
        return replace(self, nash=True).thresholds
