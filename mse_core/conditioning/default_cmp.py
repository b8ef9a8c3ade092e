"""Tries a new case, so that its criteria can be met and its default rule is safe for this stock."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..model.case import Case
from ..model.statistic import Statistic
from ..model.study import Study
from ..numerals import number
from ..procedures.constraints import Procedure
from ..procedures.reference_rules import NO_FISHING
from ..study.candidates import build_procedure, real_rule
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..wording import for_a_case
from .case_design import Design, Document
from .future_stock import MOST_MAX_F
from .hypotheses import FAR_ABOVE

_MOST_EXHAUSTED = 0.05  # of futures, on any OM of the reference set
_REPLICATES, _FEWEST_REPLICATES = 1000, 200
_POSTPONED_BY = (5, 10, 15)
_SHARES_OF_F = (0.75, 0.5, 0.3, 0.15)
_FIRST_CHOICES = ("combined", "target", "ices_advice")
_REAL_RULES = ("ices_advice", "nafo_leaf", "ices_2_over_3", "ices_rb", "ices_chr", "production")
_SHOWN = ("combined", "ices_advice", "ices_2_over_3", "constant_catch", "no_fishing")
_FAIR_CATCH = 0.7  # of the most that a passing rule takes
CAUTIOUS, _CAUTIOUS_RULE = "cautious", "nafo_leaf"


def _trial(case: Case) -> Evaluation:
    replicates = max(_REPLICATES // len(case.default_oms), _FEWEST_REPLICATES)
    return Evaluation(Plan(case, Study(replicates=replicates)), keep=False)


def _closure_meets(trial: Evaluation, statistic: Statistic) -> bool:
    score = trial.scores(trial.plan.reference_weights, NO_FISHING, [statistic]).get(statistic.id)
    return bool(score and score.passed and not score.too_close)


def _allow_the_first_catch(design: Design, as_case: Callable[[Document], Case]) -> Evaluation:
    """That catch was really taken, so where the stock may have been small, F may have been that high."""
    stocks = [design.document["oms"][name]["stock"] for name in design.document["default_oms"]]
    trial = first = _trial(as_case(design.document))
    largest = usual = max(om.stock.max_f for om in trial.plan.oms.values())
    while _exhausted(trial, NO_FISHING) > _MOST_EXHAUSTED / 2 and largest < MOST_MAX_F:
        largest = min(2 * largest, MOST_MAX_F)
        for stock in stocks:
            stock["max_f"] = largest
        trial = _trial(as_case(design.document))
    if trial is not first:
        design.warnings.append(
            f"The starting numbers are so uncertain that in {_exhausted(first, NO_FISHING):.0%} of futures the "
            f"catch of {trial.plan.timeline.first_year} needs an F above {usual:g}. The largest F (max_f) is "
            f"raised to {largest:g}."
        )
    return trial


def _ease_criteria(design: Design, trial: Evaluation) -> None:
    """A criterion that even a closed fishery fails begins later or, failing that, loses its pass mark."""
    timeline, eased = trial.plan.timeline, defaultdict(list)
    for entry in design.document["statistics"]:
        statistic = trial.plan.statistics[entry["id"]]
        if statistic.criterion is None or _closure_meets(trial, statistic):
            continue
        starts = [
            timeline.stated("interim") + years
            for years in _POSTPONED_BY
            if statistic.years == ("interim", "end")
        ]
        reachable = (year for year in starts if _closure_meets(trial, statistic.replace(years=(year, "end"))))
        if year := next(reachable, None):
            entry["years"] = [year, "end"]
        else:
            del entry["criterion"]
        eased[year].append(f"“{trial.plan.captions.label(statistic)}”")
    for year, labels in eased.items():
        outcome = (
            f"The pass mark applies from {year} instead" if year else "They are reported with no pass mark"
        )
        design.warnings.append(
            f"Even with no fishing, the stock would not clearly pass on: {'; '.join(labels)}. {outcome}."
        )


def _add_real_rules(document: Document, case: Case) -> None:
    """Written out in full, so that the case keeps its results whatever becomes of the library."""
    for name in _REAL_RULES:
        if preset := real_rule(case, name):
            document["cmps"][name] = preset.model_dump(exclude_defaults=True)


def _cautious_rules(leaf: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """NAFO's leaf, which closes the fishery at Blim, with ever less F."""
    yield _CAUTIOUS_RULE, leaf
    for share in _SHARES_OF_F:
        words = {
            "name": for_a_case("Cautious leaf"),
            "note": for_a_case("NAFO's leaf at {share} of its usual F.", share=f"{share:.0%}"),
        }
        yield CAUTIOUS, leaf | words | {"parameters": leaf["parameters"] | {"scale": share}}


class Tried(NamedTuple):
    """`failed` are the primary criteria that it does not clearly meet."""

    name: str
    entry: dict[str, Any]
    procedure: Procedure
    exhausted: float
    failed: list[Statistic]
    catch: float

    @property
    def is_safe(self) -> bool:
        return self.exhausted <= _MOST_EXHAUSTED and all(
            each.relative_to == "ssb_msy" for each in self.failed
        )

    @property
    def passes(self) -> bool:
        return self.is_safe and not self.failed


def _exhausted(trial: Evaluation, procedure: Procedure) -> float:
    return max(trial.shortfalls(om, procedure)[0] for om in trial.plan.oms)


def _try(trial: Evaluation, name: str, entry: dict[str, Any]) -> Tried:
    plan = trial.plan
    procedure = build_procedure(
        plan.case, name if name in plan.case.cmps else _CAUTIOUS_RULE, entry.get("parameters", {})
    )
    scores = trial.scores(plan.reference_weights, procedure)
    failed = [
        each for each in plan.primary_criteria if not scores[each.id].passed or scores[each.id].too_close
    ]
    return Tried(
        name, entry, procedure, _exhausted(trial, procedure), failed, scores["catch_long"].outcome.value
    )


def _best_rule(trial: Evaluation, document: Document) -> Tried | None:
    """A standard rule if one passes and does not waste the stock. Otherwise ever more cautious ones."""
    # Where not even a closure keeps above Blim, no criterion is left to show that a standard rule is safe.
    has_limit = any(each.relative_to == "ssb_lim" for each in trial.plan.primary_criteria)
    tried = [_try(trial, name, document["cmps"][name]) for name in _FIRST_CHOICES if has_limit]
    if passing := [each for each in tried if each.passes]:
        return next(
            each for each in passing if each.catch >= _FAIR_CATCH * max(other.catch for other in passing)
        )
    for name, entry in _cautious_rules(document["cmps"][_CAUTIOUS_RULE]):
        tried.append(_try(trial, name, entry))
        if tried[-1].passes:
            return tried[-1]
    return next((each for each in tried if each.is_safe), None)


def _choose_rule(design: Design, trial: Evaluation) -> Procedure:
    case, document = trial.plan.case, design.document
    if best := _best_rule(trial, document):
        document["cmps"] = {best.name: best.entry} | document["cmps"]
        document["default_cmp"] = best.name
        outcome = (
            "meets the primary criteria"
            if best.passes
            else "fails only the criterion of reaching BMSY, as all that were tried do"
        )
        design.notes.append(
            f"The default rule is “{best.entry['name']}”. It {outcome}, and asks for more than the stock can "
            f"give in {best.exhausted:.0%} of futures."
        )
        return best.procedure
    document["default_cmp"] = "no_fishing"
    design.warnings.append("No rule that was tried is safe for this stock, so the default is no fishing.")
    if (share := _exhausted(trial, NO_FISHING)) > _MOST_EXHAUSTED:
        design.warnings.append(
            f"In {share:.0%} of futures the stock cannot even give the catch of {case.timeline.first_year}. "
            "Check that catch, and the error in starting numbers."
        )
    return NO_FISHING


def _projection_warnings(trial: Evaluation, procedure: Procedure) -> Iterator[str]:
    case = trial.plan.case
    highest = max(case.om("base").history["ssb"].values())
    most = float(np.median(trial.trajectories("base", procedure)["ssb"], axis=1).max())
    if most > FAR_ABOVE * highest:
        yield (
            f"Under the default rule SSB is projected to reach {number(most)} {case.units.ssb}, {most / highest:.1f} "
            "times the highest on record. Growth and survival may well be poorer in so large a stock, so read "
            "the later years as an extrapolation."
        )


def choose_defaults(design: Design, as_case: Callable[[Document], Case]) -> None:
    """Changes the design's criteria and default rule, and adds what was done to its notes and warnings."""
    trial = _allow_the_first_catch(design, as_case)
    _ease_criteria(design, trial)
    _add_real_rules(design.document, trial.plan.case)
    design.document["shown_cmps"] = [name for name in _SHOWN if name in design.document["cmps"]]
    trial = _trial(as_case(design.document))
    design.warnings.extend(_projection_warnings(trial, _choose_rule(design, trial)))
