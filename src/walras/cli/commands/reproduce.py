"""`walras reproduce`."""

import json
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from walras.cli.app import JsonFlag, app
from walras.cli.output import print_table, progress_bar
from walras.cli.pairs import values
from walras.cli.runs import failures

if TYPE_CHECKING:
    from walras.lab.reproduce import Reproduction

WIDTH = 100


@app.command()
def reproduce(
    name: Annotated[str, typer.Argument(help="workup, specialist, cds, book, flow, or all.")],
    seed: Annotated[int, typer.Option(help="Another seed gives other samples.")] = 0,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer samples: seconds.")] = False,
    workers: Annotated[int | None, typer.Option(min=1, help="By default, one a core.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for report.html and reproduction.json.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Another economy than the paper's."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Set a paper's results beside its formulas and beside bots."""
    from walras.lab.reproduce import report, run

    given = values("--set", settings, "n=10")
    with failures(out, quiet=as_json), progress_bar("Runs") as progress:
        run.own_economy(name, given)  # A bad name or setting must leave no folder behind.
        if out:
            out.mkdir(parents=True, exist_ok=True)
        found = run.reproduce(
            name, seed=seed, quick=quick, workers=workers, settings=given, progress=progress
        )
        document = json.dumps(report.document(found))
        if out:
            (out / "reproduction.json").write_text(document + "\n", "utf-8")
            report.reproduction_report(found).write(out / "report.html")
    if as_json:
        print(document)
    else:
        _show(found)
        print(f"Report: {out / 'report.html'}" if out else "For the plots, add --out DIR.")


def _show(found: "Reproduction") -> None:
    from walras.lab.reproduce.report import CAPTION, HEADINGS, economy_line, table_rows, tally_table

    for study in found.studies:
        print(f"{study.paper}\n{'=' * len(study.paper)}")
        if not study.is_papers:
            print(textwrap.fill(economy_line(study), WIDTH))
        for finding in study.findings:
            print(f"\n{finding.title}\n{textwrap.fill(finding.method, WIDTH)}")
            print_table(HEADINGS, table_rows(finding))
            if finding.note:
                print(f"\n{textwrap.fill(finding.note, WIDTH)}")
        print()
    print(textwrap.fill(CAPTION, WIDTH))
    print_table(*tally_table(found))
