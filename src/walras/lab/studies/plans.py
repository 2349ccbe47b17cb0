"""Work whose next runs depend on its last, written as if it ran alone."""

from collections.abc import Generator, Iterable
from itertools import islice
from typing import Any, TypeVar

Q = TypeVar("Q")
A = TypeVar("A")
T = TypeVar("T")

Plan = Generator[list[Q], list[A], T]
"""Yields a batch of questions, is sent their answers, and in the end returns its result."""


def together(plans: Iterable[Plan[Q, A, T]]) -> Plan[Q, A, list[T]]:
    """One plan that asks what all of them ask, so that every core has work."""
    active = dict(enumerate(plans))
    results: dict[int, T] = {}
    answers: dict[int, Any] = {}
    while True:
        asked = {}
        for index, plan in list(active.items()):
            try:
                asked[index] = plan.send(answers.get(index))  # type: ignore[arg-type]
            except StopIteration as end:
                results[index] = end.value
                del active[index]
        if not active:
            return [results[index] for index in sorted(results)]
        given = iter((yield [question for batch in asked.values() for question in batch]))
        answers = {index: list(islice(given, len(batch))) for index, batch in asked.items()}
