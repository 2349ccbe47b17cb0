"""What is measured in one run. Every design is measured by the same rule, from its fills."""

import math
from collections import Counter
from statistics import fmean

from walras.clients import Bot
from walras.clients.bots.classic import MarketMaker
from walras.clients.intents import Investor, Need, Quoter, Sniper
from walras.clients.seat.contract import LOST_RACES
from walras.lab.compare.welfare import Welfare
from walras.lab.simulation import Simulation
from walras.protocol import Event, OpenOrder, PublicEvent, Rejected, Scenario, Side

SPREAD_SAMPLES = 200
_BASIS_POINTS = 1e4


def measure(simulation: Simulation, scenario: Scenario) -> dict[str, float]:
    """Run a scenario of one instrument, whose first market is where the quotes are.

    Gives each of `METRICS`, or NaN where a run cannot, `payoff.` and each group, and `refused.`
    and each kind of refusal but those of commands that lost a race.
    """
    if len({market.symbol for market in scenario.markets}) > 1:
        raise ValueError("This measure takes one instrument: choose it by `design` and `market`.")
    welfare = Welfare(simulation, scenario)
    meter = _Meter(simulation, scenario, welfare)
    simulation.run(scenario.duration)
    figures = meter.read()
    return welfare.read() | figures


class _Meter:
    def __init__(self, simulation: Simulation, scenario: Scenario, welfare: Welfare) -> None:
        self._simulation, self._duration = simulation, scenario.duration
        self._accounts, self._instrument = welfare.accounts, welfare.instrument
        spec = scenario.values.get(self._instrument)
        self._basis_point = abs(spec.start) / _BASIS_POINTS if spec else math.nan
        self._lit = scenario.markets[0].name
        bots = {name: seat.bot for name, seat in simulation.seats.items()}
        self._roles = {name: _role(bot) for name, bot in bots.items()}
        if (seat := getattr(scenario.markets[0], "specialist", None)) in bots:
            self._roles[seat] = "maker"
        self._volume = self._squared_error = 0.0
        self._spreads: list[float] = []
        self._displayed: list[float] = []
        self._needs: list[Need] = []
        self._refusals: Counter[str] = Counter()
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
        takers = "investor" if "investor" in self._roles.values() else "other"
        taken = sum(self._accounts[name].volume for name in self._with(takers))
        error = math.sqrt(_ratio(self._squared_error, self._volume))
        return {
            "execution_cost": _ratio(-self._gain(takers), taken * self._basis_point),
            "spread": _ratio(fmean(self._spreads or [math.nan]), self._basis_point),
            "displayed_spread": _ratio(fmean(self._displayed or [math.nan]), self._basis_point),
            "price_error": _ratio(error, self._basis_point),
            "gains_realised": 100 * _ratio(realised, sum(n.qty * n.premium for n in needs)),
            "fill_rate": 100 * _ratio(filled, sum(need.qty for need in needs)),
            "delay": _ratio(sum(need.waited for need in needs), filled),
            "sniping_profit": self._gain("sniper"),
            "maker_profit": self._gain("maker"),
            "messages": float(self._simulation.commands),
        } | self._refusals

    def _with(self, role: str) -> list[str]:
        return [name for name, own in self._roles.items() if own == role]

    def _gain(self, role: str) -> float:
        if self._instrument not in self._simulation.values:
            return math.nan
        return math.fsum(self._accounts[name].gain for name in self._with(role))

    def _observe(self, events: list[Event]) -> None:
        instrument = self._instrument
        value = self._simulation.values.get(instrument, math.nan)
        for event in events:
            if isinstance(event, PublicEvent):
                for _, price, qty in event.prints(instrument):
                    self._volume += float(qty)
                    self._squared_error += float(qty) * (float(price) - value) ** 2
            elif isinstance(event, Rejected) and event.code not in LOST_RACES:
                self._refusals[f"refused.`{event.command}` as {event.code}"] += 1

    def _sample(self) -> None:
        """From the engine, since a sealed design displays nothing. With no maker, from the book."""
        market = self._simulation.exchange.engines[self._lit].market
        makers = self._with("maker")
        quotes = [_limit(order) for name in makers for order in market.open_orders(name)]
        bids = [price for side, price in quotes if side == "buy"]
        asks = [price for side, price in quotes if side == "sell"]
        if bids and asks:
            self._spreads.append(min(asks) - max(bids))
        if (shown := self._simulation.books[self._lit].spread) is not None:
            self._displayed.append(float(shown))
            if not makers:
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
