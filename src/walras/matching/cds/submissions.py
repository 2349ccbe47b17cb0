"""What an auction has been sent, in whole ticks and lots."""

from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

from walras.matching.market import Reject
from walras.protocol import OrderId, Side

MAX_SUBMISSIONS = 20_000
MAX_PER_ACCOUNT = 2_000


class Quote(Struct, frozen=True, array_like=True, tag=True):
    """A dealer's two-way quote."""

    account: str
    id: OrderId
    bid: int
    offer: int


class Entry(Struct, frozen=True, array_like=True, tag=True):
    """Something that can be filled. A request has no price."""

    account: str
    id: OrderId
    kind: Literal["request", "carried", "limit"]
    side: Side
    lots: int
    price: int | None = None


Submission = Quote | Entry


class Submissions:
    """The open submissions, in order of receipt."""

    def __init__(self, saved: Iterable[Submission] = ()) -> None:
        self._all: dict[tuple[str, OrderId], Submission] = {}
        self._by_account: dict[str, dict[OrderId, Submission]] = {}
        for submission in saved:
            self.put(submission)

    def all(self) -> list[Submission]:
        return list(self._all.values())

    def quotes(self) -> list[Quote]:
        return [each for each in self._all.values() if isinstance(each, Quote)]

    def entries(self) -> list[Entry]:
        return [each for each in self._all.values() if isinstance(each, Entry)]

    def of(self, account: str) -> list[Submission]:
        return list(self._by_account.get(account, {}).values())

    def requested(self, side: Side) -> int:
        """The lots of all the physical settlement requests on a side."""
        requests = (entry for entry in self.entries() if entry.kind == "request")
        return sum(request.lots for request in requests if request.side == side)

    def find(self, account: str, order_id: OrderId) -> Submission:
        try:
            return self._all[account, order_id]
        except KeyError:
            raise Reject("unknown_order", f"You have no open order {order_id!r} here.") from None

    def add(self, submission: Submission) -> None:
        """Take a new submission, or raise `Reject` if its id is taken or there is no room."""
        own = self._by_account.get(submission.account, {})
        if submission.id in own:
            raise Reject("duplicate_id", f"You already have an open order {submission.id!r}.")
        if len(own) >= MAX_PER_ACCOUNT or len(self._all) >= MAX_SUBMISSIONS:
            limits = f"{MAX_SUBMISSIONS:,} submissions, and {MAX_PER_ACCOUNT:,} from one account"
            raise Reject("open_order_limit", f"An auction takes at most {limits}.")
        self.put(submission)

    def put(self, submission: Submission) -> None:
        """Store a submission. One that replaces another of the same id keeps its place."""
        self._all[submission.account, submission.id] = submission
        self._by_account.setdefault(submission.account, {})[submission.id] = submission

    def remove(self, submission: Submission) -> None:
        del self._all[submission.account, submission.id]
        del self._by_account[submission.account][submission.id]
