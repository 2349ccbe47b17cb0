"""Means over seeds, with Student's confidence intervals."""

import math
from collections.abc import Iterable
from statistics import fmean, stdev

from msgspec import Struct
from scipy.special import stdtrit

CONFIDENCE = 0.95


class Estimate(Struct, frozen=True):
    """Without a run that gave the metric there is no mean, and without two no interval."""

    mean: float | None
    low: float | None
    high: float | None

    @property
    def margin(self) -> float | None:
        return None if self.high is None or self.low is None else (self.high - self.low) / 2

    @property
    def sign(self) -> int:
        """The side of zero on which the whole interval lies, or 0."""
        if self.low is None or self.high is None:
            return 0
        return (self.low > 0) - (self.high < 0)


def estimate(samples: Iterable[float]) -> Estimate:
    """Samples that are NaN are left out."""
    known = [sample for sample in samples if not math.isnan(sample)]
    if len(known) < 2:
        return Estimate(known[0] if known else None, None, None)
    quantile = float(stdtrit(len(known) - 1, (1 + CONFIDENCE) / 2))
    mean, margin = fmean(known), quantile * stdev(known) / math.sqrt(len(known))
    return Estimate(mean, mean - margin, mean + margin)
