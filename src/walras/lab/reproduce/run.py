"""Runs the studies' experiments on the local cores. The place changes no figure."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from difflib import get_close_matches
from importlib import import_module

from msgspec import Struct

from walras.lab.reproduce.findings import Experiment, Finding, Row, Study, Trial

STUDIES = {
    "workup": "size_discovery",
    "specialist": "specialist",
    "cds": "cds",
    "book": "book",
    "flow": "flow",
}
"""Each study's module, by the name of its design."""


class Outcome(Struct, frozen=True):
    """What one study found."""

    name: str
    title: str
    paper: str
    findings: list[Finding]

    @property
    def rows(self) -> list[Row]:
        return [row for finding in self.findings for row in finding.rows]


class Reproduction(Struct, frozen=True):
    seed: int
    quick: bool
    studies: list[Outcome]


def reproduce(
    name: str = "all",
    *,
    seed: int = 0,
    quick: bool = False,
    workers: int | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Reproduction:
    """Run one study, or `all`. `quick` takes fewer samples. Raises `ValueError` for a bad name."""
    studies = {each: _load(each) for each in study_names(name)}
    trial, found = Trial(seed, quick), dict[Experiment, list[Finding]]()
    total = sum(len(study.experiments) for study in studies.values())
    progress(0, total)
    for timed, cores in ((False, workers or os.cpu_count() or 1), (True, 1)):
        chosen = [study for study in studies.values() if study.timed == timed]
        experiments = [experiment for study in chosen for experiment in study.experiments]
        for experiment, findings in _perform(experiments, trial, cores):
            found[experiment] = findings
            progress(len(found), total)
    outcomes = []
    for each, study in studies.items():
        findings = [finding for experiment in study.experiments for finding in found[experiment]]
        outcomes.append(Outcome(each, study.title, study.paper, findings))
    return Reproduction(seed, quick, outcomes)


def study_names(name: str) -> list[str]:
    """The studies that a name stands for. A module's name does as well as its design's."""
    wanted = name.strip().lower().replace("-", "_")
    names = [each for each, module in STUDIES.items() if wanted in ("all", each, module)]
    if not names:
        close = get_close_matches(wanted, STUDIES, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"There are: {', '.join(STUDIES)}, all."
        raise ValueError(f"There is no study {name!r}. {hint}")
    return names


def _load(name: str) -> Study:
    study: Study = import_module(f"{__package__}.{STUDIES[name]}").STUDY
    return study


def _perform(
    experiments: Sequence[Experiment], trial: Trial, workers: int
) -> Iterator[tuple[Experiment, list[Finding]]]:
    workers = min(workers, len(experiments))
    if workers <= 1:
        yield from ((experiment, experiment(trial)) for experiment in experiments)
        return
    # On Ctrl-C the workers end at once and in silence, and the parent speaks for all.
    pool = ProcessPoolExecutor(workers, None, signal.signal, (signal.SIGINT, signal.SIG_DFL))
    try:
        futures = {pool.submit(experiment, trial): experiment for experiment in experiments}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)
