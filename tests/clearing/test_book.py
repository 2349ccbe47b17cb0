import re
from dataclasses import replace

import pytest

from tests.clearing.books import book_of, buy
from walras.clearing import BookError, FlowBook

ORDER = {"id": "x", **buy({"A": 1}, 99, 101, 5)}


def test_a_document_becomes_columns_with_baskets_unexpanded():
    order = {"id": 7, **buy({"B": "-1", "AB": 2}, "0.5", 1, 3)}
    book = book_of({"A": 1, "B": "2.5"}, order, baskets={"AB": {"B": 4}}, epsilon={"B": 0.5})
    assert (book.assets, book.baskets, book.ids) == (("A", "B"), ("AB",), ("7",))
    assert (book.base_prices.tolist(), book.epsilon.tolist()) == ([1, 2.5], [0.01, 0.5])
    assert book.basket_weights.tolist() == [[0, 4]]
    assert (book.columns.tolist(), book.weights.tolist()) == ([1, 2], [-1, 2])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"assets": {}, "orders": []}, "assets: a book needs at least one asset"),
        ({"assets": ["A"]}, "assets: expected an object, not ['A']"),
        ({"assets": {"A": None}}, "asset A: expected a finite number, not None"),
        ({"basket": {}}, "the book: There is no field 'basket'. Did you mean `baskets`?"),
        ({"baskets": {"A": {"A": 1}}}, "basket A: an asset has the same name"),
        ({"baskets": {"I": {"Z": 1}}}, "basket I: There is no asset 'Z'"),
        ({"epsilon": 0}, "epsilon of A: must be above zero"),
        ({"orders": {}}, "orders: expected a list"),
        ({"orders": [ORDER, ORDER]}, "order x: two orders have this id"),
        ({"orders": [{"weights": {"A": 1}}]}, "orders[0]: p_low is missing"),
        (
            {"orders": [ORDER | {"weights": {"Z": 1}}]},
            "order x, weights: There is no asset or basket",
        ),
        ({"orders": [ORDER | {"weights": {"A": 0}}]}, "at least one must not be zero"),
        ({"orders": [ORDER | {"p_low": 101}]}, "order x: p_low must be below p_high"),
        ({"orders": [ORDER | {"rate": -1}]}, "order x: rate must not be negative"),
        ({"orders": [ORDER | {"rate": "nan"}]}, "order x, rate: expected a finite number"),
        ({"orders": [ORDER | {"rate": True}]}, "order x, rate: expected a finite number"),
    ],
)
def test_a_fault_in_a_document_is_named(change, message):
    with pytest.raises(BookError, match=re.escape(message)):
        FlowBook.from_dict({"assets": {"A": 100}, "orders": [ORDER], **change})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"columns": [1]}, "columns: must be from 0 to 0"),
        ({"columns": [-1]}, "columns: must be from 0 to 0"),
        ({"indptr": [0, 2]}, "indptr: must rise from 0 to 1"),
        ({"p_high": [1, 2]}, "p_high: expected shape (1,), not (2,)"),
        ({"weights": [float("inf")]}, "weights: every number must be finite"),
    ],
)
def test_arrays_that_do_not_fit_together_are_refused(change, message):
    with pytest.raises(BookError, match=re.escape(message)):
        replace(book_of({"A": 100}, ORDER), **change)
