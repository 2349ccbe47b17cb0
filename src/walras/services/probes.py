"""How an orchestrator watches one process: a health file, and a port for metrics."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from prometheus_client import start_http_server

from walras.services.errors import SetupError


def health_signal(path: Path | None) -> Callable[[], None]:
    """A container's health check reads the file's age, which costs no start of Python."""
    if path is None:
        return lambda: None
    try:
        path.touch()
        path.unlink()  # One that an earlier run left would say that this one is ready.
    except OSError as error:
        raise SetupError(f"Cannot write the health file {path}: {error.strerror}") from None

    def touch() -> None:
        with contextlib.suppress(OSError):  # The check then fails, which is how it is noticed.
            path.touch()

    return touch


def serve_metrics(host: str, port: int) -> None:
    try:
        start_http_server(port, host)
    except OSError as error:
        raise SetupError(f"Cannot serve metrics on port {port}: {error.strerror}") from None
