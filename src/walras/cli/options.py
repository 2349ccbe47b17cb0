"""The options that `walras up` and `walras service` share. Each is a `WALRAS_*` variable too."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(name: str, about: str, **bounds: Any) -> Any:
    return typer.Option(f"--{name}", envvar=variable(name), help=about, **bounds)


def variable(name: str) -> str:
    return f"WALRAS_{name.upper().replace('-', '_')}"


Host = Annotated[
    str, option("host", "The address to listen on. Off loopback, joining needs a code.")
]
Port = Annotated[int, typer.Option(envvar="WALRAS_PORT", min=0, max=65535, help="0: any free one.")]
Data = Annotated[Path, option("data", "The folder in which everything is stored.")]
Redis = Annotated[str | None, option("redis", "A Redis 7+ or Valkey server, or a cluster's node.")]
Mqtt = Annotated[
    str | None, option("mqtt", "Publish market data to this broker: mqtt://HOST:PORT.")
]
Fix = Annotated[
    int | None, option("fix", "Take FIX 4.4 on this port.", min=0, max=65535, metavar="PORT")
]
OperatorToken = Annotated[str | None, option("operator-token", "The operator's secret.")]
NoBots = Annotated[bool, option("no-bots", "Leave the scenario's bots stopped.")]
Backend = Annotated[str, option("backend", "What clears flow batches: cpu or torch.")]
Device = Annotated[str, option("device", "For torch: auto, cuda or cpu.")]
LogLevel = Annotated[str, option("log-level", "debug, info, warning or error.")]
Origins = Annotated[str, option("origins", "Other sites whose pages may use the API, by commas.")]
LimitList = Annotated[str, option("limits", "Other limits for the gateway: key=value, by commas.")]

DEFAULT_DATA = Path("walras-data")
