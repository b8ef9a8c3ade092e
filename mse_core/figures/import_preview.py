"""The charts and tables that show what an import would use."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..checks.source_check import SERIES_NAMES, SeriesComparison
from ..conditioning import future_recruits
from ..conditioning.conditioned_om import ConditionedOm
from ..conditioning.future_recruits import KIND_NAMES
from ..dynamics.recruitment import expected_recruits, unfished_spawners_per_recruit
from ..dynamics.reference_points import PROXY_NAMES, reference_points
from ..estimation.recruitment_fit import CURVE_NAMES, MIN_PAIRS, CurveKind, RecruitmentFit
from ..estimation.stock_data import MAIN_TABLE_TYPES
from ..model.case import Case
from ..model.survey_data import SurveyData
from ..numerals import number
from ..performance.variables import describe_variables
from . import style
from .style import Chart, Pen
from .tables import Table, plain_table


def source_name(kind: str) -> str:
    return {**MAIN_TABLE_TYPES, "survey": "Surveys"}.get(kind, kind.replace("_", " ").capitalize())


def rebuilt_charts(case: Case, comparisons: Sequence[SeriesComparison]) -> list[Chart]:
    """Return charts of the base case's past as computed from N and F, with the series that the files report."""
    history = case.om(case.default_oms[0]).history
    variables = describe_variables(case)
    compared: dict[str, SeriesComparison] = {item.name: item for item in comparisons}
    charts = []
    for name in ("ssb", "fbar", "catch", "landings", "recruits"):
        if name not in history or (name == "landings" and name not in compared):
            continue
        computed = history[name]
        traces = []
        note = "The files have no such series of their own to check against."
        if found := compared.get(name):
            computed = dict(found.rebuilt.items())  # type: ignore[arg-type]
            traces.append(
                style.points(found.reported.index, found.reported, "The assessment's own", style.pen(1), 8)
            )
            note = f"{SERIES_NAMES[found.name]} in {found.source}. The largest gap is {found.gaps.max():.1%}."
        traces.append(style.line(computed, computed.values(), "Rebuilt from N and F", style.pen(0), 2))
        figure = style.figure(traces, style.year_axis(), style.from_zero(), legend=bool(found))
        charts.append(
            Chart(f"history-{name}", variables[name].title, figure, "" if name == "recruits" else note)
        )
    return charts


def _fits(base: ConditionedOm) -> dict[CurveKind, RecruitmentFit]:
    pairs = base.assessment.stock_recruit_pairs()
    spr = unfished_spawners_per_recruit(base.om.stock)
    return future_recruits.fit_curves(pairs, base.recruitment_years, spr) if len(pairs) >= MIN_PAIRS else {}


def _is_used(base: ConditionedOm, kind: CurveKind) -> bool:
    recruitment = base.om.recruitment
    return kind == recruitment.curve.kind and not base.has_own_curve and not recruitment.resampled


def recruitment_fit_chart(base: ConditionedOm) -> Chart:
    """Return a chart of spawners and recruits, with the curve that is used and the others that were fitted."""
    pairs = base.assessment.stock_recruit_pairs()
    recruitment = base.om.recruitment
    grid = np.linspace(1e-6, 1.1 * base.assessment.parent_ssb.max(), 100)
    spr = unfished_spawners_per_recruit(base.om.stock)
    used = future_recruits.pairs_within(pairs, base.recruitment_years)
    traces = [
        style.points(
            part.spawners, part.recruits, name, Pen(style.NEUTRAL), text=part.index.tolist(), opacity=opacity
        )
        for name, part, opacity in (("Years used", used, 1), ("Other years", pairs.drop(used.index), 0.3))
        if len(part)
    ]
    chosen = "The assessment's own" if base.has_own_curve else KIND_NAMES[recruitment.curve.kind]
    curves = [(recruitment.curve, chosen, style.pen(0), 3.5)]
    for slot, (kind, fit) in enumerate(_fits(base).items(), 1):
        if not _is_used(base, kind):
            curves.append(
                (fit.recruitment.curve, CURVE_NAMES[kind], style.pen(slot)._replace(dash="dot"), 1.8)
            )
    for curve, name, pen, width in curves:
        traces.append(style.line(grid, expected_recruits(curve, grid, spr), name, pen, width))
    axes = style.from_zero(f"SSB ({base.ssb_unit})"), style.from_zero("Recruits (thousands)")
    figure = style.figure(traces, *axes, legend=True, hovermode="closest")
    return Chart("fits", "Recruits against spawners", figure, "The solid curve is the one that will be used.")


def recruitment_fit_table(base: ConditionedOm) -> Table:
    """Return a table of how well each curve fits."""
    fits = _fits(base)
    best = min((fit.aic for fit in fits.values()), default=0)
    rows = [
        [
            f"{CURVE_NAMES[kind]} (used)" if _is_used(base, kind) else CURVE_NAMES[kind],
            f"{fit.recruitment.sd:.2f}",
            f"{fit.recruitment.autocorrelation:.2f}",
            f"{fit.aic - best:.1f}",
        ]
        for kind, fit in fits.items()
    ]
    note = f"Used: {base.describe_recruitment()}. A lower ΔAIC is a better fit; a difference under 2 means little."
    return plain_table("Recruitment curves", ["Curve", "σ", "Autocorrelation", "ΔAIC"], rows, note)


def _reference_point_pairs(run: ConditionedOm) -> Iterator[tuple[str, float, float | None]]:
    """Yield each reference point that the assessment reports: its name, its value, and the OM's value or None."""
    unit = run.ssb_unit
    points = reference_points(run.om, SurveyData())
    names = {"ssb_unfished": f"Unfished SSB ({unit})", "ssb_msy": f"SSB at MSY ({unit})", "msy": "MSY (t)"}
    computed = {**{str(proxy): point.fbar for proxy, point in points.items()}, **run.reference_points}
    labels = {**{str(proxy): name for proxy, name in PROXY_NAMES.items()}, **names}
    for name, reported in run.assessment.stated.reference_points.items():
        yield labels[name], reported, computed.get(name)


def stated_points_table(runs: Sequence[ConditionedOm]) -> Table | None:
    """Return a table of the assessment's reference points and the OM's. None if the assessment reports none."""
    rows = [
        [
            f"{run.data.name}: {name}" if len(runs) > 1 else name,
            number(reported, 4),
            "none" if computed is None else number(computed, 4),
            f"{computed / reported - 1:+.1%}" if computed and reported else "",
        ]
        for run in runs
        for name, reported, computed in _reference_point_pairs(run)
    ]
    notes = " ".join(dict.fromkeys(run.assessment.stated.reference_note for run in runs))
    columns = ["Reference point", "The assessment's", "Ours", "Difference"]
    return (
        plain_table("Reference points, against the assessment's own", columns, rows, notes) if rows else None
    )


def reference_point_lines(runs: Sequence[ConditionedOm]) -> Iterator[str]:
    """Yield the rows of `stated_points_table` as lines for the command line."""
    for run in runs:
        if pairs := [
            f"{name} {number(reported, 4)} and {'none' if computed is None else number(computed, 4)}"
            for name, reported, computed in _reference_point_pairs(run)
        ]:
            lead = f"{run.data.name}: " if len(runs) > 1 else ""
            note = run.assessment.stated.reference_note
            yield f"{lead}The assessment's reference points and ours: {'; '.join(pairs)}. {note}".strip()


def survey_fit_table(case: Case) -> Table:
    """Return a table of each survey's years, q, σ and time of year."""
    om = case.om(case.default_oms[0])
    rows = [
        [
            series.name,
            f"{min(series.observed)}–{max(series.observed)}",
            number(max(survey.catchability)),
            f"{series.sigma:.2f}",
            f"{survey.timing:.2f}",
        ]
        for name, series in case.monitoring.surveys.items()
        for survey in [om.surveys[name]]
    ]
    return plain_table("Surveys", ["Survey", "Years", "Highest q at age", "σ", "Time of year"], rows)
