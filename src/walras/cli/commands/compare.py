"""`walras compare`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from walras.cli.app import JsonFlag, app
from walras.cli.output import print_table, progress_bar
from walras.cli.pairs import pairs, value_of, values
from walras.cli.runs import ScenarioName, Seconds, failures
from walras.protocol import to_json

if TYPE_CHECKING:
    from walras.lab.compare import Comparison


@app.command()
def compare(
    scenario: ScenarioName,
    designs: Annotated[
        str, typer.Option(help="Separated by commas. Differences are from the first.")
    ] = "book,call,flow",
    seeds: Annotated[int, typer.Option(min=1, help="How many runs of each design.")] = 12,
    seed: Annotated[int | None, typer.Option(help="The first. By default, the scenario's.")] = None,
    duration: Seconds = None,
    market: Annotated[str | None, typer.Option(help="Which, if the scenario has several.")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a setting.")
    ] = None,
    sweep: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B,C", help="Try each value of a setting.")
    ] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="By default, one a core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for report.html and comparison.json.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare market designs on the same traders, values and news."""
    from walras.lab.compare import compare as run

    fixed = values("--set", settings, "interval=0.5")
    swept = {
        key: list(map(value_of, text.split(",")))
        for key, text in pairs("--sweep", sweep, "interval=0.5,1")
    }
    if duration is not None:
        fixed["duration"] = duration
    with failures(out, quiet=as_json), progress_bar("Runs") as progress:
        if out:
            out.mkdir(parents=True, exist_ok=True)
        comparison = run(
            scenario,
            [name.strip().lower() for name in designs.split(",") if name.strip()],
            seeds=seeds,
            seed=seed,
            market=market,
            settings=fixed,
            sweep=swept,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
        if out:
            (out / "comparison.json").write_bytes(to_json(comparison) + b"\n")
            comparison.write_report(out / "report.html")
    _show(comparison, out, as_json)


def _show(comparison: "Comparison", out: Path | None, as_json: bool) -> None:
    from walras.lab.compare.report import caption, point_name, table_rows, warnings

    for warning in warnings(comparison):
        print(f"walras: {warning}", file=sys.stderr)
    if as_json:
        print(to_json(comparison).decode())
        return
    print(comparison.name)
    for cells in comparison.points():
        if cells[0].sweep:
            print(f"\n{point_name(cells[0].sweep)}")
        rows = [
            (label, *(f"{each.text}\n{each.note}".strip() for each in row))
            for label, row in table_rows(cells)
        ]
        print_table(["", *comparison.designs], rows)
    print(f"\n{caption(comparison)}")
    if out:
        print(f"Report: {out / 'report.html'}")
