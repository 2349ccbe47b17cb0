"""Books of many assets whose orders have three legs or more, which no forest can hold."""

import numpy as np
import pytest
from pytest import approx

from tests.clearing import books
from tests.clearing.books import random_book
from walras.clearing import clear
from walras.clearing.cpu import CpuKernels, backend, elimination

BOOKS = {
    "thin, and so factored whole": lambda: random_book(1, 400, 200, legs=(3,), baskets=0),
    "thin, with baskets": lambda: random_book(2, 400, 200, legs=(1, 3)),
    "tangled": lambda: random_book(3, 600, 2000, legs=(3,), baskets=0),
    "with wide orders": lambda: random_book(4, 600, 1500, legs=(1, 2, 3, 4) * 50 + (300,)),
    "duplicates": lambda: books.repeated(random_book(5, 600, 700, legs=(3, 5)), 3),
}


@pytest.mark.parametrize("shape", BOOKS)
def test_it_finds_the_prices_of_the_dense_matrix_without_one(shape, monkeypatch):
    book = BOOKS[shape]()
    with monkeypatch.context() as patch:
        patch.setattr(backend, "FEW_ASSETS", len(book.assets))
        dense = clear(book)
    monkeypatch.delattr(backend.DenseSystem, "factor")
    assert clear(book).prices == approx(dense.prices, abs=1e-9)


@pytest.mark.parametrize("shape", BOOKS)
def test_a_newton_step_is_that_of_the_matrix_written_out(shape, monkeypatch):
    monkeypatch.delattr(backend.DenseSystem, "factor")
    book, rng = BOOKS[shape](), np.random.default_rng(0)
    slopes, excess = rng.lognormal(0, 3, len(book)), rng.normal(size=len(book.assets))
    legs, expand = books.weights_of(book)
    held = (legs @ expand).toarray()
    matrix = np.diag(book.epsilon) + held.T * slopes @ held
    move = CpuKernels().portfolios(book).factor(slopes, book.epsilon)(excess, 1e-10)
    assert move == approx(np.linalg.solve(matrix, excess), rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("baskets", [0, 2])
def test_a_large_tangled_book_clears_without_factoring_its_core(baskets, monkeypatch):
    book, cores = random_book(6, 5000, 15_000, legs=(3,), spreads=(-1, 1), baskets=baskets), [0]
    factor = elimination.lapack.dpotrf

    def watched(matrix, **options):
        cores.append(len(matrix))
        return factor(matrix, **options)

    monkeypatch.setattr(elimination.lapack, "dpotrf", watched)
    assert books.uncleared(book, clear(book).prices) < 1e-10
    assert max(cores) < 1000
