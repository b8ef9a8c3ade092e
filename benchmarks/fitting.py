"""How fitting grows with the years and the replicates, and what a full loop costs."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from mse_core import Study, fit_stock, import_stock, run_full_loop, run_study
from mse_core.estimation.state_space.fitting import fit_state_space
from mse_core.estimation.xsa import Analysis, after_updates
from mse_core.model.fit_settings import MODEL_NAMES, Xsa
from mse_core.search.full_loop import with_defaults
from tests.support.simulated_stock import simulated, written

from .timing import Finding, both, medians, seconds

_NORTH_SEA_COD = Path(__file__).parents[2] / "shared/stocks/fitting/sam-north-sea-cod"
_XSA_REPLICATES, _UPDATES = 1000, 29
_LOOP_REPLICATES = {"xsa": 1000, "state-space": 20}


def _with_the_years() -> Finding:
    long, short = (simulated(years=years, phi=0.9) for years in (400, 40))
    more, less = medians(
        *(partial(fit_state_space, each.inputs, each.settings()) for each in (long, short)), rounds=3
    )
    return Finding("A state-space fit with ten times the years", more / less, "×", "<= 15", both(more, less))


def _xsa_at_once() -> Finding:
    inputs, random = simulated(years=52, ages=9, surveys=3).inputs, np.random.default_rng(1)
    tables = [inputs.catch, *(survey.values for survey in inputs.surveys)]
    catch, *indices = (
        each[..., None] * random.lognormal(0, 0.1, (*each.shape, _XSA_REPLICATES)) for each in tables
    )

    def fit(replicates: slice) -> None:
        analysis = Analysis(
            inputs, Xsa(), catch[..., replicates], [each[..., replicates] for each in indices]
        )
        analysis.tables(after_updates(analysis, _UPDATES, lambda: None))

    def one_at_a_time() -> None:
        for replicate in range(_XSA_REPLICATES):
            fit(slice(replicate, replicate + 1))

    slow, quick = medians(one_at_a_time, partial(fit, slice(None)), rounds=1)
    return Finding(
        "XSA on 1,000 replicates, one at a time over all at once",
        slow / quick,
        "×",
        ">= 5",
        both(slow, quick),
    )


def _loops(source: Path, name: str, folder: Path) -> Iterator[Finding]:
    (alone,) = medians(partial(fit_stock, source, retrospective=0), rounds=3)
    yield Finding(f"{name}: a fit, with its standard errors", alone, " s")
    yield Finding(
        f"{name}: with its retrospective", seconds(partial(fit_stock, source, folder / "fit")), " s"
    )
    every = seconds(partial(fit_stock, source, alternatives="all"))
    yield Finding(f"{name}: with the five alternatives too, on every core", every, " s")
    case = import_stock(folder / "fit", folder / "case").case
    shortcut = seconds(lambda: run_study(case, with_defaults(case, Study(replicates=1000))).performance())
    yield Finding(f"{name}: 1,000 futures with the shortcut", shortcut, " s")
    for model, words in MODEL_NAMES.items():
        count = _LOOP_REPLICATES[model]
        taken = seconds(partial(run_full_loop, case, Study(replicates=count), model=model, workers=1))
        yield Finding(
            f"{name}: 1,000 futures on one core. {words}",
            taken * 1000 / count,
            " s",
            detail=f"from {count:,}",
        )


def findings() -> Iterator[Finding]:
    yield _with_the_years()
    yield _xsa_at_once()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if _NORTH_SEA_COD.is_dir():
            yield from _loops(_NORTH_SEA_COD, "North Sea cod", folder)
        else:
            yield from _loops(
                written(folder / "inputs", simulated(years=53, ages=6).inputs), "A made-up stock", folder
            )
