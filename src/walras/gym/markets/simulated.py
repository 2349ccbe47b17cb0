"""Episodes in a `Simulation`: any design, any bots, and any number of learners."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from walras.gym.markets.hand import Hand, instrument_of
from walras.gym.markets.kernels import LEARNER
from walras.gym.markets.sources import Source
from walras.gym.sight import ACCOUNT, Flags, Floats, Rows
from walras.protocol import ZERO, Balance, Event, Marks, valuation


class Episode:
    """Learners, by account and with their latencies, are seated before anything happens."""

    def __init__(
        self, source: Source, window: int, engine: str, latencies: Mapping[str, float]
    ) -> None:
        self._source, self.simulation = source, source.simulation(window, engine)
        self._marks = {name: Marks(book.settings) for name, book in self.simulation.books.items()}
        self.simulation.observe(self._mark, at_once=False)
        for name, latency in latencies.items():
            self.simulation.add(name, Hand(market=source.market.name), latency=latency)

    def hand(self, name: str) -> Hand:
        hand = self.simulation.seats[name].bot
        assert isinstance(hand, Hand)
        return hand

    def account(self, name: str) -> tuple[float, float, float]:
        """A row of `ACCOUNT`."""
        simulation, market = self.simulation, self._source.market
        balance, instrument = simulation.ledger.balances.get(name, Balance()), instrument_of(market)
        values = simulation.values if self._source.scenario.mark == "value" else None
        mark = valuation(self._marks.values(), values).get(instrument)
        return (
            float(balance.positions.get(instrument, ZERO) / market.lot),
            float(balance.cash / (market.tick * market.lot)),
            math.nan if mark is None else float(mark / market.tick),
        )

    def _mark(self, events: list[Event]) -> None:
        for event in events:
            self._marks[event.market].apply(event)


class Simulations:
    """As `Kernels`, one after another."""

    def __init__(self, source: Source, latency: float, engine: str) -> None:
        self._source, self._latency, self._engine = source, latency, engine
        self.episodes: dict[int, Episode] = {}

    def begin(self, row: int, window: int) -> None:
        self.episodes[row] = Episode(self._source, window, self._engine, {LEARNER: self._latency})

    def step(self, wishes: Rows, acting: Flags, now: Floats, then: Floats, seen: Rows) -> None:
        for row, episode in self.episodes.items():
            if acting[row]:
                episode.hand(LEARNER).carry_out(wishes[row])
            episode.simulation.run(float(then[row]))
            episode.hand(LEARNER).look(seen[row])

    def accounts(self, rows: NDArray[np.intp]) -> Rows:
        return np.array([self.episodes[row].account(LEARNER) for row in rows.tolist()], ACCOUNT)

    def close(self) -> None:
        pass
