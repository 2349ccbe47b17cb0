"""What a run was worth to each trader, to all of them, and at best."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from walras.clients import Payoff, Strategist, Takings
from walras.clients.seat.terms import sole_asset
from walras.lab.agenda import SimulationError
from walras.lab.simulation import Simulation
from walras.protocol import Balance, Event, Granted, PrivateEvent, Scenario
from walras.protocol.designs.flow import FlowSettings
from walras.protocol.marks import Marks, valuation
from walras.protocol.plugins import blame

OUTSIDE = "exchange and others"
"""Whoever is no bot, crowds included: it gets the fees, and the other side of the bots' net."""


@dataclass
class Account:
    """`gain` is against the common value at each fill, or if there is none, the last price."""

    balance: Balance = field(default_factory=Balance)
    volume: float = 0.0
    gain: float = 0.0
    position: float = 0.0
    exposure: float = 0.0
    since: float = 0.0

    def hold_until(self, now: float) -> None:
        self.exposure += self.position**2 * (now - self.since)
        self.since = now


class Welfare:
    """Follows the bots' accounts through a run, in the instrument of its first market."""

    def __init__(self, simulation: Simulation, scenario: Scenario) -> None:
        self._simulation, self._scenario = simulation, scenario
        market = scenario.markets[0]
        self.instrument = sole_asset(market) if isinstance(market, FlowSettings) else market.symbol
        self.accounts = {name: Account() for name in simulation.seats}
        self._bots = {name: seat.bot for name, seat in simulation.seats.items()}
        self._marks = {market.name: Marks(market) for market in scenario.markets}
        self._price = 0.0
        for seat in simulation.seats.values():
            seat.rejections_to_log = 0  # A comparison counts them instead, over all its runs.
        simulation.observe(self._observe)

    def finish(self) -> dict[str, Payoff]:
        """Run to the end, and on until what was begun is done, lest the end count as a cost."""
        simulation, duration = self._simulation, self._scenario.duration
        simulation.run(duration)
        strategists = [bot for bot in self._bots.values() if isinstance(bot, Strategist)]
        simulation.run(duration + max([0, *(bot.wind_down() for bot in strategists)]))
        end = simulation.now
        simulation.stop()
        values = simulation.values if self._scenario.mark == "value" else None
        prices = valuation(self._marks.values(), values)
        last = float(prices.get(self.instrument, 0))
        self._price = simulation.values.get(self.instrument, last)
        payoffs = {}
        for name, account in self.accounts.items():
            account.hold_until(max(end, account.since))
            if self.instrument not in simulation.values:
                account.gain += account.position * last
            profit = float(account.balance.profit(prices))
            gain = profit if self._values(account) else account.gain
            payoffs[name] = self._payoff(name, Takings(gain, profit, account.exposure))
        return payoffs

    def read(self) -> dict[str, float]:
        """Finish the run, and give welfare, its parts, and each group's share of it."""
        payoffs = self.finish()
        outside = -math.fsum(account.gain for account in self.accounts.values())
        gains, delay, inventory = map(
            math.fsum, zip(Payoff(outside), *payoffs.values(), strict=True)
        )
        total, possible = gains - delay - inventory, self._possible()
        shares = dict.fromkeys(map(self._group, payoffs), 0.0) | {OUTSIDE: outside}
        for name, payoff in payoffs.items():
            shares[self._group(name)] += payoff.total
        return {
            "welfare": total,
            "possible": possible or math.nan,
            "efficiency": 100 * total / possible if possible else math.nan,
            "gains_from_trade": gains,
            "delay_cost": delay,
            "inventory_cost": inventory,
        } | {f"payoff.{group}": share for group, share in shares.items()}

    def _observe(self, events: list[Event]) -> None:
        instrument = self.instrument
        for event in events:
            self._marks[event.market].apply(event)
            if isinstance(event, PrivateEvent) and event.posts and event.account in self.accounts:
                account = self.accounts[event.account]
                posting = account.balance.apply(event, instrument)
                if posting and not isinstance(event, Granted):
                    bought = float(posting.positions.get(instrument, 0))
                    worth = bought * self._simulation.values.get(instrument, 0)
                    account.hold_until(event.t)
                    account.position += bought
                    account.volume += abs(bought)
                    account.gain += worth + float(posting.cash) - float(posting.fee)

    def _payoff(self, name: str, takings: Takings) -> Payoff:
        bot = self._bots[name]
        try:
            found = bot.payoff(takings) if isinstance(bot, Strategist) else takings.gain
            payoff = Payoff(*map(float, found if isinstance(found, Payoff) else [found]))
        except Exception as error:
            raise SimulationError(f"The payoff of {name!r} failed{blame(error)}") from error
        if not math.isfinite(payoff.total):
            raise SimulationError(f"The payoff of {name!r} is {payoff.total}")
        return payoff

    def _possible(self) -> float:
        """Every need filled at once, and every unit with whoever values it most."""
        bots, accounts = self._bots.values(), self.accounts.values()
        needs = math.fsum(bot.potential() for bot in bots if isinstance(bot, Strategist))
        owned: list[float] = []
        wanted: list[float] = []
        for account in accounts:
            if values := self._values(account):
                held = max(int(account.balance.granted_positions.get(self.instrument, 0)), 0)
                owned += values[:held] + [0.0] * (held - len(values))
                wanted += values[held:]
        pairs = zip(sorted(wanted, reverse=True), sorted(owned), strict=False)
        if abs(sum(account.position for account in accounts if self._values(account))) < 1e-6:
            return needs + _positive(buyer - seller for buyer, seller in pairs)
        # Someone with no private values took or gave units, which count at the common price.
        gaps = [value - self._price for value in wanted] + [self._price - value for value in owned]
        return needs + _positive(gaps)

    def _values(self, account: Account) -> list[float]:
        return [float(value) for value in account.balance.values.get(self.instrument, ())]

    def _group(self, account: str) -> str:
        return self._simulation.groups.get(account, account)


def payoffs(simulation: Simulation, scenario: Scenario) -> dict[str, float]:
    """All that the search needs of a run."""
    return {name: each.total for name, each in Welfare(simulation, scenario).finish().items()}


def _positive(gaps: Iterable[float]) -> float:
    return math.fsum(max(gap, 0) for gap in gaps)
