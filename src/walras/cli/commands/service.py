"""`walras service`."""

import contextlib
import os
import shutil
import socket
import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from walras.cli import options as flags
from walras.cli.app import DEFAULT_URL, JoinCode, Url, app, fail
from walras.cli.checks import check_options, read_limits
from walras.cli.options import option
from walras.files import read_scenario
from walras.protocol import Scenario
from walras.protocol.services import hosting_services, required_services

if TYPE_CHECKING:
    from walras.bus import Bus, Presence
    from walras.services.runtime import Main


@app.command()
def service(
    service: Annotated[str, typer.Argument(metavar="NAME", help="Such as gateway, book or bots.")],
    redis: flags.Redis = "redis://127.0.0.1:6379",
    name: Annotated[
        str | None,
        option("name", "This replica's. With the same name, a restart takes over at once."),
    ] = None,
    lease_seconds: Annotated[
        float, option("lease-seconds", "How long a silent replica keeps its markets.")
    ] = 5.0,
    host: flags.Host = "127.0.0.1",
    port: flags.Port = 8000,
    operator_token: flags.OperatorToken = None,
    code: JoinCode = None,
    origins: flags.Origins = "",
    limits: flags.LimitList = "",
    scenario: Annotated[
        str | None, option("scenario", "For a gateway: set this scenario up first.")
    ] = None,
    no_bots: flags.NoBots = False,
    url: Url = DEFAULT_URL,
    data: Annotated[Path | None, option("data", "The recorder's folder.")] = None,
    mqtt: flags.Mqtt = None,
    backend: flags.Backend = "cpu",
    device: flags.Device = "auto",
    snapshot_bytes: Annotated[
        int, option("snapshot-bytes", "The least journal between two snapshots.")
    ] = 8 << 20,
    metrics_port: Annotated[
        int | None, option("metrics-port", "Serve this process's own Prometheus metrics.")
    ] = None,
    health_file: Annotated[
        Path | None, option("health-file", "Touch this file each second while all is well.")
    ] = None,
    log_level: flags.LogLevel = "info",
    log_format: Annotated[str, option("log-format", "json or text.")] = "json",
) -> None:
    """Run one service against a Redis server."""
    if service not in (known := [*required_services(), "bots"]):
        fail(f"There is no service {service!r}, only {', '.join(known)}")
    if service in ("gateway", "bots") and not operator_token:
        fail(f"The {service} service needs WALRAS_OPERATOR_TOKEN")
    if not 0.2 <= lease_seconds <= 3600:
        fail("--lease-seconds lies between 0.2 and 3600")
    check_options(redis, mqtt, backend, log_level)
    # One thread each: the services share the cores, and the solver is tuned for one.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    from walras.services.runtime import set_up_logging

    set_up_logging(service, log_level, json=log_format == "json")
    healthy = _health_signal(health_file)
    _serve_metrics(host, metrics_port)
    if service == "bots":
        _run_bots(url, operator_token or "", healthy)
        return
    if service == "gateway":
        export = data and partial(_export, data, redis or "")
        where = {"host": host, "port": port, "origins": tuple(filter(None, origins.split(",")))}
        access = {
            "operator_token": operator_token,
            "join_code": code,
            "limits": read_limits(limits),
        }
        staged = read_scenario(scenario) if scenario else None
        main = _gateway(where | access | {"export": export}, staged, not no_bots)
    elif service in hosting_services():
        main = _load("host", snapshot_bytes=snapshot_bytes)
    else:
        own: dict[str, dict[str, Any]] = {
            "clearing": {"backend": backend, "device": device},
            "marketdata": {"mqtt": mqtt},
            "recorder": {"data": data or flags.DEFAULT_DATA},
        }
        main = _load(service, **own.get(service, {}))
    name = name or f"{socket.gethostname()}:{os.getpid()}"
    _serve(main, service, name, redis or "", lease_seconds, healthy)


def _health_signal(path: Path | None) -> Callable[[], None]:
    """A container's health check reads the file's age, which costs no start of Python."""
    if path is None:
        return lambda: None
    try:
        path.touch()
        path.unlink()  # One that an earlier run left would say that this one is ready.
    except OSError as error:
        fail(f"Cannot write the health file {path}: {error.strerror}")

    def touch() -> None:
        with contextlib.suppress(OSError):  # The check then fails, which is how it is noticed.
            path.touch()

    return touch


def _serve_metrics(host: str, port: int | None) -> None:
    from prometheus_client import start_http_server

    try:
        if port:
            start_http_server(port, host)
    except OSError as error:
        fail(f"Cannot serve metrics on port {port}: {error.strerror}")


def _load(module: str, **arguments: Any) -> "Main":
    return partial(import_module(f"walras.services.{module}").run, **arguments)


def _gateway(settings: dict[str, Any], scenario: Scenario | None, bots: bool) -> "Main":
    from walras import gateway
    from walras.bus import persist
    from walras.services.folder import CannotStart
    from walras.services.staging import stage
    from walras.services.supervisor import free_port

    try:
        options = gateway.Options(**settings)
        free_port(options.host, options.port)
    except (ValueError, CannotStart) as error:
        fail(error)

    async def main(bus: "Bus", presence: "Presence") -> None:
        if scenario:
            await persist(partial(stage, bus, scenario, bots=bots), "The scenario")
        await gateway.run(bus, presence, options)

    return main


def _serve(
    main: "Main",
    service: str,
    name: str,
    redis: str,
    lease_seconds: float,
    healthy: Callable[[], None],
) -> None:
    from walras.protocol.journal import UnknownFormat
    from walras.services.folder import CannotStart
    from walras.services.runtime import run_until_stopped, serve

    try:
        run_until_stopped(serve(main, service, name, redis, lease_seconds, healthy))
    except (CannotStart, UnknownFormat) as error:
        fail(error)


def _run_bots(url: str, operator_token: str, healthy: Callable[[], None]) -> None:
    from walras.clients import ExchangeError, troupe
    from walras.services.runtime import run_until_stopped

    try:
        run_until_stopped(troupe.run(url, operator_token, healthy))
    except ExchangeError as error:
        fail(error, status=1)


async def _export(data: Path, redis: str, target: Path) -> None:
    """In a process of its own, so that the gateway goes on serving."""
    import asyncio

    tables = target.with_suffix("")
    command = ["-m", "walras", "export", str(data), "--out", str(tables), "--csv"]
    env = os.environ | {"WALRAS_REDIS": redis}  # A password does not belong on a command line.
    process = await asyncio.create_subprocess_exec(
        sys.executable, *command, env=env, stdout=asyncio.subprocess.DEVNULL
    )
    if await process.wait():
        raise RuntimeError(f"`walras export` ended with status {process.returncode}")
    await asyncio.to_thread(shutil.make_archive, str(tables), "zip", tables)
