"""Every choice that a study can make, the searches, and the full loop."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import mse_core as mse
from mse_core.cli import main

from .items import Item, built_in, fields, tables

_HALIBUT = "halibut-2023"
STANDARD_STATISTICS = (
    *("ices_prob1", "ices_prob2", "ices_prob3", "p_kobe_green", "p_kobe_green_mean"),
    *("p_ssb_lowest_below_40pct_msy", "p_b_end_below_bmsy", "p_b_end_below_80pct_bmsy"),
    *("p_f_above_fmsy_highest", "depletion_end", "depletion_lowest", "b_end_over_bmsy", "b_lowest_over_bmsy"),
    *("catch_short_term", "catch_medium_term", "catch_long_term", "catch_long", "tac_change"),
)
_CHANGES: dict[str, dict[str, Any]] = {
    "recruitment": {"factor": 0.5},
    "natural_mortality": {"factor": 1.5},
    "numbers": {"factor": 0.9},
    "catch": {"factor": 1.2},
    "survey_bias": {"factor": 1.3, "surveys": ["eu_3m", "eu_3l"]},
    "survey_error": {"factor": 2},
    "survey_gap": {},
    "ignore_survey": {"surveys": ["can_autumn_2j3k"]},
}
_NOISE = {
    _HALIBUT: ("recruitment", "process", "start", "resampling", "survey", "estimate"),
    "cod-3m": ("estimate",),
    "sardine": (
        *("recruitment_autocorrelation", "environment_cycle", "environment"),
        *("environment_autocorrelation", "environment_observation"),
    ),
}


def _run(name: str, **choices: Any) -> dict[str, Any]:
    case = built_in(name)
    usual: dict[str, Any] = {
        "replicates": 12,
        "oms": list(case.oms)[:2],
        "cmps": [case.default_cmp, "ices_advice"],
    }
    length: dict[str, Any] = {"years": 70} if name == "sardine" else {}
    return tables(mse.run_study(case, mse.Study(**(usual | length | choices))))


def _choices() -> Iterator[Item]:
    halibut = partial(partial, _run, _HALIBUT)
    changes = [{"target": target, "first_year": 2026} | rest for target, rest in _CHANGES.items()]
    for change in changes:
        yield f"what-if/{change['target']}", halibut(what_if=[change])
        yield f"what-if/{change['target']}-for-a-time", halibut(what_if=[change | {"last_year": 2029}])
    yield "what-if/all", halibut(what_if=[change | {"last_year": 2028} for change in changes])
    added = [{"id": change["target"], "parent": "lowrec", "changes": [change]} for change in changes]
    yield "added-oms", halibut(added_oms=added, oms=["base", *_CHANGES])
    span = {"first_year": 2026, "last_year": 2035, "probability": 0.2}
    criteria = [
        {"id": risk, "variable": "ssb", "threshold": 0.95, "level": "start", "risk": risk}
        for risk in ("prob1", "prob2", "prob3")
    ] + [
        {"id": "high_f", "variable": "fbar", "side": "above", "threshold": 0.8, "level": "fmsy"},
        {"id": "low_catch", "variable": "catch", "threshold": 14_000},
    ]
    yield "added-criteria", halibut(added_criteria=[each | span for each in criteria])
    edits = {
        "p_b_end_below_bmsy": {"limit": 0.2, "primary": False},
        "years_f_above_fmsy": {"advisory": False, "primary": True},
        "ices_prob3": {"limit": 0.05},
    }
    yield "edited-criteria", halibut(criteria=edits)
    roles = {"lowrec": "reference", "flatF": "robustness"}
    oms = ["base", "lowrec", "flatF", "highM"]
    yield "weights", halibut(oms=oms, roles=roles, weights={"base": 3, "lowrec": 0.5})
    yield "no-reference-om", halibut(oms=["lowrec", "highM"])
    yield "seed-and-years", halibut(seed=12345, years=30)
    yield "one-replicate", halibut(replicates=1)
    yield "many-replicates", halibut(replicates=2500, oms=["base"], cmps=["combined"])
    for name in (_HALIBUT, "cod-3m", "sardine"):
        yield f"standard-statistics/{name}", partial(_run, name, statistics=STANDARD_STATISTICS)
        for each in ("nafo", "ices", "tuna"):
            yield f"criteria-set/{name}/{each}", partial(_run, name, criteria_set=each)
        for each in _NOISE[name]:
            yield f"noise-off/{name}/{each}", partial(_run, name, noise_off=[each])
    yield "noise-off/all", halibut(noise_off=_NOISE[_HALIBUT])


def _tune(target: float) -> dict[str, Any]:
    try:
        tuned = mse.tune(
            built_in(_HALIBUT),
            mse.Study(replicates=20),
            parameter="mu",
            statistic="b_end_over_bmsy",
            target=target,
        )
    except mse.UnreachableTarget as refusal:
        return {"reachable": refusal.reachable, "refusal": str(refusal)}
    return fields(tuned, "value achieved mc_error on_fresh_draws")


def _sweep(each_om: bool) -> Any:
    study = mse.Study(oms=("base", "lowrec"), replicates=12)
    grid = {"gamma": [0.05, 0.2], "mu": [0.9, 0.96, 1.0]}
    return mse.sweep(built_in(_HALIBUT), study, grid=grid, each_om=each_om, workers=1)


def _find_best() -> dict[str, Any]:
    study = mse.Study(replicates=12)
    best = mse.find_best(
        built_in(_HALIBUT), study, parameters=["mu"], criteria=["p_b_end_below_bmsy"], workers=1
    )
    return fields(
        best, "passes settings value binding fails_on_fresh_draws value_on_fresh_draws cautious tried"
    )


def _full_loop(model: Any) -> Any:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        main(["import", "--template", str(folder / "stock.xlsx")])
        mse.fit_stock(folder / "stock.xlsx", folder / "fit", retrospective=0, workers=1)
        case = mse.import_stock(folder / "fit", folder / "case").case
        return mse.run_full_loop(case, mse.Study(replicates=3, years=6), model=model, workers=1)


def items() -> Iterator[Item]:
    """Lists the choices of a study, and then the searches."""
    yield from _choices()
    yield "tune/reachable", partial(_tune, 1.0)
    yield "tune/unreachable", partial(_tune, 50.0)
    yield "sweep/each-om", partial(_sweep, True)
    yield "sweep/pooled", partial(_sweep, False)
    yield "find-best", _find_best
    for model in ("xsa", "state-space"):
        yield f"full-loop/{model}", partial(_full_loop, model)
