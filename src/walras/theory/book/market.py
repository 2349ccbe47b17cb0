"""The market's parameters (section 2)."""

from dataclasses import dataclass

from walras.theory.checks import (
    LARGEST,
    SMALLEST,
    require,
    require_finite,
    require_not_negative,
    require_positive,
)

MAX_UNITS = 100


@dataclass(frozen=True)
class Market:
    """Poisson arrivals, at rates that are per side. The defaults are those of Table 1.

    Attributes:
        high: A, where outsiders sell without limit.
        low: B, where outsiders buy without limit.
        waiting_cost: r, what a patient trader loses per unit of time.
        patient: the rate of patient traders.
        impatient: the rate of market orders for one unit.
        larger: the rates of market orders for 2, 3, ... units (section 5).
    """

    high: float = 1.0
    low: float = 0.0
    waiting_cost: float = 0.09
    patient: float = 1.0
    impatient: float = 1.0
    larger: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        require_finite(high=self.high, low=self.low)
        require(
            self.high - self.low >= SMALLEST, f"high ({self.high}) must be above low ({self.low})."
        )
        require_positive(waiting_cost=self.waiting_cost, patient=self.patient)
        require_not_negative(impatient=self.impatient)
        require(len(self.larger) < MAX_UNITS, f"larger must list fewer than {MAX_UNITS} rates.")
        for rate in self.larger:
            require(0 < rate <= LARGEST, f"larger must list finite rates above 0, not {rate}.")

    @property
    def order_rates(self) -> tuple[float, ...]:
        """λ_1 to λ_k: the rates of market orders by size."""
        return (self.impatient, *self.larger)


NOBODY_WAITS = (
    "waiting_cost is too high for these prices and rates: not even a lone seller would wait."
)
