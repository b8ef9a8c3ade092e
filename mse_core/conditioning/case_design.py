"""Surrounds the OMs of an assessment's runs with standard stress tests, CMPs and criteria, to make a case."""

import tomllib
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from ..dynamics.observation import AssessedStock
from ..dynamics.reference_points import levels_with, reference_levels
from ..estimation.assessment import by_year
from ..estimation.retrospective import mohns_rho, suggested_shortcut
from ..model.fit import Fit
from ..model.survey_data import SurveyData
from ..numerals import number
from ..performance.variables import VARIABLE_IDS
from ..wording import for_a_case
from . import provenance
from .hypotheses import ConditionedOm
from .naming import ids_for, printable
from .surveys import FittedSurvey, simulated_surveys

PROJECTED_YEARS = 25
_REFERENCE_YEARS = 5
_BAD_SPELL_YEARS = 8
_TEST_YEARS = {
    "lowrec": _BAD_SPELL_YEARS,
    "highM": _BAD_SPELL_YEARS,
    "lowstart": 1,
    "TACplus": None,
    "biased_surveys": None,
}

Document = dict[str, Any]


class ReferenceSetMember(NamedTuple):
    """One run of the reference set. One that was fitted here has its `fit`, and that one's id."""

    name: str
    hypothesis: ConditionedOm
    surveys: Sequence[FittedSurvey]
    fit: Fit | None = None
    fit_id: str | None = None


class Design(NamedTuple):
    """`document` is the case as case.toml would have it, with its series by year in place."""

    document: Document
    notes: list[str]
    warnings: list[str]


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _first_catch(base: ConditionedOm) -> tuple[float, str]:
    """The assessment's own, or else that of an unchanged F."""
    assessment, stock = base.assessment, base.om.stock
    year, catch = assessment.years[-1], by_year(assessment.catch)
    if year in catch:
        return catch[year], for_a_case(
            "The catch of {year} is the assessment's, {catch} t.", year=year, catch=number(catch[year])
        )
    start = AssessedStock(stock, np.ones(1), np.array(stock.numbers)[:, None], np.ones(1))
    forecast = float(start.catch_at(assessment.fbar.to_numpy()[-1:])[0])
    return forecast, for_a_case(
        "The catch of {year} is taken as {catch} t, from the F of the year before.",
        year=year,
        catch=number(forecast),
    )


def _shared_surveys(members: Sequence[ReferenceSetMember], notes: list[str]) -> list[list[FittedSurvey]]:
    """For each run, the surveys that every run has: a rule must see the same ones on every OM."""
    if len(members) == 1:
        return [list(members[0].surveys)]
    by_name = [{each.name: each for each in member.surveys} for member in members]
    shared = [name for name in by_name[0] if all(name in each for each in by_name)]
    if others := sorted({name for each in by_name for name in each} - set(shared)):
        notes.append(f"Surveys that only some of the runs have are not used: {', '.join(others)}.")
    return [[each[name] for name in shared] for each in by_name]


def _add_oms(
    document: Document, members: Sequence[ReferenceSetMember], surveys: Sequence[Mapping[str, FittedSurvey]]
) -> None:
    standard, base = document["oms"], members[0].hypothesis
    ids = ["base", *ids_for([each.name for each in members[1:]], "run", [*standard, *base.other_oms])]
    ids = [member.fit_id or name for member, name in zip(members, ids, strict=True)]
    stated = [
        {name: value for name, value in each.hypothesis.assessment.stated.levels.items() if name != "fmsy"}
        for each in members
    ]
    is_agreed = all(levels == stated[0] for levels in stated)
    document["oms"], document["default_oms"] = {}, ids
    document |= {"levels": stated[0]} if is_agreed and stated[0] else {}
    for name, member, fitted, levels in zip(ids, members, surveys, stated, strict=True):
        om = member.hypothesis.om
        om = om.replace(
            surveys={
                survey: each.simulated.replace(in_fit=each.name if member.fit else "")
                for survey, each in fitted.items()
            },
            levels=om.levels | ({} if is_agreed else levels),
            fit=member.fit_id,
        )
        entry = standard["base"] | om.model_dump(exclude_defaults=True, exclude={"id"})
        entry["recruitment"]["curve"] = {"kind": om.recruitment.curve.kind} | entry["recruitment"]["curve"]
        if member.fit and member.fit.assumes:
            purpose = for_a_case("Does the rule hold if the same data are explained in this other way?")
            entry |= {
                "name": member.fit.name,
                "assumes": for_a_case("Refitted: {words}", words=member.fit.assumes),
                "purpose": purpose,
            }
        elif len(members) > 1 and not member.fit:
            entry["name"] = printable(member.name)
            entry["assumes"] = for_a_case(
                "The stock carries on as the run {name} describes it.", name=entry["name"]
            )
            entry["purpose"] = for_a_case("One of the assessment's runs, which count equally.")
        document["oms"][name] = entry
    first = base.assessment.years[-1]
    for name, years in _TEST_YEARS.items():
        standard[name]["changes"][0] |= {
            "first_year": first + 1,
            "last_year": first + years if years else None,
        }
        document["oms"][name] = standard[name]
    document["oms"] |= {name: {"parent": "base"} | om for name, om in base.other_oms.items()}
    if (fit := members[0].fit) and (shortcut := suggested_shortcut(fit)):
        document["oms"]["retrospective"] = {
            "parent": "base",
            "name": for_a_case("Assessment errs as in the retrospective"),
            "assumes": for_a_case(
                "The assessment reads {bias} times the stock, with a log sd of {sd}.",
                bias=f"{shortcut.bias:g}",
                sd=f"{shortcut.sd:g}",
            ),
            "purpose": for_a_case(
                "Mohn's ρ of SSB is {rho}. Only rules on an assessment feel this.",
                rho=f"{mohns_rho(fit, 'ssb'):+.2f}",
            ),
            "assessment": shortcut.model_dump(include={"bias", "sd", "age_correlation"}),
        }


def _scale_rules(document: Document, base: ConditionedOm, alpha: float, catch: float) -> None:
    levels, cmps = base.levels | dict(base.assessment.stated.levels), document["cmps"]
    trigger = levels.get("ssb_trigger", rounded(levels_with(base.om, SurveyData(), levels)["ssb_trigger"]))
    f_target = base.assessment.stated.levels.get("fmsy", rounded(levels["fmsy"]))
    most_catch = rounded(2 * max(levels["msy"], catch))
    document["spans"] = {
        "catch": [0, most_catch],
        "max_tac": [0, most_catch],
        "trigger": [0, rounded(2 * max(levels["ssb_msy"], trigger))],
        "f_target": [0, rounded(3 * levels["fmsy"])],
        "alpha": [rounded(alpha / 4), rounded(2 * alpha)],
    }
    for name in ("combined", "target"):
        cmps[name]["parameters"]["alpha"] = alpha
    cmps["hockey_stick"]["parameters"] |= {"f_target": f_target, "trigger": trigger}
    cmps["constant_catch"]["parameters"] = {"catch": rounded(catch)}


def _labels(base: ConditionedOm) -> dict[str, str]:
    stock, sex = base.om.stock, base.assessment.stated.sex
    labels = {
        "exploitable_biomass": for_a_case("Exploitable biomass, ages {age}+", age=stock.exploitable_ages[0]),
        "fbar": for_a_case("Fishing mortality, ages {ages}", ages="{}–{}".format(*stock.fbar_ages)),
    }
    if base.assessment.stated.ssb_unit:
        labels["ssb"] = for_a_case("Spawning output")
    if sex:
        own = {
            "ssb": for_a_case("Spawning biomass"),
            "recruits": for_a_case("Recruits"),
            "abundance": for_a_case("Abundance"),
        } | labels
        pattern = for_a_case("{words}, females", words="{}") if sex == "females" else f"{{}}, {sex}"
        labels |= {name: pattern.format(own[name]) for name in ("ssb", "recruits", "abundance", "fbar")}
    if stock.landed:
        labels |= {
            "catch": for_a_case("Catch, with dead discards"),
            "tac": for_a_case("TAC, with dead discards"),
        }
    return labels


def _status_notes(base: ConditionedOm) -> list[str]:
    stated = base.assessment.stated.levels
    blim = f"{number(stated.get('ssb_lim', base.levels['ssb_lim']))} {base.ssb_unit}"
    covered = (
        "The TAC covers landings and dead discards together. Each is also reported apart."
        if base.om.stock.landed
        else "The TAC covers all the catch in the assessment's F, with any discards that it includes."
    )
    return [
        f"Status is judged on SSB. Blim is {blim}, as stated."
        if "ssb_lim" in stated
        else f"Status is judged on SSB. No Blim was stated (--blim), so it is 30% of the SSB at MSY, {blim}.",
        covered,
        *(["Catch is reported by fleet, each at its recent share of F."] if base.om.stock.fleets else []),
    ]


def design_case(
    members: Sequence[ReferenceSetMember], title: str, sources: Sequence[str], recent_years: int
) -> Design:
    """The first of the `members` is the base case, which the rules are scaled to and the tests depart from."""
    base, warnings = members[0].hypothesis, []
    notes: list[str] = []
    first = base.assessment.years[-1]
    surveys = _shared_surveys(members, notes)
    is_simulated = not surveys[0]
    if is_simulated:
        surveys = [[each] for each in simulated_surveys([member.hypothesis.assessment for member in members])]
    ids = ids_for([each.name for each in surveys[0]], "survey", (*VARIABLE_IDS, "year"))
    record: dict[str, Document] = {
        name: {"name": printable(each.name), "sigma": each.sigma, "observed": each.observed}
        for name, each in zip(ids, surveys[0], strict=True)
    }
    if base.assessment.stated.program and not is_simulated:
        record = {name: entry | {"as_assessed": True} for name, entry in record.items()}
    reference = range(first - _REFERENCE_YEARS, first)
    monitoring = {
        "reference_years": [reference[0], reference[-1]],
        "index_at_msy": "as_surveyed",
        "surveys": record,
    }
    # The surveys' target is what they would read at MSY.
    surveyed = base.om.replace(
        surveys={name: each.simulated for name, each in zip(ids, surveys[0], strict=True)}
    )
    alpha = rounded(reference_levels(surveyed, SurveyData.parse(monitoring))["jmsy"])
    catch, catch_note = _first_catch(base)

    document = tomllib.loads(resources.files("mse_core").joinpath("cases/imported.toml").read_text("utf-8"))
    document |= {
        "title": title,
        "stock_name": title,
        "labels": _labels(base),
        **({"units": {"spawners": base.ssb_unit}} if base.assessment.stated.ssb_unit else {}),
        "timeline": {
            "first_year": first,
            "start": first + 1,
            "interim": first + 5,
            "end": first + PROJECTED_YEARS,
            "fixed_catches": [catch],
        },
        "monitoring": {"alpha": alpha} | monitoring,
    }
    _add_oms(document, members, [dict(zip(ids, each, strict=True)) for each in surveys])
    _scale_rules(document, base, alpha, catch)
    survey_words = (
        ""
        if is_simulated
        else ", ".join(f"{each['name']} (σ {each['sigma']:.2f})" for each in record.values())
    )
    document["inputs"][:0] = provenance.inputs(
        base, sources, survey_words, recent_years, catch_note, members[0].fit
    )
    notes += [
        f"Surveys: {survey_words}." if survey_words else "There is no usable survey, so one is simulated.",
        provenance.start_error(base),
        *_status_notes(base),
        catch_note,
    ]
    stated = base.assessment.stated.levels
    if stated.get("ssb_lim", 0) > stated.get("ssb_trigger", np.inf):
        warnings.append("The stated Blim is above the stated Btrigger. Are they the right way round?")
    if not catch:
        warnings.append(
            f"The catch of {first} is 0. The survey rules scale the last TAC, so they will stay at 0."
        )
    return Design(document, notes, warnings)
