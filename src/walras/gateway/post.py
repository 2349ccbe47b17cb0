"""The outcomes of commands that were sent together."""

import asyncio

from walras.gateway.refusal import Refusal
from walras.protocol import Command, Envelope, Event


class Post:
    """Collects the outcomes of one request's commands."""

    def __init__(self, count: int) -> None:
        self.settled = asyncio.Event()
        self.refusals: list[Refusal] = []
        self._answers: dict[int, list[Event]] = {}
        self._count = count

    def answered(self, envelope: Envelope[Command], events: list[Event]) -> None:
        self._answers[envelope.ticket] = events
        if len(self._answers) == self._count:
            self.settled.set()

    def failed(self, envelope: Envelope[Command], refusal: Refusal) -> None:
        self.refusals.append(refusal)
        self.answered(envelope, [])

    def events(self) -> list[Event]:
        return [event for ticket in sorted(self._answers) for event in self._answers[ticket]]
