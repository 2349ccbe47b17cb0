"""What a load test found. Times are milliseconds, and rates are per second."""

from msgspec import Struct

KEEPING_UP = 0.9
"""A step is saturated if the exchange answers at less than this share of the rate asked for."""


class Latency(Struct, frozen=True):
    p50: float
    p90: float
    p99: float
    p999: float
    max: float


class Sample(Struct, frozen=True):
    """About a second of the run, ending `t` seconds after its start."""

    t: float
    rate: float | None
    throughput: float
    waiting: int
    latency_ms: Latency | None


class Step(Struct, frozen=True):
    """A stretch at one `rate`, or with none, as fast as answers came.

    `throughput` counts the answers of markets, and so leaves out what the gateway refused.
    `unsent` orders fell due, but time ran out. `tester_cpu` is the tester's own share of a core.
    """

    rate: float | None
    seconds: float
    sent: int
    unsent: int
    answered: int
    throughput: float
    latency_ms: Latency | None
    rejections: dict[str, int]
    saturated: bool
    tester_cpu: float


class Batches(Struct, frozen=True):
    """How long after their ticks a market's results arrived.

    A batch is `late` if it failed, or if its result came after the next tick was due.
    """

    market: str
    count: int
    late: int
    lateness_ms: Latency | None


class Report(Struct, frozen=True):
    """`saturation` is the best throughput, if a step was saturated. No `problems`: reconciled."""

    url: str
    connections: int
    markets: list[str]
    sent: int
    answered: int
    fills: int
    throughput: float
    saturation: float | None
    latency_ms: Latency | None
    rejections: dict[str, int]
    steps: list[Step]
    batches: list[Batches]
    timeline: list[Sample]
    reconciled: bool
    problems: list[str]
    resent: int = 0
    reconnections: int = 0
