"""What every service process does around its own work: connect, beat, log, stop."""

import asyncio
import contextlib
import gc
import logging
import signal
import sys
from collections.abc import Awaitable, Callable, Coroutine
from datetime import UTC, datetime
from typing import Any

import uvloop
from prometheus_client import REGISTRY

from walras.bus import Bus, BusError, BusUnusable, Presence
from walras.bus.inspection import inspect
from walras.protocol import pack, to_json
from walras.services.errors import SetupError

log = logging.getLogger(__name__)

Main = Callable[[Bus, Presence], Awaitable[None]]


class JsonLines(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "message": record.getMessage(),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return to_json(line).decode()


def set_up_logging(service: str, level: str, json: bool) -> None:
    handler = logging.StreamHandler(sys.stderr)
    plain = logging.Formatter(f"%(asctime)s {service}: %(message)s", "%H:%M:%S")
    handler.setFormatter(JsonLines(service) if json else plain)
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)


def run_until_stopped(work: Coroutine[Any, Any, None]) -> None:
    """Run a process's main coroutine. SIGINT, SIGTERM and SIGHUP cancel it."""

    async def guarded() -> None:
        task = asyncio.create_task(work)

        def stop() -> None:
            if not task.cancelling():
                task.cancel()

        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, stop)
        with contextlib.suppress(asyncio.CancelledError):
            await task

    # The default thresholds would walk a large book many times a second.
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
    uvloop.run(guarded())


async def serve(
    main: Main,
    service: str,
    name: str,
    redis: str,
    lease_seconds: float,
    healthy: Callable[[], None] = lambda: None,
    check_redis: bool = True,
) -> None:
    """Run `main` as a member of the exchange. While it is ready, each beat calls `healthy`."""
    try:
        bus = await Bus.connect(redis)
    except BusUnusable as error:
        raise SetupError(str(error)) from None
    if check_redis:
        await warn_of_shortfalls(bus)
    presence = Presence(bus.link, service, name, lease_seconds, _packed_metrics)
    beating = asyncio.create_task(presence.keep_beating(healthy))
    try:
        await main(bus, presence)
    finally:
        beating.cancel()
        with contextlib.suppress(BusError, TimeoutError):
            async with asyncio.timeout(1):
                await presence.leave()
                await bus.directory.notify()  # Its markets are taken over at once.
        await bus.close()


async def warn_of_shortfalls(bus: Bus) -> None:
    async for warning in inspect(bus.link):
        log.warning("%s", warning)


def _packed_metrics() -> bytes:
    """Our own metrics and the process's, for a gateway to publish at `/metrics`."""
    families = [
        (family.name, family.documentation, family.type, [sample[:3] for sample in family.samples])
        for family in REGISTRY.collect()
        if family.name.startswith(("walras_", "process_cpu", "process_resident"))
    ]
    return pack(families)
