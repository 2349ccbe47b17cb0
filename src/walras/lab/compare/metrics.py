"""What is measured in one run. Every design is measured by the same rule, from its fills."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from walras.clients import Bot
from walras.clients.bots.classic import MarketMaker
from walras.clients.intents import Investor, Need, Quoter, Sniper
from walras.clients.seat import LOST_RACES
from walras.lab.simulation import Simulation
from walras.protocol import (
    Event,
    Granted,
    OpenOrder,
    PrivateEvent,
    PublicEvent,
    Rejected,
    Scenario,
    Side,
)

SPREAD_SAMPLES = 200
_BASIS_POINTS = 1e4


class Metric(NamedTuple):
    """`better` is +1 if more serves investors better, −1 if less does, and 0 if neither."""

    label: str
    unit: str
    better: int
    meaning: str


METRICS = {
    "execution_cost": Metric(
        "Execution cost", "bp", -1, "What investors pay beyond the value at each fill, with fees."
    ),
    "spread": Metric("Spread", "bp", -1, "The makers' best offer less their best bid, over time."),
    "price_error": Metric(
        "Price error", "bp", -1, "The root mean square gap between trades' prices and the value."
    ),
    "gains_realised": Metric(
        "Gains realised", "%", 1, "The premiums on units filled, of those on all units needed."
    ),
    "fill_rate": Metric("Fill rate", "%", 1, "The units filled, of all units needed."),
    "delay": Metric("Delay", "s", -1, "How long a filled unit waited, from its need's arrival."),
    "sniping_profit": Metric(
        "Sniping profit", "cash", -1, "What snipers gain against the value at each fill."
    ),
    "maker_profit": Metric(
        "Maker profit", "cash", 0, "What makers, and any specialist, gain against the value."
    ),
    "messages": Metric("Messages", "", -1, "The commands that bots send."),
}


class Outcome(NamedTuple):
    """A metric that a run cannot give is NaN. `refusals` leaves out commands that lost a race."""

    metrics: dict[str, float]
    refusals: dict[str, int]


@dataclass
class _Tally:
    volume: float = 0.0
    gain: float = 0.0


def measure(scenario: Scenario, seed: int) -> Outcome:
    """Run a variant, which has one instrument, and whose first market is where the quotes are."""
    simulation = Simulation.of(scenario, seed, keep_ledger=False)
    meter = _Meter(simulation, scenario)
    simulation.run(scenario.duration)
    return Outcome(meter.read(), dict(meter.refusals))


class _Meter:
    def __init__(self, simulation: Simulation, scenario: Scenario) -> None:
        self._simulation, self._duration = simulation, scenario.duration
        ((self._instrument, spec),) = scenario.values.items()
        self._basis_point = abs(spec.start) / _BASIS_POINTS
        self._lit = scenario.markets[0].name
        bots = {name: seat.bot for name, seat in simulation.seats.items()}
        for each in simulation.seats.values():
            each.rejections_to_log = 0  # They are counted instead, over all the runs.
        self._roles = {name: _role(bot) for name, bot in bots.items()}
        if seat := getattr(scenario.markets[0], "specialist", None):
            self._roles[seat] = "maker"
        self._tallies: dict[str | None, _Tally] = defaultdict(_Tally)
        self._volume = self._squared_error = 0.0
        self._spreads: list[float] = []
        self._needs: list[Need] = []
        self.refusals: Counter[str] = Counter()
        for bot in bots.values():
            if isinstance(bot, Investor):
                bot.need_listeners.append(self._needs.append)
        simulation.observe(self._observe)
        for sample in range(SPREAD_SAMPLES):
            # Irrational offsets keep the samples from locking on to one phase of the batches.
            offset = sample * math.sqrt(2) % 1
            simulation.call_at((sample + offset) * self._duration / SPREAD_SAMPLES, self._sample)

    def read(self) -> dict[str, float]:
        needs = [need for need in self._needs if need.deadline <= self._duration]
        filled = sum(need.filled for need in needs)
        realised = sum(need.filled * need.premium for need in needs)
        takers = self._tallies["investor" if "investor" in self._roles.values() else "other"]
        spread = fmean(self._spreads) if self._spreads else math.nan
        error = math.sqrt(_ratio(self._squared_error, self._volume))
        return {
            "execution_cost": _ratio(-takers.gain, takers.volume * self._basis_point),
            "spread": _ratio(spread, self._basis_point),
            "price_error": _ratio(error, self._basis_point),
            "gains_realised": 100 * _ratio(realised, sum(n.qty * n.premium for n in needs)),
            "fill_rate": 100 * _ratio(filled, sum(need.qty for need in needs)),
            "delay": _ratio(sum(need.waited for need in needs), filled),
            "sniping_profit": self._tallies["sniper"].gain,
            "maker_profit": self._tallies["maker"].gain,
            "messages": float(self._simulation.commands),
        }

    def _observe(self, events: list[Event]) -> None:
        instrument = self._instrument
        value = self._simulation.values[instrument]
        for event in events:
            if isinstance(event, PublicEvent):
                for _, price, qty in event.prints(instrument):
                    self._volume += float(qty)
                    self._squared_error += float(qty) * (float(price) - value) ** 2
            elif isinstance(event, Rejected):
                if event.code not in LOST_RACES:
                    self.refusals[f"`{event.command}` as {event.code}"] += 1
            elif isinstance(event, PrivateEvent) and not isinstance(event, Granted):
                self._tally(event, value)

    def _tally(self, event: PrivateEvent, value: float) -> None:
        if posting := event.posting(self._instrument):
            bought = float(posting.positions.get(self._instrument, 0))
            tally = self._tallies[self._roles.get(event.account)]
            tally.volume += abs(bought)
            tally.gain += bought * value + float(posting.cash) - float(posting.fee)

    def _sample(self) -> None:
        """From the engine, since a sealed design displays nothing. With no maker, from the book."""
        market = self._simulation.exchange.engines[self._lit].market
        makers = [name for name, role in self._roles.items() if role == "maker"]
        quotes = [_limit(order) for name in makers for order in market.open_orders(name)]
        bids = [price for side, price in quotes if side == "buy"]
        asks = [price for side, price in quotes if side == "sell"]
        if bids and asks:
            self._spreads.append(min(asks) - max(bids))
        elif not makers and (shown := self._simulation.books[self._lit].spread) is not None:
            self._spreads.append(float(shown))


def _role(bot: Bot) -> str:
    if isinstance(bot, Quoter | MarketMaker):
        return "maker"
    if isinstance(bot, Sniper):
        return "sniper"
    return "investor" if isinstance(bot, Investor) else "other"


def _limit(order: OpenOrder) -> tuple[Side | None, float]:
    """An order's side and limit. A flow order's limit is the price at which it starts to trade."""
    if order.price is not None:
        return order.side, float(order.price)
    if not order.details or "p_high" not in order.details:
        return None, math.nan
    weight = float(next(iter(order.details["weights"].values())))
    return "buy" if weight > 0 else "sell", float(order.details["p_high"]) / weight


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
