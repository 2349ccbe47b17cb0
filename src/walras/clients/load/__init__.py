"""The load tester: it drives a running exchange over real sockets, and checks the outcome."""

from walras.clients.load.plan import Plan
from walras.clients.load.report import Report, Sample, Step
from walras.clients.load.run import LoadTest, run

__all__ = ["LoadTest", "Plan", "Report", "Sample", "Step", "run"]
