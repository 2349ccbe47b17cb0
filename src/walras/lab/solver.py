"""The clearing worker's part, for drivers that run in one process."""

from importlib import import_module

from walras.protocol import Command, Job


def solve(job: Job) -> Command:
    """The solver is imported on first use, so that a run with no flow market never loads it."""
    answer: Command = import_module("walras.clearing.jobs").solve(job)
    return answer
