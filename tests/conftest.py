import gc
import os

import pytest
from hypothesis import settings

# The workers fill the cores already, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

# With torch, SciPy and Numba loaded, the usual pace of collecting takes much of a worker's time.
gc.set_threshold(50_000, 20, 100)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


SLOW_FIRST = (
    "live/test_up",
    "faults/",
    "web/",
    "feed/test_live",
    "deployment/",
    "docs/",
    "reproduce/",
    "live/",
    "fix/",
    "load/",
    "services/",
    "learning/",
    "kernel/",
    "lab/",
)


def pytest_collection_modifyitems(items):
    """The long files start first, so that the workers finish together."""

    def rank(item):
        places = (n for n, part in enumerate(SLOW_FIRST) if f"tests/{part}" in item.nodeid)
        return next(places, len(SLOW_FIRST))

    items.sort(key=rank)


def pytest_collection_finish():
    """Modules and tests last until the end, so no full collection need walk them."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skips_in_ci((yield))


def _fail_skips_in_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    """A whole live exchange that a file's tests share. Open your own markets, and kill nothing."""
    from tests.support.live import Stack

    with Stack(tmp_path_factory.mktemp("exchange")) as stack:
        yield stack


def pytest_make_parametrize_id(val):
    """Raw bytes make a long name that nobody can read."""
    return f"{len(val)} bytes" if isinstance(val, bytes) else None
