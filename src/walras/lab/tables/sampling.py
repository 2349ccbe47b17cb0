"""The instants at which a run's profits and depth are written down."""

import math

from walras.protocol import instant

MOST_SAMPLES = 1_000
_ROUND_SECONDS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)


def sampling_interval(seconds: float) -> float:
    """A round interval that gives a run of this length no more than `MOST_SAMPLES`."""
    least = seconds / MOST_SAMPLES
    fitting = (each for each in _ROUND_SECONDS if each >= least)
    return float(next(fitting, 3600 * math.ceil(least / 3600)))


def check_interval(every: float) -> None:
    if not 0.001 <= every <= 1e9:
        raise ValueError(f"Samples must be between 0.001 and 1e9 seconds apart, not {every}")


def first_sample_from(t: float, every: float) -> float:
    """The first multiple of `every` that is not before `t`."""
    beats = math.floor(t / every)
    while (sample := instant(beats * every)) < t:
        beats += 1
    return sample
