"""The `walras` command. Each subcommand is a thin module in `commands`."""

import gc

__all__ = ["main"]


def main() -> None:
    # Imports make many objects and little garbage, so collecting at the usual pace slows a start.
    gc.set_threshold(50_000)
    from walras.cli import app

    app.main()
