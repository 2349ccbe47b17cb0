"""Size discovery between two queues of traders (section 5 and appendix E)."""

import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from walras.theory.checks import require, require_between, require_count, require_positive
from walras.theory.workup.auctions import MAX_TRADERS, Auctions, drag
from walras.theory.workup.bilateral import Thresholds


class Exit(enum.Enum):
    """How a trader left, which is all that the others learn of his inventory."""

    AT_ONCE = "without trading in this state"
    AT_THRESHOLD = "after trading down to the threshold"


@dataclass(frozen=True)
class WorkupState:
    """What everyone knows of a multilateral workup.

    `entered` (m) counts the traders so far, with the current pair. `departed` (X) is the
    expected total inventory of those who have left. One who stayed as his counterparty left has
    shown that his size is above a floor: the threshold then. Only Nash play keeps the floors.
    """

    entered: int = 2
    departed: float = 0.0
    buyer_floor: float = 0.0
    seller_floor: float = 0.0


@dataclass(frozen=True)
class Match:
    """A trade between the `buyer` and the `seller` at those places in their queues."""

    buyer: int
    seller: int
    quantity: float
    state: WorkupState


@dataclass(frozen=True)
class MultilateralWorkup:
    """A workup at the price v, where a trader who leaves is replaced with chance `refill` (q).

    Everyone in the two queues goes on to the `auctions`, so their `n` is not used.

    The paper's thresholds are no best response, for the reason in `Workup.best_response`. With
    `nash`, a trader stops where one more unit gains nothing, given that the other is still in.
    Let a be the mean of C(n), and c that of (1 − C(n))/n. The buyer's condition is then
    (a + c) M_b = c (X + M_s + 1/μ), so that M* = c/(aμ) and L = c/(a + 2c).
    """

    auctions: Auctions = field(default_factory=Auctions)
    mean_inventory: float = 1.0
    refill: float = 0.5
    nash: bool = False

    def __post_init__(self) -> None:
        require_positive(mean_inventory=self.mean_inventory)
        require_between(0, 0.999, refill=self.refill)

    @property
    def is_proven(self) -> bool:
        """Proposition 6: if exp(−rΔ) > 1/2, the thresholds are the one Markov equilibrium."""
        return self._hazard < math.log(2)

    @property
    def _hazard(self) -> float:
        return self.auctions.r * self.auctions.interval

    def base_threshold(self, entered: int) -> float:
        """M*(m) (35): both sides' threshold while X is 0."""
        return self.mean_inventory * _coefficients(entered, self.refill, self._hazard, self.nash)[0]

    def sensitivity(self, entered: int) -> float:
        """L(m) (36): how far a unit of X raises the buyer's threshold and lowers the seller's."""
        return _coefficients(entered, self.refill, self._hazard, self.nash)[1]

    def thresholds(self, state: WorkupState) -> Thresholds:
        """Proposition 5, (33) and (34)."""
        base = self.base_threshold(state.entered)
        shift = self.sensitivity(state.entered) * state.departed
        return Thresholds(base + shift, base - shift)

    def after(
        self, state: WorkupState, *, buyer: Exit | None = None, seller: Exit | None = None
    ) -> WorkupState:
        """Proposition 9: the state once the buyer, the seller or both have been replaced."""
        thresholds = self.thresholds(state)
        bought = self._expected_remainder(buyer, thresholds.buyer, state.buyer_floor)
        sold = self._expected_remainder(seller, thresholds.seller, state.seller_floor)
        replaced = (buyer is not None) + (seller is not None)
        return WorkupState(
            state.entered + replaced,
            state.departed + sold - bought,
            thresholds.buyer if self.nash and buyer is None else 0.0,
            thresholds.seller if self.nash and seller is None else 0.0,
        )

    def _expected_remainder(self, how: Exit | None, threshold: float, floor: float) -> float:
        """The threshold itself, or ν (32): the mean of an inventory between `floor` and it."""
        if how is None or threshold <= 0:
            return 0.0
        if how is Exit.AT_THRESHOLD or threshold <= floor:
            return threshold
        room = threshold - floor
        scaled = room / self.mean_inventory
        return floor + self.mean_inventory - room * math.exp(-scaled) / -math.expm1(-scaled)

    def play(self, buyers: Sequence[float], sellers: Sequence[float]) -> list[Match]:
        """The trades of Proposition 9 between two queues of signed inventories."""
        require(
            all(held <= 0 for held in buyers) and all(held >= 0 for held in sellers),
            "Buyers' inventories must be negative, and sellers' positive.",
        )
        short, long = [-held for held in buyers], list(sellers)
        matches, state, buyer, seller = [], WorkupState(), 0, 0
        while buyer < len(short) and seller < len(long):
            thresholds = self.thresholds(state)
            wanted = max(0.0, short[buyer] - thresholds.buyer)
            offered = max(0.0, long[seller] - thresholds.seller)
            quantity = min(wanted, offered)
            if quantity > 0:
                matches.append(Match(buyer, seller, quantity, state))
                short[buyer] -= quantity
                long[seller] -= quantity
            how = Exit.AT_THRESHOLD if quantity > 0 else Exit.AT_ONCE
            state = self.after(
                state,
                buyer=how if wanted == quantity else None,
                seller=how if offered == quantity else None,
            )
            buyer += wanted == quantity
            seller += offered == quantity
        return matches


@lru_cache(maxsize=4096)
def _coefficients(entered: int, refill: float, hazard: float, nash: bool) -> tuple[float, float]:
    """μM*(m) and L(m), averaged over the number of traders who are still queueing."""
    require_count(2, MAX_TRADERS, entered=entered)
    curse = own_weight = spillover = gap_weight = 0.0
    # The weights g(k) fall like refill**k, which this many terms take below rounding error.
    for queued in range(math.ceil(45 / (1 - refill))):
        chance = (queued + 1) * refill**queued
        n = entered + queued
        left = drag(n, hazard)
        curse += chance * (1 - left) * (n - 1) / n**2
        own_weight += chance * (left + (1 - left) / n)
        spillover += chance * (1 - left) / n
        gap_weight += chance * (left + (1 - left) * (3 * n - 2) / n**2)
    if nash:
        return spillover / (own_weight - spillover), spillover / (own_weight + spillover)
    return curse / own_weight, spillover / gap_weight
