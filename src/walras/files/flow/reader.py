"""Tells the formats of a flow book apart, and reads the JSON one."""

from pathlib import Path

from walras.clearing import BookError, FlowBook
from walras.files.documents import Document, is_json, read_json
from walras.files.errors import InputError
from walras.files.flow.service import read_service_auction
from walras.files.flow.source import FlowSource
from walras.files.flow.table import read_order_table
from walras.files.packed import File

BOOK_KEYS = ("assets", "baskets", "epsilon", "orders")
ORDER_KEYS = frozenset(("id", "weights", "p_low", "p_high", "rate"))


def read_flow_book(path: File) -> FlowSource:
    """Read a book in any of its formats, or raise `InputError`."""
    path = Path(path)
    if not is_json(path):
        return read_order_table(path)
    document = read_json(path)
    if document.table(["demand_curves"]).get("demand_curves") is not None:
        return read_service_auction(document)
    return FlowSource(_book(document))


def _book(document: Document) -> FlowBook:
    book = document.table(BOOK_KEYS)
    if isinstance(orders := book.get("orders"), list):
        for index, order in enumerate(orders):
            if isinstance(order, dict) and not order.keys() <= ORDER_KEYS:
                orders[index] = document.part(order, "orders", index).table(sorted(ORDER_KEYS))
    try:
        return FlowBook.from_dict(book)
    except BookError as error:
        raise InputError(document.path, str(error), document.locate(error.where)) from None
