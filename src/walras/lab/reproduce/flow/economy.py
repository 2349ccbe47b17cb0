"""The parameters of the flow study: Table 2's, and those of its investors."""

from dataclasses import dataclass, fields
from typing import Any

from walras.clearing import FlowBook, generate
from walras.clearing.generator import BookParameters
from walras.theory.checks import require_between, require_count


@dataclass(frozen=True, kw_only=True)
class Economy(BookParameters):
    """`investors` trade `securities`, any two of which have `correlation`.

    The paper gives no numbers for these three.
    """

    investors: int = 6
    securities: int = 5
    correlation: float = 0.7

    def book(self, seed: int, **changes: Any) -> FlowBook:
        table = {each.name: getattr(self, each.name) for each in fields(BookParameters)}
        return generate(seed=seed, **table | changes)


BASE_CASE = Economy()


def check(economy: Economy) -> None:
    require_count(100, 3_000_000, orders=economy.orders)
    require_count(2, 10_000, assets=economy.assets)
    require_between(1e-9, 1e3, epsilon=economy.epsilon)
    require_count(3, 100, investors=economy.investors)
    require_count(2, 30, securities=economy.securities)
    require_between(0, 0.99, correlation=economy.correlation)
