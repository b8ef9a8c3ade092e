"""Verdicts, scores and the OMs that they cover, in words."""

from ..numerals import amount, numeral
from ..performance.criteria import Score
from ..performance.variables import REFERENCE_POINT_NAMES, reference_point_name
from ..study.plan import Plan
from ..study.pooling import OmWeights
from ..study.verdicts import CriteriaResult, Verdict
from ..wording import _, clauses, listed, ngettext


def om_name(plan: Plan, om: str) -> str:
    model = plan.available_oms[om]
    return _("{om} (not validated)", om=model.name) if model.not_validated else model.name


def scope_name(plan: Plan, weights: OmWeights) -> str:
    """Return the name of one OM, or of a pooled set of OMs."""
    if len(weights) == 1:
        return om_name(plan, next(iter(weights)))
    if all(plan.role(om) == "reference" for om in weights):
        return _("Reference set of {count} OMs", count=len(weights))
    return _("{count} stress tests, pooled", count=len(weights))


def score_with_unit(plan: Plan, score: Score | None) -> str:
    """Return an amount with its unit, or as a percentage of its reference point."""
    if score is None:
        return _("n/a")
    statistic = score.statistic
    value = score.outcome.value
    if statistic.relative_to in REFERENCE_POINT_NAMES:
        point = reference_point_name(statistic.relative_to)
        return _("{share} of {level}", share=numeral(value, ",.0%"), level=point)
    if statistic.relative_to or statistic.is_variation:
        return numeral(value, ",.0%" if statistic.relative_to or value >= 0.2 else ".1%")
    return amount(value, plan.captions.unit(statistic))


def failure(plan: Plan, score: Score) -> str:
    """Return a criterion's label, its value and its limit."""
    return _(
        "{criterion}: {value} (needs {limit})",
        criterion=plan.captions.label(score.statistic),
        value=plan.captions.result(score),
        limit=plan.captions.requirement(score),
    )


def outcome_words(plan: Plan, result: CriteriaResult) -> str:
    """Say which primary criteria fail, or that all are met."""
    if result.failed:
        words = clauses(failure(plan, score) for score in result.failed)
    elif result.unjudged:
        labels = [plan.captions.label(statistic) for statistic in result.unjudged]
        words = _("Cannot be judged: {criteria}", criteria=listed(labels))
    else:
        words = _("Meets every primary criterion")
    return _("{outcome}. Too close to call", outcome=words) if result.is_close else words


def verdict_words(result: CriteriaResult) -> str:
    """Return a result in two or three words, such as "Fails 1 of 3"."""
    count = len(result.scores) + len(result.unjudged)
    if result.failed:
        return _("Fails {failed} of {count}", failed=len(result.failed), count=count)
    return _("No verdict") if result.unjudged else ngettext("Meets it", "Meets all {count}", count)


def tests_not_passed(plan: Plan, verdict: Verdict) -> list[str]:
    """Return the names of the stress tests that have run, and that the CMP did not pass."""
    return [om_name(plan, om) for om, result in verdict.stress_tests.items() if result and not result.passes]


def verdict_line(plan: Plan, verdict: Verdict) -> str:
    """Return a whole verdict as one line, for the terminal and for the result of a search."""
    reference = verdict.reference
    scope = scope_name(plan, plan.reference_weights)
    if reference.passes:
        lines = [_("Meets every primary criterion ({scope}).", scope=scope)]
    elif reference.failed:
        failures = clauses(failure(plan, score) for score in reference.failed)
        lines = [_("Fails ({scope}). {failures}.", scope=scope, failures=failures)]
    else:
        lines = [_("No verdict ({scope}). {outcome}.", scope=scope, outcome=outcome_words(plan, reference))]
    if reference.is_close:
        lines.append(_("That is too close to call."))
    if tests := verdict.stress_tests:
        lines.append(
            ngettext(
                "Passes {passed} of {count} stress test.",
                "Passes {passed} of {count} stress tests.",
                len(tests),
                passed=verdict.tests_passed,
            )
        )
    if failing := tests_not_passed(plan, verdict):
        lines.append(_("Not passed: {oms}.", oms=", ".join(failing)))
    if close := [om_name(plan, om) for om, result in tests.items() if result and result.is_close]:
        lines.append(_("Too close to call: {oms}.", oms=", ".join(close)))
    return " ".join(lines)
