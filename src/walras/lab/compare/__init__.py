"""The same traders, values and news under several market designs, over many seeds."""

from walras.lab.compare.comparison import Comparison, compare
from walras.lab.compare.meter import measure
from walras.lab.compare.metrics import METRICS
from walras.lab.compare.search import Adapt

__all__ = ["METRICS", "Adapt", "Comparison", "compare", "measure"]
