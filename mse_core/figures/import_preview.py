"""What an import would use, to be looked at before it is."""

from collections.abc import Mapping

import numpy as np

from ..dynamics.equilibrium import unfished_spawners_per_recruit
from ..dynamics.recruitment import expected_recruits
from ..estimation.assessment import Assessment
from ..estimation.recruitment_fit import CURVE_NAMES, CurveKind, Fit
from ..model.case import Case
from ..performance.captions import number
from . import style
from .style import Chart, Pen
from .tables import Table, plain_table


def recruitment_fit_chart(case: Case, assessment: Assessment, fits: Mapping[CurveKind, Fit]) -> Chart:
    """The pairs of spawners and recruits, with each fitted curve."""
    om, pairs = case.om(case.default_oms[0]), assessment.stock_recruit_pairs()
    grid, spr = np.linspace(1e-6, 1.1 * pairs.spawners.max(), 100), unfished_spawners_per_recruit(om.stock)
    traces = [
        style.points(
            pairs.spawners,
            pairs.recruits,
            "Years",
            Pen(style.NEUTRAL),
            text=pairs.index.tolist(),
            showlegend=False,
        )
    ]
    for slot, (kind, fit) in enumerate(fits.items()):
        is_used = kind == om.recruitment.curve.kind
        pen = style.pen(slot)._replace(dash="solid" if is_used else "dot")
        traces.append(
            style.line(
                grid,
                expected_recruits(fit.recruitment.curve, grid, spr),
                CURVE_NAMES[kind],
                pen,
                3.5 if is_used else 1.8,
            )
        )
    axes = style.from_zero("Spawning biomass (t)"), style.from_zero("Recruits (thousands)")
    return Chart(
        "fits",
        "Recruits against spawners",
        style.figure(traces, *axes, legend=True, hovermode="closest"),
        "The solid curve is the one that will be used.",
    )


def recruitment_fit_table(case: Case, fits: Mapping[CurveKind, Fit]) -> Table:
    """How well each curve fits."""
    used, best = case.om(case.default_oms[0]).recruitment.curve.kind, min(fit.aic for fit in fits.values())
    rows = [
        [
            f"{CURVE_NAMES[kind]} (used)" if kind == used else CURVE_NAMES[kind],
            f"{fit.recruitment.sd:.2f}",
            f"{fit.recruitment.autocorrelation:.2f}",
            f"{fit.aic - best:.1f}",
        ]
        for kind, fit in fits.items()
    ]
    note = "A lower ΔAIC is a better fit; a difference under 2 means little."
    return plain_table("Recruitment curves", ["Curve", "Spread, σ", "Autocorrelation", "ΔAIC"], rows, note)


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
