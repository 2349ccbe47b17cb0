"""The table of HTTP routes. One declaration gives a route its checks, its codec and its OpenAPI."""

import typing
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from aiohttp import web

from walras.gateway.hub import Hub
from walras.gateway.refusal import Refusal
from walras.protocol import OPERATOR, Malformed, convert, from_json, pack, to_json, unpack

Who = Literal["anyone", "trader", "operator"]
Handler = Callable[..., Awaitable[Any]]
H = TypeVar("H", bound=Handler)

HUB = web.AppKey("hub", Hub)
MSGPACK = "application/msgpack"


@dataclass(frozen=True)
class Call:
    """A request that has passed its checks. `account` is empty on a route open to anyone."""

    hub: Hub
    request: web.Request
    account: str


@dataclass(frozen=True)
class Route:
    """A handler takes a `Call`, then `body` and any path and query parameters, by their types."""

    method: str
    path: str
    who: Who
    handler: Handler
    parameters: dict[str, Any]
    reply: Any

    async def handle(self, request: web.Request) -> web.StreamResponse:
        hub = request.app[HUB]
        account = "" if self.who == "anyone" else await hub.access.account_of(bearer(request))
        if self.who == "operator" and account != OPERATOR:
            raise Refusal("forbidden", "This needs the operator's token.")
        try:
            arguments = await self._arguments(request)
        except Malformed as error:
            raise Refusal("malformed", f"{str(error)[:300]}.") from None
        result = await self.handler(Call(hub, request, account), **arguments)
        return result if isinstance(result, web.StreamResponse) else reply(request, result)

    async def _arguments(self, request: web.Request) -> dict[str, Any]:
        arguments = {}
        for name, text in {**request.query, **request.match_info}.items():
            if name not in self.parameters or name == "body":
                raise Malformed(f"There is no parameter `{name}`")
            try:
                arguments[name] = convert(text, self.parameters[name], from_text=True)
            except Malformed as error:
                raise Malformed(f"`{name}`: {error}") from None
        if "body" in self.parameters:
            decode = unpack if request.content_type == MSGPACK else from_json
            arguments["body"] = decode(await request.read(), self.parameters["body"])
        return arguments


ROUTES: list[Route] = []


def route(method: str, path: str, who: Who = "anyone") -> Callable[[H], H]:
    def register(handler: H) -> H:
        hints = typing.get_type_hints(handler, include_extras=True)
        del hints["call"]
        ROUTES.append(Route(method, path, who, handler, hints, hints.pop("return")))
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
