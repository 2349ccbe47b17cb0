"""What the fork server loads once, so that the processes of the tests need not."""

import gc
from importlib import import_module

from walras.clearing import warm_up

LIBRARIES = (
    "aiohttp.web",
    "msgspec",
    "plotly.graph_objects",
    "prometheus_client",
    "pyarrow.compute",
    "pyarrow.parquet",
    "redis.asyncio",
    "rich.progress",
    "rich.table",
    "scipy.stats",
    "typer",
    "uvloop",
)

for name in LIBRARIES:
    import_module(name)
warm_up()
gc.freeze()
