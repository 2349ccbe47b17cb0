"""Each account's FIX orders, and the ClOrdIDs that it has used."""

import time
from collections import OrderedDict

from msgspec import Struct

from walras.fix.orders import FixOrder
from walras.fix.store import Store

NAMES = 20_000
"""How many of its newest ClOrdIDs an account's blotter holds, besides those of open orders."""


class Use(Struct, array_like=True, gc=False):
    """A ClOrdID was used at `t`, for `order`, if for any. Later uses have higher numbers."""

    number: int
    t: float
    order: str | None


class Blotter:
    """An order that has ended stays for as long as its last ClOrdID does."""

    def __init__(self, store: Store, account: str) -> None:
        self.account = account
        self.orders: dict[str, FixOrder] = {}
        self.open: dict[str, FixOrder] = {}
        """By their last ClOrdID."""
        self.uses: OrderedDict[str, Use] = OrderedDict()
        self.forgotten = 0.0
        """When the newest ClOrdID that has been forgotten was used."""
        self._store = store

    def find(self, name: str) -> FixOrder | None:
        if order := self.open.get(name):
            return order
        use = self.uses.get(name)
        return self.orders.get(use.order) if use and use.order else None

    def knows(self, name: str) -> bool:
        return name in self.uses or name in self.open

    def is_taken(self, name: str) -> bool:
        """A ClOrdID is free again once its order has ended, and the day of its use, in UTC."""
        if (order := self.find(name)) and order.is_open:
            return True
        use = self.uses.get(name)
        return use is not None and use.t // 86_400 >= time.time() // 86_400

    def use(self, name: str, number: int, order: str | None) -> None:
        if name in self.uses:
            self._forget(name)
        use = self.uses[name] = Use(number, time.time(), order)
        self._store.put(f"use\0{self.account}\0{name}", use)
        if len(self.uses) > NAMES:
            self.forgotten = self._forget(next(iter(self.uses))).t
            self._store.put(f"forgotten\0{self.account}", self.forgotten)

    def note(self, order: FixOrder) -> None:
        """An order is new, or has changed."""
        self.orders[order.id] = order
        self._store.put(f"order\0{order.id}", order)
        if order.is_open:
            self.open[order.name] = order
        elif self.open.pop(order.name, None) and order.name not in self.uses:
            self.use(order.name, self._store.next_number(), order.id)

    def rename(self, order: FixOrder, name: str, named: int) -> None:
        del self.open[order.name]
        order.name, order.named = name, named
        self.open[name] = order

    def _forget(self, name: str) -> Use:
        use = self.uses.pop(name)
        self._store.put(f"use\0{self.account}\0{name}", None)
        order = self.orders.get(use.order or "")
        if order and order.name == name and not order.is_open:
            del self.orders[order.id]
            self._store.put(f"order\0{order.id}", None)
        return use


class Blotters(dict[str, Blotter]):
    """By account. One is made when it is first asked for."""

    def __init__(self, store: Store) -> None:
        self._store = store
        for order in sorted(store.take("order", FixOrder).values(), key=lambda each: each.named):
            self[order.account].orders[order.id] = order
            if order.is_open:
                self[order.account].open[order.name] = order
        for key, use in sorted(store.take("use", Use).items(), key=lambda each: each[1].number):
            account, _, name = key.partition("\0")
            self[account].uses[name] = use
        for account, t in store.take("forgotten", float).items():
            self[account].forgotten = t

    def __missing__(self, account: str) -> Blotter:
        blotter = self[account] = Blotter(self._store, account)
        return blotter

    def open_in(self, market: str) -> list[FixOrder]:
        return [o for each in self.values() for o in each.open.values() if o.market == market]
