"""`walras sim`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from walras.cli.app import JsonFlag, app, fail
from walras.cli.runs import Csv, Engine, Every, ScenarioName, Seconds, Seed, failures, show_summary


@app.command()
def sim(
    scenario: ScenarioName,
    seed: Seed = None,
    duration: Seconds = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for the tables, the summary and the report.")
    ] = None,
    csv: Csv = False,
    every: Every = None,
    engine: Engine = "auto",
    as_json: JsonFlag = False,
) -> None:
    """Run a scenario in virtual time, with no server."""
    from walras.lab import simulate

    if csv and out is None:
        fail("--csv needs --out DIR")
    logging.basicConfig(format="walras: %(message)s")
    with failures(out, quiet=as_json):
        result = simulate(
            scenario, seed=seed, duration=duration, out=out, every=every, engine=engine
        )
        if csv:
            result.tables.write_csv()
    show_summary(result.summary, out, as_json)
