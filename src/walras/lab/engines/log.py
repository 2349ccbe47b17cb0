"""The kernel's log of events: passed on to the records, and then forgotten."""

from bisect import bisect_left

import numpy as np

from walras.clients.seat.timers import later
from walras.kernel.decoding import Decoder
from walras.kernel.layout import FILL, FOREIGN, NEWS, STATUS, TRADE
from walras.kernel.state import BATCH, FORGOTTEN, Kernel
from walras.lab.engines.venue import Venue
from walras.protocol import Event, OrderId

LATEST = {"trade": TRADE, "status": STATUS, "news": NEWS}
"""The fields of a market that point to its newest public events, other than levels."""

CHUNK = 8192


class Log(Decoder):
    """Keeps the events that some watcher has yet to see."""

    def __init__(self, venue: Venue) -> None:
        super().__init__(Kernel(venue.agenda.now))
        self._venue = venue
        self._recorded = 0
        self._numbers: dict[OrderId, int] = {}
        self._last_name = 0
        self._older: dict[tuple[int, str], Event] = {}

    def number_of(self, id: OrderId) -> int:
        if type(id) is int and 0 <= id < 2**63:
            return id
        if id not in self._numbers:
            self._last_name -= 1
            self._numbers[id], self.names[self._last_name] = self._last_name, id
        return self._numbers[id]

    def name_of(self, number: int) -> OrderId:
        return self.names[number] if number < 0 else int(number)

    def latest(self, market: int, field: str, cut: int) -> Event | None:
        """The newest event of one of the `LATEST` kinds before a position."""
        kernel = self.kernel
        position = int(kernel.tables["markets"][field][market])
        while position >= cut:
            position = int(kernel.events(position, position + 1)["left"][0])
        if position < kernel.words[FORGOTTEN]:
            return self._older.get((market, field))
        return self.events(kernel.events(position, position + 1))[0]

    def flush(self) -> None:
        records, kernel = self._venue.records, self.kernel
        while (start := self._recorded) < kernel.position:
            self._recorded = min(start + CHUNK, kernel.position)
            rows = kernel.events(start, self._recorded)
            if records.of_commands or records.of_notes:
                self.asides(rows, records.command, records.note)
            if not records.of_events:
                if not records.keep_ledger:
                    continue
                rows = rows[(rows["kind"] == FILL) | (rows["kind"] == FOREIGN)]
            if events := self.events(rows):
                records.events(events)

    def make_room(self) -> None:
        self.kernel.make_room(self._forget)

    def _forget(self) -> None:
        self.flush()
        kernel, reach, now = self.kernel, self._venue.reach, self.kernel.header["now"]
        first = kernel.words[FORGOTTEN]
        times = kernel.events(first, kernel.words[BATCH])["t"]
        cut = first + bisect_left(times, now, key=lambda t: later(t, reach))
        for market in range(len(self.units)):
            for field in LATEST:
                if event := self.latest(market, field, cut):
                    self._older[market, field] = event
        if self.foreign:
            for row in (rows := kernel.events(first, cut))[np.isin(rows["kind"], (NEWS, FOREIGN))]:
                del self.foreign[row["market"], row["seq"]]
        kernel.forget(cut)
        if self.names:
            self._forget_names()

    def _forget_names(self) -> None:
        kernel, orders, given = (
            self.kernel,
            self.kernel.tables["orders"],
            self.kernel.tables["commands"][0],
        )
        logged = kernel.events(kernel.words[FORGOTTEN], kernel.position)["id"]
        used = {
            *orders["id"][orders["lots"] > 0].tolist(),
            *logged.tolist(),
            given["id"],
            given["against"],
        }
        for number in self.names.keys() - used:
            del self._numbers[self.names.pop(number)]
