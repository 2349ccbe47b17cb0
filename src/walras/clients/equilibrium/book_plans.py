"""What the patient traders of Rosu (2005) do in each state, as a seller would put it."""

from functools import lru_cache
from typing import NamedTuple

from walras.theory.book import (
    Homogeneous,
    Market,
    OneSide,
    TwoSides,
    solve_homogeneous,
    solve_one_side,
    solve_two_sides,
)

_one_side = lru_cache(maxsize=32)(solve_one_side)
two_sides = lru_cache(maxsize=32)(solve_two_sides)
_homogeneous = lru_cache(maxsize=32)(solve_homogeneous)


class Plan(NamedTuple):
    """`prices` run from the front of the queue, and only the first `binding` of them matter.

    `value` is the price at which the front trader gives up waiting. He does so at `exit_rate`.
    """

    value: float
    prices: tuple[float, ...]
    binding: int
    exit_rate: float


@lru_cache(maxsize=1 << 14)
def plan_for(market: Market, sides: int, own: int, others: int) -> Plan:
    """The plan of `own` sellers, one or more, who face `others` buyers."""
    if sides == 1:
        return _alone(_one_side(market), own)
    if not market.impatient:
        return _all_patient(_homogeneous(market), own, others)
    return _facing(two_sides(market), own, others)


def _alone(book: OneSide, sellers: int) -> Plan:
    """Theorems 2, 4 and 7. Those who find the book full sell at B."""
    waiting = min(sellers, book.max_orders)
    prices = (book.market.low,) * (sellers - waiting) + book.offers(waiting)
    exit_rate = book.exit_rate if sellers == book.max_orders else 0.0
    return Plan(book.values[waiting], prices, sellers, exit_rate)


def _all_patient(book: Homogeneous, sellers: int, buyers: int) -> Plan:
    """Theorem 10. Where both sides are present, the front pair meets at the longer side's quote."""
    if not buyers:
        return _alone(book.sell_side, sellers)
    longer = min(abs(sellers - buyers) + 1, book.sell_side.max_orders)
    value = book.ask(longer) if sellers >= buyers else book.bid(longer)
    return Plan(value, (value, *[book.market.high] * (sellers - 1)), 1, 0.0)


def _facing(book: TwoSides, sellers: int, buyers: int) -> Plan:
    """Theorem 8. Outside the region where traders wait, the front order is a fleeting one."""
    value = book.seller_value(sellers, buyers)
    front = book.ask(sellers, buyers) if (sellers, buyers) in book.values else value
    behind = (book.seller_value(ahead, buyers) for ahead in reversed(range(sellers - 1)))
    return Plan(value, (front, *behind), 1, book.exit_rates.get((sellers, buyers), 0.0))
