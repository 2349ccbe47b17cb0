"""Virtual time, studies, backtests, comparisons and reports."""

from typing import TYPE_CHECKING

from walras.lab.agenda import SimulationError
from walras.lab.clearing import solve
from walras.lab.script import run_script
from walras.lab.simulation import Simulation
from walras.protocol.plugins import on_first_use

if TYPE_CHECKING:
    from walras.lab.backtests.backtest import backtest
    from walras.lab.runs import Result, export, simulate
    from walras.lab.studies.study import study

__all__ = [
    "Result",
    "Simulation",
    "SimulationError",
    "backtest",
    "export",
    "run_script",
    "simulate",
    "solve",
    "study",
]


# PyArrow is slow to load.
__getattr__ = on_first_use(
    __name__,
    Result="runs",
    export="runs",
    simulate="runs",
    study="studies.study",
    backtest="backtests.backtest",
)
