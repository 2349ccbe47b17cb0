"""An order's terms, which its events do not hold: they come from the command."""

from collections.abc import Sequence
from typing import Any

from walras.protocol import Accepted, Order, OrderId, Rejected
from walras.protocol.numbers import floats

_STALE_SECONDS = 7_200.0  # No command waits its turn for so long.

_Note = tuple[float | None, Order]
Columns = dict[str, list[Any]]


class Terms:
    """Keeps each order from its sending until its acceptance or rejection.

    If it is `complete`, an accepted order that it was never shown had no terms but the defaults.
    """

    def __init__(self, complete: bool) -> None:
        self._complete = complete
        self._notes: dict[tuple[str, str, OrderId], list[_Note]] = {}

    def note(self, account: str, order: Order, t: float | None) -> None:
        self._notes.setdefault((order.market, account, order.id), []).append((t, order))

    def add_to(self, columns: Columns, events: Sequence[Any]) -> None:
        """Add the terms to the `orders` table's other columns, which have a row for each event."""
        count = len(events)
        for name in ("tif", "expires", "display", "post_only", "stop", "min_qty", "stp"):
            columns[name] = [None] * count
        tif, post_only, notes = columns["tif"], columns["post_only"], self._notes
        for row, event in enumerate(events):
            if type(event) is Accepted:
                if self._complete and event.side:
                    tif[row], post_only[row] = "gtc", False
            elif type(event) is not Rejected or event.command != "order":
                continue
            if notes and (order := self._take(event)):
                tif[row], post_only[row] = order.tif, order.post_only
                columns["expires"][row], columns["stp"][row] = order.expires, order.stp
                if (order.display, order.stop, order.min_qty) != (None, None, None):
                    for name in ("display", "stop", "min_qty"):
                        columns[name][row] = floats[getattr(order, name)]
                if type(event) is Rejected:
                    columns["side"][row] = order.side
                    columns["price"][row] = floats[order.price]
                    columns["qty"][row] = floats[order.qty]
        self._forget_before(events[-1].t - _STALE_SECONDS)

    def _take(self, event: Any) -> Order | None:
        """The order that an event answers: one of its instant, or else the first that has waited.

        An order that is sent again gets no event, so an id may have stale notes before its own.
        """
        key = event.market, event.account, event.id
        if (notes := self._notes.get(key)) is None:
            return None
        index = 0
        if notes[0][0] != event.t:
            index = next((n for n, (t, _) in enumerate(notes) if t == event.t), 0)
        t, order = notes[index]
        if t is not None and t > event.t:
            return None
        del notes[: index + 1]
        if not notes:
            del self._notes[key]
        return order

    def _forget_before(self, instant: float) -> None:
        stale = []
        for key, notes in self._notes.items():
            if (t := notes[-1][0]) is None or t >= instant:
                break
            stale.append(key)
        for key in stale:
            del self._notes[key]
