"""The same traders, values and news under several market designs, over many seeds."""

from walras.lab.compare.comparison import Comparison, compare
from walras.lab.compare.metrics import METRICS

__all__ = ["METRICS", "Comparison", "compare"]
