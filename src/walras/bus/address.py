"""A Redis URL: whether it can work, and how it is shown."""

from urllib.parse import urlsplit

from redis.asyncio import ConnectionPool
from redis.exceptions import RedisError

from walras.bus.errors import BusUnusable

_FORMS = "redis://[USER:PASSWORD@]HOST[:PORT][/DB], rediss://… or unix:///PATH"


def check_url(url: str) -> None:
    """Raises `BusUnusable`, which quotes no part of the URL that could be a password."""
    if fault := _fault(url):
        raise BusUnusable(f"--redis looks like {_FORMS}, but {fault}.")


def without_password(url: str) -> str:
    """A URL that is fit for a log or an error."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def _fault(url: str) -> str | None:
    if not url.lower().startswith(("redis://", "rediss://", "unix://")):
        return "this one starts otherwise"
    try:
        parts = urlsplit(url)
        if parts.scheme != "unix" and "@" in parts.path + parts.fragment:
            return "a `/` or `#` in its password must be written %2F or %23"
        _ = parts.port, (parts.hostname or "").encode("idna")
    except ValueError:
        return "its host or its port cannot be read (in a password, write `?` as %3F)"
    if parts.scheme == "unix":
        if parts.hostname or not parts.path:
            return "a socket's path starts after three slashes"
    elif (database := parts.path.strip("/")) and not database.isdecimal():
        return "its database is not a number"
    try:
        ConnectionPool.from_url(url).make_connection()
    except (TypeError, ValueError, RedisError):
        return "an option after its `?` is unknown or has a bad value"
    return None
