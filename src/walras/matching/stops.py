"""Stop orders that wait for a trade to reach their price."""

from walras.matching.ladder import Ladder
from walras.matching.orders import LiveOrder
from walras.protocol import SIGN, Side


class Stops:
    """A buy stop is reached by a trade at or above it, and a sell stop by one at or below."""

    def __init__(self) -> None:
        self.reached: list[LiveOrder] = []
        self.count = 0
        self._ladders: dict[Side, Ladder] = {
            "buy": Ladder(highest_first=False),
            "sell": Ladder(highest_first=True),
        }

    def add(self, order: LiveOrder) -> None:
        assert order.stop is not None
        order.shown = 0
        self._ladders[order.side].add(order, order.stop)
        self.count += 1

    def remove(self, order: LiveOrder) -> None:
        assert order.stop is not None
        self._ladders[order.side].remove(order, order.stop)
        self.count -= 1

    def resize(self, order: LiveOrder, change: int) -> None:
        assert order.stop is not None
        self._ladders[order.side].rungs[order.stop].lots += change

    def see_trade(self, price: int) -> None:
        """Move the stops that a trade at `price` reaches into `reached`."""
        for side, ladder in self._ladders.items():
            while (rung := ladder.best()) and SIGN[side] * (price - rung.price) >= 0:
                for order in list(rung.front().values()):
                    self.remove(order)
                    self.reached.append(order)
