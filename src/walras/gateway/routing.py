"""The table of HTTP routes. One declaration gives a route its checks, its codec and its OpenAPI."""

import asyncio
import typing
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from aiohttp import web

from walras.gateway import effort
from walras.gateway.access import STRANGER_BYTES
from walras.gateway.hub import Hub
from walras.gateway.refusal import Refusal
from walras.protocol import OPERATOR, Malformed, convert, from_json, pack, to_json, unpack

Who = Literal["anyone", "trader", "operator"]
Handler = Callable[..., Awaitable[Any]]
H = TypeVar("H", bound=Handler)

HUB = web.AppKey("hub", Hub)
MSGPACK = "application/msgpack"
BODY_SECONDS = 30
_UNMETERED = ("/v1/commands", "/v1/ws")


@dataclass(frozen=True)
class Call:
    """A request that has passed its checks. `account` is empty on a route open to anyone."""

    hub: Hub
    request: web.Request
    account: str

    @property
    def payer(self) -> str:
        return self.account or effort.stranger(self.request.remote)


@dataclass(frozen=True)
class Route:
    """A handler takes a `Call`, then `body` and any path and query parameters, by their types."""

    method: str
    path: str
    who: Who
    handler: Handler
    parameters: dict[str, Any]
    reply: Any
    metered: bool

    async def handle(self, request: web.Request) -> web.StreamResponse:
        hub = request.app[HUB]
        account = "" if self.who == "anyone" else await hub.access.account_of(bearer(request))
        if self.who == "operator" and account != OPERATOR:
            raise Refusal("forbidden", "This needs the operator's token.")
        call = Call(hub, request, account)
        if self.metered:
            hub.effort.check(call.payer)
            hub.effort.charge(call.payer, effort.REQUEST)
        try:
            arguments = await self._arguments(call)
        except Malformed as error:
            wasted = request.content.total_bytes // effort.MALFORMED_BYTES_PER_UNIT
            hub.effort.charge(call.payer, wasted)
            raise Refusal("malformed", f"{str(error)[:300]}.") from None
        result = await self.handler(call, **arguments)
        response = result if isinstance(result, web.StreamResponse) else reply(request, result)
        if self.metered:
            size = response.content_length or 0
            hub.effort.charge(call.payer, size // effort.REPLY_BYTES_PER_UNIT)
        return response

    async def _arguments(self, call: Call) -> dict[str, Any]:
        request, arguments = call.request, {}
        # Mail and chat apps add parameters to a link, so only the API reads its query.
        query = request.query if self.path.startswith("/v1/") else {}
        for name, text in {**query, **request.match_info}.items():
            if name not in self.parameters or name == "body":
                raise Malformed(f"There is no parameter `{name}`")
            try:
                arguments[name] = convert(text, self.parameters[name], from_text=True)
            except Malformed as error:
                raise Malformed(f"`{name}`: {error}") from None
        if "body" in self.parameters:
            decode = unpack if request.content_type == MSGPACK else from_json
            arguments["body"] = decode(await read_body(call), self.parameters["body"])
        return arguments


async def read_body(call: Call) -> bytes:
    hub, request = call.hub, call.request
    most = hub.options.limits.frame_bytes if call.account else STRANGER_BYTES
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_SECONDS):
            while len(body) <= most and (chunk := await request.content.readany()):
                body += chunk
    except TimeoutError:
        raise Refusal("malformed", f"The body took over {BODY_SECONDS} seconds.") from None
    if len(body) > most:
        raise Refusal("too_large", f"A body has at most {most} bytes.")
    if len(body) > STRANGER_BYTES:
        hub.effort.check(call.payer)
    return bytes(body)


ROUTES: list[Route] = []


def route(method: str, path: str, who: Who = "anyone") -> Callable[[H], H]:
    """A route is metered by `effort`, unless it takes commands or is no part of the API."""
    metered = path.startswith(("/v1/", "/metrics", "/openapi")) and path not in _UNMETERED

    def register(handler: H) -> H:
        hints = typing.get_type_hints(handler, include_extras=True)
        del hints["call"]
        ROUTES.append(Route(method, path, who, handler, hints, hints.pop("return"), metered))
        return handler

    return register


def bearer(request: web.Request) -> str | None:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def reply(request: web.Request, result: object, status: int = 200) -> web.Response:
    """JSON, unless the request asks for MessagePack."""
    if request.headers.get("Accept") == MSGPACK:
        return web.Response(body=pack(result), status=status, content_type=MSGPACK)
    return web.Response(body=to_json(result), status=status, content_type="application/json")
