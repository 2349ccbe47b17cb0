"""Runs the studies' experiments on the local cores. The place changes no figure."""

from collections.abc import Callable
from functools import partial
from importlib import import_module

from msgspec import Struct

from walras.lab.cores import on_cores
from walras.lab.reproduce.findings import Experiment, Finding, Row, Study, Trial
from walras.protocol.words import unknown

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
    for timed, cores in ((False, workers), (True, 1)):
        chosen = [study for study in studies.values() if study.timed == timed]
        experiments = [experiment for study in chosen for experiment in study.experiments]
        for experiment, findings in on_cores(partial(_perform, trial), experiments, cores):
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
        raise ValueError(unknown("study", name, [*STUDIES, "all"]))
    return names


def _load(name: str) -> Study:
    study: Study = import_module(f"{__package__}.{STUDIES[name]}").STUDY
    return study


def _perform(trial: Trial, experiment: Experiment) -> list[Finding]:
    return experiment(trial)
