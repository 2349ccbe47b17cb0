"""What the commands of the laboratory share."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from walras.cli.app import fail
from walras.cli.output import print_table

ScenarioName = Annotated[str, typer.Argument(help="A TOML file, or a built-in scenario's name.")]
Out = Annotated[
    Path | None, typer.Option(help="A folder for the tables, the summary and the report.")
]
Csv = Annotated[bool, typer.Option("--csv", help="Write the tables as CSV too.")]
Seed = Annotated[int | None, typer.Option(help="By default, the scenario's.")]
Seconds = Annotated[
    float | None, typer.Option(help="Seconds of virtual time. By default, the scenario's.")
]
Engine = Annotated[
    str, typer.Option(help="auto, python or compiled. It changes the speed, and no result.")
]
Every = Annotated[
    float | None,
    typer.Option(help="Seconds between samples of profit and depth. By default, to suit the run."),
]


def check_csv(csv: bool, out: Path | None) -> None:
    if csv and out is None:
        fail("--csv needs --out DIR")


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
    if "engine" in summary:
        print(f"Engine: {summary['engine']}, since {summary['engine_reason']}")
    if out:
        print(f"Report: {out / 'report.html'}")
