from walras.gateway import unposted
from walras.protocol import ZERO, Level, Transfer, number, pack
from walras.protocol.journal import Commit, Position


def commit(n):
    """Events 2n - 1 and 2n: Ann gets n in cash, and the public sees something."""
    paid = Transfer("X", 2 * n - 1, 0.0, "ann", number(n), {}, "test")
    return Commit(Position(2 * n, n), b"", pack([paid, Level("X", 2 * n, 0.0, "buy", ZERO, ZERO)]))


def holding(count):
    held = unposted.Unposted()
    for n in range(1, count + 1):
        held.add(commit(n))
    return held


def test_it_gives_an_accounts_postings_since_the_ledgers_place():
    held = holding(4)
    assert [each.cash for each in held.of("ann", 4)] == [3, 4]
    assert list(held.of("bob", 0)) == []
    held.forget(6)
    assert (held.after, [each.cash for each in held.of("ann", 6)]) == (6, [4])


def test_without_a_ledger_it_drops_the_oldest_and_says_so(monkeypatch):
    monkeypatch.setattr(unposted, "MAX_BYTES", 2_000)
    held = holding(100)
    assert 190 <= held.after < 200
    kept = [each.cash for each in held.of("ann", held.after)]
    assert kept == list(range(held.after // 2 + 1, 101))
