"""Prepares the StockData of an assessment, from any source, for conditioning an operating model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..checks import source_check
from ..diagnostics import Diagnostic, Option, note, warning
from ..errors import InputError
from ..estimation import reshaping
from ..estimation.assessment import Assessment
from ..estimation.assessment_metadata import AdoptedLevel
from ..estimation.stock_data import StockData, SurveyTable, span
from ..formats.input_options import NONE, ImportOptions
from ..model.fit import FitSet
from .complete_tables import SPAWNING_SHARES, build_assessment, values_at_age
from .program_results import add_program_results, adjust_program_tables
from .surveys import FittedSurvey, fit_surveys
from .years import require_last_year

_LEVELS: dict[str, AdoptedLevel] = {"blim": "ssb_lim", "btrigger": "ssb_trigger", "fmsy": "fmsy"}
_NOTICEABLE_SHARE = 0.01
_PLUS_GROUP = Option("plus_group")


class PreparedData(NamedTuple):
    """One run of an assessment, in thousands, kg and tonnes, with no gaps and with the user's options applied."""

    name: str
    assessment: Assessment
    surveys: list[FittedSurvey]
    comparisons: list[source_check.SeriesComparison]  # made before any ages were merged or left out
    sources: Mapping[str, str]
    diagnostics: list[Diagnostic]
    fits: FitSet | None = None
    fit: str | None = None


def complete_data(
    data: StockData, options: ImportOptions, diagnostics: list[Diagnostic]
) -> tuple[Assessment, Sequence[SurveyTable]]:
    """Choose the years, convert the units, fill the gaps, and add what a program reports beyond its tables."""
    if data.reported:
        data = adjust_program_tables(data, options)
    added = list(data.diagnostics)
    try:
        assessment, units = build_assessment(data, options, added)
    except InputError as refusal:
        raise refusal.at(data.location) from None
    diagnostics += data.diagnostics
    diagnostics += [
        item.at(data.location) if item.severity == "warning" else item
        for item in added[len(data.diagnostics) :]
    ]
    if data.reported:
        return add_program_results(data, assessment, units, options, diagnostics)
    return assessment, data.surveys


def prepare_data(data: StockData, options: ImportOptions) -> PreparedData:
    """Complete the tables, apply the options, check them against the reported series, and fit the surveys."""
    diagnostics: list[Diagnostic] = []
    as_read, surveys = complete_data(data, options, diagnostics)
    source_check.require_own_ssb(as_read)

    assessment = _with_given_values(as_read, data, options, diagnostics)
    compared = assessment = _with_inferred_values(assessment, data, options, diagnostics)
    if options.fbar_ages and not assessment.stated.fbar_ages:
        compared = assessment.replace(fbar_ages=options.fbar_ages)
    diagnostics += source_check.gap_diagnostics(compared)
    for step in (_with_oldest_age, _with_youngest_age, _with_fbar_ages):
        assessment = step(assessment, options, diagnostics)
    if as_read.stated.recruitment and not assessment.stated.recruitment:
        template = "The assessment's own recruitment curve no longer applies, so one is fitted."
        diagnostics.append(warning("reported-curve-not-used", template))
    fitted = fit_surveys(assessment, surveys, diagnostics)
    diagnostics = list(dict.fromkeys([*_describe(assessment), *diagnostics]))
    comparisons = source_check.comparisons(compared)
    return PreparedData(
        data.name, assessment, fitted, comparisons, data.sources, diagnostics, data.fits, data.fit
    )


def _with_given_values(
    assessment: Assessment, data: StockData, options: ImportOptions, diagnostics: list[Diagnostic]
) -> Assessment:
    """Apply the biology, the reference points and the last year that the user typed."""
    stated = assessment.stated
    changes: dict[str, Any] = options.given(*SPAWNING_SHARES)
    has_own_biology = stated.program or data.is_complete
    if has_own_biology:  # for tables this has been done already, since they may lack M or maturity
        for name, values in options.given("natural_mortality", "maturity").items():
            changes[name] = values_at_age(name, values, assessment.ages)
            stated = replace(stated, outlook=None)
    if has_own_biology and changes:
        known_gaps = dict.fromkeys(stated.series, "That follows from what was typed in.")
        stated = replace(stated, known_gaps=known_gaps)
        template = "{options} replaces the assessment's own values, with which N and F were estimated."
        diagnostics.append(warning("values-replaced", template, options=list(map(Option, changes))))
    if "maturity" in changes:
        changes["fecundity"] = None
        stated = replace(stated, ssb_unit="", recruitment=None)
    if levels := {_LEVELS[name]: value for name, value in options.given(*_LEVELS).items()}:
        stated = replace(stated, levels={**stated.levels, **levels})
    if changes or levels:
        assessment = assessment.replace(**changes, stated=stated)
    if options.last_year is None:
        return assessment
    require_last_year(options.last_year, assessment.years[0] + 2, assessment.years[-1])
    return reshaping.until(assessment, options.last_year)


def _with_inferred_values(
    assessment: Assessment, data: StockData, options: ImportOptions, diagnostics: list[Diagnostic]
) -> Assessment:
    """Find the time of spawning and the ages of mean F from the reported series, if nothing states them."""
    is_timed = data.metadata.program or any(
        name in data.sources or options.is_given(name) for name in SPAWNING_SHARES
    )
    if not is_timed and (shares := source_check.spawning_time_that_fits(assessment)):
        assessment = assessment.replace(f_before_spawning=shares[0], m_before_spawning=shares[1])
        template = (
            "The files give no time of spawning. The SSB in {source} is matched by {f_option} {f:g} and "
            "{m_option} {m:g}, so those are used."
        )
        values = {"source": assessment.stated.series["ssb"].source, "f": shares[0], "m": shares[1]}
        values |= {"f_option": Option("f_before_spawning"), "m_option": Option("m_before_spawning")}
        diagnostics.append(Diagnostic("spawning-time-inferred", "warning", template, values))
    if not assessment.stated.fbar_ages and (ages := source_check.fbar_ages_that_fit(assessment)):
        assessment = assessment.replace(fbar_ages=ages, stated=replace(assessment.stated, fbar_ages=ages))
    return assessment


def _with_oldest_age(
    assessment: Assessment, options: ImportOptions, diagnostics: list[Diagnostic]
) -> Assessment:
    oldest = assessment.ages[-1]
    if isinstance(options.plus_group, int):
        if options.plus_group < oldest:
            template = (
                "Ages {first} to {last} are merged. Their weight is that of the recent, fished stock, and will not "
                "rise when F falls, so unfished SSB and the reference points are lower."
            )
            diagnostics.append(warning("ages-merged", template, first=options.plus_group, last=oldest))
        return reshaping.with_plus_group(assessment, options.plus_group)
    if options.plus_group == NONE:
        return assessment.replace(plus_group=False)
    accumulates = source_check.last_age_accumulates(assessment)
    if accumulates is False and assessment.stated.plus_group is None:
        template = (
            "Age {age} does not accumulate in the numbers at age, so it is not taken as a plus group: fish leave "
            "the stock after it. To make it one, give {option} {age}."
        )
        diagnostics.append(warning("no-plus-group", template, age=oldest, option=_PLUS_GROUP))
        return assessment.replace(plus_group=False)
    if accumulates is not None and accumulates != assessment.plus_group:
        template = (
            "Age {age} is not called a plus group, but it accumulates like one. To make it one, give {option} {age}."
            if accumulates
            else "Age {age} is called a plus group, but it does not accumulate. If fish leave the stock after it, "
            "give {option} none."
        )
        diagnostics.append(warning("plus-group-disagrees", template, age=oldest, option=_PLUS_GROUP))
    return assessment


def _with_youngest_age(
    assessment: Assessment, options: ImportOptions, diagnostics: list[Diagnostic]
) -> Assessment:
    if options.first_age is not None:
        whole = assessment
        assessment = reshaping.from_age(whole, options.first_age)
        for name, part, total in (
            ("catch", assessment.catch, whole.catch),
            ("SSB", assessment.ssb, whole.ssb),
        ):
            if (lost := 1 - part.tail(10).sum() / (total.tail(10).sum() or 1)) > _NOTICEABLE_SHARE:
                template = "Fish under age {age} are left out. They made {share:.0%} of recent {series}."
                diagnostics.append(
                    warning("young-fish-lost", template, age=options.first_age, share=lost, series=name)
                )
    if assessment.ages[0] == 0 and assessment.spawning_weight[0].any():
        template = (
            "Some fish are mature at age 0, and make {share:.1%} of the SSB. A year's recruits cannot be their own "
            "parents, so age 0 is left out of SSB in the history, the recruitment curve and the projections."
        )
        share = 1 - assessment.parent_ssb.sum() / assessment.ssb.sum()
        diagnostics.append(warning("mature-at-age-0", template, share=share))
    return assessment


def _with_fbar_ages(
    assessment: Assessment, options: ImportOptions, diagnostics: list[Diagnostic]
) -> Assessment:
    stated = assessment.stated.fbar_ages
    basis = "as in the assessment" if stated == assessment.fbar_ages else "which the fishery selects well"
    if options.fbar_ages:
        assessment = assessment.replace(fbar_ages=options.fbar_ages)
        basis = "as given"
    ages = span(assessment.fbar_ages)
    diagnostics.append(note("fbar-ages", "Mean F is over ages {ages}, {basis}.", ages=ages, basis=basis))
    if stated and stated != assessment.fbar_ages and "fmsy" in assessment.stated.levels and not options.fmsy:
        template = "The stated FMSY is for ages {stated}, not {ages}. Give it for those ages ({option})."
        diagnostics.append(
            warning("fmsy-ages", template, stated=span(stated), ages=ages, option=Option("fmsy"))
        )
    return assessment


def describe_extent(years: Any, ages: Any, has_plus_group: bool) -> Diagnostic:
    oldest = "with the last as a plus group" if has_plus_group else "with no plus group"
    template = "The data cover {years}, and ages {ages} {oldest}."
    return note("years-and-ages", template, years=span(years), ages=span(ages), oldest=oldest)


def _describe(assessment: Assessment) -> list[Diagnostic]:
    shares = [getattr(assessment, name) for name in SPAWNING_SHARES]
    when = "at the start of the year"
    if not all(isinstance(share, float) for share in shares):
        when = "after shares of F and M that vary by age or year. Their recent means are projected"
    elif any(shares):
        when = "after {:.0%} of F and {:.0%} of M".format(*shares)
    return [
        describe_extent(assessment.years, assessment.ages, assessment.plus_group),
        note("spawning-time", "Spawning is {when}.", when=when),
    ]
