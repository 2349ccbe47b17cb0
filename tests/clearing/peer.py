"""The same book, solved as a quadratic program by Clarabel."""

import clarabel
import numpy as np
from scipy import sparse

from tests.clearing.books import weights_of


def peer_solution(book):
    """The prices and the rates, by equations (16) to (19)."""
    legs, expand = weights_of(book)
    orders, assets = len(book), len(book.assets)
    curvature = np.concatenate([(book.p_high - book.p_low) / book.rate, 1 / book.epsilon])
    bounds = sparse.eye_array(orders, orders + assets)
    clearing = sparse.hstack([(legs @ expand).T, sparse.eye_array(assets)])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.equilibrate_enable = False  # With it, Clarabel stops short on dense portfolios.
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    solution = clarabel.DefaultSolver(
        sparse.diags(curvature, format="csc"),
        -np.concatenate([book.p_high, book.base_prices]),
        sparse.csc_matrix(sparse.vstack([clearing, bounds, -bounds])),
        np.concatenate([np.zeros(assets), book.rate, np.zeros(orders)]),
        [clarabel.ZeroConeT(assets), clarabel.NonnegativeConeT(2 * orders)],
        settings,
    ).solve()
    assert solution.status == clarabel.SolverStatus.Solved
    return np.array(solution.z[:assets]), np.array(solution.x[:orders])
