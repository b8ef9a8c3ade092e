"""A small case whose answers are known: under a constant catch, the mean catch is the setting."""

from dataclasses import dataclass

from mse_core import Cmp, InputError, Study, parameter, run_study
from tests.support.small_stock import small_case

CASE = small_case()
POOLED = Study(oms=["base", "rich", "poor"], weights={"base": 3})
TINY = Study(replicates=1, years=3)


@dataclass(frozen=True)
class Formula:
    """Its TAC, and so its mean catch, is 100 + 10 × (x − 2)² + 5 n, less `cut`."""

    x: float = parameter(3, -50, 50, span=(0, 5))
    n: int = parameter(0, 0, 6)
    cut: float | None = parameter(None, 0, 100, when_off="none")

    def __post_init__(self):
        if self.n == 6 and self.x > 2:
            raise InputError("n may be 6 only while x is 2 or less.")

    def advise(self, seen, previous_tac):
        return 100 + 10 * (self.x - 2) ** 2 + 5 * self.n - (self.cut or 0)


def with_statistics(*statistics):
    """Return the case with its catch, its SSB and these statistics."""
    return small_case(statistics=[*CASE.statistics[:2], *statistics])


def limit_on_catch(name, limit, direction):
    return {
        "id": name,
        "label": "",
        "variable": "catch",
        "criterion": {"limit": limit, "direction": direction},
    }


def single_run(study, catch):
    results = run_study(CASE, study.replace(cmps=[Cmp(preset="steady", settings={"catch": catch})]))
    return results.pooled_performance().set_index("statistic")
