"""The formula values behind Figures 2 and 3 and the ranking (41)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from walras.theory.workup.auctions import Auctions
from walras.theory.workup.bilateral import Workup

FIGURE_2 = Workup(Auctions(n=5, r=0.1, gamma=0.05, interval=0.0), mean_inventory=1.0)
FIGURE_2_INVENTORIES = (-2.0, 1.5)  # Buyer and seller, as in the text: the caption swaps them.


def inventory_paths(
    workup: Workup, buyer: float, seller: float, times: Sequence[float], *, with_workup: bool = True
) -> tuple[list[float], list[float]]:
    """Figure 2: the buyer's and the seller's inventories, when the others start with none."""
    traded = workup.thresholds.traded(buyer, seller) if with_workup else 0.0

    def path(start: float) -> list[float]:
        return [workup.auctions.inventory_at(time, start, buyer + seller) for time in times]

    return path(buyer + traded), path(seller - traded)


def cost_saved_by_traders(
    traders: Iterable[int], *, interval: float = 0.0, r: float = 0.1
) -> dict[int, float]:
    """Figure 3: R (25) against the number of traders."""
    return {n: Workup(Auctions(n=n, r=r, interval=interval)).cost_saved for n in traders}


def expected_pairs(traders: int) -> float:
    """K(n) (29): the mean number of buyer-seller pairs, if each side is equally likely."""
    half = traders // 2
    # The sum is n/2 less the mean absolute deviation of a binomial, which has a closed form.
    log_ways = math.lgamma(traders + 1) - math.lgamma(half + 1) - math.lgamma(traders - half)
    return traders / 2 - math.exp(log_ways - traders * math.log(2))


@dataclass(frozen=True)
class Gains:
    """Expected total surplus over no trade: the three structures of (41), and their bound."""

    workup_and_auctions: float
    auctions_only: float
    workup_only: float
    first_best: float


def gains_by_structure(workup: Workup) -> Gains:
    """Appendix F, with buyers and sellers paired at random, as far as they go.

    With no auctions to follow, thresholds are 0 (168) and each pair gains (171). The auctions
    alone gain (173). `first_best` is the gain from sharing all inventory equally at once.
    """
    auctions = workup.auctions
    pairs = expected_pairs(auctions.n)
    per_pair = auctions.holding_cost * 2 * workup.mean_inventory**2
    first_best = (auctions.n - 1) * per_pair
    auctions_only = (1 - auctions.drag) * first_best
    added = pairs * auctions.holding_cost * auctions.drag * workup.dispersion_removed
    return Gains(auctions_only + added, auctions_only, pairs * per_pair, first_best)
