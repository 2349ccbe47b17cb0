import subprocess
import sys

import pytest

from walras.clearing import ClearingError, warm_up

AFTER_WARM_UP = """
import dataclasses, numpy as np
from numba.core import dispatcher
from tests.clearing.books import random_book
from walras.clearing import clear, generate, warm_up

warm_up()
def refuse(self, *arguments):
    raise SystemExit(f"{self.py_func.__name__} was not ready")
dispatcher.Dispatcher.compile = refuse

book = generate(assets=130, orders=20_000)
clear(dataclasses.replace(book, rate=np.frombuffer(book.rate.tobytes())), start=clear(book).prices)
for assets, orders, baskets in (1, 1, 0), (1, 2, 1), (130, 1, 1), (130, 2000, 0), (130, 2000, 1):
    for legs in (1,), (2,), (1, 2) * 80 + (130,), (3,):
        clear(random_book(0, assets, orders, legs=legs, baskets=baskets))
clear(random_book(0, 1200, 4000, legs=(3,)))
"""


def test_no_kernel_is_compiled_or_loaded_after_warm_up(request):
    command = [sys.executable, "-c", AFTER_WARM_UP]
    done = subprocess.run(command, capture_output=True, text=True, cwd=request.config.rootpath)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("backend", "device", "message"),
    [
        ("gpu", "auto", "unknown back end 'gpu': choose from cpu, torch"),
        ("torch", "tpu", "unknown device 'tpu': choose from auto, cpu, cuda"),
        ("cpu", "cuda", "the device cuda needs the back end torch"),
    ],
)
def test_a_back_end_that_cannot_run_says_why(backend, device, message):
    with pytest.raises(ClearingError, match=message):
        warm_up(backend, device)
