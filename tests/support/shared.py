"""Outside data, which lives beside the checkout and is never committed."""

from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def shared_data(name):
    """The path of an outside file. Skips the test on a machine that lacks it."""
    if not DATA.is_dir():
        pytest.skip("the outside data is not in ../shared/data")
    return DATA / name
