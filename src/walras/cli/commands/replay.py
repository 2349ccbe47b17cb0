"""`walras replay`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from walras.cli import options as flags
from walras.cli.app import JsonFlag, app, fail


@app.command()
def replay(
    folder: Annotated[Path | None, typer.Argument(metavar="[DATA]", help="Or use --data.")] = None,
    data: flags.Data = flags.DEFAULT_DATA,
    redis: flags.Redis = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a data folder's journal again, and compare every event."""
    from walras.services import read_history
    from walras.services.replay import replay

    results = [replay(market) for market in read_history(folder or data, redis).markets]
    identical = not any(result.difference for result in results)
    if as_json:
        print(json.dumps({"identical": identical, "markets": [each._asdict() for each in results]}))
    for market, commits, events, difference in () if as_json else results:
        print(f"{market}: {events:,} events in {commits:,} commits: {difference or 'identical'}")
    if not identical:
        fail("The replay differs from the journal", status=1)
