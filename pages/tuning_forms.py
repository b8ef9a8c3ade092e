"""The forms of the tuning page. Each reads its fields from the URL, draws them, and does its work."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from dash import html

from mse_core import limits
from mse_core.errors import InputError
from mse_core.figures import searches
from mse_core.figures.scope import om_name, scope_name, what_if_line
from mse_core.model.statistic import Statistic
from mse_core.search.optimising import Best, find_best, trial_count
from mse_core.search.sweeps import axis_values, sweep
from mse_core.search.tuning import UnreachableTarget, tune
from mse_core.study.candidates import describe, own_parameters, tuning_parameter
from mse_core.study.plan import Plan
from mse_core.typed_numbers import NumberBox
from mse_core.wording import _, listed

from . import widgets
from .shell.selection import Selection
from .shell.tasks import start_button
from .tuning_results import Findings, Settings
from .widgets.forms import Choice, Choices, Text, fields
from .widgets.frontier import movable_parameters, parameter_name


class _Number(Text):
    """A box for one number. A percentage has a key of its own, since older links hold a fraction under `name`."""

    def __init__(self, selection: Selection, name: str, box: NumberBox, default: float | None) -> None:
        self.box, label = box, box.label
        if box.percent:
            with suppress(InputError):
                default = box.read_stored(selection.link.keys.get(f"form.{name}", ""))
            name, label = f"{name}-percent", _("{label} (%)", label=label)
        scale = 100 if box.percent else 1
        super().__init__(selection, name, label, "" if default is None else float(scale * default))

    @property
    def value(self) -> float:
        return self.box.read(self.text)


class _Search:
    """Works on the rule in the sliders, with any what-ifs applied."""

    name = ""
    usual_trials = 100

    def __init__(self, selection: Selection) -> None:
        self.selection, self.case, self.cmp = selection, selection.case, selection.link.sliders
        self.parameters = movable_parameters(selection.link)
        if not self.parameters:
            raise InputError(
                _(
                    "“{rule}” has no slider to move. Choose another rule.",
                    rule=selection.candidate_in_sliders.name,
                )
            )
        whole = selection.plan
        self.names = {name: parameter_name(each) for name, each in self.parameters.items()}
        self.statistics = {name: whole.captions.label(each) for name, each in whole.statistics.items()}
        self.criteria = Choices(
            selection,
            "criteria",
            _("Criteria to pass"),
            {each.id: self._criterion_name(each) for each in whole.criteria()},
            [each.id for each in whole.primary_criteria],
        )
        scopes = {"pooled": _("The reference set"), "each": _("Every OM that counts, one by one")}
        self.judged = Choice(selection, "judged", _("They must hold on"), scopes)
        self.findings = Findings(selection, self.name)

    def _criterion_name(self, statistic: Statistic) -> str:
        label = self.statistics[statistic.id]
        is_advisory = statistic.criterion and statistic.criterion.advisory
        return _("{criterion} (advisory)", criterion=label) if is_advisory else label

    @property
    def on_each_om(self) -> bool:
        return self.judged.value == "each"

    @cached_property
    def plan(self) -> Plan:
        """Only the OMs that the search judges by, since each one costs a run at every trial."""
        whole = self.selection.plan
        oms = whole.counted_oms if self.on_each_om else list(whole.reference_weights)
        return Plan(self.case, whole.study.replace(cmps=[self.selection.candidate_in_sliders.cmp], oms=oms))

    @property
    def main_parameters(self) -> list[str]:
        """The tuning parameter, and then the first of the rule's others."""
        main, own = tuning_parameter(self.case, self.cmp.preset), own_parameters(self.case, self.cmp.preset)
        names = dict.fromkeys([main.name, *own] if main else own)
        return [name for name in names if name in self.parameters][:2] or list(self.parameters)[:1]

    @property
    def judging(self) -> dict[str, Any]:
        return {
            "criteria": self.criteria.value,
            "each_om": self.on_each_om,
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

    def words(self, settings: Settings) -> str:
        return searches.settings_words(self.plan, [self.parameters[name] for name in settings], settings)

    def subject(self, criteria: Sequence[str] = ()) -> html.P:
        """What was searched and what it was judged on, since the result stays when the choices change."""
        plan, link = self.plan, self.selection.link
        each = listed([om_name(plan, om) for om in plan.oms])
        lines = [
            _(
                "Searched from “{rule}” on: {scope}, with {futures} simulated futures.",
                rule=self.cmp.name or describe(self.case, self.cmp),
                scope=each if self.on_each_om else scope_name(plan, plan.reference_weights),
                futures=f"{plan.replicates:,}",
            )
        ]
        if criteria:
            names = "; ".join(self.statistics[name] for name in criteria)
            lines.append(_("To pass, a setting had to meet: {criteria}.", criteria=names))
        if link.unchanged:
            lines.append(what_if_line(link.plan, link.what_ifs))
            lines.append(
                _("The search and its verdict take that in, but a rule added from here does not hold it.")
            )
        return html.P(" ".join(lines), className="help")


def criteria_form(selection: Selection) -> list[Any]:
    if not selection.plan.criteria():
        return [html.P(_("There are no criteria to pass. You can add some on the Performance page."))]
    search = _Search(selection)
    return [search.criteria.ticks(), search.judged.switch()]


def usual_target(statistic: Statistic) -> float | None:
    """Its pass mark, or else BMSY. A median is never aimed at a limit, which half of the futures would cross."""
    if statistic.criterion:
        return statistic.criterion.limit
    is_aimed_at_bmsy = statistic.relative_to in ("bmsy", "ssb_msy") and statistic.summary in (
        "median",
        "mean",
    )
    return 1 if is_aimed_at_bmsy else None


class Tuning(_Search):
    name = "tune"
    usual_trials = 12

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        whole = selection.plan
        self.parameter = Choice(
            selection, "tune", _("Parameter to solve"), self.names, self.main_parameters[0]
        )
        chances = [each.id for each in whole.primary_criteria if each.summary == "probability"]
        usual = [*chances, *(each.id for each in whole.primary_criteria), self.case.headline_statistics[1]]
        self.statistic = Choice(
            selection, "tune-statistic", _("Statistic to meet"), self.statistics, usual[0]
        )
        statistic = whole.statistic(self.statistic.value)
        box = NumberBox(_("Target"), percent=whole.captions.is_share(statistic))
        if statistic.summary == "probability":
            box = box._replace(low=0, high=1)
        self.target = _Number(selection, f"target-{statistic.id}", box, usual_target(statistic))

    @property
    def on_each_om(self) -> bool:
        return False

    def form(self) -> html.Div:
        return fields(
            self.parameter.control("medium"),
            self.statistic.control(),
            self.target.control(),
            start_button(self.name, _("Tune")),
        )

    def _unreachable(self, statistic: Statistic, target: float, reachable: tuple[float, float]) -> str:
        shown = (self.plan.captions.value(statistic, each) for each in (target, *reachable))
        values = dict(zip(("target", "least", "most"), shown, strict=True))
        values |= {
            "symbol": self.parameters[self.parameter.value].symbol,
            "statistic": self.statistics[statistic.id],
        }
        if reachable[0] < target < reachable[1]:
            return _("{target} cannot be reached. As {symbol} moves, “{statistic}” jumps over it.", **values)
        return _(
            "{target} cannot be reached. As {symbol} moves, “{statistic}” ranges from {least} to {most}.",
            **values,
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
        lead = _(
            "{settings}. {statistic}: {value}, and {fresh} on fresh random draws.",
            settings=self.words({name: tuned.value}),
            statistic=self.statistics[statistic.id],
            value=achieved,
            fresh=fresh,
        )
        return [
            self.findings.offer(lead, _("Load as a new rule"), {name: tuned.value}),
            self.subject(),
            widgets.chart_card(
                searches.tuning_chart(self.plan, tuned, self.parameters[name], statistic, target)
            ),
        ]


class Sweeping(_Search):
    name = "sweep"

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        if len(self.parameters) < 2:
            raise InputError(_("This needs a rule with at least two parameters. Choose another."))
        usual = [name for name in self.names if name in self.main_parameters]
        across = Choice(selection, "across", _("Across"), self.names, usual[0])
        others = {name: text for name, text in self.names.items() if name != across.value}
        up = Choice(selection, "up", _("Up"), others, usual[-1])
        self.axes = [(axis, *self._ends(axis.value)) for axis in (across, up)]
        self.steps = Text(selection, "steps", _("Steps each way"), 21 if self.plan.size <= 100_000 else 9)
        self.statistic = Choice(
            selection,
            "sweep-statistic",
            _("Statistic to map"),
            self.statistics,
            self.case.headline_statistics[0],
        )

    def _ends(self, name: str) -> tuple[_Number, _Number]:
        parameter = self.parameters[name]
        low = parameter.box._replace(label=_("{symbol} from", symbol=parameter.symbol))
        high = parameter.box._replace(label=_("{symbol} to", symbol=parameter.symbol))
        return (
            _Number(self.selection, f"from-{name}", low, parameter.span[0]),
            _Number(self.selection, f"to-{name}", high, parameter.span[1]),
        )

    def form(self) -> list[Any]:
        ranges = [
            part
            for axis, low, high in self.axes
            for part in (axis.control("medium"), low.control(), high.control())
        ]
        return [
            fields(*ranges),
            fields(self.statistic.control(), self.steps.control(), start_button(self.name, _("Sweep"))),
        ]

    def work(self) -> list[Any]:
        steps = self.steps.whole(2, limits.BROWSER_GRID_SIDE)
        self.require_affordable(steps**2)
        grid = {}
        for axis, low, high in self.axes:
            if low.value >= high.value:
                raise InputError(_("“{low}” must be lower than “{high}”.", low=low.label, high=high.label))
            grid[axis.value] = axis_values(self.parameters[axis.value], low.value, high.value, steps)
        table = sweep(self.case, self.plan.study, grid=grid, **self.judging)
        statistic, (x, y) = (
            self.plan.statistic(self.statistic.value),
            (self.parameters[name] for name in grid),
        )
        chart = searches.sweep_chart(self.plan, table, x, y, statistic, bool(self.criteria.value))
        parts = [self.subject(self.criteria.value), self.findings.clickable(chart)]
        ranked = table[table.passes].dropna(subset=statistic.id)
        if ranked.empty or not statistic.better:
            return parts
        best = ranked.sort_values(statistic.id, ascending=statistic.better == "lower").iloc[0]
        settings = {name: float(best[name]) for name in grid}
        lead = _best_words(self, statistic, settings, best[statistic.id])
        return [self.findings.offer(lead, _("Load the best point"), settings), *parts]


def _best_words(search: _Search, statistic: Statistic, settings: Settings, value: float) -> str:
    values = {
        "settings": search.words(settings),
        "statistic": search.statistics[statistic.id],
        "value": search.plan.captions.value(statistic, value),
    }
    if search.criteria.value:
        return _("Best that passes: {settings}. {statistic}: {value}.", **values)
    return _("Best, with no criterion to pass: {settings}. {statistic}: {value}.", **values)


class Optimising(_Search):
    name = "best"

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        symbols = {name: each.symbol for name, each in self.parameters.items()}
        self.searched = Choices(selection, "search", _("Search"), symbols, self.main_parameters)
        headline = self.case.headline_statistics
        ranked = {name: text for name, text in self.statistics.items() if self.plan.statistics[name].better}
        self.objective = Choice(selection, "objective", _("Statistic to improve"), ranked, headline[0])
        others = {name: text for name, text in ranked.items() if name != self.objective.value}
        self.against = Choice(selection, "against", _("Draw it against"), others, headline[1])

    def form(self) -> list[Any]:
        return [
            self.searched.control(),
            fields(
                self.objective.control(), self.against.control(), start_button(self.name, _("Find the best"))
            ),
        ]

    def _failures(self, failed: Mapping[str, Sequence[str]]) -> dict[str, str]:
        plan = self.plan
        pooled = scope_name(plan, plan.reference_weights)
        return {
            name: _(
                "{criterion} ({oms})",
                criterion=self.statistics[name],
                oms=", ".join(om_name(plan, om) if om in plan.oms else pooled for om in oms),
            )
            for name, oms in failed.items()
        }

    def _nearest_miss(self, best: Best) -> list[Any]:
        always_failed = set.intersection(*(set(fails.split()) for fails in best.tried.fails))
        lines = [
            _("{failure}: no setting passed it", failure=text) if name in always_failed else text
            for name, text in self._failures(best.binding).items()
        ]
        lead = _("Nothing that was tried passes. These criteria bind:")
        miss = _("Nearest miss: {settings}.", settings=self.words(best.settings))
        return [
            widgets.messages(lines, "warning", lead=lead, most=20),
            self.findings.offer(miss, _("Load the nearest miss"), best.settings),
        ]

    def _winners(self, best: Best) -> list[Any]:
        objective = self.plan.statistic(self.objective.value)
        fresh = self.plan.captions.value(objective, best.value_on_fresh_draws)
        if best.fails_on_fresh_draws:
            check = _(
                "On fresh random draws it no longer passes. It sits on the limit of: {criteria}.",
                criteria="; ".join(self._failures(best.fails_on_fresh_draws).values()),
            )
        elif self.criteria.value:
            check = _("On fresh random draws it still passes, with {value}.", value=fresh)
        else:
            check = _("On fresh random draws it gives {value}.", value=fresh)
        lead = _best_words(self, objective, best.settings, best.value)
        offers = [self.findings.offer(lead, _("Load the best"), best.settings, check)]
        if best.cautious:
            lead = _(
                "Best that passes by more than Monte Carlo error: {settings}.",
                settings=self.words(best.cautious),
            )
            offers.append(self.findings.offer(lead, _("Load the cautious one"), best.cautious))
        return offers

    def work(self) -> list[Any]:
        names = self.searched.value
        self.require_affordable(trial_count(len(names)))
        best = find_best(
            self.case, self.plan.study, parameters=names, statistic=self.objective.value, **self.judging
        )
        x, y = (self.plan.statistic(choice.value) for choice in (self.objective, self.against))
        chart = searches.pareto_chart(self.plan, best.tried, [self.parameters[name] for name in names], x, y)
        return [
            *(self._winners(best) if best.passes else self._nearest_miss(best)),
            self.subject(self.criteria.value),
            self.findings.clickable(chart),
        ]
