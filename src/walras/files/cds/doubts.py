"""Checks of a whole auction, for what no single row shows."""

from collections.abc import Iterable, Sequence

from walras.files.cds.auction import AuctionFile, Submitted
from walras.protocol import Number, Order, Side
from walras.protocol.designs.cds import CdsQuote, CdsRequest, CdsSettings

# Sizes this far from the quotation amount are likelier to be in another unit than meant.
_OUT_OF_PROPORTION = 50


def check_auction(auction: AuctionFile, settings: CdsSettings) -> None:
    """Raises `InputError`, or warns where the files may well mean what they say."""
    quoted = _quoted_prices(auction.submissions)
    _check_carried(auction, quoted)
    if settings.rules == "isda":
        _check_unmarked(auction, quoted, settings.quotation_amount)
        _check_proportion(auction.submissions, settings)
    unused = "band" if settings.rules == "isda" else "cap"
    if unused in auction.terms:
        auction.error(f"`{unused}` has no effect under the rules `{settings.rules}`.").warn()


def _quoted_prices(submissions: Iterable[Submitted]) -> dict[tuple[str, Side], Number]:
    prices: dict[tuple[str, Side], Number] = {}
    for dealer, command, _ in submissions:
        if isinstance(command, CdsQuote):
            prices[dealer, "buy"], prices[dealer, "sell"] = command.bid, command.offer
    return prices


def _check_carried(auction: AuctionFile, quoted: dict[tuple[str, Side], Number]) -> None:
    """A marked row is left out, so it must be a quote: at its price, or repriced to a worse."""
    left = dict(quoted)
    for dealer, side, price, blame in auction.carried:
        quote = left.pop((dealer, side), None)
        if quote is None or (price > quote if side == "buy" else price < quote):
            raise blame(
                f"The mark says that this is a quote carried from stage one, but {dealer} has no "
                "such quote to carry. If it is a limit order, remove the mark."
            )


def _check_unmarked(
    auction: AuctionFile, quoted: dict[tuple[str, Side], Number], size: Number
) -> None:
    """The auction carries quotes in by itself, so one that is listed again would count twice."""
    if auction.carried:
        return
    repeats = [
        each
        for each in auction.submissions
        if isinstance(order := each.command, Order)
        and order.qty == size
        and quoted.get((each.dealer, order.side)) == order.price
    ]
    advice = "If it was carried from stage one, put `**` after the dealer."
    for _, order, blame in repeats:
        if order.id in auction.filled:
            raise blame(f"This repeats its dealer's quote. {advice} If not, remove the `*`.")
    if len(repeats) > max(1, len(quoted) / 4):
        cause = f"This is one of {len(repeats)} orders that repeat a quote, and count beside it."
        repeats[0].blame(f"{cause} {advice}").warn()


def _check_proportion(submissions: Sequence[Submitted], settings: CdsSettings) -> None:
    quotation = settings.quotation_amount
    for kind in (CdsRequest, Order):
        sized = [(each.command.qty, each) for each in submissions if isinstance(each.command, kind)]
        if sized:
            most, largest = max(sized, key=lambda pair: pair[0])
            least = min(qty for qty, _ in sized)
            # A size below the lot is rejected, with its own message.
            if settings.lot <= most < quotation / _OUT_OF_PROPORTION or least >= 1000 * quotation:
                sizes = f"The largest size is {most:,f}, and the quotation amount {quotation:,f}."
                largest.blame(f"{sizes} Is a unit missing, as in `Size (thousands)`?").warn()
