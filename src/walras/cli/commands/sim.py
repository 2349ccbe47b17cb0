"""`walras sim`."""

import logging

from walras.cli.app import JsonFlag, app
from walras.cli.runs import (
    Csv,
    Engine,
    Every,
    Out,
    ScenarioName,
    Seconds,
    Seed,
    check_csv,
    failures,
    show_summary,
)


@app.command()
def sim(
    scenario: ScenarioName,
    seed: Seed = None,
    duration: Seconds = None,
    out: Out = None,
    csv: Csv = False,
    every: Every = None,
    engine: Engine = "auto",
    as_json: JsonFlag = False,
) -> None:
    """Run a scenario in virtual time, with no server."""
    from walras.lab import simulate

    check_csv(csv, out)
    logging.basicConfig(format="walras: %(message)s")
    with failures(out, quiet=as_json):
        result = simulate(
            scenario, seed=seed, duration=duration, out=out, every=every, engine=engine
        )
        if csv:
            result.tables.write_csv()
    show_summary(result.summary, out, as_json)
