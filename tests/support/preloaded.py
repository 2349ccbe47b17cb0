"""What the fork server loads once, so that the processes of the tests need not."""

import gc
from importlib import import_module

from walras.clearing import warm_up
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
warm_up()
gc.freeze()
