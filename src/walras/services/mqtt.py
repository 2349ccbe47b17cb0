"""Publishing market data to an MQTT broker, which is never allowed to hold anything up."""

import asyncio
import logging
import ssl
from collections import deque
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

from prometheus_client import Counter

from walras.protocol import Batch, Book, Event, Trade, to_json

if TYPE_CHECKING:
    from aiomqtt import Client

log = logging.getLogger(__name__)

DROPPED = Counter("walras_mqtt_dropped", "Trades and batches dropped for a slow or absent broker")

PRESENCE_TOPIC = "walras/status"
MAX_QUEUED = 10_000
DEPTH = 20
BOOK_SECONDS = 0.1
_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883}


def check_url(url: str) -> None:
    parts = urlsplit(url)
    if parts.scheme not in _PORTS or not parts.hostname or parts.port == 0:
        raise ValueError("A broker's address looks like mqtt://HOST:1883 or mqtts://HOST:8883")


class Publisher:
    """Trades and batches queue, up to a limit. For a book or a status only the newest counts."""

    def __init__(self, url: str, name: str) -> None:
        check_url(url)
        self._url = urlsplit(url)
        self._name = name
        self._books: dict[str, Book] = {}
        self._queue: deque[Trade | Batch] = deque(maxlen=MAX_QUEUED)
        self._retained: dict[str, object] = {}
        self._changed = asyncio.Event()

    def offer(self, book: Book, events: list[Event]) -> None:
        self._books[book.market] = book
        for event in events:
            if isinstance(event, (Trade, Batch)):
                DROPPED.inc(len(self._queue) == MAX_QUEUED)
                self._queue.append(event)
        self._changed.set()

    def forget(self, market: str) -> None:
        self._books.pop(market, None)

    async def run(self) -> None:
        from aiomqtt import MqttError

        complained = False
        while True:
            try:
                async with self._client() as client:
                    complained = False
                    await self._serve(client)
            except MqttError as error:
                if not complained:
                    log.warning("MQTT is paused until the broker answers: %s", error)
                complained = True
                await asyncio.sleep(0.5)

    def _client(self) -> "Client":
        from aiomqtt import Client, Will

        url = self._url
        return Client(
            url.hostname or "",
            url.port or _PORTS[url.scheme],
            username=url.username and unquote(url.username),
            password=url.password and unquote(url.password),
            identifier=f"walras-{self._name}",
            will=Will(PRESENCE_TOPIC, b"offline", qos=1, retain=True),
            tls_context=ssl.create_default_context() if url.scheme == "mqtts" else None,
            keepalive=10,
            timeout=5,
        )

    async def _serve(self, client: "Client") -> None:
        # A broker that has restarted may have lost what it retained.
        self._retained.clear()
        for book in self._books.values():
            if not any(event.market == book.market for event in self._queue):
                self._queue.extend(filter(None, (book.latest(Trade), book.latest(Batch))))
        await client.publish(PRESENCE_TOPIC, b"online", qos=1, retain=True)
        # Nothing is subscribed to, so this wait ends only when the connection does.
        broken = asyncio.ensure_future(anext(client.messages))
        broken.add_done_callback(lambda _: self._changed.set())
        try:
            while not broken.done():
                self._changed.clear()
                await self._flush(client)
                await asyncio.sleep(BOOK_SECONDS)
                await self._changed.wait()
            broken.result()
        except asyncio.CancelledError:
            # A clean goodbye does not set off the will.
            await client.publish(PRESENCE_TOPIC, b"offline", retain=True, timeout=1)
            raise
        finally:
            broken.cancel()

    async def _flush(self, client: "Client") -> None:
        for _ in range(len(self._queue)):
            event = self._queue.popleft()
            topic = "trades" if isinstance(event, Trade) else "batch"
            await client.publish(f"walras/{event.market}/{topic}", to_json(event), retain=True)
        for book in list(self._books.values()):
            status = {"design": book.settings.design, "halted": book.halted}
            depth = {"bids": book.bids(DEPTH), "asks": book.asks(DEPTH)}
            for topic, state in (("status", status), ("book", depth)):
                if self._retained.get(path := f"walras/{book.market}/{topic}") != state:
                    payload = to_json({"market": book.market, "seq": book.seq} | state)
                    await client.publish(path, payload, retain=True)
                    self._retained[path] = state
