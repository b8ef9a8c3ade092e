"""Makes a case from a reference set of OMs, with the standard stress tests, CMPs and criteria."""

import tomllib
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import numpy as np

from ..diagnostics import Diagnostic, stored_text, warning
from ..dynamics.parameters import parameters_of
from ..dynamics.reference_points import levels_with, reference_levels
from ..errors import InputError
from ..estimation.forecast import one_year_forecast
from ..model.case import Case
from ..model.operating_model import OperatingModel
from ..model.survey_data import SurveyData, SurveySeries
from ..numerals import number, round_significant
from ..performance.standard import STANDARD
from ..wording import for_a_case

PROJECTED_YEARS = 25
REFERENCE_YEARS = 5  # the last years on record, to which the survey rules compare each index
STRESS_TEST_YEARS = {"lowrec": 8, "highM": 8, "lowstart": 1, "TACplus": None, "biased_surveys": None}
"""The duration of each standard stress test. None is the whole projection."""


def _rounded(value: float) -> float:
    return round_significant(value, 3)


def first_catch_of(om: OperatingModel, year: int) -> tuple[float, Diagnostic]:
    """Return the catch of the first projected year, and a note of its source: the record, or the last F."""
    if (catch := om.history.get("catch", {}).get(year)) is not None:
        words = for_a_case(
            "The catch of {year} is the assessment's, {catch} t.", year=year, catch=number(catch)
        )
    elif (fbar := om.history.get("fbar", {}).get(year - 1)) is not None:
        parameters = parameters_of(om)
        catch = float(one_year_forecast(parameters, parameters.numbers).catch_at(fbar)[0])
        words = for_a_case(
            "The catch of {year} is taken as {catch} t, from the F of the year before.",
            year=year,
            catch=number(catch),
        )
    else:
        message = f"OM {om.id} has no catch for {year} and no mean F for {year - 1} in its history. Give first_catch."
        raise InputError(message, code="no-first-catch")
    return catch, stored_text("first-catch", "note", words)


def stress_test(base: OperatingModel, fields: Mapping[str, Any]) -> OperatingModel:
    """Return a robustness OM that is `base` with these fields changed. Its `changes` are added to the base's."""
    changes = (*base.changes, *fields.get("changes", ()))
    return base.replace(**{**fields, "role": "robustness", "changes": changes})


def _scale_rules(
    cmps: dict[str, Any], om: OperatingModel, stated: Mapping[str, float], alpha: float, catch: float
) -> dict[str, tuple[float, float]]:
    """Set the parameters of `cmps` that depend on the stock's size, and return the ranges of their sliders."""
    points = reference_levels(om, SurveyData()) | om.levels | dict(stated)
    trigger = points.get("ssb_trigger", _rounded(levels_with(om, SurveyData(), points)["ssb_trigger"]))
    for name in ("combined", "target"):
        cmps[name]["parameters"]["alpha"] = alpha
    cmps["hockey_stick"]["parameters"] |= {
        "f_target": stated.get("fmsy", _rounded(points["fmsy"])),
        "trigger": trigger,
    }
    cmps["constant_catch"]["parameters"] = {"catch": _rounded(catch)}
    largest_catch = _rounded(2 * max(points["msy"], catch))
    return {
        "catch": (0, largest_catch),
        "max_tac": (0, largest_catch),
        "trigger": (0, _rounded(2 * max(points["ssb_msy"], trigger))),
        "f_target": (0, _rounded(3 * points["fmsy"])),
        "alpha": (_rounded(alpha / 4), _rounded(2 * alpha)),
    }


def standard_case(
    title: str,
    reference_set: Sequence[OperatingModel],
    surveys: Mapping[str, SurveySeries],
    first_year: int,
    first_catch: float,
    stated: Mapping[str, float],
) -> Case:
    """Return the case of cases/imported.toml for these OMs.

    The first OM is the base case: the rules are scaled to it and to its `stated` reference points, and the stress
    tests are made from it. `first_catch` is the catch of `first_year`, in tonnes.
    """
    template = tomllib.loads(resources.files("mse_core").joinpath("cases/imported.toml").read_text("utf-8"))
    defaults = template["oms"]["base"]
    oms = {
        om.id: om.replace(**{key: value for key, value in defaults.items() if not getattr(om, key)})
        for om in reference_set
    }
    base = oms[reference_set[0].id]
    if taken := oms.keys() & STRESS_TEST_YEARS:
        raise InputError(
            f"{min(taken)} is the id of a standard stress test. Give the OM another id.", code="id-taken"
        )
    for name, years in STRESS_TEST_YEARS.items():
        fields = template["oms"][name] | {"id": name}
        fields["changes"][0]["first_year"] = first_year + 1
        if years:
            fields["changes"][0]["last_year"] = first_year + years
        oms[name] = stress_test(base, fields)

    reference_years = (first_year - REFERENCE_YEARS, first_year - 1)
    survey_data = SurveyData.parse(
        {"reference_years": reference_years, "index_at_msy": "as_surveyed", "surveys": surveys}
    )
    # The survey rules aim for the index that the stock would give at MSY.
    alpha = _rounded(reference_levels(base, survey_data)["jmsy"])
    spans = _scale_rules(template["cmps"], base, stated, alpha, first_catch)
    diagnostics = []
    if stated.get("ssb_lim", 0) > stated.get("ssb_trigger", np.inf):
        diagnostics.append(
            warning("blim-above-btrigger", "The stated Blim is above the stated Btrigger. Check both.")
        )
    if not first_catch:
        words = (
            "The catch of {year} is 0. The survey rules multiply the last TAC, so their TACs will stay at 0."
        )
        diagnostics.append(warning("first-catch-zero", words, year=first_year))
    return Case.parse(
        template
        | {
            "id": "stock",
            "title": title,
            "stock_name": title,
            "timeline": {
                "first_year": first_year,
                "start": first_year + 1,
                "interim": first_year + 5,
                "end": first_year + PROJECTED_YEARS,
                "fixed_catches": [first_catch],
            },
            "monitoring": survey_data.replace(alpha=alpha),
            "oms": oms,
            "default_oms": [om.id for om in reference_set],
            "spans": spans,
            "statistics": [
                entry if "variable" in entry else STANDARD[entry["id"]] for entry in template["statistics"]
            ],
            "diagnostics": diagnostics,
        }
    )
