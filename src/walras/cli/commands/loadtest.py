"""`walras loadtest`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from walras.cli.app import DEFAULT_URL, JoinCode, JsonFlag, Url, app, fail
from walras.cli.output import aligned
from walras.protocol import to_json

if TYPE_CHECKING:
    from walras.clients.load import Plan, Report


@app.command()
def loadtest(
    url: Url = DEFAULT_URL,
    code: JoinCode = None,
    connections: Annotated[
        int, typer.Option(min=1, max=50_000, help="Each is a new account with a WebSocket.")
    ] = 10,
    rate: Annotated[float, typer.Option(help="Orders a second, over all connections.")] = 1_000,
    ramp: Annotated[
        bool, typer.Option("--ramp", help="Raise the rate by half at each step, until saturated.")
    ] = False,
    duration: Annotated[
        float | None, typer.Option(help="Seconds. By default 10, or 3 for each step of a ramp.")
    ] = None,
    market: Annotated[
        list[str] | None,
        typer.Option(help="NAME or NAME=WEIGHT; may be repeated. By default the first order book."),
    ] = None,
    mix: Annotated[
        str | None, typer.Option(help="Weights, such as limit=45,cancel=30,amend=10,take=15.")
    ] = None,
    per_frame: Annotated[
        int, typer.Option(min=1, max=500, help="The most orders in one frame.")
    ] = 1,
    max_orders: Annotated[
        int, typer.Option(min=1, max=10**9, help="Stop after this many.")
    ] = 10_000_000,
    patience: Annotated[float, typer.Option(help="Seconds to wait for the last answers.")] = 15,
    seed: Annotated[int, typer.Option(help="Chooses the orders.")] = 0,
    chart: Annotated[Path | None, typer.Option(help="Write the charts to this HTML file.")] = None,
    json: JsonFlag = False,
) -> None:
    """Load a running exchange, and check that nothing was lost."""
    from walras.clients.load.plan import MIX, Plan

    if chart and (chart.is_dir() or not chart.parent.is_dir()):
        fail(f"--chart: cannot write a file at {chart}")
    try:
        plan = Plan(
            url=url,
            code=code,
            connections=connections,
            rate=rate,
            seconds=(3 if ramp else 10) if duration is None else duration,
            ramp=ramp,
            markets=_weights("--market", market or []),
            mix=_weights("--mix", [mix]) if mix else MIX,
            per_frame=per_frame,
            max_orders=max_orders,
            patience=patience,
            seed=seed,
        )
    except ValueError as error:
        fail(str(error).replace("`seconds`", "`duration`"))
    report = _run(plan, quiet=json and not sys.stderr.isatty())
    if json:
        print(to_json(report).decode())
    else:
        _print(report)
    if chart:
        _draw(report, chart)
    if not report.reconciled:
        raise SystemExit(1)


def _weights(flag: str, texts: list[str]) -> dict[str, float]:
    weights = {}
    for pair in ",".join(texts).split(",") if texts else ():
        name, _, weight = pair.partition("=")
        try:
            weights[name.strip()] = float(weight or 1)
        except ValueError:
            fail(f"{flag} takes NAME=WEIGHT, not {pair!r}")
    return weights


def _run(plan: Plan, quiet: bool) -> Report:
    import gc

    import uvloop

    from walras.clients import ExchangeError
    from walras.clients.load import Sample, run
    from walras.clients.load.display import progress_line
    from walras.protocol.sockets import allow_open_files

    def show(sample: Sample) -> None:
        if not quiet:
            print(progress_line(sample), file=sys.stderr, flush=True)

    allow_open_files(plan.connections + 1_000)
    gc.freeze()  # A full collection would pass for a stall of the exchange.
    try:
        return uvloop.run(run(plan, show))
    except ExchangeError as error:
        fail(error, status=1 if error.is_passing else 2)


def _print(report: Report) -> None:
    from walras.clients.load.display import findings, tables

    for headings, rows in tables(report):
        print(aligned([headings, *rows], text=0), end="\n\n")
    print(*findings(report), sep="\n")


def _draw(report: Report, path: Path) -> None:
    from walras.clients.load.display import figures, findings, tables
    from walras.lab.report import Chart, Page

    page, latency = Page("Load test", report.url), report.latency_ms
    page.tiles(
        {
            "Orders a second": round(report.saturation or report.throughput),
            "Connections": report.connections,
            "p50, ms": latency and latency.p50,
            "p99, ms": latency and latency.p99,
            "Reconciled": "Yes" if report.reconciled else "No",
        }
    )
    page.section("Results", " ".join(findings(report)))
    for headings, rows in tables(report):
        page.table(headings, rows)
    page.charts(*(Chart(*figure) for figure in figures(report)))
    try:
        page.write(path)
    except OSError as error:
        fail(f"--chart: cannot write {path}: {error.strerror}")
