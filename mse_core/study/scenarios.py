"""Builds the OMs of a study: added OMs, noise that is switched off, and what-ifs."""

from functools import lru_cache
from typing import Any

from ..checks.case_checks import check_change
from ..checks.problems import refuse_out_of_range
from ..dynamics.reference_points import levels_with
from ..errors import InputError
from ..languages import current_language
from ..model.case import Case, Noise
from ..model.changes import Change
from ..model.operating_model import OperatingModel
from ..model.study import AddedOm, Study
from ..numerals import numeral
from ..wording import N_, _, listed

NOISE_NAMES: dict[Noise, str] = {
    "recruitment": N_("Recruitment error"),
    "recruitment_autocorrelation": N_("Runs of good and bad recruitment"),
    "process": N_("Error in survival"),
    "start": N_("Error in starting numbers"),
    "resampling": N_("Yearly weights and selectivity"),
    "survey": N_("Survey error"),
    "estimate": N_("Assessment error"),
    "implementation": N_("Error in taking the TAC"),
    "environment_cycle": N_("Temperature cycle"),
    "environment": N_("Temperature noise"),
    "environment_autocorrelation": N_("Runs of warm and cold years"),
    "environment_observation": N_("Error in measuring temperature"),
}
# The parts of an OM that hold a source of noise, and the values that switch it off.
_VALUES_WHEN_OFF: dict[Noise, dict[str, dict[str, Any]]] = {
    "recruitment": {"recruitment": {"sd": 0, "resampled": ()}},
    "recruitment_autocorrelation": {"recruitment": {"autocorrelation": 0}},
    "process": {"stock": {"process_sd": 0}},
    "start": {"stock": {"start_sd": 0, "start_covariance": None}},
    "estimate": {"estimate": {"sd": 0}, "assessment": {"sd": 0}},
    "environment_cycle": {"environment": {"amplitude": 0}},
    "environment": {"environment": {"sd": 0}},
    "environment_autocorrelation": {"environment": {"autocorrelation": 0}},
    "environment_observation": {"environment": {"observation_sd": 0}},
}


def _with_mean_rows(om: OperatingModel) -> OperatingModel:
    """Return the OM with the mean of its yearly rows of weights and selectivity."""

    def mean(rows: Any) -> Any:
        return rows and [sum(at_age) / len(rows) for at_age in zip(*rows, strict=True)]

    # The reference points use these years' selectivity, so they do not change.
    recent = slice(-(om.reference_selectivity_years or 0), None)
    fleets = [
        fleet.replace(selectivity=mean(fleet.selectivity[recent]), catch_weight=mean(fleet.catch_weight))
        for fleet in om.fleets
    ]
    return om.replace(stock=om.stock.replace(weight=mean(om.stock.weight)), fleets=fleets)


def _switch_off(om: OperatingModel, noise: Noise) -> OperatingModel:
    """Return the OM without one source of random variation."""
    match noise:
        case "resampling":
            return _with_mean_rows(om)
        case "survey":
            surveys = {name: survey.replace(sd=0, conversion_sd=0) for name, survey in om.surveys.items()}
            return om.replace(surveys=surveys)
        case "implementation":
            return om.replace(implementation_sd=0)
    for name, values in _VALUES_WHEN_OFF[noise].items():
        if part := getattr(om, name):
            om = om.replace(**{name: part.replace(**values)})
    return om


@lru_cache(maxsize=256)
def without_noise(om: OperatingModel, noise_off: tuple[Noise, ...]) -> OperatingModel:
    for noise in noise_off:
        om = _switch_off(om, noise)
    return om


@lru_cache(maxsize=32)
def noise_sources(case: Case) -> tuple[Noise, ...]:
    """Return the sources of random variation that at least one of the case's OMs has."""
    oms = case.oms.values()
    return tuple(noise for noise in NOISE_NAMES if any(_switch_off(om, noise) != om for om in oms))


def describe_change(case: Case, change: Change) -> str:
    """Return words such as "Recruitment × 0.5 in 2022–2029"."""
    surveys = listed([case.monitoring.surveys[name].name for name in change.surveys])
    size = "" if change.factor == 1 else f"× {numeral(change.factor, 'g')}"
    parts = (_(change.kind.label), f"({surveys})" if surveys else "", size)
    what = " ".join(filter(None, parts))
    first = max(change.first_year, case.timeline.first_year)
    if change.last_year >= case.timeline.end:
        return _("{change} from {first}", change=what, first=first)
    return _("{change} in {first}–{last}", change=what, first=first, last=change.last_year)


@lru_cache(maxsize=256)
def _added_om(case: Case, added: AddedOm, last_year: int, language: str) -> OperatingModel:
    """Build an OM that a study adds. `language` is only there as part of the cache's key."""
    parent = case.om(added.parent)
    for change in added.changes:
        refuse_out_of_range(check_change(f"OM {added.id}", added.id, change, case, last_year))
    om = parent.replace(id=added.id, role="robustness", changes=parent.changes + added.changes)
    changes = "; ".join(describe_change(case, change) for change in added.changes)
    assumes = _("As {parent}, but: {changes}.", parent=parent.name, changes=changes)
    return om.replace(name=added.name or changes[:120], assumes=assumes, purpose=_("Your own test."))


def available_oms(case: Case, study: Study) -> dict[str, OperatingModel]:
    """Return the case's OMs, followed by those that the study adds."""
    oms = dict(case.oms)
    for added in study.added_oms:
        if added.id in oms:
            raise InputError(f"There is already an OM with the id {added.id!r}.", code="repeated-id")
        oms[added.id] = _added_om(case, added, study.timeline_in(case).end, current_language.get())
    return oms


@lru_cache(maxsize=256)
def with_changes(om: OperatingModel, changes: tuple[Change, ...]) -> OperatingModel:
    return om.replace(changes=om.changes + changes) if changes else om


def levels_of(case: Case, om: OperatingModel) -> dict[str, float]:
    """Return the OM's reference points, including those that the case fixes."""
    return levels_with(om, case.monitoring, case.levels)
