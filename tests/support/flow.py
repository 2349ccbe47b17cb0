"""A floor for flow markets, and a market whose solver the test plays."""

from tests.support.floor import Floor, Outcome
from walras.clearing.jobs import solve
from walras.matching import Engine
from walras.protocol import SYSTEM, Command, Envelope, Settings, convert
from walras.protocol.designs.flow import FlowPrices

ASSETS = {"A": 100, "B": 50}


class FlowFloor(Floor):
    """Keeps every event in `tape`. The exchange's own demand is negligible unless it is set."""

    def __init__(self, **settings):
        self.tape = []
        super().__init__("flow", **{"assets": ASSETS, "epsilon": 1e-9, **settings})

    def flow(self, account, weights, p_low, p_high, rate, id=None, **terms):
        self._newest[account] = id = f"o{next(self._ids)}" if id is None else id
        terms |= {"weights": weights, "p_low": p_low, "p_high": p_high, "rate": rate}
        return self.send(account, "flow_order", id=id, **terms)

    def place(self, account, *schedules):
        for schedule in schedules:
            order = schedule.order(self.name, f"o{next(self._ids)}")
            assert not self._record(self.exchange.submit(self.now, account, order)).rejection

    def batch(self):
        """Wait for the next batch, and give its public event."""
        (batch,) = self.wait(self.settings.interval).of("batch")
        assert batch.failure is None
        return batch

    def position(self, account, asset="A"):
        return self.ledger.balances[account].positions.get(asset, 0)

    def _record(self, events):
        self.tape += events
        return super()._record(events)


class SlowFloor:
    """One engine, whose jobs stay open until the test answers them."""

    def __init__(self, **settings):
        settings = {"name": "X", "design": "flow", "assets": ASSETS, **settings}
        self.settings = convert(settings, Settings)
        self.engine = Engine(self.settings)
        self.now = 0.0

    @property
    def job(self):
        return self.engine.market.job

    def submit(self, account, command):
        return Outcome(self.engine.submit(self.now, Envelope(account, command)))

    def send(self, account, kind, **fields):
        return self.submit(account, convert({"type": kind, "market": "X", **fields}, Command))

    def cross(self, **terms):
        """Ann buys A and Bob sells it, 5 a batch at 100."""
        for account, sign in (("ann", 1), ("bob", -1)):
            band = {"p_low": sign * 100 - 1, "p_high": sign * 100 + 1, "rate": 10}
            self.send(account, "flow_order", id=1, weights={"A": sign}, **band, **terms)

    def at(self, now):
        self.now = now
        return self.send(SYSTEM, "time")

    def solve(self):
        return self.submit(SYSTEM, solve(self.job))

    def price(self, *prices):
        """Answer the job with prices of the test's own."""
        answer = FlowPrices("X", self.job.number, list(prices), [-1.0] * len(prices))
        return self.submit(SYSTEM, answer)

    def restart(self):
        self.engine = Engine(self.settings, 0.0, self.engine.snapshot())
