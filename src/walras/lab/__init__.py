"""Virtual time, studies, comparisons and reports."""

from importlib import import_module
from typing import TYPE_CHECKING

from walras.lab.agenda import SimulationError
from walras.lab.simulation import Simulation

if TYPE_CHECKING:
    from walras.lab.runs import Result, export, simulate

__all__ = ["Result", "Simulation", "SimulationError", "export", "simulate"]


def __getattr__(name: str) -> object:
    """What writes tables is imported on first use, since PyArrow is slow to load."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("walras.lab.runs"), name)
