from functools import partial

import pytest

from walras import clearing


@pytest.fixture(params=["cpu", "torch"])
def clear(request):
    """`clear` on each back end."""
    if request.param == "torch":
        torch = pytest.importorskip("torch", reason="needs torch")
        threads = torch.get_num_threads()
        torch.set_num_threads(1)  # On a busy machine, its threads spin while they wait.
        request.addfinalizer(lambda: torch.set_num_threads(threads))
    return partial(clearing.clear, backend=request.param)
