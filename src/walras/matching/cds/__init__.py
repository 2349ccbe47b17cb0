"""The parts of the credit-event auction: its submissions, and the arithmetic of each stage."""

from walras.matching.cds.desk import Desk
from walras.matching.cds.stage_one import InitialMarket, Pair
from walras.matching.cds.stage_two import Bounds, Clearing, clear, schedule
from walras.matching.cds.submissions import Entry, Quote, Submissions

__all__ = [
    "Bounds",
    "Clearing",
    "Desk",
    "Entry",
    "InitialMarket",
    "Pair",
    "Quote",
    "Submissions",
    "clear",
    "schedule",
]
