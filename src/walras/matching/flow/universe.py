"""What a flow market trades."""

from decimal import Decimal

import numpy as np

from walras.protocol.designs.flow import FlowSettings
from walras.protocol.flow_rule import decimal_of, portfolio_price


class Basket:
    """The assets that a basket holds, by column."""

    def __init__(self, weights: dict[int, float]) -> None:
        self.columns = np.array(list(weights))
        self.weights = np.array(list(weights.values()))
        self.is_even = len(set(weights.values())) == 1
        self._exact, self._places = list(map(decimal_of, weights.values())), list(weights)

    def price(self, prices: list[Decimal]) -> Decimal:
        return portfolio_price(zip(self._exact, map(prices.__getitem__, self._places), strict=True))


class Universe:
    """Numbers the assets and then the baskets: those are the columns that orders weigh."""

    def __init__(self, settings: FlowSettings) -> None:
        self.decimals = settings.decimals
        self.assets = list(settings.assets)
        self.names = [*settings.assets, *settings.baskets]
        self.columns = {name: column for column, name in enumerate(self.names)}
        self.baskets = [
            Basket({self.columns[name]: float(weight) for name, weight in weights.items()})
            for weights in settings.baskets.values()
        ]
        self.epsilon = np.array(
            [float(settings.epsilons.get(name, settings.epsilon)) for name in self.assets]
        )
        self.opening = [float(price) for price in settings.assets.values()]
        self.reach = [1.0] * len(self.assets)
        """The most units, of itself or of any one asset, that a unit of each column moves."""
        self.reach += [max(1.0, float(abs(basket.weights).max())) for basket in self.baskets]
        exact = self.with_baskets([decimal_of(price) for price in self.opening])
        self.scale = [abs(float(price)) for price in exact]
        """The size of each column's opening price."""

    def with_baskets(self, prices: list[Decimal]) -> list[Decimal]:
        """The price of every column, from those of the assets."""
        return prices + [basket.price(prices) for basket in self.baskets]
