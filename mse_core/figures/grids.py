"""Tables of CMPs by OM or by criterion, shaded by how far each result is past its limit."""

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
from ..text.verdicts import outcome_words, scope_name
from ..wording import _, labelled
from .comparison import scores_without_what_if
from .om_selection import OmSelection
from .scorecard import criterion_notes, criterion_priority, label_with_footnotes, requirements, score_cell
from .summary import cmp_cell, sign_and_classes
from .tables import Cell, Table

_SHADE_STEPS = (0.05, 0.15, 0.3)  # of Score.excess. For a probability: 5, 15 and 30 points past the limit


def _shade(score: Score) -> str:
    return f"depth-{bisect_left(_SHADE_STEPS, score.excess) + 1}"


def _result_cell(plan: Plan, result: CriteriaResult) -> Cell:
    sign, kind = sign_and_classes(result)
    hint = outcome_words(plan, result)
    if not result.failed:
        return Cell(sign, kind=kind, hint=hint)
    worst, *others = result.failed
    detail = f"P{plan.primary_criteria.index(worst.statistic) + 1}" + (f" +{len(others)}" if others else "")
    return Cell(f"{sign} {plan.captions.result(worst)}", detail, f"{kind} {_shade(worst)}", hint)


def _om_heading(plan: Plan, om: str, weights: OmWeights) -> Cell:
    """Return the heading of an OM's column or, if `om` is empty, that of the pooled reference set."""
    is_counted = not om or om in plan.counted_oms
    role = "" if om in plan.stress_tests else _("reference") if is_counted else _("not counted")
    hint = f"{plan.oms[om].assumes} {plan.oms[om].not_validated}".strip() if om else ""
    return Cell(scope_name(plan, weights), role, "" if is_counted else "aside", hint)


def om_grid(
    evaluation: Evaluation, unchanged: Evaluation | None = None, candidates: Sequence[Candidate] = ()
) -> Table:
    """Return a row for each CMP and a column for each OM. A cell that fails shows its worst criterion."""
    plan = evaluation.plan
    candidates = candidates or plan.candidates
    columns: dict[str, OmWeights] = {"": plan.reference_weights} if len(plan.reference_weights) > 1 else {}
    for om in sorted(plan.oms, key=lambda om: (om not in plan.counted_oms, plan.role(om))):
        columns[om] = {om: 1.0}
    head = [Cell(_("Rule")), *(_om_heading(plan, om, weights) for om, weights in columns.items())]
    score_ahead(evaluation, list(plan.oms), candidates)
    rows = []
    for candidate in candidates:
        row = [cmp_cell(candidate)]
        for om, weights in columns.items():
            cell = _result_cell(plan, judgement(evaluation, weights, candidate.procedure))
            if unchanged:
                before = OmSelection(evaluation, weights, unchanged).before(candidate)
                sign = sign_and_classes(judgement(unchanged, weights, before.procedure))[0]
                cell = replace(cell, detail=f"{cell.detail} {_('was {value}', value=sign)}".strip())
            aside = " aside" if om and om not in plan.counted_oms else ""
            row.append(replace(cell, kind=cell.kind + aside, about=("scores", candidate.colour, om)))
        rows.append(row)
    scores = evaluation.scores(plan.reference_weights, plan.candidates[0].procedure)
    limits = {name: plan.captions.requirement(score) for name, score in scores.items()}
    key = [
        labelled(f"P{number}", f"{plan.captions.label(criterion)} {limits.get(criterion.id, '')}")
        for number, criterion in enumerate(plan.primary_criteria, 1)
    ]
    signs = _(
        "✓ meets every primary criterion. ✗ gives the worst one that fails, and the stronger the red, the "
        "further past its limit. ≈ is too close to call."
    )
    return Table(_("Primary criteria on each operating model"), head, rows, [signs, "   ".join(key)])


def _criterion_heading(
    plan: Plan, statistic: Statistic, scores: Sequence[Score], unachievable: set[str]
) -> Cell:
    limits = requirements(plan, scores)
    detail = f"{limits}, {criterion_priority(plan, statistic)}" if limits else ""
    kind = "primary" if statistic in plan.primary_criteria else ""
    if statistic not in plan.counted_criteria():
        kind = "aside"
    label = label_with_footnotes(plan, statistic, unachievable)
    return Cell(label, detail, kind, plan.captions.formula(statistic))


def criteria_grid(scope: OmSelection, candidates: Sequence[Candidate] = ()) -> Table:
    """Return a row for each CMP and a column for each criterion, or else for each headline statistic."""
    plan = scope.plan
    candidates = candidates or plan.candidates
    counted = plan.counted_criteria()
    criteria = sorted(
        plan.criteria(),
        key=lambda criterion: (criterion not in plan.primary_criteria, criterion not in counted),
    )
    shown = criteria or [plan.statistic(name) for name in plan.case.headline_statistics]
    by_cmp = [scope.evaluation.scores(scope.weights, candidate.procedure) for candidate in candidates]
    unachievable = unachievable_criteria(scope.evaluation, scope.weights)
    earlier = [scores_without_what_if(scope, candidate) for candidate in candidates]
    om = next(iter(scope.weights)) if len(scope.weights) == 1 else ""
    head = [Cell(_("Rule"))]
    rows = [[cmp_cell(candidate)] for candidate in candidates]
    for statistic in shown:
        column = [scores[statistic.id] for scores in by_cmp if statistic.id in scores]
        head.append(_criterion_heading(plan, statistic, column, unachievable))
        for row, candidate, scores, before in zip(rows, candidates, by_cmp, earlier, strict=True):
            score = scores.get(statistic.id)
            cell = score_cell(plan, score, column, before.get(statistic.id))
            if score and "fail" in cell.kind and statistic in plan.primary_criteria:
                cell = replace(cell, kind=f"{cell.kind} {_shade(score)}")
            row.append(replace(cell, about=("scores", candidate.colour, om)))
    title = _("Each criterion: {scope}") if criteria else _("Main statistics: {scope}")
    return Table(title.format(scope=scope.name), head, rows, criterion_notes(plan, shown, unachievable))
