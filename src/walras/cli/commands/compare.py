"""`walras compare`."""

import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from walras.cli.app import JsonFlag, app, fail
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
    adapt: Annotated[
        bool, typer.Option("--adapt", help="Let the traders adapt to each design first.")
    ] = False,
    fix: Annotated[
        list[str] | None, typer.Option(metavar="KEY", help="A parameter that is not to adapt.")
    ] = None,
    rounds: Annotated[
        int | None, typer.Option(min=1, help="The most rounds of the search. By default, 20.")
    ] = None,
    search_seeds: Annotated[
        int | None, typer.Option(min=4, help="The most runs of one deviation. By default, 16.")
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(help="A gain to ignore, as a share of the mean payoff. By default, 0.01."),
    ] = None,
    nearby: Annotated[
        bool, typer.Option(help="Try each finding under nearby choices of the traders' rules.")
    ] = True,
    workers: Annotated[int | None, typer.Option(min=1, help="By default, one a core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for the report, and the runs to resume from.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare market designs on the same traders, values and news."""
    from walras.lab.compare import Adapt
    from walras.lab.compare import compare as run

    fixed = values("--set", settings, "interval=0.5")
    swept = {
        key: list(map(value_of, text.split(",")))
        for key, text in pairs("--sweep", sweep, "interval=0.5,1")
    }
    if duration is not None:
        fixed["duration"] = duration
    given = {"rounds": rounds, "seeds": search_seeds, "tolerance": tolerance, "fixed": fix or None}
    effort: dict[str, Any] = {name: each for name, each in given.items() if each is not None}
    if effort and not adapt:
        fail("--fix, --rounds, --search-seeds and --tolerance need --adapt")
    with (
        failures(out, quiet=as_json),
        _runs_file(out, adapt) as resume,
        progress_bar("Runs") as progress,
    ):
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
            adapt=adapt and Adapt(**effort),
            nearby=nearby,
            resume=resume,
            say=_say,
        )
        if out:
            (out / "comparison.json").write_bytes(to_json(comparison) + b"\n")
            comparison.write_report(out / "report.html")
    _show(comparison, out, as_json)


@contextmanager
def _runs_file(out: Path | None, adapt: bool) -> Iterator[Path | None]:
    """Where runs are kept until the comparison is whole. With no folder, only a search's are."""
    path = out and out / "runs.jsonl"
    if adapt and not path:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "walras"
        with suppress(OSError):
            cache.mkdir(parents=True, exist_ok=True)
        if os.access(cache, os.W_OK):
            path = cache / f"compare-{zlib.crc32(repr(sys.argv[1:]).encode()):08x}.jsonl"
        else:
            _say(f"Cannot write to {cache}, so this search cannot be resumed. With --out it can.")
    yield path
    if path:  # A bot may read a file that has changed by the next time.
        path.unlink(missing_ok=True)


def _say(line: str) -> None:
    print(line, file=sys.stderr)


def _show(comparison: "Comparison", out: Path | None, as_json: bool) -> None:
    from walras.lab.compare import wording

    for warning in wording.warnings(comparison):
        _say(f"walras: {warning}")
    if as_json:
        for verdict in wording.verdicts(comparison):
            _say(verdict)
        print(to_json(comparison).decode())
        return
    print(comparison.name)
    adapted = wording.is_adapted(comparison)
    for cells in comparison.points():
        if cells[0].sweep:
            print(f"\n{wording.point_name(cells[0].sweep)}")
        tables = [wording.welfare_rows(cells), wording.market_rows(cells)]
        for table in [*tables, wording.strategy_rows(cells)] if adapted else tables:
            print_table(["", *comparison.designs], [(label, *row) for label, row in table])
    has_rules = any(cell.strategies for cell in comparison.results)
    for lines in (
        [wording.caption(comparison), *wording.reversals(comparison)],
        wording.remarks(comparison),
        [wording.strategy_caption(comparison)] * has_rules + wording.verdicts(comparison),
    ):
        if lines:
            print("", *lines, sep="\n")
    if out:
        print(f"Report: {out / 'report.html'}")
