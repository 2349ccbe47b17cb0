"""The `walras` command. Each subcommand is a thin module in `commands`."""

from walras.cli.app import main

__all__ = ["main"]
