"""Spreading work over this machine's cores."""

import ast
import logging
import multiprocessing
import os
import signal
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from walras.lab.agenda import SimulationError
from walras.protocol.streams import escape_streams, is_escaping

log = logging.getLogger("walras.lab")

T = TypeVar("T")
R = TypeVar("R")


def on_cores(
    work: Callable[[T], R], tasks: Sequence[T], workers: int | None
) -> Iterator[tuple[T, R]]:
    """Each task with its result, as they finish. By default there is one worker a core."""
    workers = usable_cores(min(workers or cores(), len(tasks))) if tasks else 1
    if workers == 1:
        yield from ((task, work(task)) for task in tasks)
        return
    with processes(workers) as pool:
        futures = {pool.submit(work, task): task for task in tasks}
        for future in as_completed(futures):
            yield futures[future], future.result()


def usable_cores(wanted: int | None) -> int:
    """How many workers can be had, of those wanted. 1 means that this process must do the work."""
    workers = max(wanted or cores(), 1)
    if workers > 1 and (place := _unguarded_call()):
        log.warning(
            "%s: this runs on one core, since each worker here would run the whole script again. "
            'To use them all, put the script\'s work under `if __name__ == "__main__":`.',
            place,
        )
        return 1
    return 1 if multiprocessing.current_process().daemon else workers  # It may have no children.


@contextmanager
def processes(workers: int) -> Iterator[Executor]:
    pool = ProcessPoolExecutor(workers, None, _start_worker, (is_escaping(),))
    try:
        yield pool
    except BrokenExecutor:
        raise SimulationError("A worker process died, perhaps for want of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(escapes: bool) -> None:
    # On Ctrl-C the workers end at once and in silence, and the parent speaks for all.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if escapes:
        escape_streams()


def _unguarded_call() -> str | None:
    """The line of the main script that led here, if a worker that imports the script would run it.

    Workers do import it wherever they are not forked: on macOS, and from Python 3.14 on.
    """
    main = sys.modules["__main__"]
    path, name = getattr(main, "__file__", None), getattr(main.__spec__, "name", "")
    method = multiprocessing.get_start_method(True) or multiprocessing.get_all_start_methods()[0]
    if method == "fork" or path is None or name.rpartition(".")[2] == "__main__":
        return None
    for frame, line in traceback.walk_stack(sys._getframe()):
        if frame.f_locals is vars(main) and not _is_guarded(Path(path), line):
            return f"{Path(path).name}, line {line}"
    return None


def _is_guarded(script: Path, line: int) -> bool:
    try:
        tree = ast.parse(script.read_bytes())
    except (OSError, SyntaxError, ValueError):  # It was piped in, or has changed since.
        return False
    return any(
        "__name__" in ast.unparse(node.test) and node.lineno <= line <= (node.end_lineno or 0)
        for node in ast.walk(tree)
        if isinstance(node, ast.If)
    )


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
