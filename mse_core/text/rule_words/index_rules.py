"""The index ratio, the constant harvest rate and the smoothed trend in words."""

from ...numerals import number, percentage
from ...procedures.index_rules import ConstantHarvestRate, IndexRatio, SmoothedTrend
from ...study.plan import Plan
from ...wording import _, ngettext


def _scaled(catch_years: int | None) -> str:
    if catch_years is None:
        return _("The last TAC is multiplied by that ratio.")
    return ngettext(
        "The latest known catch is multiplied by that ratio.",
        "The mean of the latest {count} known catches is multiplied by that ratio.",
        catch_years,
    )


def _safeguard(safeguard: float | None) -> list[str]:
    if not safeguard:
        return []
    return [
        _(
            "As a safeguard, the TAC is cut in proportion when the index is below a trigger, "
            "which is {times} times its lowest on record.",
            times=number(safeguard, 4),
        )
    ]


def _multiplier(multiplier: float) -> list[str]:
    return [] if multiplier == 1 else [_("The TAC is {share} of the result.", share=percentage(multiplier))]


def index_ratio(plan: Plan, rule: IndexRatio) -> list[str]:
    lines = [
        ngettext(
            "The latest year of surveys is divided by the mean of the {earlier} before it.",
            "The mean of the latest {count} years of surveys is divided by that of the {earlier} before them.",
            rule.recent,
            earlier=rule.earlier,
        )
    ]
    if rule.ratio_cap is not None:
        low, high = (number(1 + sign * rule.ratio_cap, 4) for sign in (-1, 1))
        lines.append(_("The ratio is kept between {low} and {high}.", low=low, high=high))
    return [*lines, _scaled(rule.catch_years), *_safeguard(rule.safeguard), *_multiplier(rule.multiplier)]


def harvest_rate(plan: Plan, rule: ConstantHarvestRate) -> list[str]:
    return [
        _(
            "The target rate is {share} of the mean catch for each unit of the survey index, over the years on record.",
            share=percentage(rule.rate),
        ),
        ngettext(
            "It is multiplied by the latest year's index.",
            "It is multiplied by the mean index of the latest {count} years.",
            rule.recent,
        ),
        *_safeguard(rule.safeguard),
        *_multiplier(rule.multiplier),
    ]


def smoothed_trend(plan: Plan, rule: SmoothedTrend) -> list[str]:
    return [
        _("A smooth curve is drawn through the surveys, {count} years at a time.", count=rule.neighbours),
        _("Its last three values give the ratio of one year to the year before."),
        _scaled(rule.catch_years),
        *_multiplier(rule.multiplier),
    ]
