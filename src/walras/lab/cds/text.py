"""An auction's result as text, in the order in which an official result is published."""

from collections.abc import Iterator, Sequence

from walras.lab.cds.auction import AuctionResult, Line
from walras.protocol import Number
from walras.protocol.words import printable

RULES = {"isda": "ISDA rules", "double": "double auction"}


def printout(result: AuctionResult) -> str:
    sections = [
        _heading(result),
        *_stage_one(result),
        *_stage_two(result),
        "\n".join(f"Note: {note}" for note in result.notes),
    ]
    return "\n\n".join(filter(None, sections))


def amount(value: Number) -> str:
    """With thousands separators, and every decimal that it has."""
    return f"{Number(str(value)):,f}"


def open_interest(result: AuctionResult) -> str:
    interest = result.initial.open_interest
    return f"{amount(abs(interest))} to {'buy' if interest > 0 else 'sell'}" if interest else "0"


def _heading(result: AuctionResult) -> str:
    terms = result.settings.terms
    limits = {
        "quotation amount": terms.quotation_amount if terms.rules == "isda" else None,
        "maximum spread": terms.max_spread,
        "cap": terms.cap,
        "band": terms.band,
    }
    given = [f"{name} {amount(value)}" for name, value in limits.items() if value is not None]
    title = printable(result.title)
    return f"Credit-event auction: {title}\n{', '.join([RULES[terms.rules], *given])}"


def _stage_one(result: AuctionResult) -> Iterator[str]:
    initial = result.initial
    uses = ["tradeable"] * initial.tradeable + ["in the midpoint"] * initial.averaged
    uses += [""] * (len(initial.pairs) - len(uses))
    rows = zip(result.ranking, initial.pairs, uses, strict=True)
    yield _table(
        "Initial markets",
        ["Dealer", "Bid", "Offer", "Dealer", ""],
        [[bidder, bid, offer, offerer, use] for (bidder, offerer), (bid, offer), use in rows],
    )
    if initial.midpoint is not None:
        yield f"Initial market midpoint: {initial.midpoint}"
    yield _table(
        "Physical settlement requests",
        ["Dealer", "Side", "Size", "Filled"],
        [[line.dealer, line.side, line.qty, line.filled] for line in result.requests],
    )
    yield f"Net open interest: {open_interest(result)}"
    yield _table("Adjustment amounts", ["Dealer", "Amount"], list(result.adjustments.items()))


def _stage_two(result: AuctionResult) -> Iterator[str]:
    final = result.final
    yield _table(
        "Limit orders",
        ["Dealer", "Side", "Price", "Size", "Filled", ""],
        [[o.dealer, o.side, o.price, o.qty, o.filled, _origin(o)] for o in result.orders],
    )
    lines = [f"Final price: {final.final_price}", f"Settlement price: {final.settlement_price}"]
    if final.unfilled:
        lines.insert(0, f"Open interest not filled: {amount(final.unfilled)}")
    yield "\n".join(lines)
    if result.protection:
        yield _table("Protection", ["Account", "Receives"], list(result.protection.items()))


def _origin(line: Line) -> str:
    remarks = ["from its quote"] if line.kind == "carried" else []
    if line.submitted != line.price:
        remarks.append(f"repriced from {line.submitted}")
    return ", ".join(remarks)


def _table(title: str, header: list[str], rows: Sequence[Sequence[object]]) -> str:
    if not rows:
        return f"{title}: none"
    columns = map(_column, header, zip(*rows, strict=True))
    lines = ("  " + "  ".join(cells) for cells in zip(*columns, strict=True))
    return "\n".join([title, *map(str.rstrip, lines)])


def _column(heading: str, values: Sequence[object]) -> list[str]:
    """Words to the left. Numbers to the right, with as many decimals as the longest has."""
    if isinstance(values[0], Number):
        places = max(len(str(value).partition(".")[2]) for value in values)
        cells, align = [heading, *(f"{value:,.{places}f}" for value in values)], str.rjust
    else:
        cells, align = [heading, *(printable(str(value)) for value in values)], str.ljust
    width = max(map(len, cells))
    return [align(cell, width) for cell in cells]
