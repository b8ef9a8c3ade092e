"""Checks a whole case, and a study's changes to it. Cases and studies are checked by the same functions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from ..diagnostics import Diagnostic, warning
from ..dynamics.reference_points import LIMIT_SHARE, reference_levels
from ..engine.loop import Simulation, simulate, variables_of
from ..errors import unknown
from ..limits import MAX_YEARS
from ..model.case import Case
from ..model.changes import LAST_YEAR, Change
from ..model.statistic import Statistic
from ..model.study import Study
from ..model.timeline import Timeline
from ..numerals import numeral
from ..performance.captions import oms_without_blim
from ..performance.standard import STANDARD
from ..performance.trajectories import DERIVED
from ..performance.variables import REFERENCE_POINT_NAMES, describe_variables
from ..procedures.constraints import Constraints
from ..procedures.parameters import parameters_of
from ..procedures.registry import RULE_TYPES
from ..wording import N_
from . import statistic_checks, unit_checks
from .problems import CaseProblem, Suppressed, problem

OM_TEXT_FIELDS = {"name", "assumes", "purpose", "not_validated"}
# The fields of an OM that have no effect on its projections.
_DESCRIPTIVE_FIELDS = OM_TEXT_FIELDS | {"id", "role", "history", "history_limits"}
_TRIAL_YEARS = 6


def check_study(
    case: Case, study: Study, statistics: Mapping[str, Statistic], what_if_changes: Sequence[Change] = ()
) -> list[CaseProblem]:
    """Return the problems of a case and a study. `statistics` are the case's, as the study has changed them."""
    end = study.timeline_in(case).end
    problems = [*_check_timeline(case, end), *_check_oms(case, end)]
    for added in study.added_oms:
        problems += [replace(found, om=added.id) for found in problems if found.om == added.parent]
        for change in added.changes:
            problems += check_change(f"added_oms.{added.id}.changes", added.id, change, case, end)
    for change in what_if_changes:
        problems += check_change("what_if", "", change, case, end)
    recorded = _recorded_variables(case, study)
    for statistic in statistics.values():
        for found in _check_statistic(case, statistic, end, recorded):
            if found.suppresses == "nothing" or (found.suppresses == "verdict" and not statistic.criterion):
                problems.append(replace(found, suppresses="nothing"))
            else:
                problems.append(found.affecting(statistic.id))
    problems += unit_checks.check_levels(case, statistics)
    problems += _check_certain_limits(study, statistics)
    problems += _check_assumed_blim(case, statistics)
    problems += _check_unused_keys(case)
    return _merged(problems)


@lru_cache(maxsize=32)
def check_case(case: Case, years: int | None = None) -> tuple[Diagnostic, ...]:
    """Return the problems of a case by itself. `years` is the length of the projection, if that is known."""
    statistics = {statistic.id: statistic for statistic in case.statistics}
    default_years = len(case.timeline.years)
    longest = min(MAX_YEARS, LAST_YEAR - case.timeline.first_year + 1)

    def problems_in(years: int) -> list[CaseProblem]:
        return check_study(case, Study(years=max(min(years, longest), default_years)), statistics)

    problems = problems_in(years or default_years)
    if years or not problems:
        return tuple(problems)
    at_any_length = {found.location for found in problems_in(longest)}
    template = (
        "{problem} This applies to the default {years}-year projection. "
        "A longer projection may remove the problem."
    )
    return tuple(
        found
        if found.location in at_any_length
        else warning(found.code, template, problem=found, years=default_years)
        for found in problems
    )


def case_warnings(case: Case, years: int | None = None) -> list[Diagnostic]:
    """Return what was noticed in the case's files, followed by its problems, each with the case's id."""
    return [*case.diagnostics, *(found.at(case.id) for found in check_case(case, years))]


def _merged(problems: list[CaseProblem]) -> list[CaseProblem]:
    """Combine the problems that differ only in the statistics that they affect."""
    merged: dict[tuple[CaseProblem, str], CaseProblem] = {}
    for found in problems:
        key = (replace(found, statistics=()), found.om)
        statistics = (*merged.get(key, found).statistics, *found.statistics)
        merged[key] = replace(found, statistics=tuple(dict.fromkeys(statistics)))
    return list(merged.values())


def _recorded_variables(case: Case, study: Study) -> set[str]:
    """Return the variables that at least one OM or CMP gives."""
    used = {preset.procedure for preset in case.cmps.values()}
    rules = [kind.rule for name, kind in RULE_TYPES.items() if name in used or not kind.is_built_in]
    rules += [cmp.rule for cmp in study.cmps]
    from_rules = {name for rule in rules for name in getattr(rule, "recorded", ())}
    return from_rules.union(DERIVED, *map(variables_of, case.oms.values()))


def _check_statistic(case: Case, statistic: Statistic, end: int, recorded: set[str]) -> Iterator[CaseProblem]:
    key = f"statistics.{statistic.id}"
    timeline = case.timeline
    # The case's later years are not a mistake when a study shortens the projection.
    last_year = max(end, timeline.end)
    bad_years = list(statistic_checks.check_years(key, statistic, timeline, last_year))
    yield from bad_years
    if statistic.criterion and not bad_years:
        yield from statistic_checks.check_short_projection(key, statistic, timeline, end)
        yield from statistic_checks.check_depends_on_cmp(key, statistic, timeline, last_year)
    yield from statistic_checks.check_limits(f"{key}.criterion", statistic, timeline, last_year)
    yield from statistic_checks.check_direction(f"{key}.criterion", statistic)
    yield from unit_checks.check_dimensions(key, statistic)
    yield from unit_checks.check_thresholds(key, statistic, case)
    if statistic.variable not in recorded:
        template = "no OM or CMP of this case gives {variable}."
        yield problem(
            "variable-not-recorded", f"{key}.variable", template, "value", variable=statistic.variable
        )


def _check_timeline(case: Case, end: int) -> Iterator[CaseProblem]:
    if case.timeline.first_advice_year > end:
        template = "they fix every catch to {end}, the last year, so no CMP ever sets a TAC."
        yield problem("no-tac-is-set", "timeline.fixed_catches", template, end=end)
    yield from unit_checks.check_fixed_catches(case)
    last_observed = case.monitoring.observed_through or 0
    if last_observed >= case.timeline.end:
        template = "the observed values run to {last}, so no survey is simulated. Check their years."
        yield problem("no-survey-is-simulated", "monitoring.surveys", template, last=last_observed)


@lru_cache(maxsize=32)
def _check_oms(case: Case, last_year: int) -> tuple[CaseProblem, ...]:
    problems: list[CaseProblem] = []
    first_by_content: dict[str, str] = {}
    for om in case.oms.values():
        for change in om.changes:
            problems += check_change(f"oms.{om.id}.changes", om.id, change, case, last_year)
        first = first_by_content.setdefault(om.model_dump_json(exclude=_DESCRIPTIVE_FIELDS), om.id)
        if first != om.id and om.role == "robustness":
            template = "it is the same as {other}, so it tests nothing."
            problems.append(problem("same-om", f"oms.{om.id}", template, other=first).affecting(om=om.id))
    return tuple(problems)


def check_change(key: str, om: str, change: Change, case: Case, last_year: int) -> list[CaseProblem]:
    """Find years or a factor with which a change does not test what it should. An empty `om` means every OM."""
    problems = [*_check_change_years(key, om, change, case, last_year)]
    values = {"target": change.target, "factor": change.factor}
    if change.factor == 1 and change.kind.has_factor:
        template = "with no factor, or a factor of 1, {target} is not changed."
        problems.append(problem("no-effect", f"{key}.factor", template, target=change.target))
    elif change.factor > change.kind.largest_likely_factor:
        template = "this multiplies {target} by {factor:g}. {hint}"
        values["hint"] = unit_checks.as_fraction(change.factor)
        problems.append(problem("percentage-for-fraction", f"{key}.factor", template, "verdict", **values))
    return [found.affecting(om=om) for found in problems]


def _check_change_years(key: str, om: str, change: Change, case: Case, end: int) -> Iterator[CaseProblem]:
    first = change.first_year
    last = change.last_year
    start = case.timeline.first_year
    span = f"{start}–{end}"
    earliest = change.kind.earliest_year(case)
    first_effect = first + change.kind.delay(case, (case.oms.get(om) or case.om(case.default_oms[0])).stock)
    if last < start or first > end:
        template = N_("the years of a change must overlap {span}, and {years} do not.")
        yield problem("years-out-of-range", key, template, span=span, years=f"{first}–{last}")
    elif last < earliest:
        template = N_("it ends in {last}, but {target} has no effect before {first}.")
        yield problem("change-too-early", key, template, last=last, target=change.target, first=earliest)
    elif first_effect > end:
        template = N_(
            "it begins in {first}, and {target} would not reach the stock until {felt}, after the run ends in {end}."
        )
        yield problem(
            "change-too-late", key, template, first=first, target=change.target, felt=first_effect, end=end
        )
    elif 0 < first < start and last < end:
        template = N_("it begins in {first}, so only its years within {span} apply.")
        suppresses: Suppressed = "verdict" if om in case.oms else "nothing"
        yield problem("change-partly-in-the-past", key, template, suppresses, first=first, span=span)


def _unknown_name(key: str, kind: str, name: str, allowed: Iterable[str]) -> CaseProblem:
    return problem("unknown-name", key, "{cause}", "nothing", cause=unknown(kind, name, allowed).diagnostic)


def _check_unused_keys(case: Case) -> Iterator[CaseProblem]:
    rules = (*(kind.rule for kind in RULE_TYPES.values()), Constraints)
    parameters = [parameter for rule in rules for parameter in parameters_of(rule).values()]
    for name, span in case.spans.items():
        key = f"spans.{name}"
        named = [parameter for parameter in parameters if parameter.name == name]
        if not named:
            yield _unknown_name(key, "parameter", name, dict.fromkeys(known.name for known in parameters))
        elif not any(parameter.overlaps(span) for parameter in named):
            template = "give a rising range that overlaps {low:g} to {high:g}. It is ignored."
            yield problem("bad-span", key, template, "nothing", low=named[0].low, high=named[0].high)
    used = {statistic.relative_to for statistic in case.statistics}
    for name in sorted(case.levels.keys() - used - REFERENCE_POINT_NAMES.keys()):
        template = "no statistic uses this level, and charts draw only {drawn}."
        yield problem(
            "unused-level", f"levels.{name}", template, "nothing", drawn=list(REFERENCE_POINT_NAMES)
        )
    variables = describe_variables(case)
    for name in sorted({name for om in case.oms.values() for name in om.history} - variables.keys()):
        if not name.startswith("natural_mortality_"):
            yield _unknown_name("history", "variable", name, variables)


def _check_certain_limits(study: Study, statistics: Mapping[str, Statistic]) -> Iterator[CaseProblem]:
    """Find a study's limits of 1 on a probability. An edited one keeps its verdict, since it may be intended."""
    template = N_("a probability of 1 can never be exceeded, so nothing could fail. For 1%, write 0.01.")
    added = {criterion.id: criterion.probability for criterion in study.added_criteria}
    for name, statistic in statistics.items():
        criterion = statistic.criterion
        if not criterion or criterion.origin != "changed" or not statistic.is_probability:
            continue
        if criterion.direction == "at_most" and criterion.limit == 1:
            if added.get(name) == 1:
                yield problem("cannot-fail", f"added_criteria.{name}.probability", template).affecting(name)
            else:
                yield problem("cannot-fail", f"criteria.{name}.limit", template, "nothing")


def _check_assumed_blim(case: Case, statistics: Mapping[str, Statistic]) -> Iterator[CaseProblem]:
    """Warn if a standard statistic that a study adds uses an assumed Blim. A CSV file has no caption to say so."""
    added = STANDARD.keys() - {statistic.id for statistic in case.statistics}
    users = [name for name in statistics if name in added and statistics[name].relative_to == "ssb_lim"]
    if not users or not (oms := oms_without_blim(case)):
        return
    template = (
        N_("no Blim is stated, so it is assumed to be {share} of the SSB at MSY in {statistics}.")
        if len(oms) == len(case.oms)
        else N_(
            "no Blim is stated for {oms}, so it is assumed to be {share} of the SSB at MSY in {statistics}."
        )
    )
    values = {"share": numeral(LIMIT_SHARE, ".0%"), "statistics": ", ".join(users), "oms": ", ".join(oms)}
    yield problem("assumed-blim", "levels.ssb_lim", template, "nothing", **values)


def check_fishery_opens(simulation: Simulation) -> tuple[CaseProblem, ...]:
    """Find a CMP that keeps the fishery closed only because the TAC before its first decision is 0.

    The CMP is run for a few years with and without a small previous catch, so this works for any rule.
    """
    timeline = simulation.timeline
    fixed = timeline.fixed_catches
    if (fixed and fixed[-1] > 0) or timeline.first_advice_year >= timeline.end:
        return ()
    first = timeline.first_year
    end = max(min(timeline.first_advice_year + _TRIAL_YEARS, timeline.end), first + 2)
    small_catch = reference_levels(simulation.om, simulation.monitoring)["msy"] / 10

    def opens(catches: tuple[float, ...]) -> bool:
        short = Timeline(first_year=first, start=first + 1, end=end, fixed_catches=catches)
        return bool(simulate(replace(simulation, timeline=short, replicates=1))["tac"][len(catches) :].any())

    if opens(fixed) or not opens((*fixed[:-1], small_catch)):
        return ()
    template = "there is no catch above 0 for {year}, so a rule that scales the previous TAC never opens the fishery."
    found = problem(
        "fishery-never-opens", "timeline.fixed_catches", template, year=timeline.first_advice_year - 1
    )
    return (replace(found, cmps="such a rule"),)
