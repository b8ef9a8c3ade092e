"""What an import would use, to be looked at before it is."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..checks.source_check import SERIES_NAMES, SeriesComparison
from ..conditioning import future_recruits
from ..conditioning.case_design import ReferenceSetMember
from ..conditioning.future_recruits import KIND_NAMES
from ..conditioning.hypotheses import ConditionedOm
from ..dynamics.equilibrium import unfished_spawners_per_recruit
from ..dynamics.recruitment import expected_recruits
from ..dynamics.reference_points import PROXY_NAMES, reference_points
from ..estimation.recruitment_fit import CURVE_NAMES, MIN_PAIRS, CurveKind, Fit
from ..formats.assessment.roles import ROLE_NAMES
from ..model.case import Case
from ..model.survey_data import SurveyData
from ..numerals import number
from ..performance.variables import describe_variables
from . import style
from .style import Chart, Pen
from .tables import Table, plain_table


def source_name(role: str) -> str:
    return {**ROLE_NAMES, "survey": "Surveys"}.get(role, role.replace("_", " ").capitalize())


def rebuilt_charts(case: Case, comparisons: Sequence[SeriesComparison]) -> list[Chart]:
    """The base case's past as it was rebuilt, over the assessment's own series where the files have them."""
    history, variables = case.om(case.default_oms[0]).history, describe_variables(case)
    compared: dict[str, SeriesComparison] = {each.name: each for each in comparisons}
    charts = []
    for name in ("ssb", "fbar", "catch", "landings", "recruits"):
        if name not in history or (name == "landings" and name not in compared):
            continue
        ours, traces, note = history[name], [], "The files have no such series of their own to check against."
        if found := compared.get(name):
            ours = dict(found.rebuilt.items())  # type: ignore[arg-type]
            traces.append(
                style.points(found.reported.index, found.reported, "The assessment's own", style.pen(1), 8)
            )
            note = f"{SERIES_NAMES[found.name]} in {found.source}. The largest gap is {found.gaps.max():.1%}."
        traces.append(style.line(ours, ours.values(), "Rebuilt from N and F", style.pen(0), 2))
        figure = style.figure(traces, style.year_axis(), style.from_zero(), legend=bool(found))
        charts.append(
            Chart(f"history-{name}", variables[name].title, figure, "" if name == "recruits" else note)
        )
    return charts


def _fits(base: ConditionedOm) -> dict[CurveKind, Fit]:
    pairs, spr = base.assessment.stock_recruit_pairs(), unfished_spawners_per_recruit(base.om.stock)
    return future_recruits.fits_to(pairs, base.recruitment_years, spr) if len(pairs) >= MIN_PAIRS else {}


def _is_used(base: ConditionedOm, kind: CurveKind) -> bool:
    recruitment = base.om.recruitment
    return kind == recruitment.curve.kind and not base.has_own_curve and not recruitment.resampled


def recruitment_fit_chart(base: ConditionedOm) -> Chart:
    """The pairs of spawners and recruits, with the curve that is used and the others that were fitted."""
    pairs, recruitment = base.assessment.stock_recruit_pairs(), base.om.recruitment
    grid = np.linspace(1e-6, 1.1 * base.assessment.parent_ssb.max(), 100)
    spr, used = (
        unfished_spawners_per_recruit(base.om.stock),
        future_recruits.within(pairs, base.recruitment_years),
    )
    traces = [
        style.points(
            part.spawners, part.recruits, name, Pen(style.NEUTRAL), text=part.index.tolist(), opacity=opacity
        )
        for name, part, opacity in (("Years used", used, 1), ("Other years", pairs.drop(used.index), 0.3))
        if len(part)
    ]
    chosen = "The assessment's own" if base.has_own_curve else KIND_NAMES[recruitment.curve.kind]
    traces.append(
        style.line(
            grid,
            expected_recruits(recruitment.curve, grid, spr),
            chosen,
            style.pen(0)._replace(dash="solid"),
            3.5,
        )
    )
    for slot, (kind, fit) in enumerate(_fits(base).items(), 1):
        if not _is_used(base, kind):
            pen = style.pen(slot)._replace(dash="dot")
            traces.append(
                style.line(
                    grid, expected_recruits(fit.recruitment.curve, grid, spr), CURVE_NAMES[kind], pen, 1.8
                )
            )
    axes = style.from_zero(f"SSB ({base.ssb_unit})"), style.from_zero("Recruits (thousands)")
    return Chart(
        "fits",
        "Recruits against spawners",
        style.figure(traces, *axes, legend=True, hovermode="closest"),
        "The solid curve is the one that will be used.",
    )


def recruitment_fit_table(base: ConditionedOm) -> Table:
    """How well each curve fits."""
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
    note = f"Used: {base.recruitment_words}. A lower ΔAIC is a better fit; a difference under 2 means little."
    return plain_table("Recruitment curves", ["Curve", "Spread, σ", "Autocorrelation", "ΔAIC"], rows, note)


def _beside_ours(hypothesis: ConditionedOm) -> Iterator[tuple[str, float, float | None]]:
    """Each reference point that the assessment gives, and ours where there is one."""
    unit, points = hypothesis.ssb_unit, reference_points(hypothesis.om, SurveyData())
    names = {"ssb_unfished": f"Unfished SSB ({unit})", "ssb_msy": f"SSB at MSY ({unit})", "msy": "MSY (t)"}
    ours = {**{str(proxy): point.fbar for proxy, point in points.items()}, **hypothesis.levels}
    labels = {**{str(proxy): name for proxy, name in PROXY_NAMES.items()}, **names}
    for name, theirs in hypothesis.assessment.stated.reference_points.items():
        yield labels[name], theirs, ours.get(name)


def stated_points_table(members: Sequence[ReferenceSetMember]) -> Table | None:
    """The assessment's own reference points beside ours. None if it has none."""
    rows = [
        [
            f"{member.name}: {name}" if len(members) > 1 else name,
            number(theirs, 4),
            "none" if ours is None else number(ours, 4),
            f"{ours / theirs - 1:+.1%}" if ours and theirs else "",
        ]
        for member in members
        for name, theirs, ours in _beside_ours(member.hypothesis)
    ]
    notes = " ".join(dict.fromkeys(member.hypothesis.assessment.stated.reference_note for member in members))
    columns = ["Reference point", "The assessment's", "Ours", "Difference"]
    return (
        plain_table("Reference points, against the assessment's own", columns, rows, notes) if rows else None
    )


def reference_point_lines(members: Sequence[ReferenceSetMember]) -> Iterator[str]:
    """The same, for the command line."""
    for member in members:
        if pairs := [
            f"{name} {number(theirs, 4)} and {'none' if ours is None else number(ours, 4)}"
            for name, theirs, ours in _beside_ours(member.hypothesis)
        ]:
            lead = f"{member.name}: " if len(members) > 1 else ""
            note = member.hypothesis.assessment.stated.reference_note
            yield f"{lead}The assessment's reference points and ours: {'; '.join(pairs)}. {note}".strip()


def survey_fit_table(case: Case) -> Table:
    """Each survey's years, q, σ and timing."""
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
    return plain_table("Surveys", ["Survey", "Years", "q at its best-seen age", "σ", "Time of year"], rows)
