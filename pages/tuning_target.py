"""The tool that solves one parameter for a target."""

from typing import Any

from dash import html

from mse_core.errors import InputError
from mse_core.figures import searches
from mse_core.model.statistic import Statistic
from mse_core.performance.criteria import criteria_sets
from mse_core.search.tuning import UnreachableTarget, tune
from mse_core.typed_numbers import NumberBox

from . import widgets
from .shell.selection import Selection
from .shell.tasks import start_button
from .tuning_forms import Number, Search
from .widgets.forms import Choice, fields


def usual_target(statistic: Statistic) -> float | None:
    """Its pass mark, a ready set's, or BMSY. A median is not aimed at a limit, which half of futures would cross."""
    if statistic.criterion:
        return statistic.criterion.limit
    usual = (
        each.criteria[statistic.id] for each in criteria_sets().values() if statistic.id in each.criteria
    )
    if statistic.is_probability and (ready := next(usual, None)):
        return ready.limit
    is_aimed_at_bmsy = statistic.relative_to in ("bmsy", "ssb_msy") and statistic.summary in (
        "median",
        "mean",
    )
    return 1 if is_aimed_at_bmsy else None


class Tuning(Search):
    name = "tune"
    usual_trials = 12

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        whole = selection.plan
        self.parameter = Choice(selection, "tune", "Parameter to solve", self.names, self.main_parameters[0])
        chances = [each.id for each in whole.primary_criteria if each.is_probability]
        usual = [*chances, *(each.id for each in whole.primary_criteria), self.case.headline_statistics[1]]
        self.statistic = Choice(selection, "tune-statistic", "Statistic to meet", self.statistics, usual[0])
        statistic = whole.statistic(self.statistic.value)
        box = NumberBox("Target", percent=whole.captions.is_share(statistic))
        if statistic.is_probability:
            box = box._replace(low=0, high=1)
        self.target = Number(selection, f"target-{statistic.id}", box, usual_target(statistic))

    @property
    def on_each_om(self) -> bool:
        return False

    def form(self) -> html.Div:
        return fields(
            self.parameter.control("medium"),
            self.statistic.control(),
            self.target.control(),
            start_button(self.name, "Tune"),
        )

    def _unreachable(self, statistic: Statistic, target: float, reachable: tuple[float, float]) -> str:
        shown = (self.plan.captions.value(statistic, each) for each in (target, *reachable))
        values = dict(zip(("target", "least", "most"), shown, strict=True))
        values |= {
            "symbol": self.parameters[self.parameter.value].symbol,
            "statistic": self.statistics[statistic.id],
        }
        if reachable[0] < target < reachable[1]:
            return "{target} cannot be reached. As {symbol} moves, “{statistic}” jumps over it.".format(
                **values
            )
        return "{target} cannot be reached. As {symbol} moves, “{statistic}” ranges from {least} to {most}.".format(
            **values
        )

    def work(self) -> list[Any]:
        name, statistic = self.parameter.value, self.plan.statistic(self.statistic.value)
        # A statistic that counts the percentage of years is itself out of 100.
        is_percentage = statistic.summary == "percent"
        target = 100 * self.target.number(0, 1, percent=True) if is_percentage else self.target.value
        try:
            tuned = tune(
                self.case,
                self.plan.study,
                parameter=name,
                statistic=statistic.id,
                target=target,
                progress=self.selection.progress,
            )
        except UnreachableTarget as error:
            raise InputError(self._unreachable(statistic, target, error.reachable)) from None
        achieved, fresh = (
            self.plan.captions.value(statistic, value) for value in (tuned.achieved, tuned.on_fresh_draws)
        )
        caution = self.plan.captions.caution(statistic)
        lead = (
            f"{self.words({name: tuned.value})}. {self.statistics[statistic.id]}: {achieved}, "
            f"and {fresh} on fresh random draws."
        )
        return [
            self.findings.offer(lead, "Load as a new rule", {name: tuned.value}, *filter(None, [caution])),
            self.subject(),
            widgets.chart_card(
                searches.tuning_chart(self.plan, tuned, self.parameters[name], statistic, target)
            ),
        ]
