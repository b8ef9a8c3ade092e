"""What is odd about a table of observations: each doubt is a warning beside the advice."""

from collections.abc import Mapping, Sequence
from statistics import median

from ..errors import shorten
from ..estimation.level_shifts import step_in, step_words
from ..model.case import Case
from ..procedures.observations import DecisionLog
from ..study.setting_units import estimate_unit
from .columns import CATCH, ESTIMATE, TAC, TEMPERATURE, Data, given
from .table import starting_biomass, survey_values

Names = Mapping[str, str]
"""What to call each of the case's columns: its id for a file, or its title on a page."""
_FAR_OUT = 30  # halfway, on a log scale, to a thousandfold
_FROM_REFERENCE, _FROM_NEIGHBOURS = 10, 5  # times above or below, for a survey's value
_DEGREES_OUT = 10
_RECENT_YEARS = 5


def _is_far(value: float, usual: float, times: float) -> bool:
    return not usual / times < value < usual * times


def about_columns(
    data: Data, year: int, used: Sequence[str], optional: Sequence[str], names: Names
) -> list[str]:
    """Columns that the rule has no use for, and those that it lacks."""
    expected = f" It uses: {', '.join(names[name] for name in used)}." if used else ""
    warnings = [
        f"The rule does not use the column {shorten(names.get(name, name))}.{expected}"
        for name in data
        if name not in (*used, *optional)
    ]
    warnings += [
        f"There is no column for {names[name]}, so it counts as missing." for name in used if name not in data
    ]
    if ESTIMATE in used and data.get(ESTIMATE, {}).get(year) is None:
        warnings.append(
            f"The rule needs a {names[ESTIMATE]} in the row for {year}, the year that the TAC is for."
        )
    return warnings


def _odd_values(name: str, series: Mapping[int, float], years: range, baseline: float) -> list[str]:
    """Zeros and wild values of a survey, in the years that the rule reads."""
    warnings = []
    if zeros := [str(year) for year in years if series.get(year) == 0]:
        warnings.append(
            f"{name} has a 0 in {', '.join(zeros)}. It counts in the level, but has no logarithm and is left out "
            "of any slope or fit. Write NA if there was no survey."
        )
    positive = {year: value for year, value in series.items() if value > 0}
    wild = []
    for year in sorted(positive.keys() & years):
        others = sorted(positive.keys() - {year}, key=lambda other: abs(other - year))
        usual = [positive[other] for other in others[:2]] + [
            median(map(positive.__getitem__, others or [year]))
        ]
        stands_out = all(_is_far(positive[year], each, _FROM_NEIGHBOURS) for each in usual)
        if stands_out or _is_far(positive[year], baseline, _FROM_REFERENCE):
            wild.append(f"{positive[year]:.6g} in {year}")
    if wild:
        warnings.append(
            f"{name} has {', '.join(wild)}, far from its other years or its reference mean of {baseline:.4g}. "
            "Check its units, and for a slip."
        )
    step = step_in({year: value for year, value in positive.items() if year < years.stop})
    if step and step[0] in years and not wild:
        warnings.append(f"{name} {step_words(*step)}")
    return warnings


def about_surveys(case: Case, data: Data, year: int, working: DecisionLog, names: Names) -> list[str]:
    """Years that are left out or filled in, and values that look wrong, in the surveys that the rule read."""
    monitoring, warnings = case.monitoring, []
    last, listed = year - monitoring.lag, sorted({each for series in data.values() for each in series})
    starts = [last - len(use.usable) + 1 for use in working.survey_uses.values()]
    if not starts and not working.years_read:
        return []
    first, values = min([*starts, *working.years_read]), survey_values(case, data)
    if working.years_read:
        # The rules of levels and trends list their gaps in a table.
        recent = range(max(first, last - _RECENT_YEARS + 1), last + 1)
        gaps = {name: [str(each) for each in recent if each not in series] for name, series in values.items()}
        warnings += [
            f"{names[name]} has no value for {', '.join(years)}." for name, years in gaps.items() if years
        ]
    if any(each > last for series in values.values() for each in series):
        warnings.append(f"Surveys after {last} are not used: the TAC for {year} rests on those up to {last}.")
    if listed and listed[-1] < last:
        warnings.append(
            f"The table ends in {listed[-1]}, but the TAC for {year} can use surveys up to {last}."
        )
    if any(first <= each < listed[0] for series in values.values() for each in series):
        warnings.append(f"Years before {listed[0]} were taken from the case's own record.")
    for name, series in values.items():
        warnings += _odd_values(names[name], series, range(first, last + 1), monitoring.baseline(name))
    start, end = monitoring.reference_years or (1, 0)
    revised = [
        names[name]
        for name, series in values.items()
        if any(
            abs(value - monitoring.surveys[name].observed.get(each, -1)) > 1e-3 * value
            for each, value in series.items()
            if start <= each <= end
        )
    ]
    if revised:
        warnings.append(
            f"{', '.join(revised)}: values in {start}–{end} differ from the case's. "
            "The targets stay as they were tested."
        )
    return warnings


def about_catches(case: Case, data: Data, year: int, previous_tac: float, read: set[int]) -> list[str]:
    """Catches that the rule `read` and the table lacks, or that look to be in another unit."""
    timeline, caught, warnings = case.timeline, given(data, CATCH), []
    lacking = [each for each in sorted(read - caught.keys()) if each >= timeline.first_year]
    if assumed := [str(each) for each in lacking if each < timeline.first_advice_year]:
        warnings.append(f"The table has no {CATCH} for {', '.join(assumed)}, so the case's own is used.")
    if missing := [str(each) for each in lacking if each >= timeline.first_advice_year]:
        warnings.append(
            f"The rule reads the catch, and there is none for {', '.join(missing)}. Give it in a column {CATCH}."
        )
    usual = max(timeline.fixed_catches, default=0) or previous_tac
    if usual and (
        odd := [
            f"{value:.6g} in {each}"
            for each, value in caught.items()
            if value and _is_far(value, usual, _FAR_OUT)
        ]
    ):
        warnings.append(
            f"The {CATCH} is {', '.join(odd[:5])}, far from {usual:.6g} {case.units.mass}. Check its units."
        )
    if (listed := given(data, TAC).get(year - 1)) not in (None, previous_tac):
        warnings.append(
            f"The table's {TAC} for {year - 1} is {listed:.6g}, but the previous TAC of {previous_tac:.6g} is used."
        )
    return warnings


def about_scale(case: Case, data: Data, year: int, previous_tac: float, names: Names) -> list[str]:
    """A previous TAC, estimate or temperature that looks to be in another unit."""
    om, mass, warnings = case.om(case.default_oms[0]), case.units.mass, []
    catch = case.timeline.fixed_catches[-1] if case.timeline.fixed_catches else 0
    if previous_tac and catch and _is_far(previous_tac, catch, _FAR_OUT):
        warnings.append(
            f"The previous TAC, {previous_tac:.6g} {mass}, is far from the case's last catch of {catch:.6g}. "
            "Check its units."
        )
    if (estimate := data.get(ESTIMATE, {}).get(year)) is not None:
        start = starting_biomass(case)
        if _is_far(estimate, start, _FAR_OUT):
            warnings.append(
                f"The {names[ESTIMATE]} for {year}, {estimate:.6g} {estimate_unit(case)}, is far from "
                "the OM's starting stock of "
                f"{start:.6g}. Check its units."
            )
    if om.environment:
        odd = [
            f"{degrees:g} in {each}"
            for each, degrees in data.get(TEMPERATURE, {}).items()
            if degrees is not None and abs(degrees - om.environment.mean) > _DEGREES_OUT
        ]
        if odd:
            warnings.append(
                f"The {names[TEMPERATURE]} is {', '.join(odd)}, far from the OM's mean of {om.environment.mean:g} °C."
            )
    return warnings
