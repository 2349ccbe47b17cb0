"""What the patient traders of Rosu (2005) do in each state, as a seller would put it."""

from functools import lru_cache
from typing import NamedTuple

from walras.theory.book import Market, OneSide, TwoSides, solve_one_side, solve_two_sides

_one_side = lru_cache(maxsize=32)(solve_one_side)
two_sides = lru_cache(maxsize=32)(solve_two_sides)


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
    return _facing(two_sides(market), own, others)


def _alone(book: OneSide, sellers: int) -> Plan:
    """Theorems 2, 4 and 7. Those who find the book full sell at B."""
    waiting = min(sellers, book.max_orders)
    prices = (book.market.low,) * (sellers - waiting) + book.offers(waiting)
    exit_rate = book.exit_rate if sellers == book.max_orders else 0.0
    return Plan(book.values[waiting], prices, sellers, exit_rate)


def _facing(book: TwoSides, sellers: int, buyers: int) -> Plan:
    """Theorem 8. Outside the region where traders wait, the front order is a fleeting one."""
    value = book.seller_value(sellers, buyers)
    front = book.ask(sellers, buyers) if (sellers, buyers) in book.values else value
    behind = (book.seller_value(ahead, buyers) for ahead in reversed(range(sellers - 1)))
    return Plan(value, (front, *behind), 1, book.exit_rates.get((sellers, buyers), 0.0))
