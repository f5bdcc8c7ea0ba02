"""What a problem is made of."""

from typing import Any, NamedTuple

import numpy as np

Rng = np.random.Generator


class Answer(NamedTuple):
    """One part's value, and the absolute tolerance within which it earns its marks."""

    value: float
    unit: str = ""
    tolerance: float = 0
    marks: int = 2


class Problem(NamedTuple):
    """What is asked, and the working. `given` and `answers` are the numbers in each."""

    question: str
    working: str
    given: dict[str, Any]
    answers: list[Answer]


def pick(rng: Rng, low: float, high: float, step: float = 1) -> Any:
    """A round number from `low` to `high`."""
    value = low + step * int(rng.integers(round((high - low) / step) + 1))
    return value if isinstance(value, int) else round(value, 3)
