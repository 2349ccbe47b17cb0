"""How a quantity is shared among orders that want more than there is."""

from collections.abc import Sequence

from walras.protocol.designs.book import Allocation


def allocate(
    supply: int, wanted: Sequence[int], rule: Allocation, total: int | None = None
) -> list[int]:
    """Share `supply` lots among orders given in order of arrival.

    Pro rata, shares are rounded down, and the lots left over go one each to the largest orders,
    and among equals to the earliest. Given the `total` that all want, `wanted` may leave out
    orders that get nothing.
    """
    total = sum(wanted) if total is None else total
    if supply >= total:
        return list(wanted)
    if rule == "fifo":
        shares = []
        for lots in wanted:
            shares.append(min(lots, supply))
            supply -= shares[-1]
        return shares
    shares = [supply * lots // total for lots in wanted]
    largest_first = sorted(range(len(wanted)), key=lambda index: -wanted[index])
    for index in largest_first[: supply - sum(shares)]:
        shares[index] += 1
    return shares
