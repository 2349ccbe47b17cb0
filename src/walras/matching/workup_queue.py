"""One workup: its terms, the orders that wait in it, and who is about to drop out."""

from collections import Counter
from collections.abc import Iterator

from msgspec import Struct

from walras.matching.ladder import Queue
from walras.matching.orders import LiveOrder
from walras.protocol import ZERO, Number, Side


class Workup(Struct):
    """While there are `parties`, only they trade. `traded` is by those who have not dropped out."""

    price: int
    parties: list[str]
    volume: Number = ZERO
    buyers_out: int = 0
    sellers_out: int = 0
    paused: bool = False
    traded: dict[Side, dict[str, Number]] = {}

    def admits(self, order: LiveOrder) -> bool:
        """Whether an order may trade now."""
        return not self.paused and (not self.parties or order.account in self.parties)

    def join(self, side: Side, account: str) -> None:
        self.traded.setdefault(side, {}).setdefault(account, ZERO)

    def has(self, side: Side, account: str) -> bool:
        return account in self.traded.get(side, ())

    def record(self, qty: Number, *orders: LiveOrder) -> None:
        self.volume += qty
        for order in orders:
            self.join(order.side, order.account)
            self.traded[order.side][order.account] += qty

    def leave(self, side: Side, account: str) -> Number:
        """Count a drop-out, and give what the account traded."""
        if side == "buy":
            self.buyers_out += 1
        else:
            self.sellers_out += 1
        return self.traded.get(side, {}).pop(account, ZERO)


class WorkupQueue:
    """The orders that accept the workup's price, by time."""

    def __init__(self) -> None:
        self.sides: dict[Side, Queue] = {"buy": Queue(), "sell": Queue()}
        self._counts: Counter[tuple[Side, str]] = Counter()
        self._departed: dict[tuple[Side, str], None] = {}

    def __contains__(self, order: LiveOrder) -> bool:
        return order.arrival in self.sides[order.side]

    def add(self, order: LiveOrder) -> None:
        self.sides[order.side][order.arrival] = order
        self._counts[order.side, order.account] += 1

    def remove(self, order: LiveOrder) -> None:
        del self.sides[order.side][order.arrival]
        self._counts[order.side, order.account] -= 1
        self._departed[order.side, order.account] = None

    def admitted(self, side: Side, workup: Workup) -> Iterator[LiveOrder]:
        return filter(workup.admits, () if workup.paused else self.sides[side].values())

    def take_departed(self) -> list[tuple[Side, str]]:
        """Those whose last order on a side has left since this was last asked."""
        departed, self._departed = self._departed, {}
        return [trader for trader in departed if not self._counts[trader]]

    def by_arrival(self) -> list[LiveOrder]:
        orders = [*self.sides["buy"].values(), *self.sides["sell"].values()]
        return sorted(orders, key=lambda order: order.arrival)
