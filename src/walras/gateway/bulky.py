"""Commands that are small but have large answers: `list_orders`, and resends of large answers.

A frame of them could have a market build billions of events, so only a few may wait at a time.
"""

from collections import OrderedDict
from collections.abc import Container

from walras.gateway.effort import REQUEST, ROWS_PER_UNIT, Effort
from walras.gateway.refusal import Refusal
from walras.protocol import Command, Envelope, ListOrders
from walras.protocol.memo import Memo

MAX_WAITING = 8
"""For one account in one market."""

LARGE_ANSWER = 100
"""The events from which a command's resends count."""

_REMEMBERED = 100_000


class Bulky:
    def __init__(self, effort: Effort, pending: Container[int]) -> None:
        self._effort = effort
        self._pending = pending
        self._tickets: dict[tuple[str, str], list[int]] = Memo(lambda _: [])
        self._large: OrderedDict[object, None] = OrderedDict()

    def includes(self, account: str, command: Command, ref: str | None) -> bool:
        if type(command) is ListOrders:
            return True
        return bool(self._large) and _key(account, command, ref) in self._large

    def may_include(self, kinds: Container[type]) -> bool:
        return ListOrders in kinds or bool(self._large)

    def check(self, account: str, market: str, count: int) -> None:
        self._effort.check(account)
        tickets = self._tickets[account, market]
        tickets[:] = filter(self._pending.__contains__, tickets)
        if len(tickets) + count > MAX_WAITING:
            what = "`list_orders`, or resends with long answers,"
            raise Refusal("rate_limited", f"At most {MAX_WAITING} {what} may wait in a market.")

    def sent(self, envelope: Envelope[Command]) -> None:
        self._tickets[envelope.account, envelope.command.market].append(envelope.ticket)

    def answered(self, account: str, rows: int) -> None:
        self._effort.charge(account, REQUEST + rows // ROWS_PER_UNIT)

    def remember(self, envelope: Envelope[Command]) -> None:
        """A command has had a large answer."""
        if envelope.command.creates_order or envelope.ref is not None:
            self._large[_key(envelope.account, envelope.command, envelope.ref)] = None
            if len(self._large) > _REMEMBERED:
                self._large.popitem(last=False)


def _key(account: str, command: Command, ref: str | None) -> object:
    name = getattr(command, "id", None) if command.creates_order else (ref,)
    return account, command.market, name
