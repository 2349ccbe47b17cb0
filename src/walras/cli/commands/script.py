"""`walras script`."""

from pathlib import Path
from typing import Annotated

import typer

from walras.cli.app import app
from walras.cli.terminal import print_utf8
from walras.protocol import to_json


@app.command()
def script(file: Annotated[Path, typer.Argument(help="One JSON object a line.")]) -> None:
    """Run commands through markets, and print the events as JSON."""
    from walras.lab import run_script

    for event in run_script(file):
        print_utf8(to_json(event))
