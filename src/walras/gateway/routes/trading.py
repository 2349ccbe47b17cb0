"""Sending commands: over HTTP, and by opening the WebSocket."""

import asyncio

from aiohttp import web
from prometheus_client import Gauge

from walras.gateway import effort
from walras.gateway.outbox import Outbox
from walras.gateway.post import Post
from walras.gateway.refusal import Refusal, outcome_unknown
from walras.gateway.routing import Call, bearer, reply, route
from walras.gateway.session import Session
from walras.protocol import Command, Event
from walras.protocol.frames import Request

CONNECTIONS = Gauge("walras_connections", "Open WebSocket connections")

Sendable = Command | Request[Command]


@route("POST", "/v1/commands", "trader")
async def commands(call: Call, body: Sendable | list[Sendable]) -> list[Event] | web.Response:
    """Send one command or a list, and get your resulting events. A rejection is an event."""
    hub, account = call.hub, call.account
    items = body if isinstance(body, list) else [body]
    if len(items) > hub.options.limits.list_length:
        hub.effort.charge(account, len(items))
        most = hub.options.limits.list_length
        raise Refusal("too_large", f"A list holds at most {most} commands.")
    sent = [(i.command, i.ref) if isinstance(i, Request) else (i, None) for i in items]
    if any(command.market not in hub.feeds for command, _ in sent):
        hub.effort.check(account)
        hub.effort.charge(account, effort.REQUEST)
        await hub.find_markets()
    hub.admit_all(account, sent)
    post = Post(len(sent))
    for command, ref in sent:
        hub.desk.submit(post, account, command, ref, streamed=False)
    if sent:
        await post.settled.wait()
    if not post.refusals:
        return post.events()
    untouched = len(post.refusals) == len(sent) and {r.code for r in post.refusals} == {
        "unavailable"
    }
    refusal = post.refusals[0] if untouched else outcome_unknown()
    error = {"code": refusal.code, "reason": refusal.reason, "events": post.events()}
    return reply(call.request, error, refusal.status)


@route("GET", "/v1/ws")
async def websocket(call: Call) -> web.WebSocketResponse:
    """Commands, private events and subscriptions. Text frames are JSON, binary MessagePack."""
    hub, request, limits = call.hub, call.request, call.hub.options.limits
    socket = web.WebSocketResponse(
        max_msg_size=limits.frame_bytes + 1, compress=False, heartbeat=60
    )
    if not socket.can_prepare(request):
        raise Refusal("malformed", "This route is a WebSocket.")
    token = bearer(request)
    account = None if token is None else await hub.access.account_of(token)
    if len(hub.connections) >= limits.connections:
        raise Refusal("full", "This gateway has as many connections as it allows.")
    outbox = Outbox(request, socket, limits.backlog)
    session = Session(hub, outbox, account or call.payer)
    if account and token:
        session.sign_in(account, token)
    hub.connections.add(session)
    tasks: list[asyncio.Task[None]] = []
    try:
        with CONNECTIONS.track_inprogress():
            await socket.prepare(request)
            session.listen()
            tasks += map(asyncio.create_task, (session.read(socket, outbox), outbox.run()))
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
    finally:
        for task in tasks:
            task.cancel()
        hub.connections.discard(session)
        session.end()
    if not socket.closed and request.transport:
        request.transport.abort()  # It does not read, so a polite close would wait for ever.
    return socket
