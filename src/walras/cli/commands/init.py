"""`walras init`."""

import shlex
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
    for command, flag in (("sim", "out"), ("up", "data")):
        print(f"  walras {command} {_word(scenario)} --{flag} {_word(folder / flag)}")


def _word(path: Path) -> str:
    """A path as it must be typed in a shell."""
    return shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))
