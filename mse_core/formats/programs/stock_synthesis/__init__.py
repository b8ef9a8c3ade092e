"""Reads Stock Synthesis's Report.sso, versions 3.24 and 3.30, as an annual assessment of the females."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

import pandas as pd

from ....arrays import Array
from ....diagnostics import Diagnostic, error, warning
from ....errors import InputError, raise_errors
from ....estimation.assessment import Assessment
from ....estimation.assessment_metadata import AssessmentMetadata, ReportedSeries, SeriesName
from ....estimation.stock_data import StockData
from ....limits import MAX_ASSESSMENT_YEARS
from ...archives import plain_name
from ..builder import StockDataBuilder
from . import annual, estimates
from .estimates import BenchmarkRows, DerivedQuantities, RunCurve
from .layout import RunLayout, read_layout, unsupported_features
from .seasons import read_seasons
from .sections import ReportFile
from .spawning import Settlement, Spawning, find_settlement, read_spawning, ssb_unit
from .surveys import read_surveys

_PROGRAM = "Stock Synthesis"
_VERSION = re.compile(rb"(#|SS-)V3\.[0-9]")
# The run's other output files begin with the same version line, but have neither of these.
_ONLY_IN_A_REPORT = re.compile(rb"[\r\n] ?(Convergence_Level|DEFINITIONS)\b")
_CUT_SHORT = (
    "Its last line is unfinished, so it may be incomplete. Copy it again, or check that the run finished."
)
_F_OVER_PARTS = (
    "The run averages F over its sexes, areas and settlements. Ours is for one stock, or for its females."
)


@dataclass(frozen=True)
class StockSynthesisResults:
    """The value of `StockData.reported`: both sexes and all fleets, for conditioning/stock_synthesis.py."""

    years: list[int]
    stock: annual.AnnualStock
    catches: annual.Catches
    spawning: Spawning
    settlement: Settlement
    derived: DerivedQuantities
    curve: RunCurve | Diagnostic  # an error, if the run's recruitment function is not supported
    benchmark: BenchmarkRows | None


def recognises(head: bytes) -> bool:
    return bool(_VERSION.search(head[:100]) and _ONLY_IN_A_REPORT.search(head))


def run_names(paths: Sequence[str]) -> list[str]:
    """Name each run after its folder, because nearly every run's file is called Report.sso."""
    files = [PurePosixPath(plain_name(path)) for path in paths]
    names = [
        (file.parent.name or "Base case") if file.stem.lower() == "report" else file.stem for file in files
    ]
    return [name if names.count(name) == 1 else path for name, path in zip(names, paths, strict=True)]


def _series(
    layout: RunLayout, spawning: Spawning, catches: annual.Catches, derived: DerivedQuantities
) -> dict[SeriesName, ReportedSeries]:
    totals: dict[SeriesName, Array] = {"ssb": spawning.reported, "catch": catches.reported_dead.sum(axis=0)}
    if catches.has_discards:
        totals["landings"] = catches.reported_landed.sum(axis=0)
    series = {
        name: ReportedSeries("TIME_SERIES", pd.Series(values, layout.years))
        for name, values in totals.items()
    }
    if (fbar := derived.unweighted_mean_f(layout.years)) is not None:
        series["fbar"] = ReportedSeries("DERIVED_QUANTITIES", fbar)
    return series


def _fbar_ages(
    layout: RunLayout, settlement: Settlement, derived: DerivedQuantities
) -> tuple[int, int] | None:
    ages = derived.f_ages
    if ages is None or not settlement.youngest <= ages[0] <= ages[1] < layout.ages:
        return None
    shift = settlement.lag - settlement.youngest
    return ages[0] + shift, ages[1] + shift


def _note_structure(
    builder: StockDataBuilder, layout: RunLayout, settlement: Settlement, assessment: Assessment
) -> None:
    if len(layout.sexes) > 1:
        builder.note(
            "two-sexes",
            "The run has two sexes. Numbers, recruits, F and SSB are the females'; catch and biomass are of both.",
        )
    if len(layout.seasons) > 1:
        builder.note(
            "seasons-summed", "The run's {count} seasons are summed into years.", count=len(layout.seasons)
        )
    if len(layout.areas) > 1:
        builder.note("areas-pooled", "The run's {count} areas are summed into one.", count=len(layout.areas))
    if settlement.lag > settlement.youngest:
        builder.note(
            "ages-renumbered",
            "Recruits settle after the year in which they are spawned, "
            "so the run's age {age} is called age {lag} here, and so on.",
            age=settlement.youngest,
            lag=settlement.lag,
        )
    if assessment.landed is not None:
        builder.note(
            "discards-at-age",
            "Each fleet's landings and dead discards are the run's. Their pattern at age is that of its forecast.",
        )
    if assessment.stated.ssb_unit:
        builder.note(
            "ssb-not-in-tonnes",
            "The run's fecundity is not weight times maturity, so SSB is in its own unit, not tonnes.",
        )


def _check_years(report: ReportFile, layout: RunLayout, diagnostics: list[Diagnostic]) -> None:
    first = layout.years[0]
    last = layout.years[-1]
    if first > layout.start_year:
        template = (
            "The years before {first} are left out: a case takes years from 0, and at most {limit} of them."
        )
        diagnostics.append(warning("early-years-left-out", template, first=first, limit=MAX_ASSESSMENT_YEARS))
    if (retro := report.after("Retro_year")[:1]) and retro != [str(last)]:
        template = "This is a retrospective run: it ends in {last}, but ignores data after {retro}."
        diagnostics.append(warning("retrospective-run", template, last=last, retro=retro[0][:8]))


def _read_report(builder: StockDataBuilder, report: ReportFile) -> StockData:
    raise_errors(unsupported_features(report))
    diagnostics = builder.diagnostics
    layout = read_layout(report)
    _check_years(report, layout, diagnostics)
    derived = estimates.read_derived(report)
    seasons = read_seasons(report, layout, diagnostics)
    stock = annual.annual_stock(layout, seasons)
    settlement = find_settlement(report, layout, stock.numbers, diagnostics)
    spawning = read_spawning(report, layout, seasons, settlement, diagnostics)
    catches = annual.read_catches(report, layout, seasons, stock)
    if not catches.dead.any():
        raise InputError("The run has no catch in any year, so it gives no selectivity.", code="no-catch")
    is_divided = max(len(layout.morphs), len(layout.areas)) > 1
    ages = slice(settlement.youngest, None)
    metadata = AssessmentMetadata(
        program=_PROGRAM,
        ssb_unit=ssb_unit(report, annual.fecundity(stock, spawning)[:, ages], stock.weight[0, :, ages]),
        sex="females" if len(layout.sexes) > 1 else "",
        series=_series(layout, spawning, catches, derived),
        known_gaps={"fbar": _F_OVER_PARTS} if is_divided else {},
        reference_points=derived.points,
        reference_note=estimates.reference_note(derived, layout),
        msy_target=derived.msy_target,
        plus_group=True,
        fbar_ages=_fbar_ages(layout, settlement, derived),
    )
    assessment = annual.female_tables(layout, stock, catches, spawning, settlement, metadata)
    _note_structure(builder, layout, settlement, assessment)
    curve = estimates.read_curve(report, derived, settlement.female_share, diagnostics)
    surveys = read_surveys(report, layout, seasons, settlement, assessment, diagnostics)
    for code, catch in zip(layout.fishing, catches.reported_dead, strict=True):
        if not catch.any():
            builder.unused("unused-fleet", "fleet {name} (no catch)", name=layout.fleet(code).name)
    benchmark = estimates.read_benchmark(report, layout, settlement, derived)
    return StockData.from_assessment(
        assessment,
        name=builder.name,
        location=builder.location,
        surveys=surveys,
        sources=builder.sources(_PROGRAM, report.version),
        diagnostics=tuple(diagnostics),
        reported=StockSynthesisResults(
            layout.years, stock, catches, spawning, settlement, derived, curve, benchmark
        ),
    )


def read(builder: StockDataBuilder, content: bytes) -> StockData:
    is_complete = content.rstrip(b" \t").endswith((b"\n", b"\r"))
    cut_short = warning("incomplete-file", _CUT_SHORT, builder.location)
    if not is_complete:
        builder.diagnostics.append(cut_short)
    try:
        return _read_report(builder, ReportFile(content))
    except InputError as refusal:
        if is_complete:
            raise refusal.at(builder.location) from None
        raise InputError(
            error(cut_short.code, "{first} {cause}", first=cut_short, cause=refusal.diagnostic)
        ) from None
