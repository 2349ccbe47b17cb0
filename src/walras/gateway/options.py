"""How a gateway is set up."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from pathlib import Path

from walras.protocol.addresses import is_loopback
from walras.protocol.frames import Limits


@dataclass(frozen=True)
class Options:
    """`origins` are other web sites whose pages may use the API.

    `export` writes the results as a zip file at the path that it is given. With `needs_fix`, the
    exchange is healthy only while the `fix` service is ready.
    """

    operator_token: str = field(repr=False)
    host: str = "127.0.0.1"
    port: int = 8000
    join_code: str | None = field(default=None, repr=False)
    origins: tuple[str, ...] = ()
    limits: Limits = field(default_factory=Limits)
    export: Callable[[Path], Awaitable[None]] | None = None
    needs_fix: bool = False

    def __post_init__(self) -> None:
        if len(self.operator_token) < 12:
            raise ValueError("The operator's token needs at least 12 characters")
        if not (self.join_code or "").strip() and not is_loopback(self.host):
            raise ValueError(f"A gateway on {self.host} is open to others, so it needs a join code")
