"""A trading floor for credit-event auctions."""

from tests.support.floor import Floor

MILLION = 1_000_000


class AuctionFloor(Floor):
    """Stage one of the first auction is open. A quote is good for a million."""

    def __init__(self, **terms):
        super().__init__("cds", **{"quotation_amount": MILLION, "start": 0, **terms})
        self.wait(0)

    def quote(self, account, bid, offer, id="quote"):
        return self.send(account, "cds_quote", id=f"{id}{self.book.seq}", bid=bid, offer=offer)

    def quotes(self, **by_dealer):
        for dealer, (bid, offer) in by_dealer.items():
            assert self.quote(dealer, bid, offer).rejection is None

    def request(self, account, side, qty):
        self._newest[account] = id = f"request{self.book.seq}"
        return self.send(account, "cds_request", id=id, side=side, qty=qty)

    def end_stage(self):
        return self.send("operator", "cds_end_stage")

    def settle(self):
        """End stage two. Gives the final price, and the face that each account bought, net."""
        outcome = self.end_stage()
        bought = {}
        for fill in outcome.of("cds_fill"):
            qty = fill.qty if fill.side == "buy" else -fill.qty
            bought[fill.account] = bought.get(fill.account, 0) + qty
        return outcome.of("cds_final")[0].final_price, bought

    def latest(self, kind):
        return next(event for event in self.book.snapshot().latest if event.type == kind)

    @property
    def stage(self):
        return self.latest("cds_stage")

    @property
    def initial(self):
        return self.latest("cds_initial")

    @property
    def cash(self):
        return {name: held.cash for name, held in self.ledger.balances.items() if held.cash}


def stage_two(side, qty, **terms):
    """Stage two, with a midpoint of 40 from one quote of 39 to 41, and one request, from `fund`."""
    floor = AuctionFloor(**terms)
    floor.quotes(dealer=(39, 41))
    if qty:
        floor.request("fund", side, qty)
    floor.end_stage()
    return floor
