"""What a load test is asked to do."""

from dataclasses import dataclass, field

MIX = {"limit": 45.0, "cancel": 30.0, "amend": 10.0, "take": 15.0}
"""Orders that rest, cancels and amendments of those, and orders that trade at once."""

RAMP_FACTOR = 1.5
RAMP_STEPS = 20


@dataclass(frozen=True)
class Plan:
    """`rate` is orders a second over all connections. `markets` and `mix` give weights.

    With `ramp`, the rate rises by half every `seconds` until the exchange falls behind.
    `patience` is how long an answer is waited for once a step's time is up.
    """

    url: str
    code: str | None = field(default=None, repr=False)
    connections: int = 10
    rate: float = 1_000.0
    seconds: float = 10.0
    ramp: bool = False
    markets: dict[str, float] = field(default_factory=dict)
    mix: dict[str, float] = field(default_factory=MIX.copy)
    per_frame: int = 1
    max_orders: int = 10_000_000
    patience: float = 15.0
    seed: int = 0

    def __post_init__(self) -> None:
        for name, most in (("rate", 1e7), ("seconds", 86_400), ("patience", 3_600)):
            if not 0 < getattr(self, name) <= most:
                raise ValueError(f"`{name}` must be above zero, and at most {most:,.0f}")
        if unknown := sorted(self.mix.keys() - MIX.keys()):
            raise ValueError(f"The mix has no {unknown[0]!r}, only {', '.join(MIX)}")
        for weights in filter(None, (self.mix, self.markets)):
            if not all(0 <= each <= 1e9 for each in weights.values()) or not any(weights.values()):
                raise ValueError("Weights lie between 0 and 1e9, and one must be above zero")

    @property
    def rates(self) -> list[float]:
        return [self.rate * RAMP_FACTOR**step for step in range(RAMP_STEPS if self.ramp else 1)]
