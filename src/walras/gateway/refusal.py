"""The errors that a gateway gives, over HTTP and on the WebSocket alike."""

STATUS = {
    "malformed": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "not_found": 404,
    "unknown_market": 404,
    "taken": 409,
    "conflict": 409,
    "gap": 410,
    "too_large": 413,
    "rate_limited": 429,
    "full": 429,
    "unavailable": 503,
    "outcome_unknown": 504,
}


class Refusal(Exception):
    def __init__(self, code: str, reason: str) -> None:
        super().__init__(reason)
        self.code = code
        self.reason = reason
        self.status = STATUS[code]


def unavailable(cause: str = "The exchange's bus is not answering.") -> Refusal:
    return Refusal("unavailable", f"{cause} Nothing was done: try again.")


def outcome_unknown() -> Refusal:
    return Refusal(
        "outcome_unknown",
        "No answer came in time, and the command may yet be carried out. "
        "Resending it with the same id or ref is safe.",
    )
