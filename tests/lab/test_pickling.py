"""A notebook's crowds and tasks are structs, and reach a process that has never seen them."""

import subprocess
import sys

from walras.gym import Task
from walras.kernel import Crowd
from walras.lab.studies.pickling import dumps


def test_a_notebooks_structs_keep_their_fields_checks_and_methods():
    class Few(Crowd):
        count: int = 50
        sizes: list[int] = []

        def __post_init__(self):
            if self.count < 0:
                raise ValueError("too few")

    class More(Few, kw_only=True):
        gap: float

        def gather(self, market, start, rng):
            return [self.count * self.gap, isinstance(self, More)]

    class Idle(Task):
        prize: int = 3

        def reward(self, *sights):
            return self.prize * self.steps

        action_space = act = observe = reward

    script = """
import pickle, sys
kind, crowd, task = pickle.loads(sys.stdin.buffer.read())
print(kind(gap=2), crowd.gather(0, 0, 0), task.reward(), type(task)().reward())
kind(count=-1, gap=2)
"""
    sent = dumps((More, More(3, gap=1.5), Idle(prize=4, steps=2)))
    done = subprocess.run([sys.executable, "-c", script], input=sent, capture_output=True)
    assert done.stdout == b"More(count=50, sizes=[], gap=2) [4.5, True] 8 180\n", done.stderr
    assert done.stderr.endswith(b"ValueError: too few\n")
