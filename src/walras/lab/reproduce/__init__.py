"""The papers' results, reproduced by equilibrium bots that trade through the real engines."""

from walras.lab.reproduce.findings import Finding, Row
from walras.lab.reproduce.report import reproduction_report
from walras.lab.reproduce.run import STUDIES, Outcome, Reproduction, reproduce

__all__ = [
    "STUDIES",
    "Finding",
    "Outcome",
    "Reproduction",
    "Row",
    "reproduce",
    "reproduction_report",
]
