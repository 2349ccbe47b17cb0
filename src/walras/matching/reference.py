"""What a market makes of the quotes of the market that it follows."""

from walras.protocol import Number, ReferenceQuote

_HALF = Number("0.5")


def midpoint(quote: ReferenceQuote) -> Number | None:
    """None while the reference market is one-sided, crossed or halted."""
    if quote.halted or quote.bid is None or quote.ask is None or quote.bid > quote.ask:
        return None
    return (quote.bid + quote.ask) * _HALF


def within_spread(quote: ReferenceQuote, price: Number) -> bool:
    """Whether a price is neither below the best bid nor above the best offer."""
    return (quote.bid is None or price >= quote.bid) and (quote.ask is None or price <= quote.ask)
