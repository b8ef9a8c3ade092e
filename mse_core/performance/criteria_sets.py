"""The ready sets of criteria in cases/criteria.toml."""

import tomllib
from functools import lru_cache
from importlib import resources

from ..errors import unknown
from ..model.base import FrozenModel, Id
from ..model.statistic import Criterion


class CriteriaSet(FrozenModel):
    """Pass marks on standard statistics, in the manner of the body that it is named for."""

    name: str
    source: str
    usual_years: int
    reported: tuple[Id, ...]
    criteria: dict[Id, Criterion]


@lru_cache(maxsize=1)
def criteria_sets() -> dict[str, CriteriaSet]:
    """By id."""
    entries = tomllib.loads(resources.files("mse_core").joinpath("cases/criteria.toml").read_text("utf-8"))
    for entry in entries.values():
        for criterion in entry["criteria"].values():
            criterion["origin"] = "illustrative"
    return {name: CriteriaSet.parse(entry) for name, entry in entries.items()}


def criteria_set(name: str) -> CriteriaSet:
    """Raises InputError if there is none of that id."""
    if name not in criteria_sets():
        raise unknown("set of criteria", name, criteria_sets())
    return criteria_sets()[name]
