"""The first release had these modules directly in `clients`. Their paths still import."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "walras.clients.api": "walras.clients.network.api",
    "walras.clients.blotter": "walras.clients.seat.blotter",
    "walras.clients.bot": "walras.clients.seat.bot",
    "walras.clients.callbacks": "walras.clients.seat.callbacks",
    "walras.clients.client": "walras.clients.network.client",
    "walras.clients.connection": "walras.clients.network.connection",
    "walras.clients.fundamental": "walras.protocol.fundamental",
    "walras.clients.live": "walras.clients.population.live",
    "walras.clients.mirror": "walras.clients.network.mirror",
    "walras.clients.parameters": "walras.clients.seat.parameters",
    "walras.clients.requests": "walras.clients.network.requests",
    "walras.clients.scenarios": "walras.clients.population.scenarios",
    "walras.clients.terms": "walras.clients.seat.terms",
    "walras.clients.troupe": "walras.clients.population.troupe",
}


class Forwarding(MetaPathFinder, Loader):
    """An old path gives the very module of the new one, and imports it only when asked."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
