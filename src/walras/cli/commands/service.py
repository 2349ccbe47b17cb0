"""`walras service`."""

import os
import socket
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from walras.cli import options as flags
from walras.cli.app import DEFAULT_URL, JoinCode, Url, app, fail
from walras.cli.checks import check_device, check_options, read_limits, read_origins
from walras.cli.options import option
from walras.files import read_scenario
from walras.protocol.services import hosting_services, required_services
from walras.protocol.words import unknown

_GATEWAY_PORT, _FIX_PORT = 8000, 9878


@app.command()
def service(
    service: Annotated[str, typer.Argument(metavar="NAME", help="Such as gateway, book or bots.")],
    redis: flags.Redis = "redis://127.0.0.1:6379",
    no_redis_check: Annotated[
        bool, option("no-redis-check", "Do not warn of the server's settings.")
    ] = False,
    name: Annotated[
        str | None,
        option("name", "This replica's. With the same name, a restart takes over at once."),
    ] = None,
    lease_seconds: Annotated[
        float, option("lease-seconds", "How long a silent replica keeps its markets.")
    ] = 5.0,
    host: flags.Host = "127.0.0.1",
    port: flags.Port = _GATEWAY_PORT,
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
    fix: flags.Fix = None,
    backend: flags.Backend = "cpu",
    device: flags.Device = "auto",
    snapshot_bytes: Annotated[
        int, option("snapshot-bytes", "The least journal between two snapshots.", min=1)
    ] = 8 << 20,
    metrics_port: Annotated[
        int | None,
        option("metrics-port", "Serve this process's own Prometheus metrics.", min=0, max=65535),
    ] = None,
    health_file: Annotated[
        Path | None, option("health-file", "Touch this file each second while all is well.")
    ] = None,
    log_level: flags.LogLevel = "info",
    log_format: Annotated[str, option("log-format", "json or text.")] = "json",
) -> None:
    """Run one service against a Redis server."""
    if service not in (known := [*required_services(), "fix", "bots"]):
        fail(unknown("service", service, known))
    if service in ("gateway", "bots") and not operator_token:
        fail(f"The {service} service needs WALRAS_OPERATOR_TOKEN")
    if not 0.2 <= lease_seconds <= 3600:
        fail("--lease-seconds lies between 0.2 and 3600")
    if log_format not in ("json", "text"):
        fail(f"--log-format is json or text, not {log_format!r}")
    check_options(redis, mqtt, backend, log_level)
    if service == "clearing":
        check_device(backend, device)
    # One thread each: the services share the cores, and the solver is tuned for one.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    from walras.services.probes import health_signal, serve_metrics
    from walras.services.runtime import run_until_stopped, serve, set_up_logging

    set_up_logging(service, log_level, json=log_format == "json")
    healthy = health_signal(health_file)
    if metrics_port:
        serve_metrics(host, metrics_port)
    if service == "bots":
        _run_bots(url, operator_token or "", healthy)
        return
    if service == "gateway":
        from walras.cli.gateway import gateway_main

        main = gateway_main(
            read_scenario(scenario) if scenario else None,
            not no_bots,
            data,
            redis or "",
            host=host,
            port=port,
            origins=read_origins(origins),
            operator_token=operator_token,
            join_code=code,
            limits=read_limits(limits),
            needs_fix=fix is not None,
        )
    elif service == "fix":
        from walras.cli.fix import fix_main

        own_port = fix or (_FIX_PORT if port == _GATEWAY_PORT else port)
        main = fix_main(host, own_port, read_limits(limits), data or flags.DEFAULT_DATA)
    else:
        own: dict[str, dict[str, Any]] = {
            "host": {"snapshot_bytes": snapshot_bytes},
            "clearing": {"backend": backend, "device": device},
            "marketdata": {"mqtt": mqtt},
            "recorder": {"data": data or flags.DEFAULT_DATA},
        }
        module = "host" if service in hosting_services() else service
        main = partial(import_module(f"walras.services.{module}").run, **own.get(module, {}))
    name = name or f"{socket.gethostname()}:{os.getpid()}"
    member = serve(main, service, name, redis or "", lease_seconds, healthy, not no_redis_check)
    run_until_stopped(member)


def _run_bots(url: str, operator_token: str, healthy: Callable[[], None]) -> None:
    from walras.clients import ExchangeError
    from walras.clients.population import troupe
    from walras.services.runtime import run_until_stopped

    try:
        run_until_stopped(troupe.run(url, operator_token, healthy))
    except ExchangeError as error:
        fail(error, status=1)
