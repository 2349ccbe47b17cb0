"""The two-stage auction with one-sided bids, and the CDS positions before it (section IV)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from walras.theory.cds.economy import Economy, State
from walras.theory.checks import LARGEST, require, require_between

Array = NDArray[np.float64]
# The integrands are piecewise linear, so this many quantiles give some nine digits.
QUANTILES = 20_000


@dataclass(frozen=True)
class Equilibrium:
    """Prices and strategies. The open interest is to buy in the high state, to sell in the low.

    Attributes:
        price_high: p_B, below the competitive price (Proposition 3).
        position_sizes: equally likely values of |Q|, the paper's distribution G.
    """

    economy: Economy
    price_high: float
    position_sizes: Array = field(repr=False, compare=False)

    @property
    def price_low(self) -> float:
        """p_S (16)."""
        return 2 * self.economy.mean_value - self.price_high

    @property
    def is_inverted(self) -> bool:
        """Whether the high state has the lower price: Propositions 2 and 5, not 1 and 4."""
        return self.price_high < self.price_low

    def price(self, state: State) -> float:
        return {"high": self.price_high, "low": self.price_low}[state]

    def position(self, benefit: float) -> float:
        """Q (25), (30): the CDS position that a trader takes, foreseeing these prices."""
        size = _position_sizes(self.economy, self.price_high, np.array([abs(benefit)]))
        return math.copysign(float(size[0]), benefit)

    def request(self, value: float, position: float, alpha: float = 1.0) -> float:
        """r (17), (21): the physical request, which is opposite to the position and no larger.

        Unless prices are inverted, every `alpha` from 0 to 1 leads to the same allocation.
        """
        require_between(0, 1, alpha=alpha)
        limit = _request_limit(self.economy, self.price_high, alpha)
        is_high = value > self.economy.mean_value
        if is_high and position < 0:
            return min(-position, limit)
        if not is_high and position > 0:
            return -min(position, limit)
        return 0.0

    def bid(self, value: float, request: float, price: float, open_interest: float) -> float:
        """x(p) of Lemma 1, (13): the second-stage schedule, against the open interest only."""
        wanted = self.economy.demand(value, price) - request
        if open_interest == 0:
            return 0.0
        return max(wanted, 0.0) if open_interest < 0 else min(wanted, 0.0)

    def open_interest(self, state: State, alpha: float = 1.0) -> float:
        """R (3), per trader."""
        limit = _request_limit(self.economy, self.price_high, alpha)
        requested = float(np.minimum(self.position_sizes, limit).mean())
        return (self.economy.high_share(state) - 0.5) * requested

    def allocation(self, state: State, value: float, position: float) -> float:
        """r + x(p*): the bonds that a trader ends up buying."""
        request = self.request(value, position)
        side = self.economy.high_share(state) - 0.5
        return request + self.bid(value, request, self.price(state), side)


def solve(
    economy: Economy,
    *,
    benefits: Sequence[float] | None = None,
    positions: Sequence[float] | None = None,
) -> Equilibrium:
    """Propositions 4 and 5, in which traders choose their positions.

    `benefits` replaces the uniform distribution of b with equally likely values. `positions`
    fixes those of Q instead, as in Propositions 1 and 2. Each counts with either sign.
    """
    require(benefits is None or positions is None, "Give benefits or positions, not both.")
    if positions is not None:
        fixed = _sizes_of("positions", positions)
        return _clear(economy, lambda price: fixed)
    if benefits is None:
        sample = economy.max_benefit * (np.arange(QUANTILES) + 0.5) / QUANTILES
    else:
        sample = _sizes_of("benefits", benefits)
    return _clear(economy, lambda price: _position_sizes(economy, price, sample))


def _sizes_of(name: str, sample: Sequence[float]) -> Array:
    sizes = np.abs(np.asarray(sample, dtype=np.float64))
    require(0 < float(sizes.max(initial=0)) <= LARGEST, f"{name} must be finite, and not all 0.")
    return sizes


def _clear(economy: Economy, sizes_at: Callable[[float], Array]) -> Equilibrium:
    def excess(price: float) -> float:
        return _excess_demand(economy, price, sizes_at(price))

    price = float(brentq(excess, economy.value_low, economy.value_high, xtol=1e-14))
    return Equilibrium(economy, price, sizes_at(price))


def _excess_demand(economy: Economy, price: float, sizes: Array) -> float:
    """In the high state: the left side of (15) or of (19), which meet at the mean value."""
    m = economy.m
    requested = np.minimum(sizes, _request_limit(economy, price)).mean()
    wanted = economy.demand(economy.value_low, price)
    if price >= economy.mean_value:
        return float((1 - m) * wanted + m / 2 * requested)
    topped_up = np.minimum(wanted + sizes, 0).mean()
    return float((1 - m) / 2 * (wanted + topped_up) + (m - 0.5) * requested)


def _request_limit(economy: Economy, price_high: float, alpha: float = 1.0) -> float:
    """The size of the request of a trader whose position does not bind."""
    price_low = 2 * economy.mean_value - price_high
    weight = economy.m if price_high < price_low else alpha
    return economy.demand(economy.value_high, weight * price_high + (1 - weight) * price_low)


def _position_sizes(economy: Economy, price_high: float, benefits: Array) -> Array:
    """|Q| for each |b|. A larger position also buys the right to a larger request."""
    net = benefits - economy.trading_cost

    def optimum(chance_binds: float, request: float) -> Array:
        pull = chance_binds * economy.bond_cost
        return (net + pull * request) / (economy.position_cost + pull)

    wants_to_request = economy.default_probability / 2
    bound = optimum(wants_to_request * economy.m, economy.demand(economy.value_high, price_high))
    if price_high < economy.mean_value:
        bound = np.minimum(bound, optimum(wants_to_request, _request_limit(economy, price_high)))
    return np.maximum(np.maximum(bound, net / economy.position_cost), 0.0)
