"""A flow market's position limit, which counts open orders as filled, asset by asset."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from walras.matching.flow.steps import Floats
from walras.matching.flow.universe import Universe
from walras.protocol import Number, OrderId
from walras.protocol.numbers import add_to

_NOISE = 1e-12


class Holdings:
    """Credit cannot stand in for it: a long and short portfolio may cost nothing at any size."""

    def __init__(self, limit: Number, universe: Universe) -> None:
        self.positions: dict[str, dict[str, Number]] = defaultdict(dict)
        self._limit = float(limit) * (1 + _NOISE)
        self._assets = universe.assets

    def post(self, account: str, changes: Mapping[str, Number]) -> None:
        add_to(self.positions[account], changes)

    def too_far(self, account: str, orders: Iterable[tuple[OrderId, Floats]]) -> list[OrderId]:
        """The orders that do not fit beside those before them, by what each could yet buy."""
        own = self.positions[account]
        highest = lowest = np.array([float(own.get(asset, 0)) for asset in self._assets])
        found = []
        for order_id, bought in orders:
            up, down = highest + np.maximum(bought, 0), lowest + np.minimum(bought, 0)
            if ((bought > 0) & (up > self._limit) | (bought < 0) & (down < -self._limit)).any():
                found.append(order_id)
            else:
                highest, lowest = up, down
        return found
