"""`walras cds`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from walras.cli.app import JsonFlag, app, fail
from walras.cli.terminal import print_utf8
from walras.files import InputError


@app.command()
def cds(
    auction: Annotated[
        list[Path], typer.Argument(help="JSON, tables in CSV or .xlsx, or a folder of them.")
    ],
    rules: Annotated[str | None, typer.Option(metavar="isda|double", help="The rule set.")] = None,
    quotation_amount: Annotated[
        str | None, typer.Option(metavar="FACE", help="The size of each quote.")
    ] = None,
    cap: Annotated[
        str | None, typer.Option(metavar="POINTS", help="ISDA's one-way limit on the price.")
    ] = None,
    band: Annotated[
        str | None, typer.Option(metavar="POINTS", help="The double auction's two-way limit.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw it, as .html, .svg, .png or .pdf.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run one credit-event auction. Options replace the terms in its files."""
    from walras.files.cds import read_auction
    from walras.lab.cds import FORMATS, printout, run_auction, save_plot

    if plot and plot.suffix.lower() not in FORMATS:
        fail(f"{plot}: The name of a plot ends in one of {', '.join(FORMATS)}.")
    given = read_auction(auction)
    options = {"rules": rules, "quotation_amount": quotation_amount, "cap": cap, "band": band}
    for term, value in options.items():
        if value is not None:
            given.replace_term(term, value, partial(InputError, "--" + term.replace("_", "-")))
    result = run_auction(given)
    if plot:
        try:
            save_plot(result, plot)
        except OSError as error:
            fail(f"{plot}: Cannot write it: {error.strerror or error}.")
    print_utf8(result.to_json() if as_json else printout(result).encode())
