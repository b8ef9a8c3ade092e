"""How long each rule waits for its data, and what stands in for an assessment."""

from ..advice.rule_inputs import assessment_lag
from ..model.operating_model import Shortcut
from ..numerals import localised, number
from ..study.candidates import Candidate
from ..study.plan import Plan
from ..wording import _, listed, ngettext, quoted
from .tables import Table, plain_table


def _sees_the_present(plan: Plan, candidate: Candidate) -> bool:
    if "assessment" in candidate.procedure.needs and not any(
        assessment_lag(plan.case, om) for om in plan.oms.values()
    ):
        return True
    return "estimate" in candidate.procedure.needs


def flattered(plan: Plan) -> list[Candidate]:
    """The rules that see the present, if they are compared with any that waits for its data."""
    seeing = [each for each in plan.candidates if _sees_the_present(plan, each)]
    others = (each.procedure.needs for each in plan.candidates if each not in seeing)
    return seeing if any({"surveys", "assessment", "catches"}.intersection(each) for each in others) else []


def flattery_note(plan: Plan) -> str:
    """Empty when no rule has that advantage."""
    names = [quoted(each.name) for each in flattered(plan)]
    if not names:
        return ""
    return ngettext(
        "{rules} sees the present: it knows the stock of the TAC's own year, with error. "
        "That flatters it beside the rules that wait for their data.",
        "{rules} see the present: they know the stock of the TAC's own year, with error. "
        "That flatters them beside the rules that wait for their data.",
        len(names),
        rules=listed(names),
    )


def shortcut_table(plan: Plan, om: str) -> Table:
    """The error, bias and lag of one OM's shortcut assessment, and where each comes from."""
    model, standard = plan.oms[om], Shortcut()
    used, stated = model.assessment, plan.case.oms.get(om, model).assessment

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

    spreads = sorted(set(used.sd)) if isinstance(used.sd, tuple) else [used.sd]
    rows = {
        "lag": (_("Years from its last data to the TAC"), str(assessment_lag(plan.case, model))),
        "sd": (
            _("Error at each age, on the log scale"),
            "–".join(dict.fromkeys(map(number, (spreads[0], spreads[-1])))),
        ),
        "age_correlation": (_("Correlation of errors between ages"), number(used.age_correlation)),
        "autocorrelation": (_("Correlation of errors between years"), number(used.autocorrelation)),
        "bias": (
            _("Bias"),
            _("none") if used.bias == 1 else localised(f"{100 * (used.bias - 1):+.3g}%").replace("-", "−"),
        ),
        "recruit_years": (_("Years in the mean of unseen recruits"), str(used.recruit_years)),
    }
    return plain_table(
        _("The shortcut assessment: {om}", om=model.name),
        [_("Setting"), _("Value"), _("Origin")],
        [[*row, origin(name)] for name, row in rows.items()],
        _(
            "No assessment model is fitted: the true stock is given this error. So a what-if or a stress test "
            "about the surveys does not reach it."
        ),
    )
