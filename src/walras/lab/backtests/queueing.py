"""How long a bot's orders waited in the queue."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

ORDER_COLUMNS = "t", "seq", "account", "id", "event", "price", "qty", "tif", "stop"


@dataclass
class Stays:
    """The seconds of each stay in a queue, by how it ended. A first fill ends one."""

    filled: list[float] = field(default_factory=list)
    withdrawn: list[float] = field(default_factory=list)
    still_waiting: int = 0

    @property
    def figures(self) -> dict[str, Any]:
        def quantile(seconds: list[float], share: float) -> float | None:
            return round(float(np.quantile(seconds, share)), 9) if seconds else None

        return {
            "stays": len(self.filled) + len(self.withdrawn) + self.still_waiting,
            "filled": len(self.filled),
            "median_to_fill": quantile(self.filled, 0.5),
            "p90_to_fill": quantile(self.filled, 0.9),
            "median_to_withdrawal": quantile(self.withdrawn, 0.5),
        }


def stays(rows: Iterable[dict[str, Any]]) -> Stays:
    """From one account's rows of `orders` and `fills`, in order of `seq`.

    A stay begins when a limit order enters or goes to the back, unless it trades in full at once.
    """
    found = Stays()
    terms: dict[str, tuple[float, float]] = {}
    since: dict[str, float] = {}
    for row in rows:
        id, t, event = row["id"], row["t"], row.get("event", "fill")
        if event == "accepted":
            if row["price"] is not None and row["stop"] is None and row["tif"] in ("gtc", "gtd"):
                terms[id], since[id] = (row["price"], row["qty"]), t
        elif id not in terms or event == "rejected":
            continue
        elif event == "fill":
            price, qty = terms.pop(id)
            if row["maker"] and id in since:
                found.filled.append(t - since.pop(id))
            if qty > row["qty"]:
                terms[id] = price, qty - row["qty"]
            else:
                since.pop(id, None)
        else:
            price, qty = terms.pop(id)
            moves = event == "amended" and (row["price"] != price or row["qty"] > qty)
            if (moves or event == "cancelled") and id in since:
                found.withdrawn.append(t - since.pop(id))
            if event == "amended":
                terms[id] = row["price"], row["qty"]
            if moves:
                since[id] = t
    found.still_waiting = len(since)
    return found
