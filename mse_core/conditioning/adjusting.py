"""Applies what the user states to a run, whatever program it came from, and checks it against its source."""

from dataclasses import replace
from typing import Any, NamedTuple

from ..checks import source_check
from ..checks.source_check import SeriesComparison
from ..errors import InputError
from ..estimation import reshaping
from ..estimation.assessment import Assessment
from ..estimation.assessment_metadata import AdoptedLevel
from ..formats.assessment.periods import span
from ..formats.assessment.run import Run
from ..formats.input_options import NONE, ImportOptions

_SHARES = ("f_before_spawning", "m_before_spawning")
_LEVELS: dict[str, AdoptedLevel] = {"blim": "ssb_lim", "btrigger": "ssb_trigger", "fmsy": "fmsy"}
_NOTICEABLE = 0.01


class Adjusted(NamedTuple):
    """The `comparisons` are of the run as it was read, before any ages were merged or left out."""

    run: Run
    comparisons: list[SeriesComparison]


def _at_age(name: str, values: tuple[float, ...], ages: list[int]) -> Any:
    if len(values) == 1 and name == "natural_mortality":
        return values[0]
    if len(values) != len(ages):
        raise InputError(
            f"--{name.replace('_', '-')}: give {len(ages)} values, for ages {span(ages)}, not {len(values)}."
        )
    return values


def _with_given_values(run: Run, options: ImportOptions) -> Assessment:
    assessment, stated = run.assessment, run.assessment.stated
    given: dict[str, Any] = {name: share for name in _SHARES if (share := getattr(options, name)) is not None}
    # The reader of tables has taken these already, since its files may lack them.
    typed = [name for name in ("natural_mortality", "maturity") if stated.program and getattr(options, name)]
    given |= {name: _at_age(name, getattr(options, name), assessment.ages) for name in typed}
    if "maturity" in given:
        given["fecundity"], stated = None, replace(stated, ssb_unit="", recruitment=None)
    if stated.program and given:
        gap = "That follows from what was typed in."
        stated = replace(
            stated, known_gaps=dict.fromkeys(stated.series, gap), outlook=None if typed else stated.outlook
        )
        run.warnings.append(
            f"The typed {', '.join(name for name in given if name != 'fecundity')} replaces the assessment's own, "
            "but its N and F were not estimated with that."
        )
    levels = {level: value for name, level in _LEVELS.items() if (value := getattr(options, name))}
    assessment = assessment.replace(**given, stated=replace(stated, levels={**stated.levels, **levels}))
    return assessment if options.last_year is None else reshaping.until(assessment, options.last_year)


def _with_inferred_values(assessment: Assessment, run: Run, options: ImportOptions) -> Assessment:
    """Where nothing states the time of spawning or the ages of mean F, the assessment's own series may show them."""
    is_timed = assessment.stated.program or any(
        name in run.sources or getattr(options, name) is not None for name in _SHARES
    )
    if not is_timed and (shares := source_check.spawning_time_that_fits(assessment)):
        assessment = assessment.replace(**dict(zip(_SHARES, shares, strict=True)))
        run.warnings.append(
            "The files give no time of spawning. The SSB in {source} is matched by --f-before-spawning {f:g} "
            "--m-before-spawning {m:g}, so those are used.".format(
                source=assessment.stated.series["ssb"].source, f=shares[0], m=shares[1]
            )
        )
    if not assessment.stated.fbar_ages and (ages := source_check.fbar_ages_that_fit(assessment)):
        assessment = assessment.replace(fbar_ages=ages, stated=replace(assessment.stated, fbar_ages=ages))
    return assessment


def _with_oldest_age(assessment: Assessment, run: Run, options: ImportOptions) -> Assessment:
    if isinstance(options.plus_group, int):
        if options.plus_group < assessment.ages[-1]:
            run.warnings.append(
                f"Ages {options.plus_group} to {assessment.ages[-1]} are merged. Their weight is that "
                "of the recent, fished "
                "stock, and will not grow as fishing eases, so unfished SSB and the reference points come out lower."
            )
        return reshaping.with_plus_group(assessment, options.plus_group)
    if options.plus_group == NONE:
        return assessment.replace(plus_group=False)
    shown, stated, oldest = (
        source_check.last_age_accumulates(assessment),
        assessment.stated.plus_group,
        assessment.ages[-1],
    )
    if shown is False and stated is None:
        run.warnings.append(
            f"Age {oldest} does not accumulate in the numbers at age, so it is not taken as a plus group: fish "
            f"leave the stock after it. To make it one: --plus-group {oldest}"
        )
        return assessment.replace(plus_group=False)
    if shown is not None and shown != assessment.plus_group:
        run.warnings.append(
            f"The files say that age {oldest} is not a plus group, but it accumulates like one. To "
            f"make it one: --plus-group {oldest}"
            if shown
            else (
                f"The files call age {oldest} a plus group, but it does not accumulate. If fish leave the "
                "stock after it: --plus-group none"
            )
        )
    return assessment


def _with_youngest_age(assessment: Assessment, run: Run, options: ImportOptions) -> Assessment:
    if options.first_age is not None:
        whole, assessment = assessment, reshaping.from_age(assessment, options.first_age)
        for name, part, total in (
            ("catch", assessment.catch, whole.catch),
            ("SSB", assessment.ssb, whole.ssb),
        ):
            if (lost := 1 - part.tail(10).sum() / (total.tail(10).sum() or 1)) > _NOTICEABLE:
                run.warnings.append(
                    f"Fish under age {options.first_age} made {lost:.0%} of the recent {name}, which is now left out."
                )
    if assessment.ages[0] == 0 and assessment.spawning_weight[0].any():
        share = 1 - assessment.parent_ssb.sum() / assessment.ssb.sum()
        run.warnings.append(
            f"Some fish are mature at age 0, and make {share:.1%} of the SSB. A year's recruits cannot be their own "
            "parents, so age 0 is left out of SSB in the history, the recruitment curve and the projections alike."
        )
    return assessment


def _with_fbar_ages(assessment: Assessment, run: Run, options: ImportOptions) -> Assessment:
    own = assessment.stated.fbar_ages
    assessment = assessment.replace(fbar_ages=options.fbar_ages or assessment.fbar_ages)
    first, last = assessment.fbar_ages
    if options.fbar_ages:
        run.notes.append(f"Mean F is over ages {first}–{last}.")
    elif own == (first, last):
        run.notes.append(f"Mean F is over ages {first}–{last}, as in the assessment.")
    else:
        run.notes.append(f"Mean F is over ages {first}–{last}, the well-selected ones.")
    if own and own != (first, last) and "fmsy" in assessment.stated.levels and not options.fmsy:
        run.warnings.append(
            f"The stated FMSY is for ages {own[0]}–{own[1]}, and is now read as for {first}–{last}. "
            "Give it anew with --fmsy."
        )
    return assessment


def _shape_notes(assessment: Assessment) -> list[str]:
    oldest = "with the last as a plus group" if assessment.plus_group else "with no plus group"
    shares = [getattr(assessment, name) for name in _SHARES]
    if not all(isinstance(share, float) for share in shares):
        spawning = (
            "after shares of F and M that vary by age or year. The future takes their recent means by age"
        )
    else:
        spawning = (
            "after {:.0%} of F and {:.0%} of M".format(*shares) if any(shares) else "at the start of the year"
        )
    return [
        f"Years {span(assessment.years)}, and ages {span(assessment.ages)} {oldest}.",
        f"Spawning is {spawning}.",
    ]


def adjusted(read: Run, options: ImportOptions) -> Adjusted:
    """Each step adds what it did to the notes and warnings of a copy of the run."""
    if fault := source_check.why_it_cannot_be_trusted(read.assessment):
        raise InputError(fault)
    run = replace(read, notes=list(read.notes), warnings=list(read.warnings))
    assessment = _with_inferred_values(_with_given_values(run, options), run, options)
    checked = assessment
    if options.fbar_ages and not assessment.stated.fbar_ages:
        checked = assessment.replace(fbar_ages=options.fbar_ages)
    run.warnings.extend(source_check.gap_warnings(checked))
    for step in (_with_oldest_age, _with_youngest_age, _with_fbar_ages):
        assessment = step(assessment, run, options)
    run.notes[:0] = _shape_notes(assessment)
    run.notes.append(source_check.agreement_note(checked))
    if read.assessment.stated.recruitment and not assessment.stated.recruitment:
        run.warnings.append("The assessment's own recruitment curve no longer applies, so one is fitted.")
    return Adjusted(replace(run, assessment=assessment), source_check.comparisons(checked))
