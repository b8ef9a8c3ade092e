"""CMPs against OMs or against criteria, shaded by how badly each fails."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from ..model.statistic import Statistic
from ..performance.criteria import Score
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.parallel import score_ahead
from ..study.plan import Plan
from ..study.pooling import OmWeights
from ..study.verdicts import CriteriaResult, judgement, unachievable_criteria
from ..wording import _, labelled
from .om_selection import OmSelection, scope_name
from .scorecard import criterion_notes, marks_of, score_cell, standing_of
from .style import pen
from .summary import mark_of, outcome_words
from .tables import Cell, Table

_DEPTHS = (0.05, 0.15, 0.3)  # of Score.excess; for a chance, these are 5, 15 and 30 points over the limit


def _depth(score: Score) -> str:
    return f"depth-{bisect_left(_DEPTHS, score.excess) + 1}"


def _rule(candidate: Candidate) -> Cell:
    return Cell(candidate.name, pen=pen(candidate.colour), about=("rule", candidate.colour))


def _judgement_cell(plan: Plan, found: CriteriaResult) -> Cell:
    sign, kind = mark_of(found)
    if not found.failed:
        return Cell(sign, kind=kind, hint=outcome_words(plan, found))
    worst = found.failed[0]
    number = plan.primary_criteria.index(worst.statistic) + 1
    text = f"{sign} {plan.captions.value(worst.statistic, worst.outcome.value)}"
    detail = f"P{number}" + (f" +{len(found.failed) - 1}" if len(found.failed) > 1 else "")
    return Cell(text, detail, f"{kind} {_depth(worst)}", outcome_words(plan, found))


def om_grid(
    evaluation: Evaluation, unchanged: Evaluation | None = None, candidates: Sequence[Candidate] = ()
) -> Table:
    """A row for each CMP. A cell that fails gives the result of its worst primary criterion."""
    plan = evaluation.plan
    scopes: dict[str, OmWeights] = {"": plan.reference_weights} if len(plan.reference_weights) > 1 else {}
    scopes |= {
        om: {om: 1.0} for om in sorted(plan.oms, key=lambda om: (om not in plan.counted_oms, plan.role(om)))
    }
    head = [Cell(_("Rule"))]
    for om, weights in scopes.items():
        is_counted = not om or om in plan.counted_oms
        role = "" if om in plan.stress_tests else _("reference") if is_counted else _("not counted")
        hint = " ".join([plan.oms[om].assumes, plan.oms[om].not_validated]).strip() if om else ""
        head.append(Cell(scope_name(plan, weights), role, "" if is_counted else "aside", hint))
    rows = []
    score_ahead(evaluation, list(plan.oms), candidates or plan.candidates)
    for candidate in candidates or plan.candidates:
        row = [_rule(candidate)]
        for om, weights in scopes.items():
            cell = _judgement_cell(plan, judgement(evaluation, weights, candidate.procedure))
            if unchanged:
                earlier = OmSelection(evaluation, weights, unchanged).before(candidate)
                was = judgement(unchanged, weights, earlier.procedure)
                cell = replace(
                    cell, detail=f"{cell.detail} {_('was {value}', value=mark_of(was)[0])}".strip()
                )
            aside = " aside" if om and om not in plan.counted_oms else ""
            row.append(replace(cell, kind=cell.kind + aside, about=("scores", candidate.colour, om)))
        rows.append(row)
    scores = evaluation.scores(plan.reference_weights, plan.candidates[0].procedure)
    needs = {name: plan.captions.requirement(score) for name, score in scores.items()}
    key = [
        labelled(f"P{number}", f"{plan.captions.label(each)} {needs.get(each.id, '')}")
        for number, each in enumerate(plan.primary_criteria, 1)
    ]
    notes = [
        _(
            "✓ meets every primary criterion. ✗ gives the worst one that fails, and the stronger the red, the "
            "further past its limit. ≈ is too close to call."
        ),
        "   ".join(key),
    ]
    return Table(_("Primary criteria on each operating model"), head, rows, notes)


def _criterion_heading(
    plan: Plan, statistic: Statistic, scores: Sequence[Score], unreachable: set[str]
) -> Cell:
    needs = " / ".join(dict.fromkeys(plan.captions.requirement(score) for score in scores))
    marks = marks_of(plan, statistic, unreachable)
    standing = standing_of(plan, statistic)
    kind = (
        "primary"
        if statistic in plan.primary_criteria
        else ""
        if statistic in plan.counted_criteria()
        else "aside"
    )
    return Cell(
        plan.captions.label(statistic) + marks,
        f"{needs}, {standing}" if needs else "",
        kind,
        plan.captions.formula(statistic),
    )


def criteria_grid(scope: OmSelection, candidates: Sequence[Candidate] = ()) -> Table:
    """A row for each CMP. A case with no criteria gives its headline statistics, shaded by rank."""
    plan, candidates = scope.plan, candidates or scope.plan.candidates
    counted = plan.counted_criteria()
    criteria = sorted(
        plan.criteria(), key=lambda each: (each not in plan.primary_criteria, each not in counted)
    )
    shown = criteria or [plan.statistic(name) for name in plan.case.headline_statistics]
    scores = [scope.evaluation.scores(scope.weights, each.procedure) for each in candidates]
    columns = {each.id: [found[each.id] for found in scores if each.id in found] for each in shown}
    unreachable = unachievable_criteria(scope.evaluation, scope.weights)
    om = next(iter(scope.weights)) if len(scope.weights) == 1 else ""
    rows = []
    for candidate, found in zip(candidates, scores, strict=True):
        earlier = (
            scope.unchanged.scores(scope.weights, scope.before(candidate).procedure)
            if scope.unchanged
            else {}
        )
        row = [_rule(candidate)]
        for statistic in shown:
            score = found.get(statistic.id)
            cell = score_cell(plan, score, columns[statistic.id], earlier.get(statistic.id))
            if score and "fail" in cell.kind and statistic in plan.primary_criteria:
                cell = replace(cell, kind=f"{cell.kind} {_depth(score)}")
            row.append(replace(cell, about=("scores", candidate.colour, om)))
        rows.append(row)
    head = [
        Cell(_("Rule")),
        *(_criterion_heading(plan, each, columns[each.id], unreachable) for each in shown),
    ]
    title = (
        _("Each criterion: {scope}", scope=scope.name)
        if criteria
        else _("Main statistics: {scope}", scope=scope.name)
    )
    return Table(title, head, rows, criterion_notes(plan, shown, unreachable))
