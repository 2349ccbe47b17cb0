"""Clears a batch of flow orders (Budish, Cramton, Kyle, Lee and Malec, 2022).

`clear(book)` finds the prices at which net demand for every asset is zero. A `FlowBook` comes
from arrays, from `FlowBook.from_dict`, or from `generate`, the paper's simulated order book.
"""

from walras.clearing.book import FlowBook
from walras.clearing.errors import BookError, ClearingError
from walras.clearing.generator import BookParameters, generate
from walras.clearing.solver import Clearing, clear, warm_up

__all__ = [
    "BookError",
    "BookParameters",
    "Clearing",
    "ClearingError",
    "FlowBook",
    "clear",
    "generate",
    "warm_up",
]
