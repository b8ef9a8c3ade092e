"""The statistics and criteria of a study: the case's, then a standard set of criteria, then the user's own."""

from ..checks.problems import refuse_out_of_range
from ..checks.statistic_checks import check_limits, check_years
from ..diagnostics import error
from ..errors import InputError, unknown
from ..model.case import Case
from ..model.statistic import Criterion, Direction, Statistic, natural_direction
from ..model.study import AddedCriterion, CriterionEdit, RiskKind, Study
from ..numerals import amount
from ..performance.criteria import criteria_set
from ..performance.standard import STANDARD
from ..performance.variables import describe_variables, reference_point_name
from ..wording import N_, _, for_a_case
from .scenarios import levels_of

ADDED_OBJECTIVE = for_a_case("Your own criteria")
_ONE_YEAR_LABEL = N_("{variable}: chance of being {side} in {first}")
_LABELS: dict[RiskKind, str] = {
    "prob1": N_("{variable}: mean yearly chance of being {side} in {first}–{last}"),
    "prob2": N_("{variable}: chance of being {side} at any time in {first}–{last}"),
    "prob3": N_("{variable}: highest yearly chance of being {side} in {first}–{last}"),
}


def with_standard(statistics: dict[str, Statistic]) -> dict[str, Statistic]:
    """Return these statistics, followed by the standard ones that have other ids."""
    return statistics | {name: statistic for name, statistic in STANDARD.items() if name not in statistics}


def _edited(statistic: Statistic, edit: CriterionEdit, direction: Direction) -> Statistic:
    """Apply a study's edit to a statistic's criterion. `direction` is used if it has no criterion yet."""
    criterion = statistic.criterion
    if criterion is None:
        if edit.limit is None:
            template = N_("{statistic} has no criterion to mark as primary; give it a limit first.")
            raise InputError(error("criterion-without-limit", template, statistic=statistic.id))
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


def _added_statistic(case: Case, added: AddedCriterion) -> Statistic:
    variables = describe_variables(case)
    if added.variable not in variables:
        raise unknown("variable", added.variable, variables)
    variable = variables[added.variable]
    points = {name: reference_point_name(name) for name in levels_of(case, case.om(case.default_oms[0]))}
    points["start"] = _("its {start} value")
    if added.level is not None and added.level not in points:
        raise unknown("reference point", added.level, points)
    bound = amount(added.threshold, f"× {points[added.level]}" if added.level else variable.unit)
    label = _ONE_YEAR_LABEL if added.first_year == added.last_year else _LABELS[added.risk]
    side = _("below {bound}", bound=bound) if added.side == "below" else _("above {bound}", bound=bound)
    worst_year = "min" if added.side == "below" else "max"
    return Statistic.parse(
        {
            "id": added.id,
            "label": _(label, variable=variable.label, side=side, first="{first}", last="{last}"),
            "objective": ADDED_OBJECTIVE,
            "variable": added.variable,
            "years": (added.first_year, added.last_year),
            "relative_to": added.level,
            added.side: added.threshold,
            "over_years": worst_year if added.risk == "prob2" else "each",
            "summary": "highest_probability" if added.risk == "prob3" else "probability",
            "better": "lower",
            "criterion": Criterion(limit=added.probability, origin="changed"),
        }
    )


def _with_criteria_set(statistics: dict[str, Statistic], name: str) -> dict[str, Statistic]:
    """Replace all the statistics' criteria with those of a standard set."""
    criteria = criteria_set(name).criteria
    for key in criteria:
        own = statistics[key]
        standard = STANDARD[key]
        if (own.summary, own.better or standard.better) != (standard.summary, standard.better):
            raise InputError(
                f"The criteria set {name} puts a limit on {key}, but the case has a statistic of another "
                "kind under that id. Give the case's statistic another id.",
                code="criteria-set-conflict",
            )
    return {key: statistic.replace(criterion=criteria.get(key)) for key, statistic in statistics.items()}


def _named_in(study: Study) -> list[str]:
    """Return the ids of the statistics that a study names, other than those that it defines."""
    added = {criterion.id for criterion in study.added_criteria}
    names = [*study.statistics, *(name for name in study.criteria if name not in added)]
    if study.criteria_set:
        standard_set = criteria_set(study.criteria_set)
        names += [*standard_set.criteria, *standard_set.reported]
    return names


def statistics_of(case: Case, study: Study) -> dict[str, Statistic]:
    """Return a study's statistics by id. A standard one is included only if the case or the study names it."""
    own = {statistic.id: statistic for statistic in case.statistics}
    asked = _named_in(study)
    offered = with_standard(own)
    timeline = study.timeline_in(case)
    if not_known := [name for name in asked if name not in offered]:
        allowed = dict.fromkeys([*offered, *(added.id for added in study.added_criteria)])
        raise unknown(f"statistic for {case.id}:", not_known[0], allowed)
    statistics = {name: statistic for name, statistic in offered.items() if name in own or name in asked}
    if study.criteria_set:
        statistics = _with_criteria_set(statistics, study.criteria_set)
    for added in study.added_criteria:
        if added.id in statistics:
            raise InputError(
                f"There is already a statistic with the id {added.id!r}. Give the added criterion another id.",
                code="duplicate-statistic",
            )
        statistics[added.id] = statistic = _added_statistic(case, added)
        refuse_out_of_range(check_years(f"added_criteria.{added.id}", statistic, timeline, timeline.end))
    for name, edit in study.criteria.items():
        # The case's criterion gives the direction, even if a standard set has removed that criterion.
        case_criterion = own[name].criterion if name in own else None
        direction = case_criterion.direction if case_criterion else natural_direction(statistics[name].better)
        statistics[name] = statistic = _edited(statistics[name], edit, direction)
        if edit.limit is not None:
            refuse_out_of_range(check_limits(f"criteria.{name}", statistic, timeline, timeline.end))
    return statistics
