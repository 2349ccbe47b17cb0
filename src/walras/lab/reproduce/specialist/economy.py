"""The parameters of the specialist study, and the markets of the paper's figures."""

from dataclasses import dataclass

from walras.lab.reproduce.findings import Draws
from walras.theory.checks import require, require_between
from walras.theory.specialist import Equilibrium, Market, power, solve
from walras.theory.specialist.sizes import by_name


@dataclass(frozen=True)
class Economy:
    """The keys of `walras theory specialist`. `size` is the order of Figure 6."""

    tick: float = Market.tick
    cost: float = Market.cost
    buy_probability: float = Market.buy_probability
    crowd: float = Market.crowd
    mean_size: float = 25.0
    distribution: str = "exponential"
    shape: tuple[float, ...] = ()
    impact: float = 0.0
    impact_power: float = 1.0
    value: float = Market.value
    first_tick: float = Market.first_tick
    size: float = 50.0

    @property
    def market(self) -> Market:
        sizes = by_name(self.distribution, self.mean_size, self.shape)
        terms = self.tick, self.cost, self.buy_probability, self.crowd, sizes, self.value
        return Market(*terms, power(self.impact, self.impact_power), self.first_tick)


FIGURE_4 = Economy()
FIGURE_6 = Economy(crowd=0.375)
FIGURE_9 = Economy(crowd=0.125, distribution="uniform", impact=0.00275)
SQUARE_ROOT = Economy(impact=0.01, impact_power=0.5)
"""Figure 4's market, in which a mean order moves the value by 0.05."""


def check(economy: Economy) -> None:
    """Within these limits the rig's lot is fine enough, and the book has a price to test."""
    book = solve(economy.market)
    require_between(1, 1e6, mean_size=economy.mean_size, size=economy.size)
    require_between(1e-6, 1e6, tick=economy.tick, value=economy.value, crowd=economy.crowd)
    require(
        economy.crowd * economy.buy_probability <= 200 * economy.cost,
        "crowd must be at most 200 times cost / buy_probability, or the finest ticks are too many.",
    )
    require(any(book.depths), "No limit order pays for its cost here: lower cost, or raise crowd.")


def sizes_of(market: Market, draws: Draws) -> list[float]:
    sizes: list[float] = market.sizes.isf([point[0] for point in draws.points]).tolist()
    return sizes


def filled_levels(book: Equilibrium) -> list[int]:
    """The first three levels that hold orders."""
    return [level for level, depth in enumerate(book.depths, start=1) if depth][:3]


def name_of(market: Market, level: int) -> str:
    return f"{market.price(level):.{3 if market.tick >= 0.001 else 6}f}"
