"""General solvers on a flow book, for `clearing.py`. Each returns its prices.

They get the sparsest formulation. The variables are the orders' rates, the exchange's trades and
the net demand for each basket, so that no basket is expanded. Prices are the multipliers of the
assets' rows.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from walras.clearing import FlowBook


class Program(NamedTuple):
    """Minimise ½ xᵀ·curvature·x + costᵀx, with balance·x = 0 and lower ≤ x ≤ upper."""

    curvature: sparse.csc_matrix
    cost: np.ndarray
    balance: sparse.csc_matrix
    lower: np.ndarray
    upper: np.ndarray
    orders: int
    assets: int


def legs_of(book: FlowBook) -> sparse.csr_array:
    shape = len(book), len(book.assets) + len(book.baskets)
    return sparse.csr_array((book.weights, book.columns, book.indptr), shape, copy=True)


def program_of(book: FlowBook) -> Program:
    assets, baskets = len(book.assets), len(book.baskets)
    free = np.full(assets + baskets, np.inf)
    curvature = [(book.p_high - book.p_low) / book.rate, 1 / book.epsilon, np.zeros(baskets)]
    through_baskets = sparse.vstack([book.basket_weights.T, -sparse.eye(baskets)])
    balance = [legs_of(book).T, sparse.eye(assets + baskets, assets), through_baskets]
    return Program(
        curvature=sparse.diags(np.concatenate(curvature), format="csc"),
        cost=-np.concatenate([book.p_high, book.base_prices, np.zeros(baskets)]),
        balance=sparse.csc_matrix(sparse.hstack(balance)),
        lower=np.concatenate([np.zeros(len(book)), -free]),
        upper=np.concatenate([book.rate, free]),
        orders=len(book),
        assets=assets,
    )


def with_piqp(program: Program) -> np.ndarray:
    import piqp

    solver = piqp.SparseSolver()
    zeros = np.zeros(program.balance.shape[0])
    solver.setup(
        program.curvature,
        program.cost,
        program.balance,
        zeros,
        x_l=program.lower,
        x_u=program.upper,
    )
    solver.solve()
    return np.array(solver.result.y[: program.assets])


def with_clarabel(program: Program) -> np.ndarray:
    import clarabel

    rows, orders = program.balance.shape[0], program.orders
    bounds = sparse.eye(orders, len(program.cost))
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    solver = clarabel.DefaultSolver(
        program.curvature,
        program.cost,
        sparse.vstack([program.balance, -bounds, bounds], format="csc"),
        np.concatenate([np.zeros(rows + orders), program.upper[:orders]]),
        [clarabel.ZeroConeT(rows), clarabel.NonnegativeConeT(2 * orders)],
        settings,
    )
    return np.array(solver.solve().z[: program.assets])


def with_osqp(program: Program) -> np.ndarray:
    import osqp

    zeros, orders = np.zeros(program.balance.shape[0]), program.orders
    solver = osqp.OSQP()
    solver.setup(
        program.curvature,
        program.cost,
        sparse.vstack([program.balance, sparse.eye(orders, len(program.cost))], format="csc"),
        np.concatenate([zeros, program.lower[:orders]]),
        np.concatenate([zeros, program.upper[:orders]]),
        verbose=False,
    )
    return np.array(solver.solve(raise_error=False).y[: program.assets])


PEERS = {"OSQP": with_osqp, "Clarabel": with_clarabel, "PIQP": with_piqp}
