"""A row sets the paper, the formula and the simulation side by side, and judges them."""

import math
from decimal import Decimal
from typing import Literal, NamedTuple

from msgspec import Struct

from walras.lab.compare.estimates import Estimate

Verdict = Literal[
    "agrees", "borderline", "inconclusive", "differs from paper", "differs from formula", "measured"
]
Evidence = Literal["paper", "deviation", "formula", "none"]
"""What a row tests: a value or claim of the paper, that a trader gains nothing by deviating, or
only that bots do what a formula says. The last is the weakest, for the two may share an error."""

BORDERLINE = 2.0
"""One row in twenty misses its interval by chance, but hardly any by this many half-widths."""


class Printed(Struct, frozen=True, tag="printed"):
    """A number in a paper, which stands for any within `rounding` of it."""

    text: str
    value: float
    rounding: float


class Claim(Struct, frozen=True, tag="claim"):
    """What a paper says in words, and whether the simulation bears it out, if it can tell."""

    text: str
    holds: bool | None


class Bound(NamedTuple):
    """A claim that a value lies on one `side` of `limit`, or, unless `strict`, at it."""

    text: str
    side: int
    limit: float = 0.0
    strict: bool = True


class Exact(NamedTuple):
    """A claim that a value is this one, which a proposition gives in any economy."""

    text: str
    value: float


def printed(text: str, rounding: float | None = None) -> Printed:
    """By default, the rounding is half of the last digit."""
    if rounding is None:
        rounding = 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent)
    return Printed(text, float(text), rounding)


def above(limit: float = 0.0, text: str = "") -> Bound:
    return Bound(text or f"above {limit:.3g}", 1, limit)


def below(limit: float = 0.0, text: str = "") -> Bound:
    return Bound(text or f"below {limit:.3g}", -1, limit)


def at_most(limit: float = 0.0, text: str = "") -> Bound:
    return Bound(text or f"{limit:.3g} or less", -1, limit, strict=False)


def equal(value: float, text: str = "") -> Exact:
    return Exact(text or f"{value:.5g}", value)


class Row(Struct, frozen=True):
    """`resolution` is how far ticks and lots alone can move the simulated value."""

    label: str
    paper: Printed | Claim | None
    formula: float | None
    simulated: Estimate
    resolution: float
    verdict: Verdict
    evidence: Evidence = "none"


def row(
    label: str,
    simulated: Estimate | float,
    formula: float | None = None,
    paper: Printed | Claim | Bound | Exact | None = None,
    resolution: float = 0.0,
) -> Row:
    """A simulated value that is a plain number involves no chance, and so has no interval."""
    found = _estimate(simulated)
    from_formula = None if formula is None else _distance(found, formula, resolution)
    from_paper, unsure = None, _too_wide(found, formula, resolution)
    if isinstance(paper, Printed):
        from_paper = _distance(found, paper.value, resolution + paper.rounding)
        unsure |= _too_wide(found, paper.value, resolution + paper.rounding)
    elif isinstance(paper, Exact):
        from_paper = _distance(found, paper.value, resolution)
        unsure |= _too_wide(found, paper.value, resolution)
        paper = Claim(paper.text, from_paper <= 1)
    elif isinstance(paper, Bound):
        from_paper = _trespass(found, paper, resolution)
        is_open = paper.strict and from_paper <= 1 and not _clears(found, paper)
        unsure |= is_open
        paper = Claim(paper.text, None if is_open else from_paper <= 1)
    elif paper and paper.holds is not None:
        from_paper = 0.0 if paper.holds else math.inf
    evidence: Evidence = "none" if formula is None else "formula"
    evidence = evidence if from_paper is None else "paper"
    verdict = _verdict(from_formula, from_paper, unsure)
    return Row(label, paper, formula, found, resolution, verdict, evidence)


def deviation(
    label: str,
    gain: Estimate | float,
    formula: float | None = None,
    resolution: float = 0.0,
    *,
    within: float = 0.0,
    papers: bool = True,
) -> Row:
    """What one trader gains by leaving a strategy, the paper's or else our own: it must be nothing.

    The test is inconclusive unless it rules out a gain of `within`, which need be above zero only
    where the trader should be indifferent.
    """
    found = _estimate(gain)
    gained = _trespass(found, at_most(), resolution)
    from_formula = 0.0 if formula is None else _distance(found, formula, resolution)
    is_open = gained <= 1 and (found.high or 0) > within + resolution
    unsure = is_open or _too_wide(found, formula, resolution + within)
    if papers:
        verdict = _verdict(from_formula, gained, unsure)
    else:
        verdict = _verdict(max(from_formula, gained), None, unsure)
    claim = Claim("0 or less", None if is_open else gained <= 1) if papers else None
    return Row(label, claim, formula, found, resolution, verdict, "deviation")


def _estimate(simulated: Estimate | float) -> Estimate:
    return simulated if isinstance(simulated, Estimate) else Estimate(float(simulated), None, None)


def _distance(found: Estimate, target: float, slack: float) -> float:
    """From the target, in half-widths of the interval."""
    return math.inf if found.mean is None else _widths(found, abs(found.mean - target) - slack)


def _trespass(found: Estimate, bound: Bound, slack: float) -> float:
    """How far on the wrong side of a bound, in half-widths of the interval."""
    if found.mean is None:
        return math.inf
    if bound.strict and not found.margin and not slack and found.mean == bound.limit:
        return math.inf
    return _widths(found, bound.side * (bound.limit - found.mean) - slack)


def _widths(found: Estimate, gap: float) -> float:
    if gap <= 0:
        return 0.0
    return gap / found.margin if found.margin and math.isfinite(gap) else math.inf


def _clears(found: Estimate, bound: Bound) -> bool:
    """Whether the whole interval lies on the claimed side."""
    return bound.side * ((found.mean or 0) - bound.limit) > (found.margin or 0)


def _too_wide(found: Estimate, target: float | None, slack: float) -> bool:
    """Whether the interval cannot tell the target from zero."""
    if target is None or abs(target) <= slack or not found.margin:
        return False
    return found.margin >= abs(target) or not found.sign


def _verdict(from_formula: float | None, from_paper: float | None, unsure: bool) -> Verdict:
    if from_formula is None and from_paper is None:
        return "measured"
    if (from_formula or 0) > BORDERLINE:
        return "differs from formula"
    if (from_paper or 0) > BORDERLINE:
        return "differs from paper"
    if unsure:
        return "inconclusive"
    return "borderline" if max(from_formula or 0, from_paper or 0) > 1 else "agrees"
