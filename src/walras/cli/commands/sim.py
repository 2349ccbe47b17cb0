"""`walras sim`."""

import json
import logging
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from walras.cli.app import JsonFlag, app, fail

ScenarioName = Annotated[str, typer.Argument(help="A TOML file, or a built-in scenario's name.")]
Csv = Annotated[bool, typer.Option("--csv", help="Write the tables as CSV too.")]
Seed = Annotated[int | None, typer.Option(help="By default, the scenario's.")]
Seconds = Annotated[
    float | None, typer.Option(help="Seconds of virtual time. By default, the scenario's.")
]


@app.command()
def sim(
    scenario: ScenarioName,
    seed: Seed = None,
    duration: Seconds = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for the tables, the summary and the report.")
    ] = None,
    csv: Csv = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a scenario in virtual time, with no server."""
    from walras.lab import simulate

    if csv and out is None:
        fail("--csv needs --out DIR")
    logging.basicConfig(format="walras: %(message)s")
    with failures(out, quiet=as_json):
        result = simulate(scenario, seed=seed, duration=duration, out=out)
        if csv:
            result.tables.write_csv()
    show_summary(result.summary, out, as_json)


@contextmanager
def failures(out: Path | None, *, quiet: bool) -> Iterator[None]:
    """End with one message if a run fails. If `quiet`, what bots print goes to standard error."""
    from walras.lab import SimulationError

    try:
        with redirect_stdout(sys.stderr if quiet else sys.stdout):
            yield
    except SimulationError as error:
        fail(error, status=1)
    except OSError as error:
        fail(f"Cannot write to {out or 'a temporary folder'}: {error.strerror or error}")
    except ValueError as error:
        fail(error)


def show_summary(summary: dict[str, Any], out: Path | None, as_json: bool) -> None:
    if as_json:
        print(json.dumps(summary))
        return
    length = summary["end"] - summary["start"]
    sent = f"{summary['commands']:,} commands and " if "commands" in summary else ""
    print(f"{summary['name']}: {sent}{summary['events']:,} events in {length:,.0f} s")
    rows = []
    for name, market in summary["markets"].items():
        traded = list(market["instruments"].values())
        totals = [sum(each[key] for each in traded) for key in ("trades", "volume")]
        last = traded[0]["last"] if len(traded) == 1 else None
        counts = market["orders"], market["rejected"], *totals
        rows.append((name, market["design"], *counts, last, market["spread"]))
    headings = ["Market", "Design", "Orders", "Rejected", "Trades", "Volume", "Last", "Spread"]
    print_table(headings, rows, text=2)
    groups = [(name, *group.values()) for name, group in summary["groups"].items()]
    if groups:
        print_table(["Group", "Accounts", "Volume", "Profit"], groups)
    print(f"\nDigest: {summary['digest']}")
    if out:
        print(f"Report: {out / 'report.html'}")


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], text: int = 1) -> None:
    """The first `text` columns are set left. No figure is cut to fit the terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    from walras.lab.report import figure

    columns = [
        Column(heading, justify="left" if index < text else "right")
        for index, heading in enumerate(headings)
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*map(figure, row))
    print()
    Console(width=1000, markup=False, highlight=False, emoji=False).print(table)
