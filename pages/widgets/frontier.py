"""The frontier of the CMP in the sliders, for the Trade-offs and Present pages."""

import json
from functools import cached_property
from typing import Any

from dash import html

from mse_core.errors import InputError
from mse_core.figures.frontier import frontier_chart, frontier_table, price_of_safety
from mse_core.figures.style import Chart
from mse_core.formats.links import Link
from mse_core.procedures.parameters import Parameter
from mse_core.search.frontier import Frontier, point_count, risk_statistics, trace_frontier
from mse_core.study.candidates import constraint_parameters, own_parameters, tuning_parameter
from mse_core.study.what_ifs import cmp_settings
from mse_core.wording import _

from ..shell.selection import Selection
from .cards import table_card
from .comparing import chosen_scope
from .controls import select


def movable_parameters(link: Link) -> dict[str, Parameter]:
    """Return the parameters of the CMP in the sliders, except any that a what-if overrides.

    A rule that has no parameters of its own, such as no fishing, gives none.
    """
    case = link.plan.case
    cmp = link.sliders
    own = own_parameters(case, cmp)
    if not own:
        return {}
    movable = own | constraint_parameters(case, cmp)
    overridden = cmp_settings(case, link.plan.study, cmp)
    return {name: parameter for name, parameter in movable.items() if name not in overridden}


def parameter_name(parameter: Parameter) -> str:
    return f"{parameter.symbol}, {_(parameter.label)}"


def frontier_size(selection: Selection) -> int:
    """Return the work, in replicate-years, of a page that draws the frontier and the other CMPs."""
    plan = selection.plan
    weights = chosen_scope(selection)[0].weights
    runs = (point_count(plan, weights) + len(plan.candidates)) * len(weights)
    return runs * selection.run_size * (2 if selection.unchanged else 1)


class FrontierView:
    """Draws the frontier that the link asks for. If there is none, its methods raise an InputError that says why."""

    def __init__(self, selection: Selection) -> None:
        self.selection = selection
        self.scope = chosen_scope(selection)[0]
        self._parameters = movable_parameters(selection.link)
        self._risks = risk_statistics(selection.plan)
        usual = tuning_parameter(selection.case, selection.link.sliders)
        default = usual.name if usual and usual.name in self._parameters else next(iter(self._parameters), "")
        self._slider = selection.choice("slider", self._parameters, default, quietly=True)
        self._risk = self._risks.get(selection.choice("risk", self._risks, "", quietly=True))

    @cached_property
    def _frontiers(self) -> tuple[Frontier, Frontier | None]:
        """The frontier with the what-ifs, and the one without them if there are any."""
        scope = self.scope
        candidate = self.selection.candidate_in_sliders
        progress = self.selection.progress
        if not self._slider:
            raise InputError(
                _("“{rule}” has no slider to move. Choose another rule.", rule=candidate.name),
                code="no-parameters",
            )
        parameter = self._parameters[self._slider]
        parts = 2 if scope.unchanged else 1
        frontier = trace_frontier(
            scope.evaluation,
            scope.weights,
            candidate,
            parameter,
            self._risk,
            lambda done: progress(done / parts),
        )
        risk = self._risk = frontier.present.risk.statistic
        if scope.unchanged is None:
            return frontier, None
        before = scope.before(candidate)
        return frontier, trace_frontier(
            scope.unchanged, scope.weights, before, parameter, risk, lambda done: progress((1 + done) / 2)
        )

    def _link_for_setting(self, setting: float) -> dict[str, str]:
        return {f"set.{self.selection.link.editing}.{self._slider}": f"{setting:.15g}"}

    def sentence(self) -> html.P:
        return html.P(price_of_safety(self.scope, *self._frontiers), className="sentence", role="status")

    def chart(self) -> Chart:
        return frontier_chart(self.scope, *self._frontiers, self._link_for_setting)

    def table(self) -> html.Section:
        """Return the points as a table, which can be used with the keyboard."""
        frontier = self._frontiers[0]

        def press(about: tuple[Any, ...]) -> dict[str, Any]:
            is_present = about[1] == frontier.present.setting
            return {
                "data-patch": json.dumps(self._link_for_setting(about[1])),
                "aria-pressed": str(is_present).lower(),
            }

        return table_card(frontier_table(self.scope.plan, frontier), "points", press)

    def controls(self) -> list[Any]:
        """Return the choices of parameter and risk. Call this last, because tracing finds the default risk."""
        if not self._slider:
            return []
        sliders = {name: parameter_name(parameter) for name, parameter in self._parameters.items()}
        risks = {name: self.scope.plan.captions.label(statistic) for name, statistic in self._risks.items()}
        risk = self._risk.id if self._risk else None
        return [
            select(_("Move"), "view.slider", sliders, self._slider, "inline slider-choice"),
            select(_("Risk"), "view.risk", risks, risk, "inline risk-choice"),
        ]
