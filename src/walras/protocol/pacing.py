"""A rate limit, as a gateway enforces it and as a client keeps within it."""


class Bucket:
    """Fills at `rate` a second, and holds `burst`: by default, two seconds' worth."""

    def __init__(self, rate: float, burst: float | None = None) -> None:
        self._rate = rate
        self._burst = self._level = 2 * rate if burst is None else burst
        self._at = 0.0

    def take(self, now: float, count: int = 1) -> bool:
        """Take `count` if there is that much, and else nothing."""
        if now != self._at:
            self._fill(now)
        if self._level < count:
            return False
        self._level -= count
        return True

    def owe(self, now: float, count: int) -> None:
        """Take `count` even if there is less, for a cost that is known only afterwards."""
        self._fill(now)
        self._level -= count

    def wait(self, now: float, count: int = 1) -> float:
        """The seconds until there is `count` to take."""
        self._fill(now)
        return max(count - self._level, 0) / self._rate

    def _fill(self, now: float) -> None:
        if now > self._at:
            level = self._level + (now - self._at) * self._rate
            self._level = level if level < self._burst else self._burst
        self._at = now
