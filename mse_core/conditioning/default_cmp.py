"""Runs a new case, to adjust its criteria to what the stock can reach and to choose a safe default CMP."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ..diagnostics import Diagnostic, note, warning
from ..model.case import Case, Preset
from ..model.statistic import Statistic
from ..model.study import Study
from ..numerals import number
from ..procedures.procedure import Procedure
from ..procedures.reference_rules import NO_FISHING
from ..search.trials import Trial, TrialRunner
from ..study.candidates import build_procedure, library_cmp
from ..study.plan import Plan
from ..study.verdicts import check_criteria
from ..summaries.quantiles import median
from ..wording import for_a_case
from .conditioned_om import SSB_EXTRAPOLATION
from .future_stock import MOST_MAX_F

_LARGEST_SHORTFALL = 0.05  # the share of replicates, on any reference OM, in which a TAC cannot be caught
_REPLICATES = 1000
_FEWEST_REPLICATES = 200  # for each OM
_CRITERION_DELAYS = (5, 10, 15)  # years
_SHARES_OF_F = (0.75, 0.5, 0.3, 0.15)
_LEAST_SHARE_OF_CATCH = 0.7  # of the highest catch of a rule that passes
_FIRST_CHOICES = ("combined", "target", "ices_advice")
_CAUTIOUS_RULE = "nafo_leaf"
_LIBRARY_RULES = ("ices_advice", "nafo_leaf", "ices_2_over_3", "ices_rb", "ices_chr", "production")
_SHOWN = ("combined", "ices_advice", "ices_2_over_3", "constant_catch", "no_fishing")


def _runner(case: Case) -> TrialRunner:
    replicates = max(_REPLICATES // len(case.default_oms), _FEWEST_REPLICATES)
    plan = Plan(case, Study(replicates=replicates))
    return TrialRunner(plan, [plan.statistic("catch_long")])


def _shortfall(runner: TrialRunner, procedure: Procedure) -> float:
    """Return the largest share of replicates, on any OM, in which the stock cannot give some year's TAC."""
    return max(
        runner.evaluation.shortfalls(om, procedure).share_of_replicates_capped for om in runner.plan.oms
    )


def _allow_the_first_catch(case: Case, diagnostics: list[Diagnostic]) -> TrialRunner:
    """Raise the largest F until the first catch can be taken. That catch is real, even if the stock was small."""
    runner = first = _runner(case)
    usual = max(om.tac_fleet.max_f for om in runner.plan.oms.values())
    largest = usual
    while _shortfall(runner, NO_FISHING) > _LARGEST_SHORTFALL / 2 and largest < MOST_MAX_F:
        largest = min(2 * largest, MOST_MAX_F)
        oms = {name: om.with_tac_fleet(max_f=largest) for name, om in case.oms.items()}
        runner = _runner(case.replace(oms=oms))
    if runner is not first:
        words = (
            "The starting numbers are so uncertain that in {share:.0%} of replicates the catch of {year} needs an F "
            "above {usual:g}. The largest F (max_f) is raised to {largest:g}."
        )
        share = _shortfall(first, NO_FISHING)
        year = case.timeline.first_year
        diagnostics.append(
            warning("max-f-raised", words, share=share, year=year, usual=usual, largest=largest)
        )
    return runner


def _achievable_criteria(runner: TrialRunner, diagnostics: list[Diagnostic]) -> list[Statistic]:
    """Return the statistics. A criterion that a closed fishery fails starts later, or else is removed."""
    plan = runner.plan

    def is_achievable(statistic: Statistic) -> bool:
        scores = runner.evaluation.scores(plan.reference_weights, NO_FISHING, [statistic])
        result = check_criteria([statistic], scores.values())
        return result.passes and not result.is_close

    statistics = []
    labels_by_year = defaultdict(list)
    for statistic in plan.case.statistics:
        if statistic.criterion is None or is_achievable(statistic):
            statistics.append(statistic)
            continue
        delays = _CRITERION_DELAYS if statistic.years == ("interim", "end") else ()
        later = (
            statistic.replace(years=(plan.timeline.stated("interim") + delay, "end")) for delay in delays
        )
        changed = next(filter(is_achievable, later), statistic.replace(criterion=None))
        statistics.append(changed)
        labels_by_year[changed.years[0] if changed.criterion else None].append(
            f"“{plan.captions.label(statistic)}”"
        )
    for year, labels in labels_by_year.items():
        words = "Even with no fishing, the stock would not clearly pass on: {labels}. "
        words += (
            "The criterion applies from {year} instead." if year else "They are reported with no criterion."
        )
        code = "criterion-delayed" if year else "criterion-removed"
        diagnostics.append(warning(code, words, labels="; ".join(labels), year=year))
    return statistics


class _TriedCmp(NamedTuple):
    id: str
    preset: Preset
    procedure: Procedure
    trial: Trial
    shortfall: float

    @property
    def passes(self) -> bool:
        return self.shortfall <= _LARGEST_SHORTFALL and self.trial.passes_clearly

    @property
    def is_safe(self) -> bool:
        """Whether it clearly meets every primary criterion, except perhaps that of reaching BMSY."""
        result = self.trial.result
        doubtful = [*result.unmet, *(score.statistic for score in result.scores if score.too_close)]
        return self.shortfall <= _LARGEST_SHORTFALL and all(
            item.relative_to == "ssb_msy" for item in doubtful
        )


def _cautious_cmps(leaf: Preset) -> Iterator[tuple[str, Preset]]:
    """Yield NAFO's leaf, which closes the fishery at Blim, and then the same rule with lower and lower F."""
    yield _CAUTIOUS_RULE, leaf
    for share in _SHARES_OF_F:
        name = for_a_case("Cautious leaf")
        words = for_a_case("NAFO's leaf at {share} of its usual F.", share=f"{share:.0%}")
        yield "cautious", leaf.replace(name=name, note=words, parameters=leaf.parameters | {"scale": share})


def _best_cmp(runner: TrialRunner) -> _TriedCmp | None:
    """Return a standard CMP that passes with a good catch, or else a more cautious one. None if none is safe."""
    case = runner.plan.case

    def run(name: str, preset: Preset) -> _TriedCmp:
        procedure = build_procedure(case, name if name in case.cmps else _CAUTIOUS_RULE, preset.parameters)
        return _TriedCmp(name, preset, procedure, runner.score(procedure), _shortfall(runner, procedure))

    # If even a closed fishery is below Blim, no criterion is left that could show a standard rule to be safe.
    has_limit = any(criterion.relative_to == "ssb_lim" for criterion in runner.criteria)
    tried = [run(name, case.cmps[name]) for name in _FIRST_CHOICES if has_limit]
    if passing := [cmp for cmp in tried if cmp.passes]:
        catch = runner.plan.statistic("catch_long")
        highest = max(cmp.trial.value(catch) for cmp in passing)
        return next(cmp for cmp in passing if cmp.trial.value(catch) >= _LEAST_SHARE_OF_CATCH * highest)
    for name, preset in _cautious_cmps(case.cmps[_CAUTIOUS_RULE]):
        tried.append(run(name, preset))
        if tried[-1].passes:
            return tried[-1]
    return next((cmp for cmp in tried if cmp.is_safe), None)


def _describe_choice(runner: TrialRunner, best: _TriedCmp | None) -> Iterator[Diagnostic]:
    case = runner.plan.case
    if best:
        outcome = "meets the primary criteria" if best.passes else "fails only the criterion of reaching BMSY"
        words = (
            "The default rule is “{name}”. It {outcome}. A TAC cannot be caught in {share:.0%} of replicates."
        )
        yield note("default-cmp", words, name=best.preset.name, outcome=outcome, share=best.shortfall)
    else:
        yield warning(
            "no-safe-cmp", "No rule that was tried is safe for this stock, so the default is no fishing."
        )
        if (share := _shortfall(runner, NO_FISHING)) > _LARGEST_SHORTFALL:
            words = (
                "In {share:.0%} of replicates the stock is too small for the catch of {year}. "
                "Check that catch, and the error in starting numbers."
            )
            yield warning("first-catch-too-high", words, share=share, year=case.timeline.first_year)
    base = case.om(case.default_oms[0])
    ssb = runner.evaluation.trajectories(base.id, best.procedure if best else NO_FISHING)["ssb"]
    projected = float(median(ssb).max())
    on_record = max(base.history.get("ssb", {}).values(), default=projected)
    if projected > SSB_EXTRAPOLATION * on_record:
        words = (
            "Under the default rule SSB is projected to reach {ssb} {unit}, {ratio:.1f} times the highest on record. "
            "Growth and survival may be lower in so large a stock, so the later years are an extrapolation."
        )
        ratio = projected / on_record
        yield warning(
            "projection-extrapolated", words, ssb=number(projected), unit=case.units.ssb, ratio=ratio
        )


def with_defaults_chosen(case: Case) -> Case:
    """Return the case with criteria that can be met, the library's rules and a default CMP, with diagnostics."""
    diagnostics = list(case.diagnostics)
    runner = _allow_the_first_catch(case, diagnostics)
    case = runner.plan.case
    # The library's rules are copied into the case, so that its results do not change if the library does.
    cmps = case.cmps | {name: preset for name in _LIBRARY_RULES if (preset := library_cmp(case, name))}
    statistics = _achievable_criteria(runner, diagnostics)
    case = case.replace(
        statistics=statistics, cmps=cmps, shown_cmps=[name for name in _SHOWN if name in cmps]
    )
    runner = _runner(case)
    best = _best_cmp(runner)
    return case.replace(
        cmps={best.id: best.preset} | cmps if best else cmps,
        default_cmp=best.id if best else "no_fishing",
        diagnostics=(*diagnostics, *_describe_choice(runner, best)),
    )
