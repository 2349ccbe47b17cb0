"""Patient traders on both sides, with impatient ones and without (sections 6 and 7)."""

from collections.abc import Sequence
from itertools import pairwise

from walras.clients.equilibrium.book_plans import two_sides
from walras.lab.reproduce.book import economy as markets
from walras.lab.reproduce.book.economy import realised, seconds, time_average
from walras.lab.reproduce.findings import Finding, Trial, ratio
from walras.lab.reproduce.plots import chart, diamonds, dots, line, simulated, three_ways
from walras.lab.reproduce.rigs.book import TICK, Session, play
from walras.lab.reproduce.rows import Claim, below, equal, printed, row
from walras.theory import book as theory


def table_1(trial: Trial) -> list[Finding]:
    market, seeds = (
        markets.single_units(trial.economy_or(markets.TABLE_1)),
        trial.seeds("table", 20, 10),
    )
    book, duration = two_sides(market), seconds(market, trial.size(1500, 150))
    sessions, table = (
        play(market, seeds, duration, sides=2),
        theory.TABLE_1 if trial.is_papers else {},
    )
    rows = {
        state: row(
            f"f at {state}",
            found,
            book.seller_value(*state),
            printed(f"{table[state]:.3f}") if state in table else None,
            10 * TICK,
        )
        for state, found in realised(sessions).items()
    }
    traces = []
    for buyers in range(4):
        sellers = [m for m, n in rows if n == buyers]
        traces += [
            line(f"Buyers: {buyers}", sellers, (rows[m, buyers].formula for m in sellers), buyers),
            simulated("", sellers, [rows[m, buyers] for m in sellers], buyers),
        ]
    if drawn := [state for state in rows if state[1] < 4 and state in table]:
        traces.append(diamonds((m for m, _ in drawn), (table[state] for state in drawn)))
    quotes = {(each.state, each.bid, each.ask) for run in sessions for each in run.spells}
    low, high = market.low - 2 * TICK, market.high + 2 * TICK
    outside = len({state for state, bid, ask in quotes if bid < low or ask > high})
    due = len({state for state, _, _ in quotes}.intersection(book.states_quoting_outside()))
    finding = Finding(
        "Both sides (Table 1)",
        f"Four kinds of trader arrive, for {len(seeds)} runs of {duration:,g} s. f is the sellers' "
        "realised utility in each state (sellers, buyers) that every run visits.",
        [
            *rows.values(),
            row("States with a quote outside [B, A]", outside, due, Claim("none", not outside)),
        ],
        [chart("Realised utility and f", "Sellers in the book", "", traces)],
        "The values hold, but only because the bots may quote beyond A and B. Theorem 8 assumes "
        "that no quote lies there. Outside orders standing at A and B would go ahead of those."
        if outside
        else "",
    )
    return [finding, *_quote_moves(sessions, book)]


def _quote_moves(sessions: Sequence[Session], book: theory.TwoSides) -> list[Finding]:
    runs = [
        [
            (before.state, (after.bid - before.bid, after.ask - before.ask))
            for before, after in pairwise(session.spells)
            if after.after_market_sell and min(before.state) >= 2
        ]
        for session in sessions
    ]
    counts = [len(run) for run in runs]
    if not all(counts):
        return []
    bids, asks = ([sum(move[i] for _, move in run) for run in runs] for i in range(2))
    gaps = [bid - ask for bid, ask in zip(bids, asks, strict=True)]
    rows = [
        row(f"{label}, on average", ratio(totals, counts), None, below())
        for label, totals in (("Bid", bids), ("Ask", asks), ("Bid less ask", gaps))
    ]
    moves = sorted({state: move for run in runs for state, move in run}.items())
    names, traces = [str(state) for state, _ in moves], []
    for state, (bid, ask) in moves:
        due = book.quote_moves(*state)
        rows.append(
            row(f"Bid less ask, from {state}", bid - ask, due[0] - due[1], below(), 2 * TICK)
        )
    for i, name in enumerate(("Bid", "Ask")):
        traces.append(line("", names, (book.quote_moves(*state)[i] for state, _ in moves), i))
        traces.append(dots(name, names, (move[i] for _, move in moves), i))
    return [
        Finding(
            "Both quotes move after a market order (section 6.3)",
            "The changes in the public quotes after each market sell in those runs, with two or "
            "more traders on each side. A lone seller's ask stays at A, away from the boundary.",
            rows,
            [chart("Change after a market sell", "(Sellers, buyers) before it", "", traces)],
            "The paper says that both quotes fall, and the bid more. In some boundary states the "
            "ask falls more, since it holds a premium for exits that the sale makes rarer.",
        )
    ]


def homogeneous(trial: Trial) -> list[Finding]:
    market = markets.all_patient(trial.economy_or(markets.EQUAL_RATES))
    book, seeds = theory.solve_homogeneous(market), trial.seeds("homogeneous", 20, 10)
    duration = seconds(market, trial.size(1500, 200))
    sessions = play(market, seeds, duration, sides=2)
    found, spells = realised(sessions), [each for run in sessions for each in run.spells]
    sizes = [sellers for sellers, _ in found]
    rows = [
        row(
            f"Utility with {m} sellers, all patient", found[m, 0], book.value(m, 0), None, 10 * TICK
        )
        for m in sizes
    ]
    excess = sorted({each.state[0] - each.state[1] for each in spells})
    quotes = {m - n: ask if m else bid for _, (m, n), bid, ask, *_ in spells if m or n}
    waiting = [each for each in excess if each]
    traces = [
        line(
            "Formula",
            waiting,
            (book.ask(each) if each > 0 else book.bid(-each) for each in waiting),
        ),
        dots("Simulated", waiting, (quotes[each] for each in waiting)),
    ]
    charts = [
        chart("Realised utility and f", "Sellers in the book", "", three_ways(sizes, rows)),
        chart("The best quote", "Sellers less buyers", "", traces),
    ]
    both = time_average(sessions, lambda spell: min(spell.state) > 0)
    rows += [
        row("Share of time with both sides waiting", both, None, equal(0)),
        row("A lone seller's ask", quotes[1], None, equal((market.high + market.low) / 2), TICK),
    ]
    method = f"Only patient sellers and buyers arrive, for {len(seeds)} runs of {duration:,g} s."
    return [Finding("The homogeneous case (Theorems 10 and 11)", method, rows, charts)]
