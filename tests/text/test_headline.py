"""The headline must not favour a rule, or leave out what a manager needs to know."""

from dataclasses import replace

import pytest

from mse_core.performance.criteria import Score
from mse_core.performance.statistics import Outcome
from mse_core.study.cmp_summary import CmpSummary, cmp_summaries
from mse_core.study.verdicts import CriteriaResult, Verdict
from mse_core.text.headline import headline
from mse_core.text.verdicts import verdict_line
from tests.support.small_stock import small_case
from tests.support.statistics import scope_of

EVALUATION = scope_of(small_case()).evaluation
PLAN = EVALUATION.plan


def score(statistic, value, error=1.0):
    return Score(PLAN.statistic(statistic), Outcome(value, error, (value, value)))


def result(code):
    """Return a result for P (passes), F (fails), p or f (too close to call), or ? (cannot be judged)."""
    if code == "?":
        return CriteriaResult([], [PLAN.statistic("low")])
    passed = code in "Pp"
    return CriteriaResult(
        [replace(score("low", 0.1 if passed else 0.4), limit=0.25, passed=passed, too_close=code.islower())],
        [],
    )


def cmp(name, results, catch=400, stock=4000, first_tac=400):
    """Return a summary. `results` has a letter for the reference set, and then one for each stress test."""
    reference, *tests = map(result, results)
    verdict = Verdict(
        replace(PLAN.only_candidate, name=name),
        reference,
        [],
        dict(zip(("poor", "rich"), tests, strict=False)),
    )
    return CmpSummary(
        verdict, False, score("catch", catch), score("ssb", stock), None, score("catch", first_tac)
    )


@pytest.mark.parametrize(
    ("cmps", "expected"),
    [
        ([cmp("A", "P")], "“A” meets every primary criterion (Base). It catches 400 t a year."),
        ([cmp("A", "pPF")], "That is too close to call. It passes 1 of 2 stress tests, and catches 400 t"),
        ([cmp("A", "F")], "“A” does not meet every primary criterion (Base). Low: 40.0% (needs ≤ 25%)."),
        ([cmp("A", "F"), cmp("B", "F")], "No rule meets every primary criterion (Base). “A” comes nearest."),
        ([cmp("A", "?")], "No verdict can be given"),
        ([cmp("A", "P"), cmp("B", "f")], "“B” fails, but by a margin that is too close to call."),
        ([cmp("A", "P"), cmp("B", "p")], "For “B”, that is too close to call."),
        (
            [cmp(name, "p") for name in "ABCDE"],
            "5 of the 5 rules meet every primary criterion (Base). For 5 rules,",
        ),
        ([cmp("A", "PP"), cmp("B", "FF")], "(Base). “A” passes 1 of 1 stress test, against 0 for “B”. Their"),
        (
            [cmp("A", "PF"), cmp("B", "FF")],
            "“B” fails. Low: 40.0% (needs ≤ 25%). “A” passes 0 of 1 stress test,",
        ),
        (
            [cmp("A", "PPF"), cmp("B", "PPP")],
            "“B” passes 2 of 2 stress tests, against 1 for “A”. “B” is the safest.",
        ),
        (
            [cmp("A", "PPf"), cmp("B", "PPP")],
            "“B” seems the safest, but the difference is too close to call.",
        ),
        ([cmp("A", "PF"), cmp("B", "PP"), cmp("C", "PP")], "“B” is among the safest."),
        (
            [cmp("A", "P"), cmp("B", "P", stock=5000)],
            "“B” leaves more fish (SSB (t): 5,000 t, against 4,000 t for “A”).",
        ),
        (
            [cmp("A", "P"), cmp("B", "P", 402)],
            "cannot be told apart on safety. Their catches cannot be told apart",
        ),
        ([cmp("A", "P"), cmp("B", "P", 500)], "on safety. “B” catches 100 t a year (25%) more than “A”."),
        ([cmp("A", "P", 300), cmp("B", "F")], "The cost is catch: 100 t a year (25%) less than under “B”."),
        ([cmp("A", "P"), cmp("B", "F", 0)], "“A” catches 400 t a year, and “B” nothing."),
        (
            [cmp("A", "P", first_tac=299), cmp("B", "F")],
            "“A” starts far lower: a TAC of 299 t in 2021, against 400 t",
        ),
        (
            [cmp("A", "P"), cmp("B", "P", stock=5000), cmp("C", "P", 500)],
            "Of the rules that pass, “C” catches the most",
        ),
        (
            [cmp("A", "PF"), cmp("B", "PP", stock=5000), cmp("C", "PP", 500)],
            "that pass 1 stress test, “C” catches the most: 500 t",
        ),
    ],
)
def test_the_headline_says_who_passes_who_is_safest_and_what_that_costs(cmps, expected):
    assert expected in headline(EVALUATION, cmps, cmps[0])


def test_a_first_tac_of_three_quarters_is_not_mentioned():
    cmps = [cmp("A", "P", first_tac=300), cmp("B", "F")]
    assert "starts far lower" not in headline(EVALUATION, cmps, cmps[0])


def test_cmps_are_not_compared_until_the_stress_tests_have_run():
    done = cmp("A", "PP")
    running = replace(done, verdict=replace(done.verdict, stress_tests={"poor": None}))
    assert headline(EVALUATION, [done, running], done).endswith("(Base). The stress tests are still running.")


@pytest.mark.parametrize(
    ("cmps", "ending"),
    [
        ([cmp("A", "P")], "“A” catches 400 t a year, and leaves a stock of 4,000 t."),
        (
            [cmp("A", "P"), cmp("B", "P", 500, 5000)],
            "“B” catches the most, 500 t a year, and leaves the largest stock, 5,000 t.",
        ),
        (
            [cmp("A", "P"), cmp("B", "P", 300, 5000)],
            "“B” leaves the largest stock, 5,000 t, and catches 300 t a year.",
        ),
    ],
)
def test_with_no_criteria_it_names_the_highest_catch_and_the_largest_stock(cmps, ending):
    evaluation = scope_of(small_case(statistics=small_case().statistics[:2])).evaluation
    assert headline(evaluation, cmps, cmps[0]).endswith(ending)


@pytest.mark.parametrize(
    ("results", "line"),
    [
        (
            "pPf",
            "Meets every primary criterion (Base). That is too close to call. Passes 1 of 2 "
            "stress tests. Not passed: Rich. Too close to call: Rich.",
        ),
        ("F", "Fails (Base). Low: 40.0% (needs ≤ 25%)."),
        ("?", "No verdict (Base). Cannot be judged: Low."),
    ],
)
def test_a_verdict_in_one_line(results, line):
    assert verdict_line(PLAN, cmp("A", results).verdict) == line


def real_headline(case, **study):
    evaluation = scope_of(case, **study).evaluation
    summaries = cmp_summaries(evaluation)
    return headline(evaluation, summaries, summaries[0]), summaries


def test_on_halibut_it_gives_the_cost_of_the_safer_rule_and_leaves_out_benchmarks(halibut):
    cmps = ["slope", "target", "adopted-2024", "no_fishing"]
    text, (slope, _target, adopted, _closed) = real_headline(
        halibut, oms=["base", "lowrec", "TACplus"], cmps=cmps
    )
    cost = slope.catch.outcome.value - adopted.catch.outcome.value
    assert text == (
        "“Slope rule” and “Adopted in 2024” meet every primary criterion (Base case). “Adopted in 2024” passes "
        "2 of 2 stress tests, against 1 for “Slope rule”. “Adopted in 2024” is the safest. The cost is catch: "
        f"{cost:,.0f} t a year ({cost / slope.catch.outcome.value:.0%}) less than under “Slope rule”."
    )


def test_it_says_when_even_no_fishing_would_fail():
    text, _summaries = real_headline(small_case(), what_if=[{"target": "recruitment", "factor": 0.1}])
    assert "Even no fishing would fail." in text
