"""The tables that are sampled as time passes: `profits` and `depth`."""

import math
from collections import deque
from collections.abc import Iterable, Mapping

from walras.lab.tables.profits import Profits
from walras.lab.tables.quotes import Quotes
from walras.lab.tables.sampling import first_sample_from
from walras.lab.tables.store import TableWriter
from walras.matching import Ledger
from walras.protocol import Marks, Number, valuation
from walras.protocol.fundamental import TrueValues
from walras.protocol.marks import news_of

DEPTH = 10


class Samples:
    """A sample is the state after all that happened up to its instant, a multiple of `every`.

    One before which nothing has happened since the last is left out.
    """

    def __init__(
        self,
        writers: Mapping[str, TableWriter],
        every: float,
        ledger: Ledger,
        marks: Iterable[Marks],
        quotes: Quotes,
        true_values: TrueValues | None,
    ) -> None:
        self.due = -math.inf
        """Events up to this instant need no call of `pass_to`."""
        self._writers, self._every, self._ledger = writers, every, ledger
        self._marks, self._quotes, self._true_values = marks, quotes, true_values
        self._profits = Profits(ledger)
        self._values: dict[str, float] = {}
        self._coming: deque[tuple[float, str, float]] = deque()

    def mark_at(self, t: float, instrument: str, value: float) -> None:
        """Positions are worth `value` from `t` on, which the events may not have reached yet."""
        self._coming.append((t, instrument, value))

    def pass_to(self, t: float) -> None:
        """Take the samples before `t`. All events before it have been applied, and no others."""
        while self.due < t:
            if self.due > -math.inf:
                self._take(self.due)
            following = min(t, self._coming[0][0]) if self._coming else t
            self.due = first_sample_from(following, self._every)

    def finish(self, end: float) -> dict[str, Number]:
        """Take the last sample, which is exact, and give its prices."""
        end = max(end, self._coming[-1][0]) if self._coming else end
        self.pass_to(end)
        prices = self._prices(end)
        for account, balance in sorted(self._ledger.balances.items()):
            row = end, account, float(balance.cash), float(balance.profit(prices))
            self._writers["profits"].rows.append(row)
        self._writers["depth"].rows += self._quotes.depth(end, DEPTH)
        return prices

    def _take(self, t: float) -> None:
        prices = self._prices(t)
        if self._ledger.balances:
            self._writers["profits"].add(self._profits.at(t, prices))
        self._writers["depth"].rows += self._quotes.depth(t, DEPTH)

    def _prices(self, t: float) -> dict[str, Number]:
        while self._coming and self._coming[0][0] <= t:
            _, instrument, value = self._coming.popleft()
            self._values[instrument] = value
        if self._true_values:
            self._values |= self._true_values.at(t, news_of(self._marks))
        return valuation(self._marks, self._values)
