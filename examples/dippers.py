"""A crowd of your own: traders who bid under the last price, and sell what they get above it."""

import numpy as np

import walras.kernel as k


@k.step
def dip(market, me, data):
    k.cancel_all(market)
    price, held = k.last(market), k.position(market)
    if price != k.NONE:
        if held:
            k.order(market, k.SELL, held, price + me.margin)
        else:
            k.order(market, k.BUY, 100, price - me.margin)
    return k.now(market) + k.exponential(market, data[0])


class Dippers(k.Crowd):
    count: int = 50
    gap: float = 120.0

    def gather(self, market, start, rng):
        members = np.zeros(self.count, [("margin", "i8")])
        members["margin"] = rng.integers(1, 20, self.count)
        wake = start + rng.uniform(0, self.gap, self.count)
        return [k.Members(dip, members, wake, latency=0.005, data=np.array([self.gap]))]
