"""One side of a book: queues of orders, by price."""

from collections import OrderedDict
from collections.abc import Iterator
from heapq import heapify, heappop, heappush, heapreplace
from itertools import chain

from msgspec import Struct

from walras.matching.orders import LiveOrder

Queue = OrderedDict[int, LiveOrder]  # By arrival. A plain dict is slow to find its first entry.


class Rung(Struct, gc=False):
    """The orders at one price. Displayed orders rank ahead of hidden ones."""

    price: int
    displayed: Queue
    hidden: Queue | None = None
    lots: int = 0
    shown: int = 0
    by_size: list[tuple[bool, int, int]] | None = None
    """A heap of `_size_rank`, once `largest` has needed it. An order in a queue only shrinks, so
    an entry that is out of date can wait until it surfaces."""

    def front(self) -> Queue:
        """The queue that trades next."""
        return self.displayed if self.displayed or self.hidden is None else self.hidden

    def earliest(self, supply: int) -> list[LiveOrder]:
        """The orders of the front queue that get any of `supply` lots by time."""
        found = []
        for order in self.front().values():
            if supply <= 0:
                break
            found.append(order)
            supply -= order.shown or order.lots
        return found

    def largest(self, supply: int, total: int) -> list[LiveOrder]:
        """By arrival, orders of the front queue that include all who get any of `supply` pro rata.

        `total` is what is wanted in all. The cost follows their number, and not the queue's length.
        """
        queue = self.front()
        if supply >= total or len(queue) <= _SHORT_QUEUE:
            return list(queue.values())
        if self.by_size is None:
            orders = chain(self.displayed.values(), self.hidden.values() if self.hidden else ())
            self.by_size = sorted(map(_size_rank, orders))
        heap, is_hidden, left = self.by_size, queue is self.hidden, supply
        found: list[LiveOrder] = []
        while heap and heap[0][0] <= is_hidden:
            if (order := queue.get(heap[0][2])) is None:
                heappop(heap)
            elif (rank := _size_rank(order)) != heap[0]:
                heapreplace(heap, rank)
            elif (share := supply * -rank[1] // total) or len(found) < left:
                heappop(heap)
                found.append(order)
                left -= share
            else:
                break
        for order in found:
            heappush(heap, _size_rank(order))
        return sorted(found, key=lambda order: order.arrival)

    def note_size(self, order: LiveOrder) -> None:
        """Enter a new order in `by_size`, or drop the heap if it is mostly of orders gone."""
        assert self.by_size is not None
        heappush(self.by_size, _size_rank(order))
        if len(self.by_size) > 2 * (len(self.displayed) + len(self.hidden or ())) + _SHORT_QUEUE:
            self.by_size = None


def _size_rank(order: LiveOrder) -> tuple[bool, int, int]:
    return not order.shown, -(order.shown or order.lots), order.arrival


class Ladder:
    """A heap of prices. An emptied rung is left where it is, so that removal costs O(1)."""

    def __init__(self, *, highest_first: bool) -> None:
        self.rungs: dict[int, Rung] = {}
        self._sign = -1 if highest_first else 1
        self._heap: list[int] = []
        self._sweep_at = _SPARE_RUNGS

    def add(self, order: LiveOrder, price: int) -> Rung:
        """Queue an order, with `order.shown` of it displayed."""
        rung = self.rungs.get(price) or self._new_rung(price)
        if order.shown:
            rung.displayed[order.arrival] = order
            rung.shown += order.shown
        elif rung.hidden is None:
            rung.hidden = OrderedDict({order.arrival: order})
        else:
            rung.hidden[order.arrival] = order
        rung.lots += order.lots
        if rung.by_size is not None:
            rung.note_size(order)
        return rung

    def remove(self, order: LiveOrder, price: int) -> Rung:
        rung = self.rungs[price]
        if order.shown or rung.hidden is None:
            del rung.displayed[order.arrival]
            rung.shown -= order.shown
        else:
            del rung.hidden[order.arrival]
        rung.lots -= order.lots
        return rung

    def best(self) -> Rung | None:
        heap = self._heap
        while heap:
            rung = self.rungs[heap[0] * self._sign]
            if rung.lots:
                return rung
            heappop(heap)
            del self.rungs[rung.price]
        return None

    def __iter__(self) -> Iterator[Rung]:
        """The rungs that hold orders, best first, at a cost that grows only as they are read."""
        if self.best() is None:
            return
        heap = self._heap
        frontier = [(heap[0], 0)]
        while frontier:
            key, index = heappop(frontier)
            if (rung := self.rungs[key * self._sign]).lots:
                yield rung
            for child in range(2 * index + 1, min(2 * index + 3, len(heap))):
                heappush(frontier, (heap[child], child))

    def _new_rung(self, price: int) -> Rung:
        if len(self._heap) >= self._sweep_at:
            self._sweep()
        rung = self.rungs[price] = Rung(price, OrderedDict())
        heappush(self._heap, price * self._sign)
        return rung

    def _sweep(self) -> None:
        """Drop the empty rungs. The heap has doubled since the last sweep, which pays for it."""
        self.rungs = {price: rung for price, rung in self.rungs.items() if rung.lots}
        self._heap = [price * self._sign for price in self.rungs]
        heapify(self._heap)
        self._sweep_at = 2 * len(self._heap) + _SPARE_RUNGS


_SPARE_RUNGS = 1024
_SHORT_QUEUE = 8
