"""The pass/fail table, and a summary of which CMP fails what."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from ..model.statistic import Statistic
from ..performance.captions import Captions, number
from ..performance.criteria import Score
from ..study.candidates import Candidate
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from .comparison import Comparison
from .style import pen
from .tables import Cell, Table

_NEAR = 0.05  # of the best or worst value, as in Hurtado-Ferro and Punt's Table 5
_ORIGIN_NOTES = {
    "assumed": "assumed",
    "illustrative": "illustrative",
    "changed": "changed: not the published one",
}
_MARKS_NOTE = "✓ passes   ✗ fails   ≈ too close to call, given Monte Carlo error   ★ primary criterion"
_SHADING_NOTE = (
    "There are no pass marks. Shaded cells are within 5% of the best or the worst value in their row."
)

Column = tuple[Cell, Mapping[str, Score]]


def score_cell(captions: Captions, score: Score, others: Sequence[Score] = ()) -> Cell:
    """With `others`, a result that has no pass mark is shaded by how it ranks among them."""
    statistic, outcome = score.statistic, score.outcome
    text, kind, detail = captions.value(statistic, outcome.value), "", ""
    if outcome.lower is not None and outcome.upper is not None:
        detail = f"{captions.value(statistic, outcome.lower)}–{captions.value(statistic, outcome.upper)}"
    hint = f"Monte Carlo error ± {outcome.mc_error * (100 if captions.is_share(statistic) else 1):.2g}"
    if score.withheld:
        kind, text, hint = "close", f"? {text}", "No verdict: see the warning about this case"
    elif score.passed is not None:
        kind, mark = ("close", "≈") if score.too_close else ("pass", "✓") if score.passed else ("fail", "✗")
        verdict = "Too close to call" if score.too_close else "Passes" if score.passed else "Fails"
        text, hint = f"{mark} {text}", f"{verdict}: needs {captions.requirement(score)}. {hint}"
    elif statistic.better and len(others) > 1:
        ranked = sorted((other.outcome.value for other in others), reverse=statistic.better == "higher")
        is_best, is_worst = (abs(outcome.value - end) <= _NEAR * abs(end) for end in (ranked[0], ranked[-1]))
        if is_best != is_worst:
            kind = "best" if is_best else "worst"
            detail = f"{kind}; {detail}" if detail else kind
    return Cell(text, detail, kind, hint)


def _heading(captions: Captions, statistic: Statistic, with_formula: bool) -> Cell:
    is_primary = bool(statistic.criterion and statistic.criterion.primary)
    label = f"{'★ ' * is_primary}{captions.label(statistic)}{'†' * bool(statistic.caution)}"
    formula = captions.formula(statistic)
    return Cell(label, formula if with_formula else "", "primary" if is_primary else "", formula)


def _requirement(captions: Captions, statistic: Statistic, scores: Sequence[Score]) -> Cell:
    if statistic.criterion is None:
        return Cell("")
    limits = dict.fromkeys(captions.requirement(score) for score in scores)
    return Cell(" or ".join(limits), _ORIGIN_NOTES.get(statistic.criterion.origin, ""), "needs")


def scorecard(
    plan: Plan,
    title: str,
    columns: Sequence[Column],
    only: Collection[str] | None = None,
    formulas: bool = False,
    details: Mapping[int, Mapping[str, str]] | None = None,
) -> Table:
    """All the statistics under their objectives or, with `only`, just those and no grouping.

    `details` replaces the small print, by column and statistic.
    """
    captions, has_criteria = plan.captions, bool(plan.criteria())
    rows: list[list[Cell]] = []
    cautions, objective, has_ranges = [], "", False
    for statistic in plan.statistics.values():
        scores = [found[statistic.id] for _, found in columns if statistic.id in found]
        if not scores or (only is not None and statistic.id not in only):
            continue
        if only is None and statistic.objective != objective:
            objective = statistic.objective
            rows.append([Cell(objective)])
        has_ranges |= statistic.summary == "median"
        rivals = () if has_criteria or details else scores
        row = [
            _heading(captions, statistic, formulas),
            *[_requirement(captions, statistic, scores)] * has_criteria,
        ]
        for position, (_, found) in enumerate(columns):
            cell = score_cell(captions, found[statistic.id], rivals) if statistic.id in found else Cell("n/a")
            row.append(replace(cell, detail=(details or {}).get(position, {}).get(statistic.id, cell.detail)))
        rows.append(row)
        if statistic.caution:
            cautions.append(f"† {statistic.caution}")
    head = [Cell("Statistic"), *[Cell("Needs")] * has_criteria, *(heading for heading, _ in columns)]
    notes = [_MARKS_NOTE] if has_criteria else [_SHADING_NOTE] * (len(columns) > 1 and not details)
    if has_ranges:
        notes.append(f"Small ranges hold {plan.case.interval}% of the simulated futures.")
    return Table(title, head, rows, notes + cautions)


def comparison_scorecard(
    evaluation: Evaluation,
    comparison: Comparison,
    only: Collection[str] | None = None,
    formulas: bool = False,
) -> Table:
    columns = [
        (Cell(entry.name, pen=entry.pen), evaluation.scores(entry.om, entry.candidate.procedure))
        for entry in comparison.entries
    ]
    return scorecard(evaluation.plan, comparison.subject, columns, only, formulas)


def headline_scorecard(evaluation: Evaluation, comparison: Comparison) -> Table:
    """The criteria and the two main statistics, or every statistic where there are no criteria."""
    plan = evaluation.plan
    criteria = [statistic.id for statistic in plan.criteria()]
    shown = [*criteria, *plan.case.headline_statistics[:2]] if criteria else list(plan.statistics)
    return comparison_scorecard(evaluation, comparison, shown)


@dataclass(frozen=True)
class Verdict:
    """`kind` is pass, close, minor (only secondary criteria fail) or fail. `findings` say what and where."""

    candidate: Candidate
    kind: str
    headline: str
    findings: tuple[str, ...]


def _criteria(count: int, kind: str = "") -> str:
    return " ".join(filter(None, (str(count), kind, "criterion" if count == 1 else "criteria")))


def verdict(evaluation: Evaluation, candidate: Candidate) -> Verdict:
    plan = evaluation.plan
    criteria = sorted(plan.criteria(), key=lambda each: not (each.criterion and each.criterion.primary))
    by_om = {om.name: evaluation.scores(om.id, candidate.procedure) for om in plan.oms.values()}
    findings, failed_primary, failed_other, close, unjudged = [], 0, 0, 0, 0
    for statistic in criteria:
        scores = {om: found[statistic.id] for om, found in by_om.items() if statistic.id in found}
        withheld = [om for om, score in scores.items() if score.withheld] if scores else list(by_om)
        unsure = [om for om, score in scores.items() if score.too_close]
        failing = [om for om, score in scores.items() if not score.passed and om not in withheld + unsure]
        is_primary = bool(statistic.criterion and statistic.criterion.primary)
        failed_primary += bool(failing) and is_primary
        failed_other += bool(failing) and not is_primary
        close += bool(unsure) and not failing
        unjudged += bool(withheld)
        label = _heading(plan.captions, statistic, with_formula=False).text
        for mark, oms in (("✗", failing), ("≈", unsure), ("?", withheld)):
            every = "both OMs" if len(oms) == 2 else f"all {len(oms)} OMs"
            where = every if len(oms) == len(by_om) else ", ".join(oms)
            if oms:
                findings.append(f"{mark} {label}: {where}" if len(by_om) > 1 else f"{mark} {label}")

    has_primary = any(each.criterion and each.criterion.primary for each in criteria)
    counts = {"primary": failed_primary, "secondary" if has_primary else "": failed_other}
    failures = " and ".join(_criteria(count, kind) for kind, count in counts.items() if count)
    doubts = {"too close to call": close, "cannot be judged": unjudged}
    rest = "".join(f"; {count} {words}" for words, count in doubts.items() if count)
    if failures:
        kind, headline = "fail" if failed_primary or not has_primary else "minor", f"Fails {failures}{rest}"
    elif rest:
        kind, headline = "close", f"{'No verdict' if unjudged else 'No clear failure'}{rest}"
    elif len(criteria) > 1:
        kind, headline = "pass", f"Passes all {_criteria(len(criteria))}"
    else:
        kind, headline = "pass", "Passes the one criterion"
    return Verdict(candidate, kind, headline, tuple(findings))


def failure_matrix(evaluation: Evaluation) -> Table:
    """Every CMP on every OM, at a glance."""
    plan = evaluation.plan
    rows = []
    for om in plan.oms.values():
        row = [Cell(om.name, plan.role(om.id))]
        for candidate in plan.candidates:
            scores = evaluation.scores(om.id, candidate.procedure).values()
            slips = evaluation.slips(candidate.procedure)
            failed = [score.statistic for score in scores if score.passed is False and not score.too_close]
            primary = sum(bool(statistic.criterion and statistic.criterion.primary) for statistic in failed)
            close = sum(score.too_close for score in scores)
            mark = (f"✗ {len(failed)}", "fail") if failed else ("≈", "close") if close else ("✓", "pass")
            if any(slip.bears_on(each.id, [om.id]) for slip in slips for each in plan.criteria()):
                row.append(Cell("?", "no verdict", "close"))
                continue
            details = [f"★ {primary} primary"] * bool(primary) + [f"≈ {close} close"] * bool(close)
            row.append(
                Cell(mark[0], ", ".join(details), mark[1], "; ".join(map(plan.captions.label, failed)))
            )
        rows.append(row)
    head = [Cell("Operating model"), *(Cell(each.name, pen=pen(each.colour)) for each in plan.candidates)]
    return Table("Number of criteria failed", head, rows)


def shortfall_warnings(evaluation: Evaluation, pairs: Sequence[tuple[str, Candidate]]) -> list[str]:
    """Says so wherever the loop capped a catch or held a TAC."""
    warnings = []
    for om, candidate in pairs:
        capped, capped_years, held = evaluation.shortfalls(om, candidate.procedure)
        run = f"{candidate.name} on {evaluation.plan.oms[om].name}"
        if capped:
            warnings.append(
                f"{run}: in {capped:.1%} of futures the stock could not give the whole TAC at some point "
                f"({number(100 * capped_years, 2)}% of all years)."
            )
        if held:
            warnings.append(
                f"{run}: the TAC was held in {held} year{'s' * (held > 1)} for want of usable data."
            )
    return warnings
