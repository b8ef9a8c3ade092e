"""Every built-in case, with all of its CMPs on each of its OMs."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import mse_core as mse

from .items import TABLES, Item, built_in, tables

_LONG_CASE = "sardine"  # of 1,260 years, of which the first 60 are not scored


def _run(name: str) -> dict[str, Any]:
    case = built_in(name)
    size: dict[str, Any] = {"replicates": 4, "years": 70} if name == _LONG_CASE else {"replicates": 20}
    study = mse.Study(oms=tuple(case.oms), cmps=tuple(case.cmps), **size)
    return tables(mse.run_study(case, study), (*TABLES, "history"))


def _default(name: str) -> dict[str, Any]:
    case = built_in(name)
    results = mse.run_study(case, mse.Study(replicates=3))
    return tables(results) | {"replicates": results.replicates(case.default_oms[0], case.default_cmp)}


def items() -> Iterator[Item]:
    """Lists a run of everything in each case, and a run of its defaults at full length."""
    for name in mse.list_cases():
        yield f"{name}/all", partial(_run, name)
        yield f"{name}/default", partial(_default, name)
