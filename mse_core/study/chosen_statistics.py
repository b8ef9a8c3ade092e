"""The statistics of a study and their pass marks: the case's, then a ready set, then the user's own."""

from typing import Any

from ..checks.case_checks import limit_slips, refuse_as_a_study_would, year_slips
from ..errors import InputError, unknown
from ..model.case import Case
from ..model.statistic import Criterion, Direction, Statistic, natural_direction
from ..model.study import AddedCriterion, CriterionEdit, RiskKind, Study
from ..numerals import number
from ..performance.criteria_sets import criteria_set
from ..performance.standard import STANDARD
from ..performance.variables import describe_variables, level_name
from ..wording import N_, _, for_a_case
from .scenarios import levels_of, timeline_of

ADDED_OBJECTIVE = for_a_case("Your own criteria")
_ONE_YEAR_LABEL = N_("{variable}: chance of being {side} in {first}")
_LABELS: dict[RiskKind, str] = {
    "prob1": N_("{variable}: mean yearly chance of being {side} in {first}–{last}"),
    "prob2": N_("{variable}: chance of being {side} at any time in {first}–{last}"),
    "prob3": N_("{variable}: highest yearly chance of being {side} in {first}–{last}"),
}


def with_standard(statistics: dict[str, Statistic]) -> dict[str, Statistic]:
    """These, and then the standard statistics whose ids they leave free."""
    return statistics | {name: each for name, each in STANDARD.items() if name not in statistics}


def _edited(statistic: Statistic, edit: CriterionEdit, direction: Direction) -> Statistic:
    """`direction` is for a statistic that has no criterion yet."""
    criterion = statistic.criterion
    if criterion is None:
        if edit.limit is None:
            raise InputError(
                _(
                    "{statistic} has no criterion to mark as primary; give it a limit first.",
                    statistic=statistic.id,
                )
            )
        criterion = Criterion(limit=edit.limit, direction=direction)
    if edit.limit is not None and edit.limit != criterion.limit:
        criterion = criterion.replace(limit=edit.limit, when_depleted=None)
    if edit.primary is not None:
        criterion = criterion.replace(primary=edit.primary, advisory=criterion.advisory and not edit.primary)
    if edit.advisory is not None:
        criterion = criterion.replace(advisory=edit.advisory)
    if criterion == statistic.criterion:
        return statistic
    return statistic.replace(criterion=criterion.replace(origin="changed"))


def _kind_of_risk(added: AddedCriterion) -> dict[str, Any]:
    if added.risk == "prob2":
        return {"over_years": "min" if added.side == "below" else "max", "summary": "probability"}
    return {
        "over_years": "each",
        "summary": "probability" if added.risk == "prob1" else "highest_probability",
    }


def _added_statistic(case: Case, added: AddedCriterion) -> Statistic:
    variables = describe_variables(case)
    if added.variable not in variables:
        raise unknown("variable", added.variable, variables)
    variable = variables[added.variable]
    levels = {name: level_name(name) for name in levels_of(case, case.om(case.default_oms[0]))}
    levels["start"] = _("its {start} value")
    if added.level is not None and added.level not in levels:
        raise unknown("reference level", added.level, levels)
    bound = (
        f"{number(added.threshold)} {f'× {levels[added.level]}' if added.level else variable.unit}".strip()
    )
    label = _ONE_YEAR_LABEL if added.first_year == added.last_year else _LABELS[added.risk]
    side = _("below {bound}", bound=bound) if added.side == "below" else _("above {bound}", bound=bound)
    return Statistic.parse(
        {
            "id": added.id,
            "label": _(label, variable=variable.label, side=side, first="{first}", last="{last}"),
            "objective": ADDED_OBJECTIVE,
            "variable": added.variable,
            "years": (added.first_year, added.last_year),
            "relative_to": added.level,
            added.side: added.threshold,
            **_kind_of_risk(added),
            "better": "lower",
            "criterion": Criterion(limit=added.probability, origin="changed"),
        }
    )


def _under_set(statistics: dict[str, Statistic], name: str) -> dict[str, Statistic]:
    """With the set's pass marks, and no others."""
    criteria = criteria_set(name).criteria
    for key in criteria:
        own, standard = statistics[key], STANDARD[key]
        if (own.summary, own.better or standard.better) != (standard.summary, standard.better):
            raise InputError(
                f"The criteria set {name} puts a limit on {key}, but the case has a statistic of another "
                "kind under that id. Give the case's own another id."
            )
    return {key: each.replace(criterion=criteria.get(key)) for key, each in statistics.items()}


def _asked_for(study: Study) -> list[str]:
    """The ids of the statistics that a study names, other than those that it defines."""
    added = {each.id for each in study.added_criteria}
    names = [*study.statistics, *(name for name in study.criteria if name not in added)]
    if study.criteria_set:
        ready = criteria_set(study.criteria_set)
        names += [*ready.criteria, *ready.reported]
    return names


def statistics_of(case: Case, study: Study) -> dict[str, Statistic]:
    """By id. A standard statistic is among them only if the case or the study names it."""
    own, asked = {statistic.id: statistic for statistic in case.statistics}, _asked_for(study)
    offered, timeline = with_standard(own), timeline_of(case, study)
    if strangers := [name for name in asked if name not in offered]:
        allowed = dict.fromkeys([*offered, *(each.id for each in study.added_criteria)])
        raise unknown(f"statistic for {case.id}:", strangers[0], allowed)
    statistics = {name: each for name, each in offered.items() if name in own or name in asked}
    if study.criteria_set:
        statistics = _under_set(statistics, study.criteria_set)
    for added in study.added_criteria:
        if added.id in statistics:
            raise InputError(f"There is already a statistic with the id {added.id!r}.")
        statistics[added.id] = statistic = _added_statistic(case, added)
        refuse_as_a_study_would(year_slips(f"added_criteria.{added.id}", statistic, timeline, timeline.end))
    for name, edit in study.criteria.items():
        # A pass mark that a set has put aside still says which way its statistic is judged.
        put_aside = own[name].criterion if name in own else None
        direction = put_aside.direction if put_aside else natural_direction(statistics[name].better)
        statistics[name] = statistic = _edited(statistics[name], edit, direction)
        if edit.limit is not None:
            refuse_as_a_study_would(limit_slips(f"criteria.{name}", statistic, timeline, timeline.end))
    return statistics
