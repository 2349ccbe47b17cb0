"""A client's commands, from the call that sends one until its answer."""

import asyncio
import itertools
import secrets
import time
from collections import deque
from dataclasses import dataclass

from msgspec import Raw

from walras.clients.network.api import ExchangeError
from walras.protocol import Command, Event, pack
from walras.protocol.frames import Limits, Request
from walras.protocol.pacing import Bucket

MAX_UNANSWERED = 1_000_000
FRAME_COMMANDS = 500
WINDOW = 2_000
"""How many commands may be on their way at once, if the gateway allows as many."""


@dataclass(slots=True)
class Outstanding:
    ref: str
    command: Command
    packed: Raw
    answer: asyncio.Future[list[Event]]
    tries: int = 0


class Requests:
    """Keeps them in order, within the gateway's limits, and through a reconnection."""

    def __init__(self) -> None:
        self.wake = asyncio.Event()
        """Set when `next_frame` may have something."""
        self._prefix = secrets.token_hex(4)
        self._numbers = itertools.count(1)
        self._open: dict[str, Outstanding] = {}
        self._unsent: deque[Outstanding] = deque()
        self.limit_to(Limits())

    def new_id(self) -> str:
        return f"{self._prefix}-{next(self._numbers)}"

    def add(self, command: Command, ref: str | None = None) -> asyncio.Future[list[Event]]:
        if len(self._open) >= MAX_UNANSWERED:
            raise ExchangeError("full", "Too many commands are waiting for answers.")
        ref = ref or self.new_id()
        if ref in self._open:
            return self._open[ref].answer
        packed = Raw(pack(Request(ref, command)))
        if len(packed) > self.limits.frame_bytes // 2:
            raise ExchangeError("too_large", "The command is too large for a frame.")
        answer = asyncio.get_running_loop().create_future()
        self._unsent.append(self._open.setdefault(ref, Outstanding(ref, command, packed, answer)))
        self.wake.set()
        return answer

    def limit_to(self, limits: Limits) -> None:
        """A connection is new: all that is unanswered goes again, in its order."""
        self.limits = limits
        self._pace = Bucket(limits.command_rate * 0.9, burst=limits.command_rate)
        self._unsent = deque(self._open.values())
        self.wake.set()

    async def next_frame(self) -> list[Raw]:
        """As many commands as the limits allow just now: perhaps none."""
        limits, unsent = self.limits, self._unsent
        room = min(WINDOW, limits.in_flight) - (len(self._open) - len(unsent))
        count = min(room, len(unsent), FRAME_COMMANDS, limits.list_length, limits.command_rate)
        while count > 0 and not self._pace.take(time.monotonic(), count):
            await asyncio.sleep(self._pace.wait(time.monotonic(), count))
        frame, size = list[Raw](), 0
        while unsent and len(frame) < count and size < limits.frame_bytes // 2 - 16:
            request = unsent.popleft()
            request.tries += 1
            frame.append(request.packed)
            size += len(request.packed)
        return frame

    def settle(self, ref: str, outcome: list[Event] | ExchangeError) -> Command | None:
        request = self._open.pop(ref, None)
        if request is None:
            return None
        if self._unsent:
            self.wake.set()
        if not request.answer.done():
            if isinstance(outcome, ExchangeError):
                # An earlier try may have got through, whatever became of this one.
                request.answer.set_exception(_unknown(outcome) if request.tries > 1 else outcome)
            else:
                request.answer.set_result(outcome)
        return request.command

    def abandon(self, error: ExchangeError) -> list[Command]:
        """Fail them all, since there is no connection."""
        requests = list(self._open.values())
        self._unsent.clear()
        for request in requests:
            self.settle(request.ref, _unknown(error) if request.tries else error)
        return [request.command for request in requests]


def _unknown(error: ExchangeError) -> ExchangeError:
    if error.code == "outcome_unknown":
        return error
    return ExchangeError("outcome_unknown", "The connection broke after the command was sent.")
