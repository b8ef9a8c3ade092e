"""One decision in sentences, from what the rule noted on its way."""

import math
from collections.abc import Mapping

from ...model.case import Case
from ...numerals import number, numeral
from ...procedures.index_rules import ConstantHarvestRate
from ...procedures.procedure import Rule
from ...procedures.registry import is_built_in
from ...procedures.shapes import Shape
from ...wording import _
from .readings import reading_words, response_words

Notes = Mapping[str, float]


def _mass(case: Case, value: float) -> str:
    return f"{number(value)} {case.units.mass}"


def _change(share: float) -> str:
    return numeral(share, "+z.0%").replace("-", "−")


def _of_surveys(case: Case, rule: Rule, notes: Notes) -> list[str]:
    lines = []
    if "catch_per_index" in notes and isinstance(rule, ConstantHarvestRate):
        lines.append(
            _(
                "The surveys stand at {share} of their reference mean, which the target rate turns into {catch}.",
                share=numeral(notes["level"], ".0%"),
                catch=_mass(case, notes["level"] * notes["catch_per_index"]),
            )
        )
    elif "level" in notes:
        lines.append(
            _("Recent surveys stand at {share} of their target.", share=numeral(notes["level"], ".0%"))
        )
    if "slope" in notes:
        lines.append(_("Their trend is {trend} a year.", trend=_change(math.expm1(notes["slope"]))))
    if "ratio" in notes:
        lines.append(_("The surveys have changed by {change}.", change=_change(notes["ratio"] - 1)))
        if notes.get("capped_ratio", notes["ratio"]) != notes["ratio"]:
            lines.append(_("The rule counts that as {change}.", change=_change(notes["capped_ratio"] - 1)))
    if "recent_catch" in notes:
        lines.append(_("It starts from the recent catch, {catch}.", catch=_mass(case, notes["recent_catch"])))
    if notes.get("safeguard", 1) < 1:
        lines.append(
            _(
                "The index is under its trigger, so the safeguard takes off {share}.",
                share=numeral(1 - notes["safeguard"], ".0%"),
            )
        )
    if (multiplier := getattr(rule, "multiplier", 1)) != 1 and is_built_in(type(rule)):
        lines.append(_("The result is multiplied by {multiplier}.", multiplier=number(multiplier)))
    return lines


def _of_stock(case: Case, rule: Rule, notes: Notes) -> list[str]:
    lines = []
    if "fitted_msy" in notes:
        lines.append(_("The fitted model puts MSY at {msy}.", msy=_mass(case, notes["fitted_msy"])))
    if isinstance(rule, Shape) and "response" in notes:
        status, response = (float(f"{notes[name]:.3g}") for name in ("status", "response"))
        lines.append(
            _(
                "The rule reads the stock as {stock}, and sets {fishing}.",
                stock=reading_words(case, rule, status),
                fishing=response_words(case, rule, response),
            )
        )
    elif "intended_f" in notes:
        lines.append(_("At that stock, the rule fishes at an F of {f}.", f=number(notes["intended_f"])))
    if "guideline" in notes:
        lines.append(
            _("Its share of the stock above the cutoff is {catch}.", catch=_mass(case, notes["guideline"]))
        )
    return lines


def _of_limits(case: Case, notes: Notes, tac: float) -> list[str]:
    lines, unconstrained = [], notes.get("unconstrained_tac", tac)
    if notes.get("limits_waived"):
        lines.append(_("The stock is low, so no limit on the change applies."))
        unconstrained = max(notes.get("unlimited_tac", unconstrained), 0)
    elif notes.get("limit_bound") and "unlimited_tac" in notes:
        lines.append(
            _("It would set {tac}, but the change is limited.", tac=_mass(case, notes["unlimited_tac"]))
        )
    if unconstrained != tac:
        lines.append(_("Before the constraints it was {tac}.", tac=_mass(case, unconstrained)))
    return lines


def working_in_words(case: Case, rule: Rule, notes: Notes, tac: float, is_held: bool) -> list[str]:
    """How the rule came to this `tac`."""
    if not is_held:
        lines = [*_of_surveys(case, rule, notes), *_of_stock(case, rule, notes)]
    elif notes.get("fit_failed"):
        lines = [_("The model could not be fitted, so the rule keeps the last TAC.")]
    else:
        lines = [_("There are no usable data, so the rule keeps the last TAC.")]
    return [*lines, *_of_limits(case, notes, tac)]
