"""The pages: the terminal, the operator's console and the API reference, and their files."""

import gzip
import hashlib
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from aiohttp import web

from walras.gateway.refusal import Refusal
from walras.gateway.routing import Call, route

WEB = Path(__file__).parent.parent / "web"

_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_HOST = re.compile(r"[A-Za-z0-9.\-]+(:\d+)?")

# Trusted Types make the browser refuse any string as markup, whatever a script may try.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; "
    "connect-src 'self'"
)

_PAGE = """\
<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <meta name="color-scheme" content="light dark" />
    <title>{title}</title>
    <link rel="icon" href="/static/icon.svg" />
    {links}
    <script type="module" src="/static/{name}/main.js"></script>
  </head>
  <body>
    <noscript>This page needs JavaScript.</noscript>
  </body>
</html>
"""
_SHEETS = "theme", "base", "panels", "controls"
_MARKET_SHEETS = *_SHEETS, "charts", "markets", "designs", "rounds"
_PAGES = {
    "terminal": ("Walras", (*_MARKET_SHEETS, "terminal", "phone")),
    "console": ("Walras console", (*_MARKET_SHEETS, "console")),
    "reference": ("Walras API", (*_SHEETS, "reference")),
}
"""Each page's title and stylesheets, by the folder of its scripts."""


class _File(NamedTuple):
    content_type: str
    plain: bytes
    zipped: bytes
    tag: str


@route("GET", "/")
async def terminal(call: Call) -> web.Response:
    """The trader's terminal."""
    return _serve(call.request, "terminal.html")


@route("GET", "/operator")
async def console(call: Call) -> web.Response:
    """The operator's console. It asks for the operator's token."""
    return _serve(call.request, "console.html")


@route("GET", "/docs")
async def reference(call: Call) -> web.Response:
    """This API, to read."""
    return _serve(call.request, "reference.html")


@route("GET", "/static/{name}")
async def image(call: Call, name: str) -> web.Response:
    """An image of the pages."""
    return _serve(call.request, name)


@route("GET", "/static/{folder}/{name}")
async def source(call: Call, folder: str, name: str) -> web.Response:
    """A script or a stylesheet of the pages."""
    return _serve(call.request, f"{folder}/{name}")


@cache
def _files() -> dict[str, _File]:
    """All that can be served. A request only ever picks from this table, and names no path."""
    files = {
        path.relative_to(WEB).as_posix(): _file(_TYPES[path.suffix], path.read_bytes())
        for path in WEB.rglob("*")
        if path.suffix in _TYPES
    }
    return files | {f"{name}.html": _page(name) for name in _PAGES}


def _page(name: str) -> _File:
    title, sheets = _PAGES[name]
    links = (f'<link rel="stylesheet" href="/static/css/{sheet}.css" />' for sheet in sheets)
    text = _PAGE.format(name=name, title=title, links="\n    ".join(links))
    return _file("text/html", text.encode())


def _file(content_type: str, content: bytes) -> _File:
    tag = f'W/"{hashlib.sha256(content).hexdigest()[:16]}"'
    return _File(content_type, content, gzip.compress(content), tag)


def _serve(request: web.Request, name: str) -> web.Response:
    file = _files().get(name)
    if file is None:
        raise Refusal("not_found", f"There is no file {name!r}.")
    # Older Safari does not count the page's own WebSocket as 'self'.
    sockets = f" ws://{request.host} wss://{request.host}" if _HOST.fullmatch(request.host) else ""
    headers = {
        "Cache-Control": "no-cache",
        "Content-Security-Policy": _POLICY + sockets,
        "ETag": file.tag,
        "Referrer-Policy": "same-origin",
        "Vary": "Accept-Encoding",
        "X-Content-Type-Options": "nosniff",
    }
    if request.headers.get("If-None-Match") == file.tag:
        return web.Response(status=304, headers=headers)
    body = file.plain
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        body, headers["Content-Encoding"] = file.zipped, "gzip"
    return web.Response(body=body, content_type=file.content_type, charset="utf-8", headers=headers)
