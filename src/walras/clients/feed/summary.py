"""A feed's report in words."""

from collections.abc import Iterator, Mapping

from walras.clients.feed.agreement import Agreement, Comparison, Depth
from walras.clients.feed.player import Report


def summary(report: Report) -> Iterator[str]:
    yield (
        f"Played {report.rows:,} rows into {report.market} in {report.seconds:.1f} s: "
        f"{report.commands:,} commands, {report.trades:,} trades, volume {report.volume:,}."
    )
    if report.unseen_trades:
        shown = report.trades - report.unseen_trades
        yield f"Of those, {shown:,} trades met displayed orders. The rest were hidden, or auctions."
    if report.inferred or report.stale:
        yield f"Orders inferred: {report.inferred:,}. Stale orders removed: {report.stale:,}."
    if report.corrections:
        yield f"The book file made {report.corrections:,} corrections."
    if report.skipped:
        yield f"Rows that changed no order: {_counts(report.skipped)}."
    if report.rejected:
        yield f"Commands rejected: {_counts(report.rejected)}."
    if report.agreement and report.agreement.last:
        yield from _agreement(report.agreement)


def _agreement(agreement: Agreement) -> Iterator[str]:
    def share(count: int) -> str:
        # Rounded down, so that 100% means every one.
        percent = count * 10_000 // agreement.compared / 100
        return f"{count:,} of {agreement.compared:,} books ({percent:g}%)"

    yield f"The best level agrees on {share(agreement.best_level)}."
    if agreement.depth > 1:
        yield f"All {agreement.depth} levels agree on {share(agreement.all_levels)}."
    if first := agreement.first_difference:
        level = next(n for n in range(agreement.depth) if _at(first.ours, n) != _at(first.venue, n))
        yield f"First difference, after line {first.line:,}, at level {level + 1}:"
        yield from _both(first, level)
    if agreement.last:
        yield "Final quote:"
        yield from _both(agreement.last, 0)


def _both(comparison: Comparison, level: int) -> Iterator[str]:
    yield f"  ours   {_at(comparison.ours, level)}"
    yield f"  venue  {_at(comparison.venue, level)}"


def _at(depth: Depth, level: int) -> str:
    bid = "{1} bid at {0}".format(*depth.bids[level]) if depth.bids[level:] else "no bid"
    ask = "{1} offered at {0}".format(*depth.asks[level]) if depth.asks[level:] else "no offer"
    return f"{bid}, {ask}"


def _counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in sorted(counts.items()))
