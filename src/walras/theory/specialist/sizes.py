"""Distributions of the size of a market order, and expectations over them."""

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from walras.theory.checks import require_positive

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_SQUEEZE = 6


class Sizes(Protocol):
    """F: any frozen continuous SciPy distribution on the positive numbers fits."""

    def sf(self, size: Any, /) -> Any:
        """F(B > size)."""

    def isf(self, chance: Any, /) -> Any:
        """H: the size that is exceeded with this chance."""

    def mean(self) -> float: ...


def exponential(mean_size: float) -> Sizes:
    """(16), with mean θ."""
    require_positive(mean_size=mean_size)
    sizes: Sizes = stats.expon(scale=mean_size)
    return sizes


def truncated_exponential(mean_size: float, max_size: float) -> Sizes:
    """(18): an exponential of mean θ, cut off at K."""
    require_positive(mean_size=mean_size, max_size=max_size)
    sizes: Sizes = stats.truncexpon(max_size / mean_size, scale=mean_size)
    return sizes


def uniform(max_size: float) -> Sizes:
    """(20): uniform from 0 to K."""
    require_positive(max_size=max_size)
    sizes: Sizes = stats.uniform(0, max_size)
    return sizes


def quadrature(
    sizes: Sizes, start: float, stop: float = math.inf
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Sizes and probabilities that integrate a smooth function over start < B < stop."""
    least, most = float(sizes.sf(stop)), float(sizes.sf(start))
    if most <= least:
        return np.empty(0), np.empty(0)
    # The nodes crowd towards the far tail, where the size grows without bound.
    unit = (_NODES + 1) / 2
    chances = least + (most - least) * unit**_SQUEEZE
    weights = (most - least) * _SQUEEZE * unit ** (_SQUEEZE - 1) * _WEIGHTS / 2
    return sizes.isf(np.maximum(chances, np.finfo(float).tiny)), weights
