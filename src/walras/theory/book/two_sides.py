"""Patient and impatient traders on both sides (section 6).

A state is (sellers, buyers): the paper's (m, n). The boundary is found together with the values.
Where waiting leaves sellers expecting more than buyers expect to pay, everyone waits. Elsewhere,
a pair trades at just the rate that makes the two expectations meet. Repeating that rule on
a grid of states converges to a solution of Definition 2, with no region given in advance.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from walras.theory.book.market import NOBODY_WAITS, Market
from walras.theory.checks import ParameterError, require, require_positive

Array = NDArray[np.float64]
State = tuple[int, int]

GRID_SIZES = (12, 24, 36, 54, 80)
MAX_SWEEPS = 100_000
# As shares of high − low: the change at which sweeps stop, and the gap that counts as none.
SETTLED = 1e-14
NO_GAP = 1e-10


@dataclass(frozen=True)
class TwoSides:
    """Theorem 8. The buyers' side is the mirror image of the sellers'.

    Attributes:
        values: f for each state of the region Ω, where traders wait.
        exit_rates: μ = λs for each state of the boundary γ, from (0, M) round to (M, 0). At this
            rate the best seller and buyer trade at `seller_value`; on an axis, the best trader
            trades with an outsider. Outside the region, they do so at once.
    """

    market: Market
    values: dict[State, float] = field(hash=False)
    exit_rates: dict[State, float] = field(hash=False)

    @property
    def max_orders(self) -> int:
        """M: the most orders that one side ever holds."""
        return max(sellers for sellers, _ in self.values)

    def settle(self, sellers: int, buyers: int) -> State:
        """The state of the region that is left once all who will not wait have traded."""
        require(min(sellers, buyers) >= 0, "Numbers of sellers and buyers must be 0 or more.")
        while (sellers, buyers) not in self.values:
            sellers, buyers = max(0, sellers - 1), max(0, buyers - 1)
        return sellers, buyers

    def seller_value(self, sellers: int, buyers: int) -> float:
        """f: a seller's expected price, less his cost of waiting."""
        return self.values[self.settle(sellers, buyers)]

    def buyer_value(self, sellers: int, buyers: int) -> float:
        """g: a buyer's expected price, plus his cost of waiting."""
        return self.market.high + self.market.low - self.seller_value(buyers, sellers)

    def ask(self, sellers: int, buyers: int) -> float:
        """a (Definition 2), in the state to which this one settles."""
        sellers, buyers = self.settle(sellers, buyers)
        if sellers == 0:
            return self.market.high
        # The bottom seller is paid for the exits from which only the others gain.
        forgone = self.values[sellers - 1, max(0, buyers - 1)] - self.values[sellers, buyers]
        exits = self.exit_rates.get((sellers, buyers), 0.0) / self.market.impatient
        return self.values[sellers - 1, buyers] + exits * forgone

    def bid(self, sellers: int, buyers: int) -> float:
        """b (Definition 2)."""
        return self.market.high + self.market.low - self.ask(buyers, sellers)

    def states_quoting_outside(self) -> list[State]:
        """The states that break Theorem 8's premise A ≥ a ≥ b ≥ B. Table 1 has some."""
        slack = NO_GAP * (self.market.high - self.market.low)
        low, high = self.market.low - slack, self.market.high + slack
        return [
            state
            for state in self.values
            if not low <= self.bid(*state) <= self.ask(*state) + slack <= high + slack
        ]

    def quote_moves(self, sellers: int, buyers: int) -> tuple[float, float]:
        """Section 6.3: the changes in the bid and in the ask that follow a market sell."""
        before, after = (sellers, buyers), (sellers, max(0, buyers - 1))
        return self.bid(*after) - self.bid(*before), self.ask(*after) - self.ask(*before)


def solve_two_sides(market: Market) -> TwoSides:
    """Find the region, its boundary and the values, on the smallest grid that holds them."""
    require_positive(impatient=market.impatient)
    require(not market.larger, "larger applies to one side only: two sides trade single units.")
    grid = _smallest_grid(market)
    require(grid[1, 0] > 0 or _axis_shortfall(market, grid, 1) <= 0, NOBODY_WAITS)

    waits = grid + grid.T - 1 > NO_GAP
    values, exit_rates = {}, {}
    for sellers, buyers in np.ndindex(len(grid) - 1, len(grid) - 1):
        if waits[max(0, sellers - 1), max(0, buyers - 1)]:
            value = float(grid[sellers, buyers])
            values[sellers, buyers] = market.low + (market.high - market.low) * value
            if not waits[sellers, buyers]:
                exit_rates[sellers, buyers] = _exit_rate(market, grid, sellers, buyers)
    along_boundary = sorted(exit_rates, key=lambda state: state[0] - state[1])
    return TwoSides(market, values, {state: exit_rates[state] for state in along_boundary})


def _smallest_grid(market: Market) -> Array:
    # A side holds about this many orders even with one kind of counterparty alone.
    least = math.sqrt(max(market.patient, market.impatient) / _scaled_cost(market))
    for size in GRID_SIZES:
        if size > least:
            grid = _settled_grid(market, size)
            if not grid[-3:, 0].any():
                return grid
    raise ParameterError(
        f"A side would hold over {GRID_SIZES[-1] - 3} orders, too many to search: "
        "raise waiting_cost."
    )


def _settled_grid(market: Market, size: int) -> Array:
    """f by state, scaled so that B is 0 and A is 1. Then g is 1 − fᵀ."""
    sellers, buyers = np.indices((size, size))
    grid: Array = (buyers + 0.5) / (sellers + buyers + 1)
    grid[0], grid[-1, 0] = 1, 0
    for _ in range(MAX_SWEEPS):
        grid, before = _sweep(market, grid), grid
        if np.abs(grid - before).max() < SETTLED:
            return grid
    raise ParameterError("The search for the boundary does not settle at these rates.")


def _sweep(market: Market, grid: Array) -> Array:
    """Apply the equations of Definition 2 once, each state choosing its own type."""
    patient, impatient, cost = market.patient, market.impatient, _scaled_cost(market)
    joined = grid[2:, 1:-1] + grid[1:-1, 2:]
    taken = grid[:-2, 1:-1] + grid[1:-1, :-2]
    waiting = (patient * joined + impatient * taken - cost) / (2 * (patient + impatient))
    traded = grid[:-2, :-2]
    overlap = np.maximum(1 - waiting.T - waiting, 0)
    gap = np.maximum(traded + traded.T - 1, 0)
    chance = np.divide(overlap, overlap + gap, out=np.zeros_like(gap), where=overlap > 0)

    swept = grid.copy()
    swept[1:-1, 1:-1] = waiting + chance * (traded - waiting)
    alone = patient * (grid[2:, 0] + grid[1:-1, 1]) + impatient * grid[:-2, 0] - cost
    swept[1:-1, 0] = np.maximum(alone / (2 * patient + impatient), 0)
    swept[-1, 1:], swept[1:, -1] = swept[-2, :-1], swept[:-1, -2]
    return swept


def _exit_rate(market: Market, grid: Array, sellers: int, buyers: int) -> float:
    if sellers == 0 or buyers == 0:
        alone = sellers + buyers
        return max(0.0, _axis_shortfall(market, grid, alone) / float(grid[alone - 1, 0]))
    gaps = grid + grid.T - 1
    joined = gaps[sellers + 1, buyers] + gaps[sellers, buyers + 1]
    taken = gaps[sellers - 1, buyers] + gaps[sellers, buyers - 1]
    shortfall = 2 * _scaled_cost(market) - market.patient * joined - market.impatient * taken
    return max(0.0, float(shortfall / gaps[sellers - 1, buyers - 1]))


def _axis_shortfall(market: Market, grid: Array, sellers: int) -> float:
    """The cost of waiting in a full book with no buyers, less what arrivals pay for it."""
    paid = market.impatient * grid[sellers - 1, 0] + market.patient * grid[sellers, 1]
    return _scaled_cost(market) - float(paid)


def _scaled_cost(market: Market) -> float:
    return market.waiting_cost / (market.high - market.low)
