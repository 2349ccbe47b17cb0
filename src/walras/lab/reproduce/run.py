"""Runs the studies' experiments on the local cores. The place changes no figure."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import partial
from importlib import import_module
from typing import Any, get_origin, get_type_hints

from msgspec import Struct

from walras.files.validation import Invalid, validate
from walras.lab.cores import on_cores
from walras.lab.reproduce.findings import Experiment, Finding, Row, Study, Trial
from walras.protocol.plain import plain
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
    """What one study found, in the `economy` given. `is_papers` unless a reader changed that."""

    name: str
    title: str
    paper: str
    findings: list[Finding]
    economy: dict[str, Any] = {}
    is_papers: bool = True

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
    settings: Mapping[str, object] | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Reproduction:
    """Run one study, or `all`. `quick` takes fewer samples, and `settings` change the economy.

    Raises `ValueError` for a bad name or setting.
    """
    studies = {each: _load(each) for each in study_names(name)}
    trial = Trial(seed, quick, own_economy(name, settings or {}))
    experiments = [each for study in studies.values() for each in study.experiments]
    timed = [each for study in studies.values() for each in study.timed]
    found: dict[Experiment, list[Finding]] = {}
    progress(0, len(experiments))
    for chosen, cores in ([each for each in experiments if each not in timed], workers), (timed, 1):
        for experiment, findings in on_cores(partial(_perform, trial), chosen, cores):
            found[experiment] = findings
            progress(len(found), len(experiments))
    outcomes = []
    for each, study in studies.items():
        findings = [finding for experiment in study.experiments for finding in found[experiment]]
        economy = asdict(trial.economy_or(study.economy))
        outcomes.append(Outcome(each, study.title, study.paper, findings, economy, trial.is_papers))
    return Reproduction(seed, quick, outcomes)


def own_economy(name: str, settings: Mapping[str, object]) -> object:
    """The economy that `settings` make of a study's, or None if it is still the paper's."""
    first, *others = study_names(name)
    if not settings:
        return None
    if others:
        raise ValueError("Each paper has an economy of its own: to set one, name its study.")
    study = _load(first)
    hints = get_type_hints(type(study.economy))
    economy = replace(study.economy, **{key: _read(key, settings[key], hints) for key in settings})
    study.check(economy)
    return None if economy == study.economy else economy


def _read(key: str, value: object, hints: Mapping[str, Any]) -> object:
    if key not in hints:
        raise ValueError(unknown("key", key, hints))
    value = plain(value)
    if get_origin(hints[key]) is tuple and not isinstance(value, list | tuple):
        value = [each for each in str(value).split(",") if each]  # As `walras theory` takes them.
    try:
        return validate(value, hints[key])
    except Invalid as error:
        raise ValueError(f"{key}: {error}") from None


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
