"""The markets of the order-book study, and how its runs are measured.

A reader's keys are those of `walras theory book`, but for `sides`: the study plays both.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from walras.clients.equilibrium.book_plans import two_sides
from walras.lab.compare.estimates import Estimate
from walras.lab.reproduce.findings import ratio
from walras.lab.reproduce.rigs.book import Session, Spell, State
from walras.theory.book import Market, solve_homogeneous, solve_one_side
from walras.theory.checks import require, require_between

TABLE_1 = Market()
EQUAL_RATES = Market(waiting_cost=0.04)
UNEQUAL_RATES = Market(waiting_cost=0.02, patient=1.5)
LARGER_ORDERS = Market(waiting_cost=0.04, patient=2.5, larger=(0.3, 0.15))

MAX_ORDERS = 20
"""A book takes about the square of its length to forget its start, and runs must be far longer."""


def check(market: Market) -> None:
    require_between(-1000, 1000, high=market.high, low=market.low)
    require(market.high - market.low >= 0.01, "high must be at least 0.01 above low.")
    require_between(0.01, 100, patient=market.patient, impatient=market.impatient)
    require(
        solve_one_side(market).max_orders <= MAX_ORDERS,
        f"The study plays books of up to {MAX_ORDERS} sellers: raise waiting_cost.",
    )
    two_sides(single_units(market))
    solve_homogeneous(all_patient(market))


def single_units(market: Market) -> Market:
    return replace(market, larger=())


def all_patient(market: Market) -> Market:
    return replace(market, impatient=0.0, larger=())


def seconds(market: Market, arrivals: int) -> float:
    """How long it takes for about this many traders of each kind to come."""
    return round(2 * arrivals / (market.patient + (sum(market.order_rates) or market.patient)), 2)


def realised(sessions: Sequence[Session]) -> dict[State, Estimate]:
    """Sellers' utility in each state that every run visits.

    Visits within a run are far from independent, so the interval comes from whole runs.
    """
    runs = [session.utilities() for session in sessions]
    return {
        state: ratio([sum(run[state]) for run in runs], [len(run[state]) for run in runs])
        for state in sorted(set(runs[0]).intersection(*runs))
    }


def time_average(sessions: Sequence[Session], measure: Callable[[Spell], float]) -> Estimate:
    """Each run starts from an empty book, so its first tenth says nothing of the long run."""
    runs = [list(session.lengths()) for session in sessions]
    runs = [run[len(run) // 10 :] for run in runs]
    totals = [sum(measure(spell) * length for spell, length in run) for run in runs]
    return ratio(totals, [sum(length for _, length in run) for run in runs])
