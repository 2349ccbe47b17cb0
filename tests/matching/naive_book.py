"""A deliberately naive book: one list, scanned and sorted at every turn. Whole numbers only."""

from copy import deepcopy
from types import SimpleNamespace

SIGN = {"buy": 1, "sell": -1}
DEFAULTS = dict.fromkeys(["price", "expires", "display", "stop", "min_qty", "stp", "post_only"])


class NaiveBook:
    def __init__(self, allocation):
        self.allocation = allocation
        self.orders, self.events, self.reached = [], [], []
        self.last = None
        self.clock = 0

    def run(self, now, account, kind, fields):
        self.events = []
        timed = [order for order in self.orders if order.expires and order.expires <= now]
        for order in sorted(timed, key=lambda order: (order.expires, order.born)):
            self.withdraw(order, "expired")
        getattr(self, kind)(account, **fields)
        while self.reached:
            wave, self.reached = sorted(self.reached, key=lambda order: order.time), []
            for order in wave:
                order.stop, order.time = None, self.tick()
                self.events.append(("triggered", order.account, order.id))
                self.enter(order)
        return self.events

    def order(self, account, **fields):
        order = SimpleNamespace(**DEFAULTS | {"tif": "gtc"} | fields, account=account, shown=0)
        if order.post_only and self.crossing(order):
            self.events.append(("rejected", account, order.id, "would_trade"))
            return
        order.time = order.born = self.tick()
        self.events.append(("accepted", account, order.id, order.side, order.qty, order.price))
        self.enter(order)

    def amend(self, account, id, price=None, qty=None):
        if not (order := self.find(account, id)):
            return
        price, qty = price or order.price, qty or order.qty
        before = self.depth()
        if price == order.price and qty <= order.qty:
            order.qty, order.shown = qty, min(order.shown, qty)
            self.events.append(("amended", account, id, qty, price))
            self.publish(before)
        elif order.post_only and self.crossing(SimpleNamespace(side=order.side, price=price)):
            self.events.append(("rejected", account, id, "would_trade"))
        else:
            self.remove(order)
            self.publish(before)
            order.price, order.qty, order.time = price, qty, self.tick()
            self.events.append(("amended", account, id, qty, price))
            self.enter(order)

    def cancel(self, account, id):
        if order := self.find(account, id):
            self.withdraw(order, "requested")

    def cancel_all(self, account):
        for order in sorted(self.orders, key=lambda order: order.born):
            if order.account == account:
                self.withdraw(order, "requested")

    def enter(self, order):
        if order.stop is not None:
            order.shown = 0
            self.orders.append(order)
            self.trigger()
            return
        if order.tif == "fok" or order.min_qty:
            trial, copy = deepcopy(self), deepcopy(order)
            trial.events = []
            trial.sweep(copy)
            traded = sum(event[2] for event in trial.events if event[0] == "trade")
            if traded < (order.min_qty or order.qty):
                self.close(order, "killed")
                return
        self.sweep(order)
        if order.qty and (order.price is None or order.tif == "ioc"):
            self.close(order, "unfilled")
        elif order.qty:
            before = self.depth()
            order.shown = order.qty if order.display is None else min(order.display, order.qty)
            self.orders.append(order)
            self.publish(before)

    def sweep(self, taker):
        while taker.qty and (crossing := self.crossing(taker)):
            price, before = crossing[0].price, self.depth()
            while taker.qty and (level := [o for o in self.crossing(taker) if o.price == price]):
                peers = [order for order in level if bool(order.shown) == bool(level[0].shown)]
                self.round(taker, peers[:1] if self.allocation == "fifo" else peers)
            self.publish(before)

    def round(self, taker, makers):
        if taker.stp and (own := [order for order in makers if order.account == taker.account]):
            for order in own if taker.stp != "taker" else []:
                self.remove(order)
                self.close(order, "self_trade")
            if taker.stp != "maker":
                self.close(taker, "self_trade")
            return
        sizes = [maker.shown or maker.qty for maker in makers]
        supply = min(taker.qty, sum(sizes))
        shares = [supply * size // sum(sizes) for size in sizes]
        for index in sorted(range(len(sizes)), key=lambda index: (-sizes[index], index)):
            shares[index] += sum(shares) < supply
        for maker, qty in zip(makers, shares, strict=True):
            if qty:
                self.trade(maker, taker, qty)

    def trade(self, maker, taker, qty):
        for order in (maker, taker):
            order.qty -= qty
            self.events.append(("fill", order.account, order.id, maker.price, qty, order.qty))
        self.events.append(("trade", maker.price, qty, taker.side))
        if not maker.qty:
            self.remove(maker)
        elif maker.shown == qty:
            maker.shown, maker.time = min(maker.display, maker.qty), self.tick()
        elif maker.shown:
            maker.shown -= qty
        self.last = maker.price
        self.trigger()

    def trigger(self):
        for order in list(self.orders):
            if order.stop and self.last and SIGN[order.side] * (self.last - order.stop) >= 0:
                self.remove(order)
                self.reached.append(order)

    def crossing(self, taker):
        sign = SIGN[taker.side]
        resting = [o for o in self.orders if o.side != taker.side and o.stop is None]
        within = [o for o in resting if taker.price is None or sign * (taker.price - o.price) >= 0]
        return sorted(within, key=lambda order: (sign * order.price, not order.shown, order.time))

    def depth(self):
        depth = {}
        for order in self.orders:
            if order.shown:
                key = (order.side, order.price)
                depth[key] = depth.get(key, 0) + order.shown
        return depth

    def publish(self, before):
        after = self.depth()
        for key in before | after:
            if before.get(key) != after.get(key):
                self.events.append(("level", *key, after.get(key, 0)))

    def withdraw(self, order, reason):
        before = self.depth()
        self.remove(order)
        self.publish(before)
        self.close(order, reason)

    def close(self, order, reason):
        self.events.append(("cancelled", order.account, order.id, order.qty, reason))
        order.qty = 0

    def remove(self, order):
        self.orders = [other for other in self.orders if other is not order]

    def find(self, account, id):
        for order in self.orders:
            if (order.account, order.id) == (account, id):
                return order
        self.events.append(("rejected", account, id, "unknown_order"))
        return None

    def tick(self):
        self.clock += 1
        return self.clock
