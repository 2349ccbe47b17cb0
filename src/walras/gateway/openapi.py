"""The OpenAPI description, generated from the routes and the message types."""

import inspect
import operator
import types
import typing
from functools import cache, reduce
from typing import Any

from aiohttp import web
from msgspec import Struct

from walras import __version__
from walras.gateway.refusal import STATUS
from walras.gateway.routing import ROUTES, Route
from walras.gateway.schemas import Schemas
from walras.protocol.frames import Inbound, Outbound
from walras.protocol.rejections import REJECTIONS


class Problem(Struct):
    """Why a request was refused."""

    code: str
    reason: str


@cache
def describe_api() -> dict[str, Any]:
    """The WebSocket's messages are the schemas `Inbound` and `Outbound`."""
    schemas = Schemas()
    frames = {"Inbound": schemas.of(Inbound), "Outbound": schemas.of(Outbound)}
    paths: dict[str, dict[str, Any]] = {}
    for each in ROUTES:
        paths.setdefault(each.path, {})[each.method.lower()] = _operation(each, schemas)
    _list_codes(schemas.components)
    return {
        "openapi": "3.1.0",
        "info": {"title": "Walras", "version": __version__},
        "paths": paths,
        "components": {
            "schemas": schemas.components | frames,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _list_codes(components: dict[str, Any]) -> None:
    """Any other string is allowed too, since a plug-in or a later release may add a code."""
    for name, codes in (("Rejected", REJECTIONS), ("Error", STATUS), ("Problem", STATUS)):
        known = {"enum": list(codes)}
        components[name]["properties"]["code"] = {"anyOf": [known, {"type": "string"}]}
    meanings = (f"\n\n`{code}`: {meaning}" for code, meaning in REJECTIONS.items())
    components["Rejected"]["description"] += "".join(meanings)


def _operation(route: Route, schemas: Schemas) -> dict[str, Any]:
    def content(kind: Any) -> dict[str, Any]:
        return {"content": {"application/json": {"schema": schemas.of(kind)}}} if kind else {}

    in_path = {name for name in route.parameters if f"{{{name}}}" in route.path}
    operation: dict[str, Any] = {
        "operationId": route.handler.__name__,
        "summary": inspect.getdoc(route.handler),
        "tags": [route.who],
        "security": [] if route.who == "anyone" else [{"token": []}],
        "parameters": [
            {
                "name": name,
                "in": "path" if name in in_path else "query",
                "required": name in in_path,
                "schema": schemas.of(kind),
            }
            for name, kind in route.parameters.items()
            if name != "body"
        ],
        "responses": {
            "200": {"description": "Done", **content(_reply(route))},
            "default": {"description": "Refused", **content(Problem)},
        },
    }
    if "body" in route.parameters:
        operation["requestBody"] = {"required": True, **content(route.parameters["body"])}
    return operation


def _reply(route: Route) -> Any:
    """The type of a route's reply, less the responses that it builds by hand."""
    is_union = isinstance(route.reply, types.UnionType)
    kinds = typing.get_args(route.reply) if is_union else (route.reply,)
    data = [k for k in kinds if not _is_response(k)]
    return reduce(operator.or_, data) if data else None


def _is_response(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, web.StreamResponse)
