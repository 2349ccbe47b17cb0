"""A whole exchange in a temporary folder, with each of its processes to hand."""

import sys
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.support.live import Stack


class Checkout(Stack):
    """Runs the services of another checkout, on this interpreter and its libraries."""

    def __init__(self, source, *arguments, **settings):
        super().__init__(*arguments, **settings)
        self._source = Path(source).resolve() / "src"
        if not (self._source / "walras").is_dir():
            sys.exit(f"{source} is no checkout of Walras.")

    def _start_service(self, service, env):
        return super()._start_service(service, env | {"PYTHONPATH": str(self._source)})


@contextmanager
def exchange(checkout=None):
    """Of this checkout, or of the one given."""
    stack = partial(Checkout, checkout) if checkout else Stack
    with (
        tempfile.TemporaryDirectory(prefix="walras-") as folder,
        stack(Path(folder), forked=False, log_level="error") as stack,
    ):
        psutil.cpu_times_percent()
        yield stack
        stolen = getattr(psutil.cpu_times_percent(), "steal", 0)
        print(f"Other virtual machines took {stolen:.1f}% of this one's time.")


def families(stack):
    """Each service's process with its children, by name."""
    heads = {name: psutil.Process(process.pid) for name, process in stack.processes.items()}
    return {name: [head, *head.children(recursive=True)] for name, head in heads.items()}


def cpu_seconds(stack):
    """By service, with the children that have ended: the bus rewrites its log in one."""
    return {name: _total(each, _cpu) for name, each in families(stack).items()}


def megabytes(stack):
    """By service. A forked child shares its parent's pages, so the largest of a family counts."""
    return {name: _total(each, _resident, max) / 1e6 for name, each in families(stack).items()}


def verdict(met):
    return "met" if met else "MISSED"


def _cpu(process):
    return sum(process.cpu_times()[:4])


def _resident(process):
    return process.memory_info().rss


def _total(processes, measure, join=sum):
    values = []
    for process in processes:
        try:
            values.append(measure(process))
        except psutil.NoSuchProcess:
            continue
    return join(values)
