"""A client's copy of what the exchange has told it, and its place in each market's events."""

from walras.clients.seat.blotter import Blotter
from walras.protocol import Book, Event, Listing, PrivateEvent, Settings
from walras.protocol.frames import Pong, Subscribe, Welcome


class Mirror:
    """A market's private and public events are two streams, each resumed from its own place."""

    def __init__(self) -> None:
        self.account: str | None = None
        self.books: dict[str, Book] = {}
        self.blotter = Blotter()
        self.places: dict[str, int] | None = None
        """The last private `seq` of each market, once there has been a login."""
        self.subscribed: dict[str, bool] = {}
        """For each subscription, whether its book is loaded."""

    def welcome(self, welcome: Welcome[Settings]) -> None:
        self.account = welcome.account
        for listing in welcome.markets:
            self.add_market(listing)
        if not welcome.resumed:
            self.places = dict(welcome.seqs)
            self.subscribed = dict.fromkeys(self.subscribed, False)
            if welcome.balance is not None:
                self.blotter.balance = welcome.balance

    def add_market(self, listing: Listing[Settings]) -> None:
        settings = listing.settings
        if (book := self.books.get(settings.name)) is None or book.settings != settings:
            self.books[settings.name] = Book(settings)

    def subscription(self, market: str) -> Subscribe:
        return Subscribe(market, self.books[market].seq if self.subscribed[market] else None)

    def apply(self, event: Event) -> bool:
        """Take in an event, unless it has been seen or is not for this client. Says which."""
        book = self.books[event.market]
        if not isinstance(event, PrivateEvent):
            if not self.subscribed.get(event.market) or event.seq <= book.seq:
                return False
            book.apply(event)
            return True
        assert self.places is not None
        if event.account != self.account or event.seq <= self.places.get(event.market, 0):
            return False
        self.places[event.market] = event.seq
        self.blotter.apply(event, book.instrument)
        return True

    def advance(self, pong: Pong) -> None:
        """Nothing was missed up to here. Without this, a quiet account's place would be trimmed."""
        assert self.places is not None
        for market, seq in pong.seqs.items():
            self.places[market] = max(self.places.get(market, 0), seq)
            if self.subscribed.get(market):
                self.books[market].seq = max(self.books[market].seq, seq)
