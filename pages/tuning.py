"""The Tuning page. Its three tools each read their fields from the URL, draw them, and run a search."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import html

from mse_core import limits
from mse_core.errors import InputError
from mse_core.figures import searches
from mse_core.model.statistic import Statistic
from mse_core.performance.criteria import criteria_sets
from mse_core.search.sweeps import Best, axis_values, find_best, sweep, trial_count
from mse_core.search.tuning import UnreachableTarget, tune
from mse_core.text.verdicts import om_name, scope_name
from mse_core.typed_numbers import NumberBox
from mse_core.wording import N_

from . import widgets
from .shell.page import add_page, form_area
from .shell.selection import Selection
from .shell.tasks import link_edit, start_button, task
from .tuning_forms import NumberField, Search, add_found, best_words, criteria_form
from .widgets.forms import Choice, Choices, Text, fields


def usual_target(statistic: Statistic) -> float | None:
    """Return the default target: the statistic's limit, its limit in a standard criteria set, or BMSY.

    A median is never aimed at a limit reference point, because half of the replicates would then be below it.
    """
    if statistic.criterion:
        return statistic.criterion.limit
    criteria = (
        standard.criteria[statistic.id]
        for standard in criteria_sets().values()
        if statistic.id in standard.criteria
    )
    if statistic.is_probability and (criterion := next(criteria, None)):
        return criterion.limit
    return 1 if statistic.relative_to in ("bmsy", "ssb_msy") and statistic.kind.is_average else None


class TargetTool(Search):
    name = "tune"
    usual_trials = 12

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        plan = selection.plan
        self.parameter = Choice(selection, "tune", "Parameter to solve", self.names, self.main_parameters[0])
        probabilities = [criterion.id for criterion in plan.primary_criteria if criterion.is_probability]
        usual = probabilities or [criterion.id for criterion in plan.primary_criteria]
        default = usual[0] if usual else self.case.headline_statistics[1]
        self.statistic = Choice(selection, "tune-statistic", "Statistic to meet", self.statistics, default)
        statistic = plan.statistic(self.statistic.value)
        box = NumberBox("Target", percent=statistic.is_fraction)
        if statistic.is_probability:
            box = box._replace(low=0, high=1)
        self.target = NumberField(selection, f"target-{statistic.id}", box, usual_target(statistic))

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

    def _unreachable(self, statistic: Statistic, target: float, reachable: tuple[float, float]) -> InputError:
        goal, least, most = (self.plan.captions.value(statistic, value) for value in (target, *reachable))
        symbol = self.parameters[self.parameter.value].symbol
        reason = "jumps over it" if reachable[0] < target < reachable[1] else f"ranges from {least} to {most}"
        message = f"{goal} cannot be reached. As {symbol} moves, “{self.statistics[statistic.id]}” {reason}."
        return InputError(message, code="unreachable-target")

    def work(self) -> list[Any]:
        name = self.parameter.value
        statistic = self.plan.statistic(self.statistic.value)
        # A statistic that counts the percentage of years is itself out of 100.
        is_percentage = statistic.kind.result == "percent"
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
            raise self._unreachable(statistic, target, error.reachable) from None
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


class SweepTool(Search):
    name = "sweep"

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        if len(self.parameters) < 2:
            raise InputError(
                "This needs a rule with at least two parameters. Choose another.", code="too-few-parameters"
            )
        usual = [name for name in self.names if name in self.main_parameters]
        across = Choice(selection, "across", "Across", self.names, usual[0])
        others = {name: text for name, text in self.names.items() if name != across.value}
        up = Choice(selection, "up", "Up", others, usual[-1])
        self.axes = [(axis, *self._ends(axis.value)) for axis in (across, up)]
        self.steps = Text(selection, "steps", "Steps each way", 21 if self.plan.size <= 100_000 else 9)
        headline = self.case.headline_statistics[0]
        self.statistic = Choice(selection, "sweep-statistic", "Statistic to map", self.statistics, headline)

    def _ends(self, name: str) -> tuple[NumberField, NumberField]:
        parameter = self.parameters[name]
        low = parameter.box._replace(label=f"{parameter.symbol} from")
        high = parameter.box._replace(label=f"{parameter.symbol} to")
        return (
            NumberField(self.selection, f"from-{name}", low, parameter.span[0]),
            NumberField(self.selection, f"to-{name}", high, parameter.span[1]),
        )

    def form(self) -> list[Any]:
        ranges = []
        for axis, low, high in self.axes:
            ranges += [axis.control("medium"), low.control(), high.control()]
        return [
            fields(*ranges),
            fields(self.statistic.control(), self.steps.control(), start_button(self.name, "Sweep")),
        ]

    def work(self) -> list[Any]:
        steps = self.steps.whole(2, limits.BROWSER_GRID_SIDE)
        self.check_size(steps**2)
        grid = {}
        for axis, low, high in self.axes:
            if low.value >= high.value:
                raise InputError(f"“{low.label}” must be lower than “{high.label}”.", code="range-not-rising")
            grid[axis.value] = axis_values(self.parameters[axis.value], low.value, high.value, steps)
        table = sweep(
            self.case, self.plan.reporting(self.statistic.value).study, grid=grid, **self.judging_options
        )
        statistic = self.plan.statistic(self.statistic.value)
        x, y = (self.parameters[name] for name in grid)
        chart = searches.sweep_chart(self.plan, table, x, y, statistic, bool(self.criteria.value))
        parts = [self.subject(self.criteria.value), self.findings.clickable(chart)]
        ranked = table[table.passes].dropna(subset=statistic.id)
        if ranked.empty or not statistic.better:
            return parts
        best = ranked.sort_values(statistic.id, ascending=statistic.better == "lower").iloc[0]
        settings = {name: float(best[name]) for name in grid}
        lead = best_words(self, statistic, settings, best[statistic.id])
        return [self.findings.offer(lead, "Load the best point", settings), *parts]


class BestTool(Search):
    name = "best"

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        symbols = {name: parameter.symbol for name, parameter in self.parameters.items()}
        self.searched = Choices(selection, "search", "Search", symbols, self.main_parameters)
        headline = self.case.headline_statistics
        ranked = {name: text for name, text in self.statistics.items() if self.plan.statistic(name).better}
        self.objective = Choice(selection, "objective", "Statistic to improve", ranked, headline[0])
        others = {name: text for name, text in ranked.items() if name != self.objective.value}
        self.against = Choice(selection, "against", "Draw it against", others, headline[1])

    def form(self) -> list[Any]:
        start = start_button(self.name, "Find the best")
        return [self.searched.control(), fields(self.objective.control(), self.against.control(), start)]

    def _failures(self, failed: Mapping[str, Sequence[str]]) -> dict[str, str]:
        plan = self.plan
        pooled = scope_name(plan, plan.reference_weights)
        places = {
            name: [om_name(plan, om) if om in plan.oms else pooled for om in oms]
            for name, oms in failed.items()
        }
        return {name: f"{self.statistics[name]} ({', '.join(oms)})" for name, oms in places.items()}

    def _nearest_miss(self, best: Best) -> list[Any]:
        always_failed = set.intersection(*(set(fails.split()) for fails in best.tried.fails))
        lines = [
            f"{text}: no setting passed it" if name in always_failed else text
            for name, text in self._failures(best.binding).items()
        ]
        lead = "Nothing that was tried passes. These criteria bind:"
        miss = f"Nearest miss: {self.words(best.settings)}."
        return [
            widgets.messages(lines, "warning", lead=lead, most=20),
            self.findings.offer(miss, "Load the nearest miss", best.settings),
        ]

    def _best_settings(self, best: Best) -> list[Any]:
        objective = self.plan.statistic(self.objective.value)
        fresh = self.plan.captions.value(objective, best.value_on_fresh_draws)
        if best.fails_on_fresh_draws:
            criteria = "; ".join(self._failures(best.fails_on_fresh_draws).values())
            check = f"On fresh random draws it no longer passes. It is at the limit of: {criteria}."
        elif self.criteria.value:
            check = f"On fresh random draws it still passes, with {fresh}."
        else:
            check = f"On fresh random draws it gives {fresh}."
        lead = best_words(self, objective, best.settings, best.value)
        offers = [self.findings.offer(lead, "Load the best", best.settings, check)]
        if best.cautious:
            lead = f"Best that passes by more than Monte Carlo error: {self.words(best.cautious)}."
            offers.append(self.findings.offer(lead, "Load the cautious one", best.cautious))
        return offers

    def work(self) -> list[Any]:
        names = self.searched.value
        self.check_size(trial_count(len(names)))
        study = self.plan.reporting(self.against.value).study
        best = find_best(
            self.case, study, parameters=names, statistic=self.objective.value, **self.judging_options
        )
        x, y = (self.plan.statistic(choice.value) for choice in (self.objective, self.against))
        chart = searches.pareto_chart(self.plan, best.tried, [self.parameters[name] for name in names], x, y)
        return [
            *(self._best_settings(best) if best.passes else self._nearest_miss(best)),
            self.subject(self.criteria.value),
            self.findings.clickable(chart),
        ]


def _tool(title: str, purpose: str, tool: type[TargetTool | SweepTool | BestTool]) -> html.Section:
    def size(selection: Selection) -> int:
        plan = selection.plan
        runs = tool.usual_trials * len(plan.reference_weights) + len(plan.oms)
        return runs * selection.run_size

    return widgets.card(
        title,
        widgets.help_text(purpose),
        form_area(f"{tool.name}-form", lambda selection: tool(selection).form()),
        link_edit(f"{tool.name}-load", add_found),
        task(tool.name, lambda selection: tool(selection).work(), size),
    )


add_page(
    __name__,
    N_("Tuning"),
    "Each tool works on the rule in the sliders. What it finds can be added as a new rule.",
    _tool("Meet a target", "Solves one parameter so that a statistic hits a value.", TargetTool),
    widgets.folded(
        "What counts as passing, for the two tools below", form_area("criteria-choice", criteria_form)
    ),
    _tool("Map two parameters", "Tries every combination, and outlines the region that passes.", SweepTool),
    _tool(
        "Find the best",
        "Searches for the most catch, or the best of another statistic, that still passes.",
        BestTool,
    ),
)
