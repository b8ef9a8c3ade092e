"""Tables of scores: every statistic by CMP, and CMPs by OM or by criterion."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..model.statistic import Statistic
from ..numerals import numeral
from ..performance.criteria import Score
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.parallel import score_ahead
from ..study.plan import Plan
from ..study.pooling import OmWeights
from ..study.verdicts import CriteriaResult, judgement, unachievable_criteria
from ..text.study_description import criteria_set_line
from ..text.verdicts import outcome_words, scope_name
from ..wording import N_, _, labelled
from .comparison import scores_without_what_if
from .om_selection import OmSelection
from .style import pen
from .tables import Cell, Table

_NEAR = 0.05  # of the best or worst value, as in Hurtado-Ferro and Punt's Table 5
_ORIGINS = {"assumed": N_("assumed"), "illustrative": N_("illustrative"), "changed": N_("changed by you")}
_SHADE_STEPS = (0.05, 0.15, 0.3)  # of Score.excess. For a probability: 5, 15 and 30 points past the limit


def _priority(plan: Plan, statistic: Statistic) -> str:
    if statistic in plan.primary_criteria:
        return _("primary")
    return _("secondary") if statistic in plan.counted_criteria() else _("advisory")


def _requirements(plan: Plan, scores: Sequence[Score]) -> str:
    """Return the limits that applied to these scores of one statistic, without repeats."""
    return " / ".join(dict.fromkeys(plan.captions.requirement(score) for score in scores))


def score_cell(
    plan: Plan, score: Score | None, others: Sequence[Score] = (), before: Score | None = None
) -> Cell:
    """Return the cell of one score. `before` is the same score without the what-if.

    In a case with no criteria, the best and the worst among `others` are shaded.
    """
    if score is None:
        return Cell(_("n/a"))
    captions = plan.captions
    statistic = score.statistic
    text = captions.result(score)
    detail = "–".join(captions.interval(score))
    kind = ""
    error = score.outcome.mc_error * (100 if statistic.is_fraction else 1)
    hint = _("Monte Carlo error ± {error}", error=numeral(error, ".2g"))
    if score.withheld:
        kind = "close"
        text = f"? {text}"
        hint = _("No verdict: see the warning about this case")
    elif score.passed is not None and statistic.criterion:
        sign, kind = _pass_or_fail(score.passed, score.too_close)
        text = f"{sign} {text}"
        kind = "aside" if statistic.criterion.advisory else kind
        hint = _("Needs {limit}. {error}", limit=captions.requirement(score), error=hint)
    elif statistic.better and len(others) > 1 and not plan.criteria():
        ranked = sorted((other.outcome.value for other in others), reverse=statistic.better == "higher")
        value = score.outcome.value
        is_best, is_worst = (abs(value - end) <= _NEAR * abs(end) for end in (ranked[0], ranked[-1]))
        if is_best != is_worst:
            kind = "best" if is_best else "worst"
            detail = _("best") if is_best else _("worst")
    if before:
        detail = _("was {value}", value=captions.result(before))
    return Cell(text, detail, kind, hint)


def _pass_or_fail(passed: bool, too_close: bool) -> tuple[str, str]:
    """Return the sign and the CSS classes of a result. The sign is for readers who cannot see the colour."""
    sign = "✓" if passed else "✗"
    kind = "pass" if passed else "fail"
    return (f"{sign}≈", f"{kind} near") if too_close else (sign, kind)


def _label_with_footnotes(plan: Plan, statistic: Statistic, unachievable: Collection[str]) -> str:
    """Return a statistic's label, with † if it has a caution and ‡ if even no fishing fails it."""
    signs = ("†" if plan.captions.caution(statistic) else "") + ("‡" if statistic.id in unachievable else "")
    return plan.captions.label(statistic) + signs


def _caution_notes(plan: Plan, shown: Sequence[Statistic]) -> list[str]:
    """Return a note for each † among the statistics."""
    cautions = ((plan.captions.label(statistic), plan.captions.caution(statistic)) for statistic in shown)
    return [f"† {label}. {caution}" for label, caution in cautions if caution]


def _criterion_notes(plan: Plan, shown: Sequence[Statistic], unachievable: Collection[str]) -> list[str]:
    """Return the notes that explain the signs and the shading in a table of these statistics."""
    if not any(statistic.criterion for statistic in shown):
        note = _(
            "There are no criteria. Shaded results are within 5% of the best or the worst of these rules."
        )
        return [note, *_caution_notes(plan, shown)]
    notes = [_("✓ passes, ✗ fails, and ≈ is too close to call. Only primary criteria decide a verdict.")]
    if plan.criteria_set:
        notes.append(f"{criteria_set_line(plan)} {_(plan.criteria_set.source)}")
    notes += _caution_notes(plan, shown)
    if unachievable:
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


def _requirement_cell(plan: Plan, statistic: Statistic, scores: Sequence[Score]) -> Cell:
    if statistic.criterion is None:
        return Cell("")
    origin = _ORIGINS.get(statistic.criterion.origin)
    priority = _priority(plan, statistic)
    return Cell(_requirements(plan, scores), f"{priority}, {_(origin)}" if origin else priority, "needs")


def scorecard(scope: OmSelection, candidates: Sequence[Candidate] = (), formulas: bool = False) -> Table:
    """Return all the statistics, grouped by objective. With `formulas`, each formula is under its label."""
    plan = scope.plan
    candidates = candidates or plan.candidates
    columns = [scope.evaluation.scores(scope.weights, candidate.procedure) for candidate in candidates]
    earlier = [scores_without_what_if(scope, candidate) for candidate in candidates]
    shown = [plan.statistics[name] for name in plan.statistics if any(name in column for column in columns)]
    unachievable = unachievable_criteria(scope.evaluation, scope.weights)
    has_criteria = bool(plan.criteria())
    rows: list[list[Cell]] = []
    objective = ""
    for statistic in shown:
        if statistic.objective != objective:
            objective = statistic.objective
            rows.append([Cell(plan.case.words(objective))])
        scores = [column[statistic.id] for column in columns if statistic.id in column]
        formula = plan.captions.formula(statistic)
        kind = "primary" if statistic in plan.primary_criteria else ""
        label = _label_with_footnotes(plan, statistic, unachievable)
        row = [Cell(label, formula if formulas else "", kind, formula)]
        if has_criteria:
            row.append(_requirement_cell(plan, statistic, scores))
        for column, before in zip(columns, earlier, strict=True):
            row.append(score_cell(plan, column.get(statistic.id), scores, before.get(statistic.id)))
        rows.append(row)
    head = [Cell(_("Statistic")), Cell(_("Needs"))] if has_criteria else [Cell(_("Statistic"))]
    head += [Cell(candidate.name, pen=pen(candidate.colour)) for candidate in candidates]
    is_shaded = has_criteria or len(candidates) > 1
    notes = _criterion_notes(plan, shown, unachievable) if is_shaded else _caution_notes(plan, shown)
    if not scope.unchanged and any(statistic.kind.has_interval for statistic in shown):
        share = plan.case.interval
        notes.append(_("{share}% of the simulated futures lie within the range under a median.", share=share))
    return Table(scope.name, head, rows, notes)


def sign_and_classes(result: CriteriaResult) -> tuple[str, str]:
    """Return the sign and the CSS classes of a result on the primary criteria."""
    if result.unjudged and not result.failed:
        return "?", "close"
    return _pass_or_fail(result.passes, result.is_close)


def cmp_cell(candidate: Candidate, detail: str = "") -> Cell:
    """Return the heading of a CMP's row. A link refers to a CMP by the number of its colour."""
    return Cell(candidate.name, detail, pen=pen(candidate.colour), about=("rule", candidate.colour))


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


def criteria_with_limits(evaluation: Evaluation) -> list[str]:
    """Return the label of each primary criterion, followed by its limit on the reference set."""
    plan = evaluation.plan
    scores = evaluation.scores(plan.reference_weights, plan.candidates[0].procedure)
    limits = {name: plan.captions.requirement(score) for name, score in scores.items()}
    return [f"{plan.captions.label(item)} {limits.get(item.id, '')}" for item in plan.primary_criteria]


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
    key = [labelled(f"P{number}", text) for number, text in enumerate(criteria_with_limits(evaluation), 1)]
    signs = _(
        "✓ meets every primary criterion. ✗ gives the worst one that fails, and the stronger the red, the "
        "further past its limit. ≈ is too close to call."
    )
    return Table(_("Primary criteria on each operating model"), head, rows, [signs, "   ".join(key)])


def _criterion_heading(
    plan: Plan, statistic: Statistic, scores: Sequence[Score], unachievable: set[str]
) -> Cell:
    limits = _requirements(plan, scores)
    detail = f"{limits}, {_priority(plan, statistic)}" if limits else ""
    kind = "primary" if statistic in plan.primary_criteria else ""
    if statistic not in plan.counted_criteria():
        kind = "aside"
    label = _label_with_footnotes(plan, statistic, unachievable)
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
    return Table(title.format(scope=scope.name), head, rows, _criterion_notes(plan, shown, unachievable))
