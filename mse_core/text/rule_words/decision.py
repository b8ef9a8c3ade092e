"""Describes one decision in sentences, from the steps that the rule noted."""

import math
from collections.abc import Iterator, Mapping

from ...model.case import Case
from ...numerals import amount, number, numeral, percent_change, round_significant
from ...procedures.index_rules import ConstantHarvestRate
from ...procedures.procedure import Rule
from ...procedures.registry import is_built_in
from ...procedures.shapes import Shape
from ...wording import _
from .shapes import indicator_words, response_words

Notes = Mapping[str, float]


def _of_surveys(case: Case, rule: Rule, notes: Notes) -> Iterator[str]:
    if "catch_per_index" in notes and isinstance(rule, ConstantHarvestRate):
        yield _(
            "The surveys are at {share} of their reference mean, which the target rate turns into {catch}.",
            share=numeral(notes["level"], ".0%"),
            catch=amount(notes["level"] * notes["catch_per_index"], case.units.mass),
        )
    elif "level" in notes:
        yield _("Recent surveys are at {share} of their target.", share=numeral(notes["level"], ".0%"))
    if "slope" in notes:
        yield _("Their trend is {trend} a year.", trend=percent_change(math.expm1(notes["slope"])))
    if "ratio" in notes:
        yield _("The surveys have changed by {change}.", change=percent_change(notes["ratio"] - 1))
        if notes.get("capped_ratio", notes["ratio"]) != notes["ratio"]:
            yield _("The rule counts that as {change}.", change=percent_change(notes["capped_ratio"] - 1))
    if "recent_catch" in notes:
        yield _(
            "It starts from the recent catch, {catch}.", catch=amount(notes["recent_catch"], case.units.mass)
        )
    if notes.get("safeguard", 1) < 1:
        cut = numeral(1 - notes["safeguard"], ".0%")
        yield _("The index is under its trigger, so the safeguard takes off {share}.", share=cut)
    if (multiplier := getattr(rule, "multiplier", 1)) != 1 and is_built_in(type(rule)):
        yield _("The result is multiplied by {multiplier}.", multiplier=number(multiplier))


def _of_stock(case: Case, rule: Rule, notes: Notes) -> Iterator[str]:
    if "fitted_msy" in notes:
        yield _("The fitted model puts MSY at {msy}.", msy=amount(notes["fitted_msy"], case.units.mass))
    if isinstance(rule, Shape) and "response" in notes:
        status, response = (round_significant(notes[name], 3) for name in ("status", "response"))
        yield _(
            "The rule reads the stock as {stock}, and sets {fishing}.",
            stock=indicator_words(case, rule, status),
            fishing=response_words(case, rule, response),
        )
    elif "intended_f" in notes:
        yield _("At that stock, the rule fishes at an F of {f}.", f=number(notes["intended_f"]))
    if "guideline" in notes:
        catch = amount(notes["guideline"], case.units.mass)
        yield _("Its share of the stock above the cutoff is {catch}.", catch=catch)


def _of_limits(case: Case, notes: Notes, tac: float) -> Iterator[str]:
    unconstrained = notes.get("unconstrained_tac", tac)
    if notes.get("limits_waived"):
        yield _("The stock is low, so no limit on the change applies.")
        unconstrained = max(notes.get("unlimited_tac", unconstrained), 0)
    elif notes.get("limit_bound") and "unlimited_tac" in notes:
        unlimited = amount(notes["unlimited_tac"], case.units.mass)
        yield _("It would set {tac}, but the change is limited.", tac=unlimited)
    if unconstrained != tac:
        yield _("Before the constraints it was {tac}.", tac=amount(unconstrained, case.units.mass))


def decision_in_words(case: Case, rule: Rule, notes: Notes, tac: float, is_held: bool) -> list[str]:
    """Return sentences that say how the CMP reached this `tac`."""
    if not is_held:
        lines = [*_of_surveys(case, rule, notes), *_of_stock(case, rule, notes)]
    elif notes.get("fit_failed"):
        lines = [_("The model could not be fitted, so the rule keeps the last TAC.")]
    else:
        lines = [_("There are no usable data, so the rule keeps the last TAC.")]
    return [*lines, *_of_limits(case, notes, tac)]
