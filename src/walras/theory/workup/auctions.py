"""Price discovery: the sequence of double auctions (section 3 and appendix B)."""

import math
from dataclasses import dataclass

from walras.theory.checks import (
    require_count,
    require_finite,
    require_not_negative,
    require_positive,
)

MAX_TRADERS = 10**9


@dataclass(frozen=True)
class Auctions:
    """Double auctions among `n` traders, one every `interval` (Δ; 0 is continuous trading).

    The asset pays `value` (v) on average, at an exponential time of rate `r`. Until then,
    an inventory z costs `gamma` z² per unit of time.
    """

    n: int = 5
    r: float = 0.1
    gamma: float = 0.05
    interval: float = 1.0
    value: float = 100.0

    def __post_init__(self) -> None:
        require_count(3, MAX_TRADERS, n=self.n)
        require_positive(r=self.r, gamma=self.gamma)
        require_not_negative(interval=self.interval)
        require_finite(value=self.value)

    @property
    def holding_cost(self) -> float:
        """γ/r: the expected cost of holding one squared unit until the asset pays."""
        return self.gamma / self.r

    @property
    def fraction_traded(self) -> float:
        """φ in (11): the share of his excess inventory that a trader sheds in one auction."""
        return fraction_traded(self.n, self.r * self.interval)

    @property
    def slope(self) -> float:
        """a_Δ (8): units demanded per unit of price in one auction. It is 0 at `interval` 0."""
        return self.fraction_traded / (2 * self.holding_cost)

    @property
    def rate_slope(self) -> float:
        """a∞ (131): the slope of demand per unit of time, in continuous trading."""
        return (self.n - 2) * self.r**2 / (4 * self.gamma)

    @property
    def drag(self) -> float:
        """C (15): the share of the cost of a misallocation that the auctions leave."""
        return drag(self.n, self.r * self.interval)

    def reservation_price(self, inventory: float) -> float:
        """The price at which a trader's demand is zero."""
        return self.value - 2 * self.holding_cost * inventory

    def demand(self, price: float, inventory: float) -> float:
        """x(p) of Proposition 1, (7): units bought in one auction. Negative sells."""
        return self.slope * (self.reservation_price(inventory) - price)

    def demand_rate(self, price: float, inventory: float) -> float:
        """D(p) of Propositions 7 and 8, (144): units bought per unit of continuous time."""
        return self.rate_slope * (self.reservation_price(inventory) - price)

    def price(self, total: float) -> float:
        """p (9): the clearing price when all inventories sum to `total` (Z)."""
        return self.reservation_price(total / self.n)

    def inventory_at(self, time: float, inventory: float, total: float) -> float:
        """z (53), (132): what is left of `inventory` after every auction up to `time`.

        The first auction is at time 0.
        """
        if self.interval == 0:
            kept = math.exp(-(self.n - 2) * self.r * time / 2)
        else:
            auctions = math.floor(time / self.interval + 1e-9) + 1
            kept = (1 - self.fraction_traded) ** auctions
        return total / self.n + kept * (inventory - total / self.n)

    def utility(self, inventory: float, total: float, shock_variance: float = 0.0) -> float:
        """V of Proposition 2, (13) and (147): a trader's expected payoff from the auctions.

        `shock_variance` (σ_w²) is that of his later inventory shocks, per unit of time.
        """
        fair = total / self.n
        excess = inventory - fair
        efficient = self.value * fair - self.holding_cost * fair**2
        delay = self.holding_cost * self.drag * excess**2
        shocks = self.holding_cost * shock_variance * self._shock_exposure()
        return efficient + self.price(total) * excess - delay - shocks

    def _shock_exposure(self) -> float:
        """The series in Θ (66), summed. A shock's 1/n part stays, and the rest decays."""
        if self.interval == 0:
            return 2 / (self.n * self.r)
        survival = math.exp(-self.r * self.interval)
        lasting = survival / -math.expm1(-self.r * self.interval)
        decay = survival * (1 - self.fraction_traded) ** 2
        return self.interval * (lasting + (self.n - 1) * decay / (1 - decay)) / self.n


def fraction_traded(traders: int, hazard: float) -> float:
    """φ from (8), given `hazard` = rΔ, rearranged to hold at Δ = 0 too."""
    survival, payoff = math.exp(-hazard), -math.expm1(-hazard)
    rivals = (traders - 1) * payoff
    root = math.sqrt(rivals**2 + 4 * survival)
    return 2 * (traders - 2) * payoff / (rivals + 2 * survival + root)


def drag(traders: int, hazard: float) -> float:
    """C(n) (91). Two traders never trade, so C(2) is 1."""
    return (1 - fraction_traded(traders, hazard)) / (traders - 1)
