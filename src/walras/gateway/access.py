"""Who may come in, and how fast they may send."""

import hmac
import time
import unicodedata
from urllib.parse import urlsplit

from aiohttp import HttpVersion10, web

from walras.bus import Bus, BusError
from walras.bus.accounts import digest
from walras.gateway.options import Options
from walras.gateway.refusal import Refusal, unavailable
from walras.protocol import HOUSE_ACCOUNTS, OPERATOR
from walras.protocol.addresses import is_loopback
from walras.protocol.memo import Memo
from walras.protocol.pacing import Bucket

MAX_NAME = 64
STRANGER_BYTES = 64 << 10
"""The largest frame or body that is decoded for a sender without a token."""

_PROXY_HEADERS = ("Forwarded", "Via", "X-Forwarded-For", "X-Forwarded-Proto", "X-Real-IP")


class Access:
    def __init__(self, bus: Bus, options: Options) -> None:
        self._bus = bus
        self._options = options
        limits = options.limits
        self._commands: dict[str, Bucket] = Memo(lambda _: Bucket(limits.command_rate))
        self._sign_ups = Bucket(limits.sign_up_rate)
        self._guesses: dict[str, Bucket] = Memo(lambda _: Bucket(1, burst=50))

    async def account_of(self, token: str | None) -> str:
        if not token:
            raise Refusal("unauthorized", "Send your token as `Authorization: Bearer TOKEN`.")
        if _same(token, self._options.operator_token):
            return OPERATOR
        try:
            (account,) = await self._bus.accounts.owners([digest(token)])
        except BusError:
            raise unavailable() from None
        if account is None:
            raise Refusal("unauthorized", "That token is unknown, or was revoked.")
        return account

    def check_origin(self, origin: str | None, host: str) -> None:
        """Keep other sites' pages out, also one that points its own name at this machine."""
        options = self._options
        if origin in options.origins:
            return
        try:
            foreign = origin is not None and urlsplit(origin).netloc.lower() != host.lower()
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            raise Refusal("malformed", "The Origin or Host header is no address.") from None
        if foreign:
            advice = "List it in --origins, or have a proxy pass the Host header on."
            raise Refusal("forbidden", "Pages of that origin may not use this exchange. " + advice)
        if not options.join_code and not is_loopback(name):
            raise Refusal("forbidden", "Without a join code, only loopback addresses are served.")

    def check_sign_up(self, code: str | None, request: web.Request) -> None:
        address, wanted = request.remote or "", self._options.join_code
        if not wanted and _is_proxied(request):
            raise Refusal(
                "forbidden", "Behind a proxy, the exchange needs a join code: see --code."
            )
        self.check_sign_in(address)
        if wanted and not _same((code or "").strip().upper(), wanted.strip().upper()):
            self.note_wrong_guess(address)
            raise Refusal("forbidden", "Joining needs the code that the operator gave out.")

    def check_sign_in(self, address: str) -> None:
        now = time.monotonic()
        if self._guesses[address].wait(now) or not self._sign_ups.take(now):
            raise Refusal("rate_limited", "There were too many sign-ups. Try again in a moment.")

    def note_wrong_guess(self, address: str) -> None:
        self._guesses[address].take(time.monotonic())

    def check_rate(self, account: str, commands: int) -> None:
        if not self._commands[account].take(time.monotonic(), commands):
            rate = self._options.limits.command_rate
            if commands > 2 * rate:  # No wait would help.
                raise Refusal("too_large", f"An account may send {2 * rate} commands at once.")
            raise Refusal("rate_limited", f"An account may send {rate} commands a second.")


def clean_name(name: str) -> str:
    """An account's name is any printable text. Variant forms of a letter count as that letter."""
    name = " ".join(unicodedata.normalize("NFKC", name).split())
    if not 0 < len(name) <= MAX_NAME or not name.isprintable() or name in (".", ".."):
        raise Refusal("malformed", f"A name has 1 to {MAX_NAME} printable characters.")
    if name.casefold() in HOUSE_ACCOUNTS:
        raise Refusal("taken", f"The name {name!r} belongs to the exchange.")
    return name


def _is_proxied(request: web.Request) -> bool:
    """A proxy may give a loopback `Host`. nginx adds no header by default, but has its habits."""
    headers = request.headers
    connection = headers.get("Connection", "").lower()
    is_like_nginx = (connection == "upgrade" and "Upgrade" not in headers) or (
        request.version,
        connection,
    ) == (HttpVersion10, "close")
    return is_like_nginx or any(name in headers for name in _PROXY_HEADERS)


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(digest(given), digest(secret))
