"""`walras export`."""

from pathlib import Path
from typing import Annotated

import typer

from walras.cli.app import JsonFlag, app
from walras.cli.options import Redis
from walras.cli.runs import Csv, Every, failures, show_summary


@app.command()
def export(
    data: Annotated[Path, typer.Argument(help="The data folder of an exchange, running or not.")],
    out: Annotated[Path, typer.Option(help="A folder for the tables, summary and report.")],
    csv: Csv = False,
    every: Every = None,
    redis: Redis = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a live run's tables and report, as `walras sim` does."""
    from walras import lab
    from walras.lab.tables.sampling import sampling_interval
    from walras.services import read_history

    history = read_history(data, redis)
    markets = [market.listing.settings for market in history.markets]
    with failures(out, quiet=as_json):
        result = lab.export(
            markets,
            history.events(),
            out,
            name=data.resolve().name,
            csv=csv,
            groups=history.groups(),
            values=history.true_values(),
            commands=history.commands(),
            every=sampling_interval(history.seconds()) if every is None else every,
        )
    show_summary(result.summary, out, as_json)
