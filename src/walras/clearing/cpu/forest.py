"""The Newton system of a book with many assets, solved by conjugate gradients.

Take assets and baskets as the nodes of a graph, and two-legged orders as its links. Early in a
solve, the orders for single columns outweigh the links. Late in a solve only the partly executed
orders count, and they seldom close a cycle. So the strongest spanning forest, which factors with
no fill, is nearly the whole matrix throughout: it is the preconditioner. That each basket's price
follows from its assets' is a constraint, met exactly through a small dense Schur complement.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from walras.clearing.book import Floats
from walras.clearing.cpu.compiled import Indices, kernel
from walras.clearing.cpu.dense import cholesky
from walras.clearing.cpu.legs import into_assets, with_baskets

# A link this much weaker than the single-column orders at its ends stays out of the forest.
WEAK_LINK = 0.1
# The least pivot, as a share of its diagonal entry. Anything smaller is rounding error.
LEAST_PIVOT = 1e-15


class Forest(NamedTuple):
    """LDLᵀ of a forest. Node `children[i]` hangs from `parents[i]`, and leaves come first."""

    children: Indices
    parents: Indices
    ratios: Floats  # L
    scales: Floats  # 1/√D, by node


class ForestSystem:
    """For a book with few orders of over two legs. Those, at `wide`, count as baskets."""

    def __init__(
        self,
        starts: Indices,
        columns: Indices,
        weights: Floats,
        baskets: Floats,
        wide: NDArray[np.intp],
        holdings: Floats,
    ) -> None:
        counts = starts[1:] - starts[:-1]
        self._singles, self._pairs = (counts == 1).nonzero()[0], (counts == 2).nonzero()[0]
        self._legs = starts, columns, weights
        self._wide = wide
        self._baskets = np.concatenate([baskets, holdings])
        self._basket_squares = np.square(self._baskets)
        first = starts[self._pairs].astype(np.intp)
        self._ends = columns[first], columns[first + 1]
        # About as many iterations as a dense factorisation would cost.
        self._patience = 60 + baskets.shape[1] ** 2 // 5000

    def factor(self, slopes: Floats, epsilon: Floats) -> Callable[[Floats, float], Floats | None]:
        """Returns a solver, which gives None if it does not converge."""
        assets = len(epsilon)
        diagonal = np.zeros(sum(self._baskets.shape))
        diagonal[:assets] = epsilon
        diagonal[len(diagonal) - len(self._wide) :] = slopes[self._wide]
        links, strong = _assemble(*self._legs, self._singles, self._pairs, slopes, diagonal)
        strongest = strong[(-np.abs(links[strong])).argsort()]
        pivots = diagonal.copy()
        if len(self._baskets):
            # A basket that nobody trades has no slope. Lend it a little of its assets'.
            pivots[assets:] += 1e-4 / (self._basket_squares @ (1 / epsilon) + 1e-100)
        forest = Forest(*_factor_forest(*self._ends, links, strongest, pivots))
        border, inverse = np.empty((len(pivots), 0)), np.empty((0, 0))
        if len(self._baskets):
            border = _border(*forest, self._baskets)
            inverse = lapack.dtrtri(cholesky(border.T @ border), lower=True)[0].T
        system = diagonal, *self._ends, links, self._baskets
        preconditioner = *forest, border, inverse

        def solve(excess: Floats, tolerance: float) -> Floats | None:
            move, converged = _iterate(system, preconditioner, excess, tolerance, self._patience)
            return move if converged else None

        return solve


@kernel
def _assemble(
    starts: Indices,
    columns: Indices,
    weights: Floats,
    singles: NDArray[np.intp],
    pairs: NDArray[np.intp],
    slopes: Floats,
    diagonal: Floats,
) -> tuple[Floats, NDArray[np.intp]]:
    """Add the orders to `diagonal`. Returns each link's entry, and which links are not weak."""
    for order in singles:
        leg = starts[order]
        diagonal[columns[leg]] += slopes[order] * weights[leg] * weights[leg]
    grounding = diagonal.copy()
    links, strong, count = np.empty(len(pairs)), np.empty(len(pairs), np.intp), 0
    for link, order in enumerate(pairs):
        leg, slope = starts[order], slopes[order]
        one, other = columns[leg], columns[leg + 1]
        diagonal[one] += slope * weights[leg] * weights[leg]
        diagonal[other] += slope * weights[leg + 1] * weights[leg + 1]
        links[link] = entry = slope * weights[leg] * weights[leg + 1]
        strong[count] = link
        count += entry * entry > WEAK_LINK**2 * grounding[one] * grounding[other]
    return links, strong[:count]


@kernel
def _root(groups: Indices, node: int) -> int:
    while groups[node] != node:
        groups[node] = groups[groups[node]]
        node = groups[node]
    return node


@kernel
def _factor_forest(
    ones: Indices, others: Indices, links: Floats, strongest: NDArray[np.intp], diagonal: Floats
) -> tuple[Indices, Indices, Floats, Floats]:
    """Choose links by Kruskal's rule, then eliminate leaf after leaf."""
    nodes = len(diagonal)
    groups, degrees = np.empty(nodes, np.uint32), np.zeros(nodes, np.uint32)
    for node in range(nodes):
        groups[node] = node
    # The exclusive or of a node's neighbours, which for a leaf is its parent.
    neighbours = np.zeros(nodes, np.uint32)
    for link in strongest:
        one, other = ones[link], others[link]
        if _root(groups, one) != _root(groups, other):
            groups[_root(groups, one)] = _root(groups, other)
            degrees[one] += 1
            degrees[other] += 1
            neighbours[one] ^= other
            neighbours[other] ^= one
    children, parents, count = np.empty(nodes, np.uint32), np.empty(nodes, np.uint32), 0
    for first in range(nodes):
        leaf = np.uint32(first)
        while degrees[leaf] == 1:
            parent = neighbours[leaf]
            children[count], parents[count] = leaf, parent
            count += 1
            degrees[leaf] = 0
            degrees[parent] -= 1
            neighbours[parent] ^= leaf
            leaf = parent
    # Orders for the same two columns share one link of the forest.
    entries = np.zeros(nodes)
    for link in strongest:
        one, other = ones[link], others[link]
        if one != other and neighbours[one] == other:
            entries[one] += links[link]
        elif one != other and neighbours[other] == one:
            entries[other] += links[link]
    pivots, ratios = diagonal.copy(), np.empty(count)
    for step in range(count):
        child, parent = children[step], parents[step]
        ratios[step] = entries[child] / pivots[child]
        pivot = pivots[parent] - ratios[step] * entries[child]
        pivots[parent] = max(pivot, LEAST_PIVOT * diagonal[parent])
    for node in range(nodes):
        pivots[node] = 1 / np.sqrt(pivots[node])
    return children[:count], parents[:count], ratios, pivots


@kernel
def _border(
    children: Indices, parents: Indices, ratios: Floats, scales: Floats, baskets: Floats
) -> Floats:
    """The baskets' constraints, one a column, with the forest eliminated."""
    count, assets = baskets.shape
    border = np.zeros((assets + count, count))
    for asset in range(assets):
        for basket in range(count):
            border[asset, basket] = baskets[basket, asset]
    for basket in range(count):
        border[assets + basket, basket] = -1
    for step in range(len(children)):
        child, parent, ratio = children[step], parents[step], ratios[step]
        for basket in range(count):
            border[parent, basket] -= ratio * border[child, basket]
    for node in range(assets + count):
        scale = scales[node]
        for basket in range(count):
            border[node, basket] *= scale
    return border


@kernel
def _precondition(
    parts: tuple[Indices, Indices, Floats, Floats, Floats, Floats], excess: Floats
) -> Floats:
    """Solve the system as if the forest held every link."""
    children, parents, ratios, scales, border, inverse = parts
    move = np.zeros(len(scales))
    for asset in range(len(excess)):
        move[asset] = excess[asset]
    for step in range(len(children)):
        move[parents[step]] -= ratios[step] * move[children[step]]
    for node in range(len(move)):
        move[node] *= scales[node]
    correction = np.dot(border, np.dot(inverse, np.dot(np.dot(move, border), inverse)))
    for node in range(len(move)):
        move[node] = (move[node] - correction[node]) * scales[node]
    for step in range(len(children) - 1, -1, -1):
        move[children[step]] -= ratios[step] * move[parents[step]]
    return move[: len(excess)]


@kernel
def _multiply(parts: tuple[Floats, Indices, Indices, Floats, Floats], move: Floats) -> Floats:
    """How far net demand falls when prices make this move."""
    diagonal, ones, others, links, baskets = parts
    moves = with_baskets(baskets, move)
    fall = np.empty(len(moves))
    for node in range(len(moves)):
        fall[node] = diagonal[node] * moves[node]
    for link in range(len(links)):
        one, other = ones[link], others[link]
        fall[one] += links[link] * moves[other]
        fall[other] += links[link] * moves[one]
    return into_assets(baskets, fall)


@kernel
def _iterate(
    system: tuple[Floats, Indices, Indices, Floats, Floats],
    preconditioner: tuple[Indices, Indices, Floats, Floats, Floats, Floats],
    excess: Floats,
    tolerance: float,
    patience: int,
) -> tuple[Floats, bool]:
    """Preconditioned conjugate gradients."""
    move, left = np.zeros(len(excess)), excess.copy()
    direction = _precondition(preconditioner, left)
    error = np.dot(left, direction)
    goal = error * tolerance * tolerance
    for _ in range(patience):
        if error <= goal:
            break
        fall = _multiply(system, direction)
        length = error / np.dot(direction, fall)
        for asset in range(len(move)):
            move[asset] += length * direction[asset]
            left[asset] -= length * fall[asset]
        guess = _precondition(preconditioner, left)
        previous, error = error, np.dot(left, guess)
        for asset in range(len(move)):
            direction[asset] = guess[asset] + error / previous * direction[asset]
    return move, abs(error) <= goal
