"""Distributions of the size of a market order, and expectations over them."""

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from walras.theory.checks import require, require_positive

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


def by_name(distribution: str, mean_size: float, shape: tuple[float, ...] = ()) -> Sizes:
    """`exponential`, `truncated` or a name in `scipy.stats`, scaled to a mean of `mean_size`.

    `truncated` follows (18): `mean_size` is θ, the mean before the cut, and `shape` is K.
    """
    require_positive(mean_size=mean_size)
    if distribution == "truncated":
        require(len(shape) == 1, "distribution=truncated needs shape=K, the largest size.")
        require_positive(shape=shape[0])
        return truncated_exponential(mean_size, shape[0])
    family = getattr(stats, "expon" if distribution == "exponential" else distribution, None)
    require(
        isinstance(family, stats.rv_continuous),
        "distribution must be exponential, truncated, uniform or a continuous distribution "
        f"of scipy.stats, not {distribution!r}.",
    )
    return _scaled(family, mean_size, shape)


def _scaled(family: Any, mean_size: float, shape: tuple[float, ...]) -> Sizes:
    wanted = f"shape={family.shapes.replace(' ', '')}" if family.shapes else "no shape"
    require(len(shape) == family.numargs, f"The distribution {family.name} takes {wanted}.")
    with np.errstate(all="ignore"):  # A mean that overflows is refused below.
        mean = float(family.mean(*shape)) if family.support(*shape)[0] >= 0 else math.nan
    require(
        0 < mean < math.inf,
        f"The distribution {family.name} must have a valid shape, no negative sizes and "
        "a finite mean.",
    )
    sizes: Sizes = family(*shape, scale=mean_size / mean)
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
