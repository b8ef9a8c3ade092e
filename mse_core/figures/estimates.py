"""Shows what a rule knows of the stock: its data lag, the shortcut assessment, and its estimates against the truth."""

import numpy as np

from ..advice.rule_inputs import assessment_lag
from ..model.operating_model import Shortcut
from ..numerals import number, percent_change, percentage
from ..performance.trajectories import Trajectories
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..summaries.quantiles import quantiles
from ..wording import _, listed, ngettext, quoted
from . import style
from .envelopes import AT_DECISIONS, drawn_years, envelope_traces, highest, time_axis, with_values
from .style import Chart, Pen
from .tables import Table, plain_table


def _has_no_lag(plan: Plan, candidate: Candidate) -> bool:
    needs = candidate.procedure.needs
    if "estimate" in needs:
        return True
    return "assessment" in needs and not any(assessment_lag(plan.case, om) for om in plan.oms.values())


def rules_without_lag(plan: Plan) -> list[Candidate]:
    """Return the CMPs that have no data lag, if they are compared with any that has one."""
    without_lag = [candidate for candidate in plan.candidates if _has_no_lag(plan, candidate)]
    others = [candidate for candidate in plan.candidates if candidate not in without_lag]
    their_needs = {need for candidate in others for need in candidate.procedure.needs}
    return without_lag if their_needs & {"surveys", "assessment", "catches"} else []


def data_lag_note(plan: Plan) -> str:
    """Return a note on the advantage of those CMPs, or "" if there are none."""
    names = [quoted(candidate.name) for candidate in rules_without_lag(plan)]
    if not names:
        return ""
    return ngettext(
        "{rules} has no data lag: it knows the stock of the TAC's own year, with error. "
        "That gives it an advantage over the rules that use older data.",
        "{rules} have no data lag: they know the stock of the TAC's own year, with error. "
        "That gives them an advantage over the rules that use older data.",
        len(names),
        rules=listed(names),
    )


def shortcut_table(plan: Plan, om: str) -> Table:
    """Return a table of the error, bias and lag of one OM's shortcut assessment, with the origin of each."""
    model = plan.oms[om]
    standard = Shortcut()
    used = model.assessment
    stated = plan.case.oms.get(om, model).assessment

    def origin(name: str) -> str:
        if getattr(used, name) != getattr(stated, name):
            return _("set by this study")
        if getattr(used, name) != getattr(standard, name):
            return _("stated by the case")
        if name == "lag" and plan.case.monitoring.surveys:
            return _("assumed: that of the surveys")
        return _("assumed")

    sds = sorted(set(used.sd)) if isinstance(used.sd, tuple) else [used.sd]
    sd_range = "–".join(dict.fromkeys(map(number, (sds[0], sds[-1]))))
    rows = {
        "lag": (_("Years from its last data to the TAC"), str(assessment_lag(plan.case, model))),
        "sd": (_("Error at each age, on the log scale"), sd_range),
        "age_correlation": (_("Correlation of errors between ages"), number(used.age_correlation)),
        "autocorrelation": (_("Correlation of errors between years"), number(used.autocorrelation)),
        "bias": (_("Bias"), _("none") if used.bias == 1 else percent_change(used.bias - 1, 3)),
        "recruit_years": (_("Years in the mean of unseen recruits"), str(used.recruit_years)),
    }
    return plain_table(
        _("The shortcut assessment: {om}", om=model.name),
        [_("Setting"), _("Value"), _("Origin")],
        [[*row, origin(name)] for name, row in rows.items()],
        _(
            "No assessment model is fitted: the true stock is given this error. So a what-if or a stress test "
            "about the surveys does not affect it."
        ),
    )


_TRUE_VARIABLES = {"assessed_ssb": "ssb", "fitted_status": "b_over_bmsy"}
_TRUTH = Pen(style.NEUTRAL, "dash")


def estimated_variables(candidate: Candidate) -> list[str]:
    return [name for name in candidate.procedure.recorded if name in AT_DECISIONS]


def _accuracy(run: Trajectories, variable: str) -> str:
    """Return a sentence on the ratio of each estimate to its own true value, which two medians cannot show."""
    estimates = run[variable]
    if variable in _TRUE_VARIABLES:
        truth = run[_TRUE_VARIABLES[variable]]
    else:
        truth = np.full_like(estimates, run.reference_points["msy"])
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
    pen = style.pen(candidate.colour).solid()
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
