"""Says which rules have no data lag, and describes the shortcut assessment."""

from ..advice.rule_inputs import assessment_lag
from ..model.operating_model import Shortcut
from ..numerals import number, percent_change
from ..study.candidates import Candidate
from ..study.plan import Plan
from ..wording import _, listed, ngettext, quoted
from .tables import Table, plain_table


def _has_no_lag(plan: Plan, candidate: Candidate) -> bool:
    if "assessment" in candidate.procedure.needs and not any(
        assessment_lag(plan.case, om) for om in plan.oms.values()
    ):
        return True
    return "estimate" in candidate.procedure.needs


def rules_without_lag(plan: Plan) -> list[Candidate]:
    """Return the CMPs that have no data lag, if they are compared with any that has one."""
    without_lag = [candidate for candidate in plan.candidates if _has_no_lag(plan, candidate)]
    others = (candidate.procedure.needs for candidate in plan.candidates if candidate not in without_lag)
    return (
        without_lag
        if any({"surveys", "assessment", "catches"}.intersection(needs) for needs in others)
        else []
    )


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
        return (
            _("assumed: that of the surveys")
            if name == "lag" and plan.case.monitoring.surveys
            else _("assumed")
        )

    sds = sorted(set(used.sd)) if isinstance(used.sd, tuple) else [used.sd]
    rows = {
        "lag": (_("Years from its last data to the TAC"), str(assessment_lag(plan.case, model))),
        "sd": (
            _("Error at each age, on the log scale"),
            "–".join(dict.fromkeys(map(number, (sds[0], sds[-1])))),
        ),
        "age_correlation": (_("Correlation of errors between ages"), number(used.age_correlation)),
        "autocorrelation": (_("Correlation of errors between years"), number(used.autocorrelation)),
        "bias": (
            _("Bias"),
            _("none") if used.bias == 1 else percent_change(used.bias - 1, 3),
        ),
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
