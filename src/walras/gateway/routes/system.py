"""The exchange itself: what it is, how it is doing, and its results."""

import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from aiohttp import web
from msgspec import Struct
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily

from walras import __version__
from walras.gateway.bot_states import attended_troupe
from walras.gateway.openapi import describe_api
from walras.gateway.refusal import Refusal
from walras.gateway.routing import Call, route
from walras.protocol import unpack
from walras.protocol.frames import Limits
from walras.protocol.services import required_services


class About(Struct):
    name: str
    description: str
    version: str
    t: float
    needs_code: bool
    limits: Limits


class Health(Struct, omit_defaults=True):
    """`status` is `ok`, or `degraded` if there are `failing_bots`: `/v1/bots` says why."""

    status: str
    failing_bots: list[str] = []


class Replica(Struct):
    """`markets` are those whose lease it holds."""

    service: str
    name: str
    pid: int
    ready: bool
    markets: list[str]


class Lag(Struct):
    """How long the oldest unread command has waited, and how many events each reader lacks."""

    market: str
    service: str
    seq: int
    waiting_seconds: float
    behind: dict[str, int]


class Services(Struct):
    missing: list[str]
    replicas: list[Replica]
    lags: list[Lag]


@route("GET", "/v1/exchange")
async def about(call: Call) -> About:
    """The scenario's name, the time, whether joining needs a code, and the limits."""
    stage, options = await call.hub.bus.directory.stage(), call.hub.options
    needs_code = bool(options.join_code)
    return About(
        stage.name, stage.description, __version__, time.time(), needs_code, options.limits
    )


@route("GET", "/healthz")
async def health(call: Call) -> Health:
    """200 once all services are ready, and else 503."""
    if _missing(call):
        await call.hub.presence.beat()
    if missing := _missing(call):
        raise Refusal("unavailable", f"Not ready: {', '.join(missing)}.")
    failing = [each.name for each in (await attended_troupe(call.hub.bus)).groups if each.error]
    return Health("degraded" if failing else "ok", failing)


@route("GET", "/v1/services", "operator")
async def services(call: Call) -> Services:
    """Each service's replicas, and each market's lag."""
    members = sorted(await call.hub.presence.beat(), key=lambda each: (each.service, each.name))
    replicas = [Replica(m.service, m.name, m.pid, m.ready, m.markets) for m in members]
    return Services(_missing(call), replicas, await _lags(call))


@route("GET", "/metrics")
async def metrics(call: Call) -> web.Response:
    """Every service's Prometheus metrics, labelled by `service` and `replica`."""
    families: dict[str, Metric] = {}
    for member in await call.hub.presence.beat():
        source = {"service": member.service, "replica": member.name}
        for name, about, kind, samples in unpack(member.metrics, list[Any]):
            family = families.setdefault(name, Metric(name, about, kind))
            for sample, labels, value in samples:
                if not sample.endswith("_created"):
                    family.add_sample(sample, labels | source, value)
    wait = GaugeMetricFamily("walras_wait_seconds", "Oldest unread command", labels=["market"])
    behind = GaugeMetricFamily("walras_behind", "Events not stored", labels=["market", "service"])
    for lag in await _lags(call):
        wait.add_metric([lag.market], lag.waiting_seconds)
        for reader, events in lag.behind.items():
            behind.add_metric([lag.market, reader], events)
    registry = CollectorRegistry()
    registry.register(_Collected([*families.values(), wait, behind]))
    return web.Response(
        body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_LATEST}
    )


@route("GET", "/openapi.json")
async def openapi(call: Call) -> dict[str, Any]:
    """This API, generated from the message types."""
    return describe_api()


@route("GET", "/v1/results", "operator")
async def results(call: Call) -> web.StreamResponse:
    """A zip file of the tables and the report that `walras export` gives."""
    export = call.hub.options.export
    if export is None:
        raise Refusal("not_found", "This gateway has no data folder. Use `walras export`.")
    with tempfile.TemporaryDirectory(prefix="walras-results-") as folder:
        path = Path(folder) / "walras-results.zip"
        await export(path)
        response = web.StreamResponse(
            headers={"Content-Disposition": f'attachment; filename="{path.name}"'}
        )
        response.content_type, response.content_length = "application/zip", path.stat().st_size
        await response.prepare(call.request)
        with path.open("rb") as file:
            while chunk := file.read(1 << 18):
                await response.write(chunk)
    return response


class _Collected:
    def __init__(self, families: list[Metric]) -> None:
        self._families = families

    def collect(self) -> Iterable[Metric]:
        return self._families


def _missing(call: Call) -> list[str]:
    ready = {member.service for member in call.hub.presence.members if member.ready}
    needed = required_services() + ["fix"] * call.hub.options.needs_fix
    return [service for service in needed if service not in ready]


async def _lags(call: Call) -> list[Lag]:
    now = await call.hub.bus.directory.now()
    return [
        Lag(feed.name, feed.listing.settings.service, *await feed.journal.backlog(now))
        for feed in list(call.hub.feeds.values())
    ]
