"""Virtual time, studies, comparisons and reports."""

from walras.lab.agenda import SimulationError
from walras.lab.simulation import Simulation

__all__ = ["Simulation", "SimulationError"]
