"""A limit on the work that one sender causes besides its commands, such as snapshots and errors.

A request of a few bytes can ask for a reply of megabytes. So the work is charged once its size is
known, and a sender in debt gets no more until time has paid that off.
"""

import asyncio
import time

from walras.gateway.refusal import Refusal
from walras.protocol import OPERATOR
from walras.protocol.memo import Memo
from walras.protocol.pacing import Bucket

RATE = 50_000
"""Units a second, with a burst of two seconds' worth. A unit is a few microseconds of work."""

REQUEST = 25
"""The cost of a login, a subscription or an HTTP query, before its size."""

REFUSAL = 5
ROWS_PER_UNIT = 4
REPLY_BYTES_PER_UNIT = 256
MALFORMED_BYTES_PER_UNIT = 16


def stranger(address: str | None) -> str:
    """Who pays for a sender without a token. No account has such a name."""
    return f"\0{address}"


class Effort:
    def __init__(self) -> None:
        self._credit: dict[str, Bucket] = Memo(lambda _: Bucket(RATE))

    def charge(self, payer: str, units: int) -> None:
        if payer != OPERATOR:
            self._credit[payer].owe(time.monotonic(), units)

    def check(self, payer: str) -> None:
        if seconds := self._credit[payer].wait(time.monotonic(), 0):
            reason = f"You have asked for too much. Try again in {seconds + 0.05:.1f} s."
            raise Refusal("rate_limited", reason)

    async def pause(self, payer: str) -> None:
        """Wait out any debt. With none, just give the other connections a turn."""
        await asyncio.sleep(self._credit[payer].wait(time.monotonic(), 0))
