"""The order in which to eliminate the columns of a sparse Newton system: least degree first."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from walras.clearing.cpu.compiled import Indices, kernel

# How many times faster LAPACK multiplies and adds than a sparse loop does, from this size on.
DENSE_SPEED, FULL_SPEED_SIZE = 20, 400
# A smaller core is not worth the calls.
LEAST_CORE = 48
# A node with so few neighbours is always worth eliminating.
FEW_NEIGHBOURS = 6

_ONE = np.uint64(1)


class Ordering(NamedTuple):
    """Node `nodes[i]` goes `i`th, and then has `neighbours[starts[i]:starts[i + 1]]`.

    The nodes beyond the last start are the core, which is left to a dense factorisation. `work`
    counts the multiplications of both parts, at the pace of the sparse one.
    """

    nodes: Indices
    starts: Indices
    neighbours: Indices
    work: float

    @property
    def core(self) -> int:
        return len(self.nodes) - len(self.starts) + 1


def order_nodes(
    starts: Indices,
    columns: Indices,
    orders: NDArray[np.intp],
    width: int,
    budget: float = 1e300,
    most: int | None = None,
) -> Ordering:
    """For the graph in which each of `orders` links all its columns.

    It stops at `budget` work, or when every node has a degree above `most`.
    """
    graph = np.zeros((width, (width + 63) // 64), np.uint64)
    degrees = _link(starts, columns, orders, graph)
    return Ordering(*_eliminate(graph, degrees, budget, most or width))


@kernel
def _link(
    starts: Indices, columns: Indices, orders: NDArray[np.intp], graph: NDArray[np.uint64]
) -> NDArray[np.int64]:
    """Set a bit for each link, and give the degrees. A node counts as its own neighbour."""
    degrees = np.ones(len(graph), np.int64)
    for node in range(len(graph)):
        graph[node, node >> 6] = _ONE << np.uint64(node & 63)
    for order in orders:
        for leg in range(starts[order], starts[order + 1]):
            one = columns[leg]
            for second in range(starts[order], starts[order + 1]):
                word, bit = columns[second] >> 6, _ONE << np.uint64(columns[second] & 63)
                degrees[one] += not graph[one, word] & bit
                graph[one, word] |= bit
    return degrees


@kernel
def _count(bits: np.uint64) -> np.int64:
    """LLVM knows this loop, and makes one instruction of it."""
    count = np.int64(0)
    while bits:
        bits &= bits - _ONE
        count += 1
    return count


@kernel
def _eliminate(
    graph: NDArray[np.uint64], degrees: NDArray[np.int64], budget: float, most: int
) -> tuple[Indices, Indices, Indices, float]:
    """Sweep up the nodes of nearly the least degree, until the rest is cheaper as a dense core."""
    width = len(graph)
    nodes, starts = np.empty(width, np.uint32), np.zeros(width + 1, np.uint32)
    neighbours, words = np.empty(8 * width, np.uint32), np.empty(graph.shape[1], np.uint32)
    done, used, work, limit = 0, 0, 0.0, 0
    while done < width and work <= budget and limit <= most:
        size = width - done
        speed = DENSE_SPEED * min(1.0, size / FULL_SPEED_SIZE)
        if limit > FEW_NEIGHBOURS and size >= LEAST_CORE and limit * limit * speed > size * size:
            break
        least = width
        for node in range(width):
            degree = degrees[node]
            if degree > limit:
                least = min(least, degree)
            elif degree:
                if used + degree > len(neighbours):
                    neighbours = np.concatenate((neighbours, neighbours))
                used = _remove(graph, degrees, node, neighbours, used, words)
                nodes[done], starts[done + 1] = node, used
                done += 1
                work += degree * degree / 2
        for node in range(width):
            if 0 < degrees[node] < least:
                least = degrees[node]
        limit = least + least // 8
    placed = done
    for node in range(width):
        if degrees[node]:
            nodes[placed] = node
            placed += 1
    work += (width - done) ** 3 / 6 / DENSE_SPEED
    return nodes, starts[: done + 1], neighbours[:used], work


@kernel
def _remove(
    graph: NDArray[np.uint64],
    degrees: NDArray[np.int64],
    node: int,
    neighbours: Indices,
    used: int,
    words: Indices,
) -> int:
    """List a node's neighbours from `used` on, and link them to each other. Gives the new end."""
    own, first, count = _ONE << np.uint64(node & 63), used, 0
    graph[node, node >> 6] ^= own
    degrees[node] = 0
    for word in range(graph.shape[1]):
        bits = graph[node, word]
        words[count] = word
        count += bits != 0
        while bits:
            neighbours[used] = 64 * word + _count(~bits & (bits - _ONE))
            used += 1
            bits &= bits - _ONE
    for place in range(first, used):
        other = neighbours[place]
        graph[other, node >> 6] ^= own
        gained = np.int64(-1)
        for index in range(count):
            at = words[index]
            gained += _count(graph[node, at] & ~graph[other, at])
            graph[other, at] |= graph[node, at]
        degrees[other] += gained
    return used
