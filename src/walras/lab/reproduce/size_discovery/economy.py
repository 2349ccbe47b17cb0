"""The parameters of the size-discovery study, and its draws of inventories."""

import math
from dataclasses import dataclass, replace

from walras.lab.reproduce.findings import Draws
from walras.theory.checks import require_between, require_count, require_positive
from walras.theory.workup import Auctions, MultilateralWorkup, Workup

LEAST_HAZARD = 0.02
"""Of rΔ, where auctions are played one by one. The number needed grows as its inverse."""

THRESHOLDS = {False: "M", True: "the Nash threshold"}


@dataclass(frozen=True)
class Economy:
    """The keys of `walras theory workup`, and σ_w²: the variance of shocks, per unit of time."""

    n: int = Auctions.n
    r: float = Auctions.r
    gamma: float = Auctions.gamma
    interval: float = Auctions.interval
    mean_inventory: float = Workup.mean_inventory
    bias: float = Workup.bias
    refill: float = MultilateralWorkup.refill
    shock_variance: float = 0.1

    @property
    def auctions(self) -> Auctions:
        return Auctions(self.n, self.r, self.gamma, self.interval)

    @property
    def playable(self) -> "Economy":
        """The nearest economy whose auctions are far enough apart to be played."""
        return replace(self, interval=max(self.interval, round(LEAST_HAZARD / self.r, 12)))

    @property
    def scale(self) -> float:
        """The cost of holding a mean inventory for good, by which payoffs are measured."""
        return self.auctions.holding_cost * self.mean_inventory**2

    def pair(self, *, nash: bool = False) -> Workup:
        return Workup(self.auctions, self.mean_inventory, self.bias, nash)

    def queues(self, *, nash: bool = False) -> MultilateralWorkup:
        return MultilateralWorkup(self.auctions, self.mean_inventory, self.refill, nash)

    def size(self, chance: float) -> float:
        """The size of inventory that is exceeded with this chance."""
        return -self.mean_inventory * math.log(chance)

    def pairs(self, draws: Draws) -> list[tuple[float, float]]:
        """A buyer's and a seller's inventories, for each point."""
        return [(-self.size(buyer), self.size(seller)) for buyer, seller in draws.points]


EXAMPLE = Economy()


def check(economy: Economy) -> None:
    """Within these limits the rigs' lots and ticks are fine enough, and a run takes minutes."""
    economy.playable.pair()
    economy.pair()
    require_count(3, 100, n=economy.n)
    require_between(0, 0.8, refill=economy.refill)
    require_between(0.1, 100, mean_inventory=economy.mean_inventory)
    require_between(0.01, 100, **{"gamma / r": economy.auctions.holding_cost})
    require_between(-50, 50, bias=economy.bias)
    require_positive(shock_variance=economy.shock_variance)
