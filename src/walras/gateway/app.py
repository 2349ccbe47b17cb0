"""The gateway's server."""

import asyncio
import logging

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from walras.bus import Bus, BusError, BusRefused, Presence, persist
from walras.gateway.hub import Hub
from walras.gateway.options import Options
from walras.gateway.refusal import Refusal, unavailable
from walras.gateway.routing import HUB, ROUTES, reply
from walras.protocol.plugins import import_all
from walras.protocol.sockets import allow_open_files

log = logging.getLogger(__name__)

_HTTP_CODES = {404: "not_found", 405: "not_allowed", 413: "too_large"}
IDLE_SECONDS = 75


async def run(bus: Bus, presence: Presence, options: Options) -> None:
    import_all("walras.gateway.routes")
    allow_open_files(options.limits.connections + 1_000)
    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    logging.getLogger("aiohttp.websocket").setLevel(logging.ERROR)  # It quotes headers.
    async with asyncio.TaskGroup() as tasks:
        hub = Hub(bus, presence, options, tasks)
        await persist(hub.start, "The gateway")
        app = web.Application(middlewares=[_guard], client_max_size=options.limits.frame_bytes)
        app[HUB] = hub
        app.add_routes(web.route(each.method, each.path, each.handle) for each in ROUTES)
        app.on_response_prepare.append(_allow_origin)
        # No access log: it would cost more than the requests, and is no place for a token.
        runner = web.AppRunner(
            app,
            access_log=None,
            shutdown_timeout=0.5,
            keepalive_timeout=IDLE_SECONDS,
            auto_decompress=False,
        )
        await runner.setup()
        try:
            await web.TCPSite(runner, options.host, options.port, backlog=2048).start()
            await persist(presence.announce_ready, "The gateway")
            await asyncio.Future()
        finally:
            for connection in hub.connections:
                connection.drop(unavailable("The gateway is stopping."))
            await runner.cleanup()


@web.middleware
async def _guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Check the origin, and give every error as JSON."""
    try:
        request.app[HUB].access.check_origin(request.headers.get("Origin"), request.host)
        return web.Response() if request.method == "OPTIONS" else await handler(request)
    except (Refusal, BusError) as error:
        refusal = error if isinstance(error, Refusal) else _bus_failure(request, error)
        status, code, reason = refusal.status, refusal.code, refusal.reason
    except web.HTTPError as error:
        status, code = error.status, _HTTP_CODES.get(error.status, "malformed")
        reason = f"{error.text}."
    except web.RequestPayloadError as error:
        status, code, reason = 400, "malformed", f"The body cannot be read: {error}"
    except (web.HTTPException, ConnectionError):
        raise
    except Exception:
        log.exception("%s %s failed", request.method, request.path)
        status, code, reason = 500, "internal_error", "The gateway failed. Its log says why."
    return reply(request, {"code": code, "reason": reason}, status)


def _bus_failure(request: web.Request, error: BusError) -> Refusal:
    """Only a request that reads is sure to have done nothing."""
    if request.method == "GET" or isinstance(error, BusRefused):
        return unavailable()
    return Refusal("outcome_unknown", "The exchange's bus did not say whether that was done.")


async def _allow_origin(request: web.Request, response: web.StreamResponse) -> None:
    if (origin := request.headers.get("Origin")) in request.app[HUB].options.origins:
        response.headers["Access-Control-Allow-Origin"] = origin
        response.headers["Access-Control-Allow-Headers"] = "Authorization, Content-Type"
        response.headers["Access-Control-Allow-Methods"] = "GET, POST, PATCH, DELETE"


def _is_our_fault(record: logging.LogRecord) -> bool:
    """aiohttp logs a request that it cannot parse with the line at fault, which may be a token."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError | ConnectionError)
