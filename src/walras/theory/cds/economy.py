"""The traders, and the competitive benchmark that a double auction reaches (sections II, III)."""

import math
from dataclasses import dataclass
from typing import Literal

from walras.theory.checks import (
    require,
    require_between,
    require_not_negative,
    require_positive,
)

State = Literal["high", "low"]
STATES: tuple[State, State] = ("high", "low")


@dataclass(frozen=True)
class Economy:
    """A unit mass of small traders. The defaults, but for `m`, are those of Figure 3.

    Attributes:
        m: the share of traders whose value is `value_high` in the high state, or `value_low`
            in the low state. The two states are equally likely.
        bond_cost: λ. Taking on q bonds costs λq²/2.
        position_cost: γ. Holding Q contracts costs γQ²/2.
        default_probability: π.
        trading_cost: c, per contract.
        max_benefit: b̄. The benefit of a contract to a trader is uniform within ±b̄.
    """

    m: float = 0.7
    value_high: float = 1.0
    value_low: float = 0.0
    bond_cost: float = 1.0
    position_cost: float = 1.0
    default_probability: float = 0.5
    trading_cost: float = 1.2
    max_benefit: float = 2.0

    def __post_init__(self) -> None:
        require(0.5 < self.m < 1, f"m must be above 0.5 and below 1, not {self.m}.")
        require_not_negative(value_low=self.value_low, trading_cost=self.trading_cost)
        require_positive(value_high=self.value_high, max_benefit=self.max_benefit)
        require_positive(bond_cost=self.bond_cost, position_cost=self.position_cost)
        require_between(0, 1, default_probability=self.default_probability)
        require(self.value_high > self.value_low, "value_high must be above value_low.")
        require(self.max_benefit > self.trading_cost, "max_benefit must be above trading_cost.")

    @property
    def mean_value(self) -> float:
        """The bond's mean value before the state is known, and the mean of the two prices."""
        return (self.value_high + self.value_low) / 2

    @property
    def cds_price(self) -> float:
        """p^CDS (11), (26): the same under either design of auction."""
        return self.default_probability * (1 - self.mean_value)

    def high_share(self, state: State) -> float:
        """The share of traders whose value is high."""
        return {"high": self.m, "low": 1 - self.m}[state]

    def competitive_price(self, state: State) -> float:
        """p^c (8), (9): the traders' mean value."""
        return self.value_low + self.high_share(state) * (self.value_high - self.value_low)

    def demand(self, value: float, price: float) -> float:
        """x^c (7): the bonds that a trader wants at this price."""
        return (value - price) / self.bond_cost

    def efficient_allocation(self, state: State, value: float) -> float:
        """His demand at the competitive price."""
        return self.demand(value, self.competitive_price(state))

    def efficient_position(self, benefit: float) -> float:
        """Q^c (12)."""
        size = max(0.0, abs(benefit) - self.trading_cost) / self.position_cost
        return math.copysign(size, benefit)
