"""The sentences that state what a result is based on: the OMs, the set of criteria and the what-ifs."""

from collections.abc import Sequence

from ..model.changes import Change
from ..numerals import numeral
from ..study.plan import Plan
from ..study.what_ifs import describe_what_ifs
from ..wording import _, listed, ngettext, quoted
from .verdicts import om_name, scope_name


def criteria_set_line(plan: Plan) -> str:
    """Return the sentences that name the standard set of criteria. They are empty if the case's are used."""
    standard = plan.criteria_set
    if standard is None:
        return ""
    is_changed = any(judged.criterion and judged.criterion.origin == "changed" for judged in plan.criteria())
    body = _(standard.name)
    if is_changed:
        lines = [
            _("The criteria are illustrative, in the manner of {body}, with changes of your own.", body=body)
        ]
    else:
        lines = [_("The criteria are illustrative, in the manner of {body}.", body=body)]
    scored = plan.timeline.end - plan.timeline.start + 1
    if scored > 2 * standard.usual_years:
        lines.append(
            _(
                "Their limits on risk were made for about {usual} years, and are stricter over the "
                "{scored} scored here.",
                usual=standard.usual_years,
                scored=numeral(scored),
            )
        )
    return " ".join(lines)


def scope_line(plan: Plan) -> str:
    """Return the sentences that state the OMs and the set of criteria that a verdict is based on."""
    return f"{oms_line(plan)} {criteria_set_line(plan)}".strip()


def oms_line(plan: Plan) -> str:
    """Return the sentences that state the OMs and the number of replicates that a verdict is based on."""
    values = {"scope": scope_name(plan, plan.reference_weights), "futures": numeral(plan.replicates)}
    tests = len(plan.stress_tests) if plan.primary_criteria else 0
    if tests:
        line = ngettext(
            "Judged on: {scope}, then {count} stress test, with {futures} simulated futures each.",
            "Judged on: {scope}, then {count} stress tests, with {futures} simulated futures each.",
            tests,
            **values,
        )
    else:
        line = _("Judged on: {scope}, with {futures} simulated futures and no stress test.", **values)
    lines = [line]
    if unchosen := [om for om in plan.available_oms if om not in plan.oms and plan.role(om) == "reference"]:
        lines.append(
            ngettext(
                "{count} OM of the reference set is not chosen.",
                "{count} OMs of the reference set are not chosen.",
                len(unchosen),
            )
        )
    if left_out := [om_name(plan, om) for om in plan.oms if om not in plan.counted_oms]:
        lines.append(_("Not counted: {oms}.", oms=listed(left_out)))
    return " ".join(lines)


def untested_by(plan: Plan, changes: Sequence[Change]) -> str:
    """Return a sentence that names the CMPs that use no surveys, if these changes are to surveys."""
    names = [
        quoted(candidate.name)
        for candidate in plan.candidates
        if candidate.procedure.needs and "surveys" not in candidate.procedure.needs
    ]
    if not names or not any(change.kind.by_survey for change in changes):
        return ""
    return ngettext(
        "{rules} does not read the surveys, so a change to them does not test it.",
        "{rules} do not read the surveys, so a change to them does not test them.",
        len(names),
        rules=listed(names),
    )


def what_if_line(plan: Plan) -> str:
    """Return the sentences that state the study's what-ifs. They are empty if there is none."""
    return f"{describe_what_ifs(plan.case, plan.study)} {untested_by(plan, plan.changes)}".strip()
