"""What one seller can expect among separate bots in the `book` engine, with no sampling error.

Arrivals are Poisson, so his life is a Markov chain over the book's state and his place in it. The
engine plays every step of that chain once, and the arrival rates then give his utility exactly.
"""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from itertools import count
from typing import Any, Literal, NamedTuple

import numpy as np

from walras.clients.equilibrium import Outsiders, PatientTrader
from walras.lab.agenda import SimulationError
from walras.lab.reproduce.rigs.book import SETTINGS, State, depth
from walras.lab.simulation import Simulation
from walras.protocol import Order, Side, number
from walras.theory.book import Market

MAX_NODES = 2_000


class Step(NamedTuple):
    """Another patient trader or our own seller comes, a market order does, or someone gives up."""

    what: Literal["patient", "ours", "order", "exit"]
    side: Side = "sell"
    units: int = 1


class Node(NamedTuple):
    sellers: int
    buyers: int
    place: int


class _Outcome(NamedTuple):
    """Where some steps leave our seller: sold at `price`, or waiting at `node`."""

    price: float | None
    node: Node
    exit_rate: float


class Life:
    """The utilities of a seller who arrives to make each of the `starts`, and then deviates so."""

    def __init__(
        self, market: Market, sides: int, starts: Iterable[State], deviation: Mapping[str, Any]
    ) -> None:
        self._market, self._deviation = market, deviation
        self._terms = asdict(market) | {"sides": sides, "mixes": False}
        self._arrivals = {Step("patient"): market.patient}
        self._arrivals |= {
            Step("order", "buy", i): rate for i, rate in enumerate(market.order_rates, 1)
        }
        if sides == 2:
            self._arrivals |= {
                Step("patient", "buy"): market.patient,
                Step("order"): market.impatient,
            }
        self._paths: dict[Node, tuple[list[Step], float]] = {}
        first = {
            (m, n): self._reach(
                [Step("patient", "buy")] * n + [Step("patient")] * (m - 1) + [Step("ours")]
            )
            for m, n in starts
        }
        self.waiting = self._solve()
        """His utility at every node that he can reach."""
        self.utilities = {
            start: self.waiting[each.node] if each.price is None else each.price
            for start, each in first.items()
        }

    def _solve(self) -> dict[Node, float]:
        moves: dict[Node, list[tuple[float, _Outcome]]] = {}
        while unexplored := [node for node in self._paths if node not in moves]:
            if len(self._paths) > MAX_NODES:
                raise SimulationError("The sellers' strategies let the book grow without bound")
            for node in unexplored:
                path, exit_rate = self._paths[node]
                rates = self._arrivals | {Step("exit"): exit_rate}
                moves[node] = [
                    (rate, self._reach([*path, step])) for step, rate in rates.items() if rate
                ]
        index = dict(zip(moves, count()))
        flows, income = (
            np.zeros((len(index), len(index))),
            np.full(len(index), -self._market.waiting_cost),
        )
        for node, row in index.items():
            for rate, after in moves[node]:
                flows[row, row] += rate
                if after.price is None:
                    flows[row, index[after.node]] -= rate
                else:
                    income[row] += rate * after.price
        return dict(
            zip(index, np.linalg.solve(flows, income).tolist() if index else (), strict=True)
        )

    def _reach(self, path: list[Step]) -> _Outcome:
        outcome = self._play(path)
        if outcome.price is None:
            self._paths.setdefault(outcome.node, (path, outcome.exit_rate))
        return outcome

    def _play(self, path: list[Step]) -> _Outcome:
        simulation, market = Simulation([SETTINGS], keep_ledger=False), self._market
        simulation.add("outsiders", Outsiders(high=market.high, low=market.low), latency=0)
        ours, bots = PatientTrader(**self._terms, **self._deviation), list[PatientTrader]()
        for turn, step in enumerate(path, start=1):
            if step.what == "order":
                simulation.submit(Order("X", turn, step.side, number(step.units)), "impatient")
            elif step.what == "exit":
                simulation.call_at(simulation.now, max(bots, key=lambda bot: bot.exit_rate).give_up)
            else:
                bot = ours if step.what == "ours" else PatientTrader(side=step.side, **self._terms)
                bots.append(simulation.add(f"trader-{turn}", bot, latency=0))
            simulation.run(10.0 * turn)
        node = Node(*depth(simulation.books["X"]), ours.place)
        price = float(ours.cash) if ours.position() else None
        return _Outcome(price, node, sum(bot.exit_rate for bot in bots))
