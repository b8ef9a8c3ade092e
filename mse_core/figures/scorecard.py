"""Every statistic in a table, with its pass mark; and the warnings that go with results."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..model.statistic import Statistic
from ..numerals import numeral, percentage
from ..performance.criteria import Score
from ..procedures.constraints import rule_of
from ..procedures.production_rule import ProductionShape
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..study.verdicts import unachievable_criteria
from ..wording import N_, _, listed, ngettext
from .om_selection import OmSelection, criteria_set_line, om_name
from .style import pen
from .tables import Cell, Table

_NEAR = 0.05  # of the best or worst value, as in Hurtado-Ferro and Punt's Table 5
_RARE = 0.01  # of futures
_MOST_NAMED = 3
_ORIGINS = {"assumed": N_("assumed"), "illustrative": N_("illustrative"), "changed": N_("changed by you")}


def standing_of(plan: Plan, statistic: Statistic) -> str:
    if statistic in plan.primary_criteria:
        return _("primary")
    return _("secondary") if statistic in plan.counted_criteria() else _("advisory")


def score_cell(
    plan: Plan, score: Score | None, others: Sequence[Score] = (), before: Score | None = None
) -> Cell:
    """In a case with no pass marks it is shaded by its rank among `others`. `before` is without the what-if."""
    if score is None:
        return Cell(_("n/a"))
    captions, statistic, outcome = plan.captions, score.statistic, score.outcome
    text, kind, detail = captions.value(statistic, outcome.value), "", ""
    if outcome.lower is not None and outcome.upper is not None:
        detail = f"{captions.value(statistic, outcome.lower)}–{captions.value(statistic, outcome.upper)}"
    error = outcome.mc_error * (100 if captions.is_share(statistic) else 1)
    hint = _("Monte Carlo error ± {error}", error=numeral(error, ".2g"))
    if score.withheld:
        kind, text, hint = "close", f"? {text}", _("No verdict: see the warning about this case")
    elif score.passed is not None and statistic.criterion:
        sign, kind = ("✓", "pass") if score.passed else ("✗", "fail")
        text = f"{sign}≈ {text}" if score.too_close else f"{sign} {text}"
        kind = "aside" if statistic.criterion.advisory else f"{kind} near" if score.too_close else kind
        hint = _("Needs {limit}. {error}", limit=captions.requirement(score), error=hint)
    elif statistic.better and len(others) > 1 and not plan.criteria():
        ranked = sorted((other.outcome.value for other in others), reverse=statistic.better == "higher")
        is_best, is_worst = (abs(outcome.value - end) <= _NEAR * abs(end) for end in (ranked[0], ranked[-1]))
        if is_best != is_worst:
            kind, detail = ("best", _("best")) if is_best else ("worst", _("worst"))
    if before:
        detail = _("was {value}", value=captions.value(statistic, before.outcome.value))
    return Cell(text, detail, kind, hint)


def marks_of(plan: Plan, statistic: Statistic, unreachable: Collection[str]) -> str:
    """The signs after a label that lead to the notes."""
    return ("†" if plan.captions.caution(statistic) else "") + ("‡" if statistic.id in unreachable else "")


def caution_notes(plan: Plan, shown: Sequence[Statistic]) -> list[str]:
    """A note for each † among the statistics."""
    captions = plan.captions
    return [f"† {captions.label(each)}. {captions.caution(each)}" for each in shown if captions.caution(each)]


def criterion_notes(plan: Plan, shown: Sequence[Statistic], unreachable: Collection[str]) -> list[str]:
    criteria = [each.criterion for each in shown if each.criterion]
    if not criteria:
        return [
            _(
                "There are no pass marks. Shaded results are within 5% of the best or the worst of these rules."
            ),
            *caution_notes(plan, shown),
        ]
    notes = [_("✓ passes, ✗ fails, and ≈ is too close to call. Only primary criteria decide a verdict.")]
    if plan.criteria_set:
        notes.append(f"{criteria_set_line(plan)} {_(plan.criteria_set.source)}")
    notes += caution_notes(plan, shown)
    if unreachable:
        notes.append(_("‡ Even no fishing fails this, so it says little about a rule."))
    for statistic in shown:
        if statistic.criterion and (stricter := statistic.criterion.when_depleted):
            notes.append(
                _(
                    "{criterion}: the limit is {limit} for a stock that starts below {share} of BMSY, "
                    "and otherwise {usual}.",
                    criterion=plan.captions.label(statistic),
                    limit=plan.captions.value(statistic, stricter.limit),
                    share=numeral(stricter.below, ".0%"),
                    usual=plan.captions.value(statistic, statistic.criterion.limit),
                )
            )
    return notes


def _requirement(plan: Plan, statistic: Statistic, scores: Sequence[Score]) -> Cell:
    if statistic.criterion is None:
        return Cell("")
    limits = dict.fromkeys(plan.captions.requirement(score) for score in scores)
    origin = _ORIGINS.get(statistic.criterion.origin)
    standing = standing_of(plan, statistic)
    return Cell(" / ".join(limits), f"{standing}, {_(origin)}" if origin else standing, "needs")


def scorecard(scope: OmSelection, candidates: Sequence[Candidate] = (), formulas: bool = False) -> Table:
    """All the statistics under their objectives, with a column for each CMP."""
    plan, candidates = scope.plan, candidates or scope.plan.candidates
    columns = [scope.evaluation.scores(scope.weights, each.procedure) for each in candidates]
    earlier = [
        scope.unchanged.scores(scope.weights, scope.before(each).procedure) if scope.unchanged else {}
        for each in candidates
    ]
    shown = [each for each in plan.statistics.values() if any(each.id in found for found in columns)]
    unreachable, has_criteria = unachievable_criteria(scope.evaluation, scope.weights), bool(plan.criteria())
    rows: list[list[Cell]] = []
    objective = ""
    for statistic in shown:
        if statistic.objective != objective:
            objective = statistic.objective
            rows.append([Cell(plan.case.words(objective))])
        scores = [found[statistic.id] for found in columns if statistic.id in found]
        marks = marks_of(plan, statistic, unreachable)
        formula, kind = (
            plan.captions.formula(statistic),
            "primary" if statistic in plan.primary_criteria else "",
        )
        heading = Cell(plan.captions.label(statistic) + marks, formula if formulas else "", kind, formula)
        cells = [
            score_cell(plan, found.get(statistic.id), scores, before.get(statistic.id))
            for found, before in zip(columns, earlier, strict=True)
        ]
        rows.append(
            [heading, _requirement(plan, statistic, scores), *cells] if has_criteria else [heading, *cells]
        )
    head = [Cell(_("Statistic")), Cell(_("Needs"))] if has_criteria else [Cell(_("Statistic"))]
    is_shaded = has_criteria or len(candidates) > 1
    notes = criterion_notes(plan, shown, unreachable) if is_shaded else caution_notes(plan, shown)
    if not scope.unchanged and any(each.summary == "median" for each in shown):
        notes.append(
            _(
                "{share}% of the simulated futures lie within the range under a median.",
                share=plan.case.interval,
            )
        )
    return Table(
        scope.name, [*head, *(Cell(each.name, pen=pen(each.colour)) for each in candidates)], rows, notes
    )


class Warnings(NamedTuple):
    """The most serious first. `footnotes` touch under 1% of futures."""

    serious: list[str]
    footnotes: list[str]


def _where(plan: Plan, oms: Sequence[str]) -> str:
    if len(oms) > _MOST_NAMED:
        return _("{om} and {count} other OMs", om=om_name(plan, oms[0]), count=len(oms) - 1)
    return listed([om_name(plan, om) for om in oms])


def result_warnings(evaluation: Evaluation, oms: Collection[str] | None = None) -> Warnings:
    """Slips in the case; then, once for each CMP, where the loop capped a catch or held a TAC."""
    plan, oms = evaluation.plan, evaluation.plan.oms if oms is None else oms
    ranked, rare = [], []
    for candidate in plan.candidates:
        found = {om: evaluation.shortfalls(om, candidate.procedure) for om in oms}
        capped = sorted((om for om in oms if found[om][0] >= _RARE), key=lambda om: -found[om][0])
        if capped:
            share = found[capped[0]][0]
            values = {"rule": candidate.name, "share": numeral(share, ".1%"), "oms": _where(plan, capped)}
            message = (
                _(
                    "“{rule}”: in {share} of futures the stock could not give the whole TAC at some point ({oms}).",
                    **values,
                )
                if len(capped) == 1
                else _(
                    "“{rule}”: in up to {share} of futures the stock could not give the whole TAC "
                    "at some point ({oms}).",
                    **values,
                )
            )
            ranked.append((share, message))
        elif any(each[0] for each in found.values()):
            rare.append(candidate.name)
        is_fitted = isinstance(rule_of(candidate.procedure), ProductionShape)
        if held := sorted((om for om in oms if found[om][2] and not is_fitted), key=lambda om: -found[om][2]):
            message = ngettext(
                "“{rule}”: the TAC was held in {count} year for want of usable data ({oms}).",
                "“{rule}”: the TAC was held in {count} years for want of usable data ({oms}).",
                found[held[0]][2],
                rule=candidate.name,
                oms=_where(plan, held),
            )
            ranked.append((1.0, message))
        elif failing := sorted((om for om in oms if found[om][3]), key=lambda om: -found[om][3]):
            share = found[failing[0]].share_of_decisions_held
            message = _(
                "“{rule}”: its model could not be fitted at up to {share} of its decisions, so the "
                "TAC was held ({oms}).",
                rule=candidate.name,
                share=numeral(share, ".0%") if share >= 0.1 else percentage(share, 2),
                oms=_where(plan, failing),
            )
            ranked.append((share, message))
    footnotes = (
        [_("In under 1% of futures the stock could not give the whole TAC: {rules}.", rules=listed(rare))]
        if rare
        else []
    )
    return Warnings(
        [*evaluation.warnings(), *(text for _share, text in sorted(ranked, key=lambda pair: -pair[0]))],
        footnotes,
    )
