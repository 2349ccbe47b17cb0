"""Makes the recording that `walras backtest sample` plays: stock bots, in LOBSTER's format.

python examples/make_sample.py src/walras/files/feeds/generated_by_walras.zip [SECONDS]
"""

import sys
import zipfile
from collections import Counter
from itertools import count

from walras.lab import Simulation
from walras.protocol import SIGN, Accepted, Cancelled, Fill

OPEN = 34_200  # 09:30
ADD, DELETE, EXECUTE = 1, 3, 4
NO_PRICE = 9_999_999_999
LABEL = (
    "Walras generated this recording with its own stock bots, by examples/make_sample.py.\n"
    "It is no real market. The files are in LOBSTER's format: every order, and the best level.\n"
)

MAKER = {"kind": "maker", "count": 2, "rate": 0.3, "size": 200, "spread": 0.08, "levels": 4}
SCENARIO = {
    "seed": 1,
    "markets": [{"name": "SIM", "design": "book"}],
    "values": {"SIM": {"start": 100, "volatility": 0.008}},
    "bots": [
        MAKER | {"max_position": 5000},
        {"kind": "noise", "count": 4, "size": 80, "aggression": 0.25, "max_position": 1e6},
        {"kind": "value", "count": 2, "size": 80, "rate": 0.4, "max_position": 1e6},
    ],
}


class Venue:
    """Writes what a feed would show: an order only once it rests, and a trade by its maker."""

    def __init__(self):
        self.messages, self.books = [], []
        self.resting, self.entering, self.ids = {}, None, count(1)
        self.sizes = {1: Counter(), -1: Counter()}

    def take(self, events):
        for event in events:
            if type(event) is Accepted:
                self.rest()
                self.entering = event, event.qty
            elif type(event) is Fill and not event.maker:
                self.entering = self.entering[0], event.left
            elif type(event) is Fill:
                self.write(event, EXECUTE, event.qty)
            elif type(event) is Cancelled:
                self.rest()
                self.write(event, DELETE, event.qty)
        self.rest()

    def rest(self):
        (order, left), self.entering = self.entering or (None, 0), None
        if left:
            terms = next(self.ids), int(order.price * 10_000), SIGN[order.side]
            self.resting[order.account, order.id] = terms
            self.write(order, ADD, left)

    def write(self, event, kind, qty):
        number, price, side = self.resting[event.account, event.id]
        self.sizes[side] += Counter({price: int(qty if kind == ADD else -qty)})
        bids, asks = self.sizes[1], self.sizes[-1]
        bid, ask = max(bids, default=-NO_PRICE), min(asks, default=NO_PRICE)
        self.messages.append(f"{OPEN + event.t:.6f},{kind},{number},{qty},{price},{side}\n")
        self.books.append(f"{ask},{asks[ask]},{bid},{bids[bid]}\n")


def main(path, seconds=1200):
    simulation, venue = Simulation.of(SCENARIO, engine="python"), Venue()
    simulation.observe(venue.take)
    simulation.run(float(seconds))
    name = f"SIM_2000-01-03_{OPEN}000_{OPEN + int(seconds)}000"
    files = {
        "README.txt": LABEL,
        f"{name}_message_999.csv": "".join(venue.messages),
        f"{name}_orderbook_1.csv": "".join(venue.books),
    }
    with zipfile.ZipFile(path, "w") as archive:
        for member, text in files.items():  # With no date, so that it repeats to the byte.
            archive.writestr(zipfile.ZipInfo(member), text, zipfile.ZIP_DEFLATED, 9)


if __name__ == "__main__":
    main(*sys.argv[1:])
