"""Puts one report's parts together as a run, and says what was decided on the way."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....errors import InputError
from ....estimation.assessment import Assessment
from ....estimation.assessment_metadata import AssessmentMetadata, ReportedSeries, SeriesName
from ...assessment.options import ImportOptions
from ...assessment.run import Run
from . import annual, curve, outlook, uncertainty
from .layout import Layout, faults, read_layout
from .reference_points import Derived, read_derived, reference_note
from .seasons import read_seasons
from .sections import Report
from .spawning import Settlement, Spawning, find_settlement, read_spawning, ssb_unit
from .surveys import read_surveys

PROGRAM = "Stock Synthesis"
_MOST_UNFISHED_GAP = 0.05
_DIVIDED_F = (
    "The run averages F over its sexes, areas and settlements. Ours is for one stock, or for its females."
)


def _series(
    layout: Layout, spawning: Spawning, catches: annual.Catches, derived: Derived
) -> dict[SeriesName, ReportedSeries]:
    series: dict[SeriesName, ReportedSeries] = {
        "ssb": ReportedSeries("TIME_SERIES", pd.Series(spawning.reported, index=layout.years)),
        "catch": ReportedSeries(
            "TIME_SERIES", pd.Series(catches.reported_dead.sum(axis=0), index=layout.years)
        ),
    }
    if catches.has_discards:
        landings = pd.Series(catches.reported_landed.sum(axis=0), index=layout.years)
        series["landings"] = ReportedSeries("TIME_SERIES", landings)
    if (fbar := derived.plain_mean_f(layout.years)) is not None:
        series["fbar"] = ReportedSeries("DERIVED_QUANTITIES", fbar)
    return series


def _fbar_ages(layout: Layout, settlement: Settlement, derived: Derived) -> tuple[int, int] | None:
    ages, shift = derived.f_ages, settlement.lag - settlement.youngest
    if ages is None or not settlement.youngest <= ages[0] <= ages[1] < layout.ages:
        return None
    return ages[0] + shift, ages[1] + shift


def _layout_notes(layout: Layout, settlement: Settlement, assessment: Assessment) -> list[str]:
    notes = []
    if len(layout.sexes) > 1:
        notes.append(
            "The run has two sexes. Numbers, recruits, F and SSB are the females'; catch and biomass are of both."
        )
    if len(layout.seasons) > 1:
        notes.append(f"The run's {len(layout.seasons)} seasons are summed into years.")
    if len(layout.areas) > 1:
        notes.append(f"The run's {len(layout.areas)} areas are summed into one.")
    if settlement.lag > settlement.youngest:
        notes.append(
            f"Recruits settle after the year in which they are spawned, so the run's age {settlement.youngest} is "
            f"called age {settlement.lag} here, and so on."
        )
    if assessment.landed is not None:
        notes.append(
            "Each fleet's landings and dead discards are the run's. Their pattern at age follows its forecast's."
        )
    if assessment.stated.ssb_unit:
        notes.append(
            "The run's fecundity is not weight times maturity, so SSB is in its own unit, not tonnes."
        )
    return notes


def _year_warnings(report: Report, layout: Layout) -> list[str]:
    warnings = []
    first, last = layout.years[0], layout.years[-1]
    if first > layout.start_year:
        warnings.append(
            f"The years before {first} are left out: a case takes years from 0, and at most {len(layout.years) + 1}."
            if first
            else "The years before 0 are left out, since a case takes years from 0."
        )
    if (retro := report.after("Retro_year")[:1]) and retro != [str(last)]:
        warnings.append(
            f"This is a retrospective run: it ends in {last}, but ignores data after {retro[0][:8]}."
        )
    return warnings


def _future(
    report: Report,
    layout: Layout,
    settlement: Settlement,
    recent: outlook.Biology,
    derived: Derived,
    options: ImportOptions,
    notes: list[str],
    warnings: list[str],
) -> AssessmentMetadata:
    """The outlook and the recruitment curve, which depend on each other."""
    if not (recent.fishing[:, 0].any() and 0 < recent.unfished_spr < np.inf):
        raise InputError("The run's last years have no spawners, or no females in the catch.")
    own, benchmark = None, None
    if not curve.fault(report):
        own = curve.read_curve(report, derived.values.get("recr_unfished"), settlement.female_share, notes)
        if not options.recent_years:
            benchmark = outlook.benchmark_if_better(report, layout, settlement, recent, own, derived)
    years = layout.years[-(options.recent_years or outlook.RECENT_YEARS) :]
    basis = f"the means of {years[0]}–{years[-1]}" if len(years) > 1 else f"those of {years[0]}"
    if benchmark:
        basis = f"the run's own for its benchmarks, which meet its reference points better than {basis}"
    if len(layout.sexes) > 1:
        basis += ", with the males counted in the weights as they are at FMSY"
    biology = benchmark or recent
    if own and (theirs := derived.points.get("ssb_unfished")):
        ours = biology.unfished_spr * own.unfished_recruits * own.female_share
        if abs(ours / theirs - 1) > _MOST_UNFISHED_GAP:
            warnings.append(
                f"Unfished SSB is {ours / theirs:.2f} times the run's, most likely because recent "
                "fecundity or M differs "
                "from that of its benchmark years. To average over other years: --recent-years"
            )
    return AssessmentMetadata(
        outlook=biology.for_females(biology.at_msy(own, derived.msy_target).multiplier, basis),
        recruitment=own.for_females(biology.unfished_spr) if own else None,
    )


def read_run(content: bytes, path: str, name: str, options: ImportOptions) -> Run:
    """Reads one Report.sso, or raises InputError with what is wrong with it."""
    report = Report(content)
    found = faults(report)
    if not options.recruitment and (fault := curve.fault(report)):
        found.append(fault)
    if found:
        raise InputError(" ".join(found))

    layout, derived = read_layout(report), read_derived(report)
    notes: list[str] = []
    warnings = _year_warnings(report, layout)
    seasons = read_seasons(report, layout, warnings)
    stock = annual.population(layout, seasons)
    settlement = find_settlement(report, layout, stock.numbers, warnings)
    spawning = read_spawning(report, layout, seasons, settlement, notes)
    catches = annual.read_catches(report, layout, seasons, stock)
    recent = outlook.recent_biology(
        stock, catches, spawning, settlement, options.recent_years or outlook.RECENT_YEARS
    )
    is_divided = max(len(layout.morphs), len(layout.areas)) > 1
    stated = replace(
        _future(report, layout, settlement, recent, derived, options, notes, warnings),
        program=PROGRAM,
        ssb_unit=ssb_unit(report, recent.fecundity, recent.weight[0]),
        sex="females" if len(layout.sexes) > 1 else "",
        series=_series(layout, spawning, catches, derived),
        known_gaps={"fbar": _DIVIDED_F} if is_divided else {},
        reference_points=derived.points,
        reference_note=reference_note(derived, layout),
        msy_target=derived.msy_target,
        plus_group=True,
        fbar_ages=_fbar_ages(layout, settlement, derived),
    )
    assessment = annual.females(layout, stock, catches, spawning, settlement, stated)
    if (covariance := uncertainty.start_covariance(assessment, derived)) is not None:
        assessment = assessment.replace(
            stated=replace(
                stated, start_covariance=covariance, uncertainty_source=uncertainty.SOURCE, start_is_mean=True
            )
        )
    surveys, unused = read_surveys(report, layout, seasons, settlement, assessment)
    unused += [
        f"fleet {layout.fleet(code).name} (no catch)"
        for code, catch in zip(layout.fishing, catches.reported_dead, strict=True)
        if not catch.any()
    ]
    return Run(
        name,
        assessment,
        surveys,
        sources={"assessment": f"{path} ({PROGRAM} {report.version})"},
        notes=[*_layout_notes(layout, settlement, assessment), *notes],
        warnings=warnings,
        unused=unused,
    )
