"""`walras export`."""

from pathlib import Path
from typing import Annotated

import typer

from walras.cli.app import JsonFlag, app
from walras.cli.options import Redis
from walras.cli.runs import Csv, failures, show_summary


@app.command()
def export(
    data: Annotated[Path, typer.Argument(help="The data folder of an exchange, running or not.")],
    out: Annotated[Path, typer.Option(help="A folder for the tables, summary and report.")],
    csv: Csv = False,
    redis: Redis = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a live run's tables and report, as `walras sim` does."""
    from walras import lab
    from walras.services import read_history

    history = read_history(data, redis)
    markets = [market.listing.settings for market in history.markets]
    with failures(out, quiet=as_json):
        name, values = data.resolve().name, history.true_values()
        result = lab.export(markets, history.events(), out, name=name, csv=csv, values=values)
    show_summary(result.summary, out, as_json)
