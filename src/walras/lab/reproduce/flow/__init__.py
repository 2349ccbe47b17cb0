"""Budish, Cramton, Kyle, Lee and Malec (2022), Flow Trading."""

from walras.lab.reproduce.findings import Study
from walras.lab.reproduce.flow import computation, exchange, investors, legging
from walras.lab.reproduce.flow.economy import BASE_CASE, check

STUDY = Study(
    "Flow trading",
    "Budish, Cramton, Kyle, Lee and Malec (2022), Flow Trading",
    BASE_CASE,
    check,
    (
        investors.optimum,
        legging.legging_risk,
        exchange.exchange_share,
        computation.computation_time,
        computation.extremes,
    ),
    timed=(computation.computation_time, computation.extremes),
)
