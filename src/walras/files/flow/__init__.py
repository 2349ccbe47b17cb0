"""Flow books, for `walras clear`: `read_flow_book` takes JSON, CSV or the Flow Trading Service's.

It imports NumPy, so `walras.files` does not import it.
"""

from walras.files.flow.reader import read_flow_book
from walras.files.flow.source import FlowSource

__all__ = ["FlowSource", "read_flow_book"]
