"""Looks through a whole case, and a study's changes to it, for slips."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

from ..checks.case_checks import (
    Slip,
    change_slips,
    direction_slips,
    foregone_slips,
    limit_slips,
    measure_slips,
    shortened_run_slips,
    year_slips,
)
from ..checks.unit_checks import fixed_catch_slips, level_slips, threshold_slips
from ..dynamics.reference_points import LIMIT_SHARE
from ..engine.loop import variables_of
from ..errors import unknown
from ..limits import MAX_YEARS
from ..model.case import Case
from ..model.statistic import Statistic
from ..model.study import Study
from ..numerals import numeral
from ..performance.captions import oms_without_blim
from ..performance.standard import STANDARD
from ..performance.trajectories import DERIVED
from ..performance.variables import LEVEL_NAMES, describe_variables
from ..procedures.constraints import Constraints
from ..procedures.parameters import parameters_of
from ..procedures.registry import RULE_TYPES
from ..wording import _
from .candidates import fits_within
from .scenarios import timeline_of

_WORDS_OF_AN_OM = {"id", "name", "assumes", "purpose", "role", "not_validated", "history", "history_limits"}
_LAST_YEAR = 9999


def _merged(slips: list[Slip]) -> list[Slip]:
    """One slip that spoils several statistics is said once."""
    statistics: dict[Slip, tuple[str, ...]] = {}
    for slip in slips:
        shared = replace(slip, statistics=())
        statistics[shared] = tuple(dict.fromkeys(statistics.get(shared, ()) + slip.statistics))
    return [replace(slip, statistics=names) for slip, names in statistics.items()]


def _statistic_slips(case: Case, statistic: Statistic, end: int, reported: set[str]) -> Iterator[Slip]:
    key, timeline = f"statistics.{statistic.id}", case.timeline
    # A study that shortens the run does not make a slip of the case's later years.
    last_year = max(end, timeline.end)
    yield from (misdated := list(year_slips(key, statistic, timeline, last_year)))
    if statistic.criterion and not misdated:
        yield from shortened_run_slips(key, statistic, timeline, end)
        yield from foregone_slips(key, statistic, timeline, last_year)
    yield from limit_slips(f"{key}.criterion", statistic, timeline, last_year)
    yield from direction_slips(f"{key}.criterion", statistic)
    yield from measure_slips(key, statistic)
    yield from threshold_slips(key, statistic, case)
    if statistic.variable not in reported:
        problem = f"no OM or CMP of this case gives {statistic.variable}."
        yield Slip(f"{key}.variable", problem, "value", (statistic.id,))


def _reported(case: Case) -> set[str]:
    rules = (family.rule for family in RULE_TYPES.values() if not family.is_built_in)
    presets = (RULE_TYPES[each.procedure].rule for each in case.cmps.values() if each.procedure in RULE_TYPES)
    noted = {name for rule in (*rules, *presets) for name in getattr(rule, "recorded", ())}
    return noted.union(DERIVED, *map(variables_of, case.oms.values()))


@lru_cache(maxsize=32)
def _om_slips(case: Case, last_year: int) -> tuple[Slip, ...]:
    slips: list[Slip] = []
    first_with: dict[str, str] = {}
    for om in case.oms.values():
        for change in om.changes:
            slips += change_slips(f"oms.{om.id}.changes", om.id, change, case, last_year)
        twin = first_with.setdefault(om.model_dump_json(exclude=_WORDS_OF_AN_OM), om.id)
        if twin != om.id and om.role == "robustness":
            slips.append(Slip(f"oms.{om.id}", f"it is the same as {twin}, so it tests nothing.", om=om.id))
    return tuple(slips)


def _timeline_slips(case: Case, end: int) -> Iterator[Slip]:
    timeline, monitoring = case.timeline, case.monitoring
    if timeline.first_advice_year > end:
        problem = f"they fix every catch to {end}, the last year, so no CMP ever sets a TAC."
        yield Slip("timeline.fixed_catches", problem)
    yield from fixed_catch_slips(case)
    if (monitoring.observed_through or 0) >= timeline.end:
        problem = (
            f"the record runs to {monitoring.observed_through}, so no survey is simulated. Check its years."
        )
        yield Slip("monitoring.surveys", problem)


def _unused_keys(case: Case) -> Iterator[Slip]:
    rules = (*(family.rule for family in RULE_TYPES.values()), Constraints)
    declared = [each for rule in rules for each in parameters_of(rule).values()]
    for name, span in case.spans.items():
        if not (named := [each for each in declared if each.name == name]):
            problem = str(unknown("parameter", name, dict.fromkeys(each.name for each in declared)))
            yield Slip(f"spans.{name}", problem, "nothing")
        elif not any(fits_within(span, each) for each in named):
            problem = (
                f"give a rising range that overlaps {named[0].low:g} to {named[0].high:g}. It is ignored."
            )
            yield Slip(f"spans.{name}", problem, "nothing")
    used = {statistic.relative_to for statistic in case.statistics}
    for name in sorted(case.levels.keys() - used - LEVEL_NAMES.keys()):
        problem = f"no statistic uses this level, and charts draw only {', '.join(LEVEL_NAMES)}."
        yield Slip(f"levels.{name}", problem, "nothing")
    known = describe_variables(case)
    for name in sorted({name for om in case.oms.values() for name in om.history} - known.keys()):
        if not name.startswith("natural_mortality_"):
            yield Slip("history", str(unknown("variable", name, known)), "nothing")


def _certainties(study: Study, statistics: Mapping[str, Statistic]) -> Iterator[Slip]:
    """A study's limits of 1 on a probability. Moving one there may be meant to set its criterion aside."""
    problem = _("a probability of 1 can never be exceeded, so nothing could fail. For 1%, write 0.01.")
    added = {each.id: each.probability for each in study.added_criteria}
    for name, statistic in statistics.items():
        criterion = statistic.criterion
        if not criterion or criterion.origin != "changed" or not statistic.is_probability:
            continue
        if criterion.direction == "at_most" and criterion.limit == 1:
            if added.get(name) == 1:
                yield Slip(f"added_criteria.{name}.probability", problem, statistics=(name,))
            else:
                yield Slip(f"criteria.{name}.limit", problem, "nothing")


def _assumed_blim(case: Case, statistics: Mapping[str, Statistic]) -> Iterator[Slip]:
    """For the standard statistics that a study adds. A table of results has no caption to say it in."""
    added = STANDARD.keys() - {each.id for each in case.statistics}
    users = [name for name, each in statistics.items() if name in added and each.relative_to == "ssb_lim"]
    if users and (oms := oms_without_blim(case)):
        values = {"share": numeral(LIMIT_SHARE, ".0%"), "statistics": ", ".join(users), "oms": ", ".join(oms)}
        problem = (
            _(
                "no Blim is stated, so it is assumed to be {share} of the SSB at MSY in {statistics}.",
                **values,
            )
            if len(oms) == len(case.oms)
            else _(
                "no Blim is stated for {oms}, so it is assumed to be {share} of the SSB at MSY in {statistics}.",
                **values,
            )
        )
        yield Slip("levels.ssb_lim", problem, "nothing")


def slips_in(case: Case, study: Study, statistics: Mapping[str, Statistic]) -> list[Slip]:
    """`statistics` are the case's, as the study has changed them."""
    end, reported = timeline_of(case, study).end, _reported(case)
    slips = [*_timeline_slips(case, end), *_om_slips(case, end)]
    for added in study.added_oms:
        slips += [replace(slip, om=added.id) for slip in slips if slip.om == added.parent]
        for change in added.changes:
            slips += change_slips(f"added_oms.{added.id}.changes", added.id, change, case, end)
    for change in study.what_if:
        slips += change_slips("what_if", "", change, case, end)
    for statistic in statistics.values():
        for slip in _statistic_slips(case, statistic, end, reported):
            has_nothing_to_lose = slip.costs == "verdict" and not statistic.criterion
            slips.append(replace(slip, costs="nothing") if has_nothing_to_lose else slip)
    slips += [
        *level_slips(case, statistics),
        *_certainties(study, statistics),
        *_assumed_blim(case, statistics),
    ]
    return _merged([*slips, *_unused_keys(case)])


@lru_cache(maxsize=32)
def warnings_of(case: Case, years: int | None = None) -> list[str]:
    """For the case as it is stored. `years` is the length of the run that it is loaded for, if that is known."""
    statistics, own_years = {each.id: each for each in case.statistics}, len(case.timeline.years)

    def lasting(years: int) -> list[Slip]:
        longest = min(MAX_YEARS, _LAST_YEAR - case.timeline.first_year + 1)
        return slips_in(case, Study(years=max(min(years, longest), own_years)), statistics)

    slips = lasting(years or own_years)
    always = {slip.key for slip in (slips if years or not slips else lasting(MAX_YEARS))}
    proviso = f" That holds for a run of the case's own {own_years} years, and a longer one may mend it."
    found = (f"{case.id}: {slip.warning}{'' if slip.key in always else proviso}" for slip in slips)
    return [*case.file_warnings, *found]
