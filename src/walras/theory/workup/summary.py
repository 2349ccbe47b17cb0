"""`walras theory workup`."""

from dataclasses import asdict, replace

from walras.theory.summary import Summary
from walras.theory.workup.auctions import Auctions
from walras.theory.workup.bilateral import Workup
from walras.theory.workup.figures import gains_by_structure
from walras.theory.workup.multilateral import MultilateralWorkup


def summarise(
    n: int = Auctions.n,
    r: float = Auctions.r,
    gamma: float = Auctions.gamma,
    interval: float = Auctions.interval,
    mean_inventory: float = Workup.mean_inventory,
    bias: float = Workup.bias,
    refill: float = MultilateralWorkup.refill,
) -> Summary:
    auctions = Auctions(n, r, gamma, interval)
    workup = Workup(auctions, mean_inventory, bias)
    queues = MultilateralWorkup(auctions, mean_inventory, refill)
    nash, nash_queues = replace(workup, nash=True), replace(queues, nash=True)
    gains = asdict(gains_by_structure(workup))
    entered = list(range(2, 9))
    return Summary(
        {
            "slope": auctions.slope,
            "rate_slope": auctions.rate_slope,
            "threshold": workup.threshold,
            "buyer_threshold": workup.thresholds.buyer,
            "seller_threshold": workup.thresholds.seller,
            "nash_buyer_threshold": workup.nash_thresholds.buyer,
            "nash_seller_threshold": workup.nash_thresholds.seller,
            "probability": workup.probability,
            "volume": workup.volume,
            "cost_saved": workup.cost_saved,
            "exact_cost_saved": workup.exact_cost_saved,
            "nash_probability": nash.probability,
            "nash_volume": nash.volume,
            "nash_cost_saved": nash.exact_cost_saved,
            "multilateral_is_proven": queues.is_proven,
        },
        [
            {"structures": list(gains), "gains": list(gains.values())},
            {
                "entered": entered,
                "multilateral_thresholds": [queues.base_threshold(count) for count in entered],
                "sensitivities": [queues.sensitivity(count) for count in entered],
                "nash_thresholds": [nash_queues.base_threshold(count) for count in entered],
                "nash_sensitivities": [nash_queues.sensitivity(count) for count in entered],
            },
        ],
    )
