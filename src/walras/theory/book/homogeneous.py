"""Patient traders only: the book never holds both sides (section 7)."""

from dataclasses import dataclass, replace

from walras.theory.book.market import Market
from walras.theory.book.one_side import OneSide, solve_one_side
from walras.theory.checks import require


@dataclass(frozen=True)
class Homogeneous:
    """Theorem 10. A trader who finds the other side waiting takes its best price at once.

    `sell_side` is the book while sellers wait: one side, between `low` and the midpoint.
    While buyers wait, the book is its mirror image.
    """

    market: Market
    sell_side: OneSide

    def value(self, sellers: int, buyers: int) -> float:
        """f of sellers and g of buyers, which are equal and depend on the excess alone."""
        excess = min(abs(sellers - buyers), self.sell_side.max_orders)
        value = self.sell_side.values[excess]
        return value if sellers >= buyers else self._mirror(value)

    def ask(self, sellers: int) -> float:
        """a_m: the best of this many waiting sellers."""
        return self.sell_side.ask(sellers) if sellers else self.market.high

    def bid(self, buyers: int) -> float:
        """b_m: the best of this many waiting buyers."""
        return self._mirror(self.ask(buyers))

    def _mirror(self, price: float) -> float:
        return self.market.high + self.market.low - price


def solve_homogeneous(market: Market) -> Homogeneous:
    """Definition 3, for a market whose `impatient` rate is 0."""
    require(
        not any(market.order_rates),
        "impatient must be 0, and larger empty, in the homogeneous case.",
    )
    lower_half = replace(market, high=(market.high + market.low) / 2, impatient=market.patient)
    return Homogeneous(market, solve_one_side(lower_half))
