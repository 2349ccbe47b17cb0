"""A round's own time, which stands still while it is paused or the exchange is down."""

from msgspec import Struct

from walras.protocol import instant
from walras.protocol.rounds import Cue

BEAT_SECONDS = 2.0
"""A timed round wakes this often. So an outage shows as a late beat, and costs at most this."""

LATE_SECONDS = 2.0


class Stopwatch(Struct):
    """`run` seconds had passed at `since`, which is None while it stands."""

    seconds: float | None = None
    cues: list[Cue] = []
    run: float = 0.0
    since: float | None = None

    def elapsed(self, now: float) -> float:
        return instant(self.run + (0 if self.since is None else max(now - self.since, 0)))

    def left(self, now: float) -> float | None:
        return None if self.seconds is None else instant(max(self.seconds - self.elapsed(now), 0))

    def when(self, elapsed: float | None) -> float | None:
        """The instant by which so much will have passed, if it goes on running."""
        if elapsed is None or self.since is None:
            return None
        return instant(self.since + elapsed - self.run)

    def stop(self, now: float) -> None:
        self.run, self.since = self.elapsed(now), None

    def next_wake(self, now: float) -> float | None:
        ahead = [at for at, _ in self.cues[:1]] + ([] if self.seconds is None else [self.seconds])
        return self.when(min(*ahead, self.elapsed(now) + BEAT_SECONDS)) if ahead else None
