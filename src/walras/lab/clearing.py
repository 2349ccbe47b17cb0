"""The clearing worker's part, for drivers that run in one process."""

from walras.protocol import Command, Job


def solve(job: Job) -> Command:
    """The solver is imported on first use, so that a run with no flow market never loads it."""
    from walras.clearing import jobs

    return jobs.solve(job)
