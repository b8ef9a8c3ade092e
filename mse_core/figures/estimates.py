"""Charts that compare a rule's estimates of the stock with the true values."""

import numpy as np

from ..numerals import number, percentage
from ..performance.trajectories import Trajectories
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..summaries.quantiles import quantiles
from . import style
from .envelopes import AT_DECISIONS, drawn_years, envelope_traces, highest, time_axis, with_values
from .style import Chart, Pen

_TRUE_VARIABLES = {"assessed_ssb": "ssb", "fitted_status": "b_over_bmsy"}
_TRUTH = Pen(style.NEUTRAL, "dash")


def estimated_variables(candidate: Candidate) -> list[str]:
    return [name for name in candidate.procedure.recorded if name in AT_DECISIONS]


def _accuracy(run: Trajectories, variable: str) -> str:
    """Return a sentence on the ratio of each estimate to its own true value, which two medians cannot show."""
    estimates = run[variable]
    truth = (
        run[_TRUE_VARIABLES[variable]]
        if variable in _TRUE_VARIABLES
        else np.full_like(estimates, run.reference_points["msy"])
    )
    is_known = np.isfinite(estimates) & (truth > 0)
    if not is_known.any():
        return "The rule made no estimate in this run."
    ratios = estimates[is_known].astype(float) / truth[is_known]
    low, middle, high = (number(ratio, 2) for ratio in quantiles(ratios, (0.1, 0.5, 0.9)))
    return (
        f"The estimate is typically {middle} times the truth, and {low} to {high} times in 80% of decisions."
    )


def estimate_charts(evaluation: Evaluation, om: str, candidate: Candidate) -> list[Chart]:
    """Return a chart for each quantity that the rule estimates, on one OM."""
    plan = evaluation.plan
    procedure = candidate.procedure
    charts = []
    years = list(drawn_years(plan))
    pen = style.pen(candidate.colour)._replace(dash="solid")
    for variable in estimated_variables(candidate):
        run = evaluation.trajectories(om, procedure)
        if variable in _TRUE_VARIABLES:
            truth = evaluation.envelope(om, procedure, _TRUE_VARIABLES[variable])[: len(years)]
            traces = envelope_traces(years, truth, "Truth", _TRUTH, (80,))
        else:
            traces = [style.line(years, [run.reference_points["msy"]] * len(years), "The OM's MSY", _TRUTH)]
        decisions, estimates = with_values(variable, years, evaluation.envelope(om, procedure, variable))
        traces += envelope_traces(decisions, estimates, "Estimate", pen, (80,), dotted=True)
        y_axis = style.from_zero(exponentformat="power" if highest(traces) >= 1e8 else "none")
        figure = style.figure(traces, time_axis(plan), y_axis, legend=True)
        charts.append(
            Chart(f"estimate-{variable}", plan.variables[variable].title, figure, _accuracy(run, variable))
        )
    return charts


def estimate_notes(evaluation: Evaluation, om: str, candidate: Candidate) -> list[str]:
    """Return notes on how to read those charts and, for a fitted model, on how often it failed."""
    notes = [
        "Lines are medians, and shading covers 80% of the futures. Estimates are made only at decisions."
    ]
    if "fitted_status" not in estimated_variables(candidate):
        return notes
    held = evaluation.shortfalls(om, candidate.procedure).share_of_decisions_held
    failures = (
        f"At {percentage(held, 2)} of decisions the fit failed or lacked data, so the previous TAC was kept."
        if held
        else "No fit failed."
    )
    unlike = (
        "The model has no ages, so its biomass and its BMSY are its own, and not the OM's. The truth is the OM's "
        "{ratio}. The two can differ even when the fit is good."
    ).format(ratio=evaluation.plan.variables["b_over_bmsy"].symbol)
    return [failures, unlike, *notes]
