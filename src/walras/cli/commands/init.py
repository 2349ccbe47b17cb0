"""`walras init`."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from walras.cli.app import app, fail

_FILES = ("scenario.toml", "bot.py")


@app.command()
def init(folder: Annotated[Path, typer.Argument(help="Made if need be.")] = Path()) -> None:
    """Write a commented scenario and a starter bot."""
    if present := [str(folder / name) for name in _FILES if (folder / name).exists()]:
        fail(f"Nothing was written, since it would replace {' and '.join(present)}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in _FILES:
            (folder / name).write_bytes(files("walras.starter").joinpath(name).read_bytes())
    except OSError as error:
        fail(f"Cannot write to {folder}: {error.strerror}")
    scenario, bot = (folder / name for name in _FILES)
    print(f"Wrote {scenario} and {bot}. Run them:")
    print(f"  walras sim {scenario} --out {folder / 'out'}")
    print(f"  walras up {scenario} --data {folder / 'data'}")
