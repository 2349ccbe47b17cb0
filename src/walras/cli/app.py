"""The command line's root: it gathers the subcommands, and turns errors into exit statuses."""

import os
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated, NoReturn

import typer

from walras import __version__
from walras.cli.terminal import guard
from walras.files import InputError
from walras.protocol.plugins import blame, import_all, load_module
from walras.services import DamagedArchive, SetupError, UnknownFormat
from walras.services.disk import NO_ROOM

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

JsonFlag = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Url = Annotated[str, typer.Option(envvar="WALRAS_URL", help="The address of a running exchange.")]
DEFAULT_URL = "http://127.0.0.1:8000"
JoinCode = Annotated[
    str | None, typer.Option(envvar="WALRAS_JOIN_CODE", help="The code that joining needs.")
]

PLUGINS: list[str] = []
"""The plug-ins named on the command line, for a command that starts other processes."""


def fail(cause: object, status: int = 2) -> NoReturn:
    """End with one message: status 2 for bad input, and 1 for a run that went wrong."""
    print(f"walras: {cause}", file=sys.stderr)
    raise SystemExit(status)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"walras {__version__}")
        raise typer.Exit


@app.callback()
def root(
    plugin: Annotated[
        str | None,
        typer.Option(
            envvar="WALRAS_PLUGINS", help="Modules or .py files that add designs, by commas."
        ),
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Walras: an exchange simulator for comparing market designs."""
    PLUGINS[:] = filter(None, (plugin or "").split(","))
    for source in PLUGINS:
        try:
            load_module(source)
        except Exception as error:  # A plug-in is the user's code, and can raise anything.
            fail(f"Cannot load the plug-in {source}{blame(error)}")


def _import_commands(word: str) -> None:
    """Only the one that is named, if one is: every service pays for this at its start."""
    if word.isalpha() and find_spec(module := f"walras.cli.commands.{word}"):
        import_module(module)
    else:
        import_all("walras.cli.commands")


def main() -> None:
    guard()
    _import_commands(sys.argv[1] if sys.argv[1:] else "")
    try:
        app(prog_name="walras")
    except (InputError, SetupError, DamagedArchive, UnknownFormat) as error:
        fail(error)
    except BrokenPipeError:
        # Python flushes standard output at exit, which would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        fail(f"Cannot write {error.filename or 'a file'}: {error.strerror}.", status=1)
