"""Describes the shape rules, and any rule's stock indicator, in words. Each height includes the tuning multiplier."""

from collections.abc import Iterator
from itertools import pairwise

from ...advice.rule_inputs import assessment_lag
from ...dynamics.reference_points import spr_point
from ...model.case import Case
from ...numerals import amount, number, percentage, round_significant
from ...performance.variables import REFERENCE_POINT_NAMES, reference_point_name
from ...procedures.index_rules import ConstantHarvestRate, IndexRatio, IndexShape, SmoothedTrend
from ...procedures.procedure import Rule
from ...procedures.reference_rules import ConstantCatch, NoFishing
from ...procedures.shapes import AssessedShape, ProductionShape, Shape
from ...procedures.survey_rules import CombinedRule, SlopeRule, TargetRule
from ...study.candidates import indicator_unit
from ...study.plan import Plan
from ...study.scenarios import levels_of
from ...wording import _, listed, ngettext


def mass(plan: Plan, value: float) -> str:
    return amount(value, plan.case.units.mass, 6)


def reads_a_level(rule: Rule) -> bool:
    """Return whether the rule has a stock indicator for `waived_below`. A user's rule is assumed to have one."""
    if type(rule) is IndexRatio:
        return bool(rule.safeguard)
    return type(rule) not in (SlopeRule, SmoothedTrend, ConstantCatch, NoFishing)


def stock_level(rule: AssessedShape) -> str:
    """Return the name of the reference point that the stock is divided by, or "" if there is none."""
    if rule.over == "spr":
        return f"B{percentage(rule.spr)}"
    return {"ssb_unfished": _("the unfished SSB"), "nothing": ""}.get(
        rule.over, reference_point_name(rule.over)
    )


def fishing_level(rule: AssessedShape) -> str:
    """Return the name of the reference point that the shape multiplies, or "" if there is none."""
    return f"F{percentage(rule.spr)}" if rule.times == "spr" else _(REFERENCE_POINT_NAMES.get(rule.times, ""))


def indicator_reference(case: Case, rule: Rule) -> str:
    """Return what an indicator of 1 means, or "" if the indicator is an amount or is not known."""
    first, last = case.monitoring.reference_years or ("", "")
    if isinstance(rule, AssessedShape):
        return stock_level(rule)
    if isinstance(rule, ProductionShape):
        return _("the fitted BMSY")
    if isinstance(rule, IndexRatio | ConstantHarvestRate) and rule.safeguard:
        return _("the safeguard's trigger")
    if isinstance(rule, IndexShape | ConstantHarvestRate):
        return _("the {first}–{last} mean", first=first, last=last)
    return _("the surveys' target") if type(rule) in (TargetRule, CombinedRule) else ""


def indicator_words(case: Case, rule: Rule, value: float) -> str:
    """Return a value of the stock indicator in words, such as "75% of Btrigger" or "20,000 t"."""
    if level := indicator_reference(case, rule):
        return _("{share} of {level}", share=percentage(value), level=level)
    return amount(value, indicator_unit(case, rule), 4)


def response_words(case: Case, rule: Shape, value: float) -> str:
    """Return a height of the shape, with its multiplier, in words, such as "an F of 85% of FMSY"."""
    values = {"share": percentage(value), "amount": amount(value, case.units.mass, 4)}
    gives = getattr(rule, "gives", "")
    if not value:
        return _("a TAC of zero")
    if isinstance(rule, ProductionShape):
        if gives == "f":
            return _("an F of {share} of the fitted FMSY", **values)
        return _("a TAC of {share} of the fitted MSY", **values)
    if gives == "change":
        return _("{share} of the last TAC", **values)
    if not isinstance(rule, AssessedShape):
        if gives == "harvest_rate":
            return _("a TAC of {amount} times the surveys' level", **values)
        return _("a TAC of {amount}", **values)
    level = fishing_level(rule)
    if gives == "harvest_rate":
        return _("a TAC of {share} of the exploitable biomass", **values)
    if gives == "catch":
        return _("{share} of the catch at {level}", level=level or _("an F of 1"), **values)
    if gives == "tac":
        return _("a TAC of {share} of MSY", **values) if level else _("a TAC of {amount}", **values)
    if level:
        return _("an F of {share} of {level}", level=level, **values)
    return _("an F of {f}", f=number(value, 4))


def _line(plan: Plan, rule: Shape) -> Iterator[str]:
    points = list(rule.points.values())

    def in_words(point: tuple[float, float]) -> dict[str, str]:
        return {
            "stock": indicator_words(plan.case, rule, point[0]),
            "fishing": response_words(plan.case, rule, rule.scale * point[1]),
        }

    first = in_words(points[0])
    if len(points) == 1:
        yield _("At {stock}, and at any other level, it sets {fishing}.", **first)
        return
    if points[0][0]:
        yield _("At {stock} or below, it sets {fishing}.", **first)
    else:
        yield _("At a level of zero, it sets {fishing}.", **first)
    if rule.join == "steps":
        # The level is named once, or eleven steps would take a paragraph.
        is_share = "%" in first["stock"]
        steps = [
            _(
                "from {stock}, {fishing}",
                **in_words(point) | ({"stock": percentage(point[0])} if is_share and index else {}),
            )
            for index, point in enumerate(points[1:])
        ]
        yield _("It then goes in steps: {steps}.", steps="; ".join(steps))
        return
    for before, point in pairwise(points):
        if point[1] == before[1]:
            yield _("That stays the same up to {stock}.", **in_words(point))
        elif point[0] == before[0]:
            yield _("At {stock}, that jumps to {fishing}.", **in_words(point))
        elif point[1] > before[1]:
            yield _("That rises to {fishing} at {stock}.", **in_words(point))
        else:
            yield _("That falls to {fishing} at {stock}.", **in_words(point))
    yield _("Above that it stays the same.")
    if rule.leaf != 0.5:
        yield _(
            "Each slope is bent, so that half its change is made {share} of the way along.",
            share=percentage(rule.leaf),
        )


def index_shape(plan: Plan, rule: IndexShape) -> list[str]:
    reads = ngettext(
        "The rule reads the level of the latest year of surveys.",
        "The rule reads the mean level of the latest {count} years of surveys.",
        rule.window,
    )
    return [reads, *_line(plan, rule)]


def _forecast(plan: Plan, rule: AssessedShape) -> Iterator[str]:
    om = plan.oms[next(iter(plan.reference_weights))]
    lag = assessment_lag(plan.case, om)
    stock = _("spawning biomass") if rule.reads == "ssb" else _("exploitable biomass")
    if not lag:
        yield _("The rule reads the assessed {stock} of the TAC's own year, with no data lag.", stock=stock)
    else:
        yield ngettext(
            "The rule reads the {stock} that is forecast for the TAC's year, from data that end the year before.",
            "The rule reads the {stock} that is forecast for the TAC's year, "
            "from data that end {count} years before.",
            lag,
            stock=stock,
        )
    if lag > 1 and rule.intermediate == "tac":
        yield _("The forecast assumes that the TAC is caught in between.")
    elif lag > 1:
        yield _("The forecast assumes that F stays as it was in between.")
    if rule.spawners == "after_catch":
        yield _("Any of the new TAC that is caught before spawning is taken off the spawning biomass.")


def _reference_values(plan: Plan, rule: AssessedShape) -> list[str]:
    om = plan.oms[next(iter(plan.reference_weights))]
    units = plan.case.units
    levels = levels_of(plan.case, om)
    values = {}
    if rule.over != "nothing":
        size = spr_point(om, rule.spr)[1] if rule.over == "spr" else levels[rule.over]
        unit = units.ssb if rule.reads == "ssb" else units.mass
        values[stock_level(rule)] = amount(round_significant(size, 4), unit, 4)
    if rule.times == "msy":
        values[_("MSY")] = mass(plan, round_significant(levels["msy"], 4))
    elif rule.times != "nothing":
        values[fishing_level(rule)] = number(
            spr_point(om, rule.spr)[0] if rule.times == "spr" else levels["fmsy"]
        )
    named = [_("{level} is {value}", level=level, value=value) for level, value in values.items()]
    return [_("In “{om}”, {values}.", om=om.name, values=listed(named))] if named else []


def assessed_shape(plan: Plan, rule: AssessedShape) -> Iterator[str]:
    yield from _forecast(plan, rule)
    yield from _line(plan, rule)
    if rule.gives == "catch":
        last = indicator_words(plan.case, rule, max(x for x, _y in rule.points.values()))
        yield _("Below {stock}, the share is of the catch that a stock of that size would give.", stock=last)
    if rule.gives in ("f", "catch") and rule.forecast_years > 1:
        yield _("The catch at that F is the mean of a forecast of {count} years.", count=rule.forecast_years)
    elif rule.gives == "f":
        yield _("The TAC is the forecast catch at that F.")
    if "spr" in (rule.over, rule.times):
        share = percentage(rule.spr)
        yield _(
            "F{share} leaves each young fish {share} of the spawning that it would do unfished.", share=share
        )
        if rule.over == "spr":
            yield _("B{share} is the spawning biomass that it gives with average recruits.", share=share)
    yield from _reference_values(plan, rule)


def production_shape(plan: Plan, rule: ProductionShape) -> Iterator[str]:
    if rule.shape in (1, 2):
        yield _(
            "At each decision, {name}'s production model is fitted to the catches and surveys.",
            name="Fox" if rule.shape == 1 else "Schaefer",
        )
    else:
        yield _(
            "At each decision, a production model of shape {shape} is fitted to the catches and surveys.",
            shape=number(rule.shape, 4),
        )
    yield _(
        "Its priors are an FMSY of about {fmsy} (with a standard deviation of {sd} on the log scale), "
        "and a stock of about {start} of BMSY in its first year.",
        fmsy=number(rule.prior_fmsy, 4),
        sd=number(rule.prior_sd, 4),
        start=percentage(rule.prior_start),
    )
    yield _("The rule reads the model's biomass in the TAC's year.")
    yield from _line(plan, rule)
    yield _("If the fit fails, the last TAC is kept.")
