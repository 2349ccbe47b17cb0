"""The sell side alone: patient sellers and impatient buyers (sections 3 to 5)."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm, solve_banded

from walras.theory.book.market import NOBODY_WAITS, Market
from walras.theory.checks import require, require_count, require_positive

MAX_ORDERS = 2**16
MAX_CHAIN = 2_000
# When a book is full without any exits, rounding must not add an order to it.
TOLERANCE = 1e-9


@dataclass(frozen=True)
class OneSide:
    """Theorems 2, 4 and 7. The state is the number of sellers in the book.

    A seller who finds the book full sells at `low` at once.

    Attributes:
        values: f_0 to f_M, each seller's expected price less his cost of waiting.
        exit_rate: μ. In a full book, the bottom seller gives up and sells at `low` at this rate.
    """

    market: Market
    values: tuple[float, ...]
    exit_rate: float

    @property
    def max_orders(self) -> int:
        """M."""
        return len(self.values) - 1

    def offer(self, place: int, sellers: int) -> float:
        """a_i(m) (24): the price of the order at this `place` from the bottom, counted from 1.

        Beyond the last seller it is `high`. Places that no market order reaches follow the
        paper's convention, under which sellers of the one-unit model never move their orders.
        """
        require_count(0, self.max_orders, sellers=sellers)
        require(place >= 1, f"place must be 1 or more, not {place}.")
        market = self.market
        if place == 1 and sellers == self.max_orders:
            # (7), (15): the bottom seller does not mind whether he stays or leaves.
            return market.low + market.waiting_cost / sum(market.order_rates)
        rates = market.order_rates[place - 1 :] or (1.0,)
        after = [self.values[max(0, sellers - place - step)] for step in range(len(rates))]
        return float(np.average(after, weights=rates))

    def ask(self, sellers: int) -> float:
        """a_m (6), (14)."""
        return self.offer(1, sellers)

    def offers(self, sellers: int) -> tuple[float, ...]:
        """Every seller's price, from the ask up. Where they crowd together is the hump."""
        return tuple(self.offer(place, sellers) for place in range(1, sellers + 1))

    def price_impact(self, units: int, sellers: int) -> float:
        """Imp(i, m) (25): how far an order for `units` moves the ask before anyone reprices."""
        return self.offer(units + 1, sellers) - self.ask(sellers)

    def spreads(self) -> tuple[float, ...]:
        """The ask less `low`, in each state from 0."""
        return tuple(self.ask(sellers) - self.market.low for sellers in range(len(self.values)))

    def probabilities(self) -> tuple[float, ...]:
        """The long-run share of time in each state: with `spreads`, the spread's distribution.

        This counts the exits from a full book, which the paper's (41) leaves out.
        """
        at_least = np.array(list(accumulate(reversed(self.market.order_rates)))[::-1])
        weights = np.zeros(len(self.values))
        weights[-1] = 1.0
        for state in reversed(range(self.max_orders)):
            # As many arrivals lift the book above a state as departures take it back.
            above = weights[state + 1 : state + 1 + len(at_least)]
            exits = self.exit_rate if state + 1 == self.max_orders else 0.0
            weights[state] = (above @ at_least[: len(above)] + exits) / self.market.patient
            if weights[state] > 1e100:
                weights /= weights[state]
        return tuple((weights / weights.sum()).tolist())

    def mean_spread(self) -> float:
        """S̄, exactly."""
        return float(np.dot(self.probabilities(), self.spreads()))

    def spread_after(self, time: float) -> float:
        """Resiliency: the expected spread, this long after the book was swept empty."""
        return float(expm(self._generator() * time)[0] @ self.spreads())

    def recovery_time(self) -> float:
        """How long an empty book takes, on average, to be full and its spread the least."""
        return float(np.linalg.solve(-self._generator()[:-1, :-1], np.ones(self.max_orders))[0])

    def _generator(self) -> NDArray[np.float64]:
        """The rates at which the book moves between states."""
        require(self.max_orders <= MAX_CHAIN, f"The book must hold at most {MAX_CHAIN} orders.")
        rates = np.diag(np.full(self.max_orders, self.market.patient, np.float64), 1)
        for state in range(1, len(rates)):
            for units, rate in enumerate(self.market.order_rates, start=1):
                rates[state, max(0, state - units)] += rate
        rates[-1, -2] += self.exit_rate
        rates -= np.diag(rates.sum(axis=1))
        return rates

    def approximate_mean_spread(self) -> float:
        """Proposition 5, (18): the leading term of S̄ for a small cost of waiting."""
        market = self.market
        require(
            market.patient > market.impatient and not market.larger,
            "The approximation needs one-unit orders, and patient above impatient.",
        )
        ratio = market.patient / market.impatient
        cost = market.waiting_cost / (market.patient + market.impatient)
        scale = market.waiting_cost / (market.patient - market.impatient)
        return scale * ratio / math.log(ratio) * math.log((market.high - market.low) / cost)


def solve_one_side(market: Market) -> OneSide:
    """Solve the recursive system (4), (12) or (20), at any rates.

    The book is full at the first size where waiting is no better than selling at `low`.
    """
    require_positive(impatient=market.impatient)
    lone_wait = market.waiting_cost / sum(market.order_rates)
    require(lone_wait <= (market.high - market.low) * (1 + TOLERANCE), NOBODY_WAITS)

    def is_full(size: int) -> bool:
        return _shortfall(market, _surpluses(market, size)) >= -TOLERANCE * market.waiting_cost

    bound = 1
    while not is_full(bound):
        bound *= 2
        require(
            bound <= MAX_ORDERS,
            f"The book would hold over {MAX_ORDERS} orders: raise waiting_cost.",
        )
    surpluses = _surpluses(market, bisect_left(range(bound), True, lo=bound // 2 + 1, key=is_full))
    exit_rate = max(0.0, _shortfall(market, surpluses)) / float(surpluses[-2])
    values = (market.high, *(market.low + surpluses[1:]).tolist())
    return OneSide(market, values, exit_rate)


def _surpluses(market: Market, size: int) -> NDArray[np.float64]:
    """f_m − B from m = 0 to `size`, supposing that the book is full at that size."""
    width, rates = market.high - market.low, market.order_rates
    diagonals = [-market.patient, market.patient + sum(rates), *(-rate for rate in rates)]
    bands = np.repeat(np.array(diagonals, dtype=np.float64)[:, None], size - 1, axis=1)
    flows = np.full(size - 1, -market.waiting_cost, dtype=np.float64)
    for units, rate in enumerate(rates, start=1):
        flows[:units] += rate * width  # Such an order empties a book of up to `units` sellers.
    inner = solve_banded((len(rates), 1), bands, flows) if size > 1 else []
    return np.array([width, *inner, 0.0])


def _shortfall(market: Market, surpluses: NDArray[np.float64]) -> float:
    """The cost of waiting in a full book, less what market orders pay for it. Exits make it up."""
    size = len(surpluses) - 1
    after = surpluses[np.maximum(size - 1 - np.arange(len(market.order_rates)), 0)]
    return market.waiting_cost - float(after @ market.order_rates)
