"""`cancel_on_disconnect`: the one command that a gateway sends for a client that is gone."""

import asyncio
import secrets
from functools import partial

from walras.bus import Bus, persist
from walras.gateway.desk import Desk
from walras.gateway.refusal import Refusal
from walras.protocol import CancelAll, Command, Envelope, Event


class Parting:
    """Nobody is left to try again, so this does, for as long as the bus is down."""

    def __init__(self, bus: Bus, desk: Desk) -> None:
        self._bus = bus
        self._desk = desk
        self._retries: set[asyncio.Task[None]] = set()

    def cancel_all(self, account: str, market: str) -> None:
        """It queues behind the client's last commands. Its `ref` gives two copies one effect."""
        ref = f"parting-{secrets.token_hex(8)}"
        self._desk.submit(self, account, CancelAll(market), ref, streamed=True)

    def answered(self, envelope: Envelope[Command], events: list[Event]) -> None:
        """The events reach the account's other connections as any do."""

    def failed(self, envelope: Envelope[Command], refusal: Refusal) -> None:
        inbox = self._bus.inbox(envelope.command.market)
        send = partial(inbox.send, envelope.account, envelope.command, envelope.ref)
        retry = asyncio.create_task(persist(send, "A `cancel_on_disconnect`"))
        self._retries.add(retry)
        retry.add_done_callback(self._retries.discard)
