"""Rosu (2005), A Dynamic Model of the Limit Order Book."""

from walras.lab.reproduce.book import boundary, deviations, impact, one_side, two_sides
from walras.lab.reproduce.book.economy import TABLE_1, check
from walras.lab.reproduce.findings import Study

STUDY = Study(
    "Order book",
    "Rosu (2005), A Dynamic Model of the Limit Order Book",
    TABLE_1,
    check,
    (
        deviations.best_responses,
        one_side.utilities,
        one_side.spreads,
        one_side.resiliency,
        one_side.larger_orders,
        impact.price_impact,
        two_sides.table_1,
        boundary.boundary,
        two_sides.homogeneous,
    ),
)
