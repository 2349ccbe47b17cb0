"""The exchange's HTTP routes, as calls."""

import contextlib
import errno
from typing import Any, Self
from urllib.parse import urlsplit

import aiohttp
from msgspec import Struct

from walras.protocol import Malformed, from_json, to_json
from walras.protocol.frames import SPEAKS

_UNREACHABLE = aiohttp.ClientConnectorError, aiohttp.InvalidURL, aiohttp.NonHttpUrlClientError
_PROXY_CODES = {401: "forbidden", 403: "forbidden", 413: "too_large", 429: "rate_limited"}


class _Refusal(Struct):
    code: str
    reason: str


class ExchangeError(Exception):
    """The exchange refused something, or could not be reached.

    After the code `outcome_unknown` a command may or may not have been carried out, and resending
    it is safe. After any other code, it was not.
    """

    def __init__(self, code: str, reason: str) -> None:
        super().__init__(reason)
        self.code = code
        self.reason = reason

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self.reason)

    @property
    def is_passing(self) -> bool:
        """Whether the same request may succeed in a moment."""
        return self.code in ("unavailable", "outcome_unknown", "rate_limited")


class Api:
    """`await api.call("GET", "/v1/markets")`. Use it in `async with`.

    With `sockets`, calls beyond so many at once wait their turn.
    """

    def __init__(self, url: str, token: str | None = None, *, sockets: int = 0) -> None:
        address = urlsplit(url if "://" in url else f"http://{url}")
        scheme = {"ws": "http", "wss": "https"}.get(address.scheme, address.scheme)
        self.url = f"{scheme}://{address.netloc}{address.path.removesuffix('/v1/ws').rstrip('/')}"
        self.token = token
        self.session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=sockets),
            timeout=aiohttp.ClientTimeout(sock_connect=5),
        )

    async def call(self, method: str, path: str, body: object = None, reply: Any = Any) -> Any:
        """The decoded reply, as the type `reply` if one is given. Raises `ExchangeError`."""
        headers = SPEAKS | ({"Authorization": f"Bearer {self.token}"} if self.token else {})
        data = None if body is None else to_json(body)
        try:
            async with self.session.request(
                method, self.url + path, data=data, headers=headers
            ) as response:
                text = await response.read()
            if response.ok:
                return from_json(text, reply)
            raise self._refusal(response.status, text)
        except _UNREACHABLE as failure:
            raise self.unreachable(failure) from None
        except (aiohttp.ClientError, TimeoutError):
            raise ExchangeError("outcome_unknown", f"The connection to {self.url} broke.") from None
        except Malformed as error:
            raise ExchangeError("malformed", f"{self.url} gave a strange reply: {error}") from None

    def unreachable(self, failure: Exception) -> ExchangeError:
        """What to say when a connection cannot be made."""
        if getattr(failure, "errno", None) in (errno.EMFILE, errno.ENFILE):
            reason = "This process may open no more files: raise the limit with `ulimit -n`."
            return ExchangeError("unavailable", reason)
        if isinstance(failure, aiohttp.ClientConnectorCertificateError):
            cause = getattr(failure.certificate_error, "verify_message", "it is invalid")
            reason = f"The certificate of {self.url} is not trusted ({cause}): see SSL_CERT_FILE."
            return ExchangeError("unavailable", reason)
        return ExchangeError("unavailable", f"No exchange answers at {self.url}.")

    def _refusal(self, status: int, body: bytes) -> ExchangeError:
        """Any body but the exchange's is a proxy's, which may fail after passing a request on."""
        with contextlib.suppress(Malformed):
            refusal = from_json(body, _Refusal)
            return ExchangeError(refusal.code, refusal.reason)
        if status >= 500:
            reason = f"The proxy at {self.url} got no answer from the exchange (status {status})."
            return ExchangeError("outcome_unknown", reason)
        reason = f"{self.url} gave status {status}, in a reply that is not the exchange's."
        return ExchangeError(_PROXY_CODES.get(status, "malformed"), reason)

    async def close(self) -> None:
        await self.session.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *error: object) -> None:
        await self.close()
