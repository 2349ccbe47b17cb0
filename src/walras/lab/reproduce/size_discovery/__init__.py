"""Duffie and Zhu (2017), Size Discovery."""

from walras.lab.reproduce.findings import Study
from walras.lab.reproduce.size_discovery import auctions, outcomes, queues, thresholds
from walras.lab.reproduce.size_discovery.economy import EXAMPLE, check

STUDY = Study(
    "Size discovery",
    "Duffie and Zhu (2017), Size Discovery",
    EXAMPLE,
    check,
    (
        auctions.inventory_paths,
        auctions.double_auctions,
        auctions.later_shocks,
        auctions.opening_auction,
        thresholds.best_response,
        thresholds.other_venues,
        outcomes.cost_saved,
        outcomes.comparative_statics,
        outcomes.ranking,
        queues.volume,
        queues.best_response,
    ),
)
