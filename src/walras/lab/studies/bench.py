"""Where runs happen: in this process, on the local cores or on a Dask cluster.

A run depends on what it is given alone, so the place changes no figure.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Executor, as_completed
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Self, TypeVar

from walras.lab.agenda import SimulationError
from walras.lab.cores import processes, usable_cores
from walras.lab.studies.fingerprints import own_code
from walras.lab.studies.plans import Plan
from walras.lab.studies.setups import Row, Run, perform, perform_parcel

T = TypeVar("T")

CONNECT_SECONDS = 10

Progress = Callable[[int, int], object]
"""Is told how many runs are done, of how many that are known to be needed."""


class Bench:
    """Carries out runs, each only once. `resume` is a file that keeps their rows as they come."""

    def __init__(
        self,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
        resume: Path | str | None = None,
    ) -> None:
        self._workers, self._scheduler, self._resume = workers, scheduler, resume
        self._progress = progress or (lambda done, total: None)
        self._rows: dict[str, Row] = {}
        self._asked: set[str] = set()
        self._stack = ExitStack()
        self._file: IO[str] | None = None
        self._executor: Executor | None = None

    def __enter__(self) -> Self:
        if self._resume is not None:
            path = Path(self._resume)
            self._rows = _kept(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._stack.enter_context(path.open("a", 1, "utf-8"))
            self._file.write("\n" if self._file.tell() else "")  # The last line may be torn.
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def rows(self, runs: Sequence[Run]) -> list[Row]:
        keys = [run.key for run in runs]
        wanted = {key: run for key, run in zip(keys, runs, strict=True) if key not in self._rows}
        self._asked.update(keys)
        total = len(self._asked)
        self._progress(total - len(wanted), total)
        for done, (key, row) in enumerate(self._perform(wanted), total - len(wanted) + 1):
            self._rows[key] = row
            if self._file:
                self._file.write(json.dumps({"code": own_code(), "run": key, "row": row}) + "\n")
            self._progress(done, total)
        return [self._rows[key] for key in keys]

    def follow(self, plan: Plan[Run, Row, T]) -> T:
        """Do the runs that a plan asks for, until it has its result."""
        try:
            runs = next(plan)
            while True:
                runs = plan.send(self.rows(runs))
        except StopIteration as end:
            result: T = end.value
            return result

    def _perform(self, runs: Mapping[str, Run]) -> Iterator[tuple[str, Row]]:
        executor = self._executor or self._start(len(runs))
        if executor is None:
            yield from ((key, perform(run)) for key, run in runs.items())
            return
        futures = {
            executor.submit(perform_parcel, run.setup.parcel, run.seed, run.plays): key
            for key, run in runs.items()
        }
        yield from ((futures[future], future.result()) for future in as_completed(futures))

    def _start(self, runs: int) -> Executor | None:
        if self._scheduler and runs:
            self._executor = self._stack.enter_context(_cluster(self._scheduler))
        elif runs > 1:
            self._workers = usable_cores(self._workers)
            if self._workers > 1:
                self._executor = self._stack.enter_context(processes(self._workers))
        return self._executor


def _kept(path: Path) -> dict[str, Row]:
    """The rows that this very code wrote. Raises `ValueError` for a file of something else."""
    rows = {}
    lines = path.read_bytes().splitlines() if path.exists() else []
    if lines and not b'{"code": '.startswith(lines[0][:9]):
        raise ValueError(f"{path} is no file of runs: name another to resume from.")
    for line in lines:
        with suppress(ValueError, KeyError, TypeError):
            if (entry := json.loads(line))["code"] == own_code():
                rows[entry["run"]] = entry["row"]
    return rows


@contextmanager
def _cluster(scheduler: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise ValueError("A scheduler needs Dask: install walras[dask].") from None
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except (distributed.KilledWorker, CancelledError, ConnectionError) as error:
            raise SimulationError(f"The cluster lost a run: {error}") from None
