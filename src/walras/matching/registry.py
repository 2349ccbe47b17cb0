"""Which market class runs which design."""

from collections.abc import Callable
from typing import Any, TypeVar

from walras.matching.market import Market
from walras.protocol import Settings

M = TypeVar("M", bound=type[Market[Any]])

DESIGNS: dict[type[Settings], type[Market[Any]]] = {}


def design(settings: type[Settings]) -> Callable[[M], M]:
    """Class decorator: markets with these settings are run by this class."""

    def register(market: M) -> M:
        DESIGNS[settings] = market
        return market

    return register


def build_market(settings: Settings, opened: float = 0.0) -> Market[Any]:
    return DESIGNS[type(settings)](settings, opened)
