"""Which market class runs which design."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any, TypeVar

from walras.matching.market import Market
from walras.protocol import Settings
from walras.protocol.plugins import import_all

M = TypeVar("M", bound=type[Market[Any]])

_BUILT_IN = "walras.matching.designs"
_DESIGNS: dict[type[Settings], type[Market[Any]]] = {}


def design(settings: type[Settings]) -> Callable[[M], M]:
    """Class decorator: markets with these settings are run by this class."""

    def register(market: M) -> M:
        _DESIGNS[settings] = market
        return market

    return register


def build_market(settings: Settings, opened: float = 0.0) -> Market[Any]:
    """A built-in design is imported on first use, so an order book's host never loads NumPy."""
    if type(settings) not in _DESIGNS and find_spec(module := f"{_BUILT_IN}.{settings.design}"):
        import_module(module)
    return _DESIGNS[type(settings)](settings, opened)


def all_designs() -> dict[type[Settings], type[Market[Any]]]:
    import_all(_BUILT_IN)
    return dict(_DESIGNS)
