"""What the calibration scripts share."""

import tomllib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import approx_fprime, least_squares

from mse_core.arrays import Array
from mse_core.engine.loop import simulate
from mse_core.formats.case_folder import BUILT_IN, CASE_FILE, parse_case
from mse_core.formats.toml_writer import to_toml
from mse_core.model.case import Case
from mse_core.model.study import Study
from mse_core.performance.statistics import sample, summarise
from mse_core.performance.trajectories import Trajectories
from mse_core.study.plan import Plan
from mse_core.study.scenarios import levels_of

# Not the default seed, so that the results that users see are not the draws that were fitted.
SEED = 2023
REPLICATES = 4000
DIGITS = 5

Document = dict[str, Any]


def published(case: str, name: str) -> pd.DataFrame:
    return pd.read_csv(BUILT_IN / case / "published" / name)


def fit(residuals: Callable[[Any], Any], start: Array, step: float, iterations: int = 60) -> Array:
    """Fit by least squares. The differencing `step` must be large compared with the simulation's noise."""

    def jacobian(at: Any) -> Any:
        return approx_fprime(at, residuals, step)

    solution = least_squares(
        residuals,
        start,
        jac=jacobian,
        max_nfev=iterations,
        ftol=1e-5,
        xtol=1e-5,
    )
    print(f"  {len(start)} parameters, cost {solution.cost:.1f}")
    return solution.x


def _calibrated_file(case: str, document: Document) -> str:
    script = f"calibration/{case.replace('-', '_')}.py"
    return to_toml(document, f"Written by {script}. Change that script, not this file.", DIGITS)


def trial_case(case: str, document: Document) -> Case:
    """Return the case as it would be with `document` as its calibrated.toml, and no history."""
    drafts = {"calibrated.toml": _calibrated_file(case, document), "history.csv": "om,variable,year,value"}
    return parse_case(
        case, lambda name: drafts[name].encode() if name in drafts else (BUILT_IN / case / name).read_bytes()
    )


def project(case: Case, om: str) -> Trajectories:
    plan = Plan(case, Study(oms=(om,), replicates=REPLICATES, seed=SEED))
    series = simulate(plan.simulation(om, plan.candidates[0].procedure))
    return Trajectories(plan.timeline, series, levels_of(case, plan.oms[om]))


def performance_residuals(case: Case, run: Trajectories, targets: pd.DataFrame) -> Array:
    """Return the differences from a published row, each in units of about its Monte Carlo and rounding error.

    Counts of years have no gradient. They are left out, and so remain checks.
    """
    statistics = {statistic.id: statistic for statistic in case.statistics}
    errors = []
    for row in targets.to_dict("records"):
        statistic = statistics[row["statistic"]]
        outcome = summarise(statistic, [sample(statistic, run)], [1], case.interval)
        assert outcome is not None
        for column in ("value", "lower", "upper"):
            published_value = row[column]
            value = getattr(outcome, column)
            if pd.isna(published_value) or statistic.kind.result == "year_count":
                continue
            if statistic.summary == "probability":
                errors.append((value - published_value) / 0.02)
            elif statistic.over_years == "variation":
                errors.append((value - published_value) / 0.005)
            else:
                errors.append(
                    np.log(value / published_value)
                    / {"catch": 0.012, "ssb": 0.05}.get(statistic.variable, 0.02)
                )
    return np.array(errors)


def history_frame(om: str, series: Mapping[str, Mapping[Any, float]]) -> pd.DataFrame:
    rows = [
        (om, variable, year, value) for variable, values in series.items() for year, value in values.items()
    ]
    return pd.DataFrame(rows, columns=["om", "variable", "year", "value"])


def first_om(case: str) -> Document:
    """Return the first OM's table in case.toml, before any calibrated input is added."""
    return next(iter(tomllib.loads((BUILT_IN / case / CASE_FILE).read_text("utf-8"))["oms"].values()))


def survey_timings(case: str) -> dict[str, float]:
    return {name: survey["timing"] for name, survey in first_om(case)["surveys"].items()}


def write(case: str, document: Document, history: pd.DataFrame | None = None) -> None:
    folder = BUILT_IN / case
    (folder / "calibrated.toml").write_text(_calibrated_file(case, document), encoding="utf-8")
    if history is not None:
        history.to_csv(folder / "history.csv", index=False, float_format="%.7g", lineterminator="\n")
    print(f"  wrote {case}")
