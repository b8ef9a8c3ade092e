"""One year of one future, in four steps and a chart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerals import number, numeral
from ..performance.variables import reference_point_name
from ..study.candidates import Candidate
from ..study.cmp_summary import STOCK_SIZES
from ..study.one_replicate import ReplicateRun, replayed_years
from ..study.plan import Plan
from ..study.scenarios import levels_of
from ..study.setting_units import estimate_unit
from ..text.rule_words.working import working_in_words
from ..wording import _, listed
from . import style
from .envelopes import history_of, reference_levels_of
from .panels import stacked
from .style import Chart, Pen, Trace

_PAST_YEARS = 10


class Step(NamedTuple):
    title: str
    headline: str
    lines: list[str]


def stock_variable(plan: Plan) -> str:
    return next((name for name in plan.case.headline_variables if name in STOCK_SIZES), STOCK_SIZES[0])


def _change(new: float, old: float | None) -> str:
    return f" ({numeral(new / old - 1, '+z.0%')})".replace("-", "−") if old else ""


@dataclass(frozen=True)
class Story:
    """`unchanged` is the same future without the what-ifs."""

    plan: Plan
    om: str
    candidate: Candidate
    future: ReplicateRun
    unchanged: ReplicateRun | None = None

    def steps(self, year: int) -> list[Step]:
        return [self._data(year), self._rule(year), self._fleet(year), self._stock(year)]

    def _shown(self, variable: str, value: float) -> str:
        units = self.plan.case.units
        unit = units.ssb if variable == "ssb" else units.mass
        if value >= 1e9:  # such as eggs
            return _("{count} billion {unit}", count=number(value / 1e9), unit=unit)
        return f"{number(value)} {unit}"

    def _amount(self, variable: str, year: int) -> float:
        return self.future.value(variable, year) or 0.0

    def _without_what_if(self, variable: str, year: int) -> list[str]:
        earlier = self.unchanged.value(variable, year) if self.unchanged else None
        return (
            []
            if earlier is None
            else [_("Without the what-if: {amount}.", amount=self._shown(variable, earlier))]
        )

    def _data(self, year: int) -> Step:
        monitoring, future = self.plan.case.monitoring, self.future
        surveyed, results, missing = year - monitoring.lag, [], []
        for name, survey in monitoring.surveys.items():
            value = (
                survey.observed.get(surveyed)
                if surveyed < future.first_year
                else future.value(name, surveyed)
            )
            if value is None:
                missing.append(survey.name)
            else:
                results.append(f"{survey.name} {numeral(value / monitoring.baseline(name), '.0%')}")
        lines = []
        if results:
            first, last = monitoring.reference_years or (0, 0)
            lines.append(
                _(
                    "Against their {first}–{last} average: {results}.",
                    first=first,
                    last=last,
                    results=", ".join(results),
                )
            )
        if missing:
            lines.append(_("No result from {surveys}.", surveys=listed(missing)))
        lines += self._estimates(year)
        if (degrees := future.notes[year - future.first_year].get("mean_temperature")) is not None:
            lines.append(_("The sea has averaged {degrees} °C.", degrees=numeral(degrees, ".1f")))
        title = (
            _("The surveys of {year} come in", year=surveyed) if monitoring.surveys else _("The data come in")
        )
        return Step(title, "", lines or [_("The rule reads no data this year.")])

    def _estimates(self, year: int) -> list[str]:
        """Only those that this rule goes by."""
        case, future, lines = self.plan.case, self.future, []
        estimate = future.value("biomass_estimate", year)
        if estimate is not None and "estimate" in self.candidate.procedure.needs:
            lines.append(
                _(
                    "The assessment, which sees the present, puts the stock at {estimate}.",
                    estimate=f"{number(estimate)} {estimate_unit(case)}",
                )
            )
        if (forecast := future.notes[year - future.first_year].get("assessed_ssb")) is not None:
            lines.append(
                _(
                    "The assessment forecasts a spawning biomass of {estimate}. It turns out to be {truth}.",
                    estimate=self._shown("ssb", forecast),
                    truth=self._shown("ssb", self._amount("ssb", year)),
                )
            )
        return lines

    def _working(self, year: int) -> list[str]:
        notes, procedure = self.future.notes[year - self.future.first_year], self.candidate.procedure
        if not procedure.is_due(year, self.plan.timeline):
            return [_("No decision is due this year, so the TAC stays.")]
        is_held = bool(self._amount("held", year))
        return working_in_words(self.plan.case, procedure.rule, notes, self._amount("tac", year), is_held)

    def _rule(self, year: int) -> Step:
        tac = self._amount("tac", year)
        headline = self._shown("tac", tac) + _change(tac, self.future.value("tac", year - 1))
        return Step(
            _("The rule works out the TAC"),
            headline,
            self._working(year) + self._without_what_if("tac", year),
        )

    def _fleet(self, year: int) -> Step:
        om, catch, tac = self.plan.oms[self.om], self._amount("catch", year), self._amount("tac", year)
        lines = []
        if self._amount("capped", year):
            lines.append(_("The stock could not give the whole TAC."))
        elif abs(catch - tac) > 0.005 * tac:
            lines.append(_("That is {share} of the TAC.", share=numeral(catch / tac, ".0%")))
        if not om.environment:  # or FMSY would move with the temperature
            pressure = self._amount("fbar", year) / levels_of(self.plan.case, om)["fmsy"]
            lines.append(_("Fishing pressure is {share} of FMSY.", share=numeral(pressure, ".0%")))
        return Step(_("The fleet fishes"), self._shown("catch", catch), lines)

    def _stock(self, year: int) -> Step:
        plan, variable = self.plan, stock_variable(self.plan)
        om, after = plan.oms[self.om], self._amount(variable, year + 1)
        lines = []
        for level in () if om.environment else plan.variables[variable].levels[:1]:
            share = after / levels_of(plan.case, om)[level]
            lines.append(
                _(
                    "In {year} it is at {share} of {level}.",
                    year=year + 1,
                    share=numeral(share, ".0%"),
                    level=reference_point_name(level),
                )
            )
        recruits = self._amount("recruits", year + 1) / np.mean(self.future.series["recruits"])
        lines.append(_("New young fish: {share} of this future's average.", share=numeral(recruits, ".0%")))
        headline = self._shown(variable, after) + _change(after, self._amount(variable, year))
        return Step(_("The stock responds"), headline, lines + self._without_what_if(variable, year + 1))

    def traces(self, variable: str, last_year: int) -> list[Trace]:
        years, pen = (
            range(self.future.first_year, last_year + 1),
            style.pen(self.candidate.colour)._replace(dash="solid"),
        )
        values = self.future.series[variable][: len(years)]
        past = {
            y: v
            for y, v in history_of(self.plan, self.om, variable).items()
            if y >= years.start - _PAST_YEARS
        }
        joined = past | {years.start: values[0]}
        traces = [style.line(joined, joined.values(), _("Past"), Pen(style.NEUTRAL), 1.6)] if past else []
        if self.unchanged:
            earlier = self.unchanged.series[variable][: len(years)]
            traces.append(
                style.line(years, earlier, _("Without the what-if"), Pen(style.UNCHANGED, "dash"), 1.6)
            )
        now = style.points(
            years[-1:], values[-1:], "", pen._replace(symbol="circle"), 9, hoverinfo="skip", cliponaxis=False
        )
        return [*traces, style.line(years, values, self.candidate.name, pen), now]


def story_charts(stories: Sequence[Story], year: int) -> list[Chart]:
    """Up to `year`, on one scale that does not change as the years pass."""
    plan, om = stories[0].plan, stories[0].om
    stock, end = stock_variable(plan), replayed_years(plan).stop
    levels = {name: reference_levels_of(plan, [om], name) for name in (stock, "catch")}
    whole = {name: [trace for story in stories for trace in story.traces(name, end)] for name in levels}
    tops = {
        name: max(
            [*(value for trace in traces for value in trace["y"]), *(level[0] for level in levels[name])]
        )
        for name, traces in whole.items()
    }
    first = min(trace["x"][0] for traces in whole.values() for trace in traces)
    return [
        Chart(
            f"future-{position}",
            story.candidate.name,
            stacked(
                plan,
                {stock: story.traces(stock, year + 1), "catch": story.traces("catch", year)},
                levels,
                tops,
                (first, end),
            ),
        )
        for position, story in enumerate(stories)
    ]
