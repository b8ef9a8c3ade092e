"""How a benchmark times things, and reports a ratio against its target."""

import time
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

from mse_core.performance.captions import number


class Finding(NamedTuple):
    what: str
    value: float
    unit: str
    target: str = ""  # such as "<= 10"; empty where there is none
    detail: str = ""

    @property
    def is_met(self) -> bool:
        if not self.target:
            return True
        sign, limit = self.target.split()
        return self.value <= float(limit) if sign == "<=" else self.value >= float(limit)

    def __str__(self) -> str:
        verdict = f"{self.target}: {'met' if self.is_met else 'MISSED'}" if self.target else ""
        return f"| {self.what} | {number(self.value)}{self.unit} | {verdict} | {self.detail} |"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def medians(*works: Callable[[], object], rounds: int = 15) -> list[float]:
    """Takes turns, after one warm-up round, so that a busy moment weighs on all alike."""
    timings = [[seconds(work) for work in works] for _ in range(rounds + 1)][1:]
    return [median(column) for column in zip(*timings, strict=True)]


def both(first: float, second: float) -> str:
    return f"{1000 * first:,.1f} ms against {1000 * second:,.1f} ms"
