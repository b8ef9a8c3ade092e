"""The forms of the tuning page. Each reads its fields from the URL, draws them, and does its work."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import html

from mse_core import limits
from mse_core.errors import InputError
from mse_core.figures import searches
from mse_core.figures.style import Chart
from mse_core.formats.links import rule_keys
from mse_core.search.optimising import Best, find_best, trial_count
from mse_core.search.sweeps import axis_values, sweep
from mse_core.search.tuning import tune
from mse_core.study.candidates import describe, parameters_in
from mse_core.study.plan import Plan

from . import widgets
from .shell.selection import Selection
from .shell.tasks import start_button
from .widgets import controls
from .widgets.forms import Choice, Choices, Text, fields


class _Search:
    """Works on the CMP in the sliders, and on the OMs chosen beside them."""

    fewest_parameters = 1

    def __init__(self, selection: Selection) -> None:
        self.selection, self.case, self.cmp = selection, selection.case, selection.link.sliders
        self.study = selection.plan.study.replace(cmps=[self.cmp])
        self.plan = Plan(self.case, self.study)
        self.parameters = parameters_in(self.case, self.cmp.preset)
        if len(self.parameters) < self.fewest_parameters:
            raise InputError(
                f"This needs a procedure with at least {self.fewest_parameters}"
                " parameter(s). Choose another on the left."
            )
        self.names = {name: f"{each.symbol}, {each.label}" for name, each in self.parameters.items()}
        self.statistics = {
            name: self.plan.captions.label(each) for name, each in self.plan.statistics.items()
        }
        marks = {each.id: each.criterion for each in self.plan.criteria()}
        primary = [name for name, mark in marks.items() if mark and mark.primary]
        self.criteria = Choices(
            selection,
            "criteria",
            "Criteria to pass",
            {name: self.statistics[name] for name in marks},
            primary or marks,
        )
        self.judged = Choice(
            selection,
            "judged",
            "They must hold on",
            {"each": "Every chosen OM", "pooled": "The pooled reference set"},
        )

    @property
    def judging(self) -> dict[str, Any]:
        return {
            "criteria": self.criteria.value,
            "each_om": self.judged.value == "each",
            "progress": self.selection.progress,
        }

    def require_affordable(self, trials: int) -> None:
        advice = "Choose fewer steps, OMs or replicates, or use: mse sweep"
        limits.require_at_most(
            "The search's size in replicate-years",
            trials * self.plan.size,
            limits.BROWSER_SEARCH_SIZE,
            advice,
        )

    def loading(self, settings: Mapping[str, float]) -> dict[str, str | None]:
        return {
            f"set.{self.selection.link.editing}.*": None,
            **rule_keys(
                self.selection.link.editing, self.cmp.replace(settings={**self.cmp.settings, **settings})
            ),
        }

    def words(self, settings: Mapping[str, float]) -> str:
        return ", ".join(f"{self.parameters[name].symbol} = {value:,g}" for name, value in settings.items())

    def load_button(self, label: str, settings: Mapping[str, float]) -> html.Button:
        return controls.patch_button(label, self.loading(settings))

    def clickable(self, chart: Chart) -> html.Figure:
        chart.figure["layout"]["meta"] = {"patch": self.loading({})}
        return widgets.chart_card(chart, "tall clickable", graph_id={"type": "loads", "name": chart.id})

    def subject(self) -> html.P:
        oms = ", ".join(om.name for om in self.plan.oms.values())
        return html.P(
            f"For {describe(self.case, self.cmp)} on {oms}, with {self.plan.replicates:,} replicates.",
            className="help",
        )


def criteria_form(selection: Selection) -> list[Any]:
    if not selection.plan.criteria() or not parameters_in(selection.case, selection.link.sliders.preset):
        return [html.P("There are no criteria to pass. You can add some on the Trade-offs page.")]
    search = _Search(selection)
    return [search.criteria.ticks(), search.judged.switch()]


class Tuning(_Search):
    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self.parameter = Choice(selection, "tune", "Parameter to solve", self.names, "mu")
        self.statistic = Choice(
            selection,
            "tune-statistic",
            "Statistic to meet",
            self.statistics,
            self.case.headline_statistics[1],
        )
        statistic = self.plan.statistic(self.statistic.value)
        usual = statistic.criterion.limit if statistic.criterion else 1 if statistic.relative_to else ""
        self.target = Text(selection, f"target-{statistic.id}", "Target", usual)

    def form(self) -> html.Div:
        return fields(
            self.parameter.control("medium"),
            self.statistic.control(),
            self.target.control(),
            start_button("tune", "Tune"),
        )

    def work(self) -> list[Any]:
        name, statistic = self.parameter.value, self.plan.statistic(self.statistic.value)
        target = self.target.number(0, 1) if statistic.summary == "probability" else self.target.number()
        tuned = tune(
            self.case,
            self.study,
            parameter=name,
            statistic=statistic.id,
            target=target,
            progress=self.selection.progress,
        )
        achieved, fresh = (
            self.plan.captions.value(statistic, value) for value in (tuned.achieved, tuned.on_fresh_draws)
        )
        answer = (
            f"{self.words({name: tuned.value})} gives {achieved}. On fresh random draws it gives {fresh}."
        )
        return [
            html.Div(
                [html.B(answer), self.load_button("Load into the sliders", {name: tuned.value})],
                className="message success answer",
            ),
            widgets.chart_card(
                searches.tuning_chart(self.plan, tuned, self.parameters[name], statistic, target)
            ),
            self.subject(),
        ]


class Sweeping(_Search):
    fewest_parameters = 2

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        across = Choice(selection, "across", "Across", self.names)
        up = Choice(
            selection, "up", "Up", {name: text for name, text in self.names.items() if name != across.value}
        )
        self.axes = [(axis, self._end(axis, "from", 0), self._end(axis, "to", 1)) for axis in (across, up)]
        self.steps = Text(selection, "steps", "Steps each way", 21 if self.plan.size <= 100_000 else 9)
        self.statistic = Choice(
            selection,
            "sweep-statistic",
            "Statistic to map",
            self.statistics,
            self.case.headline_statistics[0],
        )

    def _end(self, axis: Choice, word: str, side: int) -> Text:
        parameter = self.parameters[axis.value]
        return Text(
            self.selection, f"{word}-{axis.value}", f"{parameter.symbol} {word}", float(parameter.span[side])
        )

    def form(self) -> list[Any]:
        ranges = [
            part
            for axis, low, high in self.axes
            for part in (axis.control("medium"), low.control(), high.control())
        ]
        return [
            fields(*ranges),
            fields(self.statistic.control(), self.steps.control(), start_button("sweep", "Sweep")),
        ]

    def work(self) -> list[Any]:
        steps = self.steps.whole(2, limits.BROWSER_GRID_SIDE)
        self.require_affordable(steps**2)
        grid = {
            axis.value: axis_values(self.parameters[axis.value], low.text, high.text, steps)
            for axis, low, high in self.axes
        }
        table = sweep(self.case, self.study, grid=grid, **self.judging)
        statistic, (x, y) = (
            self.plan.statistic(self.statistic.value),
            (self.parameters[name] for name in grid),
        )
        ranked = (
            table[table.passes]
            .dropna(subset=statistic.id)
            .sort_values(statistic.id, ascending=statistic.better == "lower")
        )
        best = [
            {str(name): float(value) for name, value in row.items()}
            for row in ranked[list(grid)][:1].to_dict("records")
        ]
        return [
            self.clickable(
                searches.sweep_chart(self.plan, table, x, y, statistic, bool(self.criteria.value))
            ),
            html.Div(
                [
                    self.load_button(f"Load the best point: {self.words(settings)}", settings)
                    for settings in best
                ]
            ),
            self.subject(),
        ]


class Optimising(_Search):
    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        symbols = {name: each.symbol for name, each in self.parameters.items()}
        self.searched = Choices(selection, "search", "Search", symbols, list(symbols)[:2])
        ranked = {name: text for name, text in self.statistics.items() if self.plan.statistics[name].better}
        self.objective = Choice(
            selection, "objective", "Statistic to improve", ranked, self.case.headline_statistics[0]
        )
        others = {name: text for name, text in ranked.items() if name != self.objective.value}
        self.against = Choice(
            selection, "against", "Draw it against", others, self.case.headline_statistics[1]
        )

    def form(self) -> list[Any]:
        return [
            self.searched.control(),
            fields(self.objective.control(), self.against.control(), start_button("best", "Find the best")),
        ]

    def _failures(self, failed: Mapping[str, Sequence[str]]) -> list[str]:
        names = {om.id: om.name for om in self.plan.oms.values()}
        return [
            f"{self.statistics[name]} ({', '.join(names.get(om, om) for om in oms)})"
            for name, oms in failed.items()
        ]

    def _verdict(self, best: Best) -> list[Any]:
        objective = self.plan.statistic(self.objective.value)
        value, fresh = (
            self.plan.captions.value(objective, each) for each in (best.value, best.value_on_fresh_draws)
        )
        result = f"{self.words(best.settings)}. {self.statistics[objective.id]}: {value}."
        if not best.passes:
            never = {
                name
                for name in best.binding
                if best.tried.fails.str.split().map(lambda f, n=name: n in f).all()
            }
            lines = [
                text + ": no setting passed it" * (name in never)
                for name, text in zip(best.binding, self._failures(best.binding), strict=True)
            ]
            return [
                widgets.messages(
                    lines, "warning", lead="Nothing that was tried passes. These criteria bind:", most=20
                ),
                html.Div(
                    [f"Nearest miss: {result}", self.load_button("Load the nearest miss", best.settings)],
                    className="answer",
                ),
            ]
        confirmation = (
            widgets.messages(
                self._failures(best.fails_on_fresh_draws),
                "warning",
                lead="On fresh random draws it no longer passes. It sits on the limit of:",
            )
            if best.fails_on_fresh_draws
            else html.P(f"Confirmed on fresh random draws: it still passes, with {fresh}.")
        )
        cautious: list[Any] = (
            [
                f"Best that passes by more than Monte Carlo error: {self.words(best.cautious)}.",
                self.load_button("Load the cautious one", best.cautious),
            ]
            if best.cautious
            else []
        )
        return [
            html.Div(
                [html.B(f"Best that passes: {result}"), self.load_button("Load the best", best.settings)],
                className="message success answer",
            ),
            confirmation,
            html.Div(cautious, className="answer"),
        ]

    def work(self) -> list[Any]:
        names = self.searched.value
        self.require_affordable(trial_count(len(names)))
        best = find_best(
            self.case, self.study, parameters=names, statistic=self.objective.value, **self.judging
        )
        x, y = (self.plan.statistic(choice.value) for choice in (self.objective, self.against))
        return [
            *self._verdict(best),
            self.clickable(searches.pareto_chart(self.plan, best.tried, names, x, y)),
            self.subject(),
        ]
