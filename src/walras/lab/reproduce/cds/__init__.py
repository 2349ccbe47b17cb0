"""Du and Zhu (2017), Are CDS Auctions Biased and Inefficient?"""

from walras.lab.reproduce.cds import before_default, dealers, deviations, outcomes
from walras.lab.reproduce.cds.economy import FIGURE_3, check
from walras.lab.reproduce.findings import Study

STUDY = Study(
    "CDS auctions",
    "Du and Zhu (2017), Are CDS Auctions Biased and Inefficient?",
    FIGURE_3,
    check,
    (
        before_default.positions,
        deviations.small_trader,
        outcomes.price_bias,
        outcomes.allocations,
        deviations.few_traders,
        dealers.shading,
    ),
)
