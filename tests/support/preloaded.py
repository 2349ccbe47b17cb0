"""What the fork server loads once, so that the processes of the tests need not."""

import gc
from contextlib import suppress
from importlib import import_module

import typer

from walras.clearing import warm_up
from walras.cli.app import app
from walras.protocol.plugins import import_all

MODULES = (
    "plotly.graph_objects",
    "pyarrow.compute",
    "rich.progress",
    "rich.table",
    "scipy.stats",
    "walras.cli.commands.service",
    "walras.cli.gateway",
    "walras.clients.population.troupe",
    "walras.lab.runs",
    "walras.services.host",
)

for name in MODULES:
    import_module(name)
import_all("walras.gateway.routes")
# Typer imports Pydantic when it first reads a command line.
typer.main.get_command(app).commands["service"].make_context("service", ["clock"])
with suppress(ImportError):
    import_module("pandas")  # PyArrow does, where it is installed.
warm_up()
gc.freeze()
