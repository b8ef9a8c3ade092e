"""The Operating models page: what each OM assumes, the stock that it describes, and a form to add an OM."""

from collections.abc import Callable
from typing import Any

from dash import html

from mse_core.errors import InputError
from mse_core.figures import biology, reference_points
from mse_core.figures.biology import environment_charts
from mse_core.figures.comparison import om_pen
from mse_core.figures.style import Chart
from mse_core.formats.links import om_text
from mse_core.model.changes import TARGETS, Change, targets_of
from mse_core.study.scenarios import describe_change
from mse_core.text.verdicts import om_name
from mse_core.typed_numbers import NumberBox
from mse_core.wording import N_

from . import widgets
from .shell.page import add_page, form_area, live
from .shell.selection import Selection
from .shell.tasks import link_edit, start_button
from .widgets import controls
from .widgets.forms import Choice, Text, fields, unused_id

_EVERY_SURVEY = "*"


def chooser(selection: Selection) -> html.Div:
    """Return a card for each OM. Pressing a card chooses that OM."""
    plan = selection.plan
    cards = []
    for om in plan.available_oms.values():
        words: list[Any] = [html.B(om_name(plan, om.id)), html.Span(om.assumes, title=om.purpose)]
        if om.not_validated:
            words.append(html.Span(om.not_validated, className="doubt"))
        cards.append(controls.tick(words, "om", om.id, list(plan.oms), "tick om-card"))
    return controls.group("Operating models", cards, "om-cards")


class _NewOm:
    def __init__(self, selection: Selection) -> None:
        plan = self.plan = selection.plan
        surveys = {name: series.name for name, series in plan.case.monitoring.surveys.items()}
        targets = {name: target.label for name, target in targets_of(plan.case).items()}
        oms = {om: om_name(plan, om) for om in plan.available_oms}
        self.parent = Choice(selection, "om-parent", "Start from", oms)
        self.target = Choice(selection, "om-change", "What changes", targets)
        target = self.target.value
        self.kind = TARGETS[target]
        first = min(plan.timeline.first_year + 1, plan.timeline.end)
        self.factor = Text(selection, f"om-factor-{target}", "Multiply by", self.kind.usual_factor or 1)
        self.survey = Choice(selection, "om-survey", "Survey", surveys | {_EVERY_SURVEY: "All surveys"})
        self.first = Text(selection, "om-first", "From year", first)
        last = self.first.text if self.kind.is_cumulative else plan.timeline.end
        self.last = Text(selection, f"om-last-{target}", "To year", last)
        self.name = Text(selection, "om-name", "Name")

    def controls(self) -> html.Div:
        parts = [self.parent.control("medium"), self.target.control("medium")]
        if self.kind.by_survey:
            parts.append(self.survey.control("medium"))
        if self.kind.has_factor:
            parts.append(self.factor.control())
        parts += [
            self.first.control(),
            self.last.control(),
            self.name.control("medium", placeholder="optional"),
        ]
        return fields(*parts, start_button("add-om", "Add OM"))

    def _factor(self) -> float:
        """Read the factor. A percentage with a sign is a change (+20% is 1.2), and one without is a fraction."""
        if self.factor.text.startswith(("+", "-", "−")) and self.factor.text.endswith("%"):
            return round(1 + NumberBox("The change", -0.99, 99, percent=True).read(self.factor.text), 12)
        return self.factor.number(0.01, 100)

    def change(self) -> Change:
        timeline = self.plan.timeline
        first = self.first.whole(timeline.first_year, timeline.end)
        is_one_survey = self.kind.by_survey and self.survey.value != _EVERY_SURVEY
        return Change.parse(
            {
                "target": self.target.value,
                "factor": self._factor() if self.kind.has_factor else 1,
                "first_year": first,
                "last_year": self.last.whole(first, timeline.end),
                "surveys": [self.survey.value] if is_one_survey else [],
            }
        )

    def preview(self) -> str:
        """Return a description of the change in the boxes. An error is shown only when the button is pressed."""
        try:
            change = self.change()
        except InputError:
            return ""
        words = f"This adds: {describe_change(self.plan.case, change)}."
        if change.factor == 1:
            return words
        size = f"{abs(change.factor - 1):.1%} {'more' if change.factor > 1 else 'less'}"
        return f"{words} That is {size}.".replace(".0%", "%")

    def patch(self) -> dict[str, str | None]:
        parent = self.parent.value
        changes = (self.change(),)
        # An OM that starts from an added OM keeps its changes. This is how several changes are combined.
        earlier = next((om for om in self.plan.study.added_oms if om.id == parent), None)
        text = om_text(earlier.parent, earlier.changes + changes) if earlier else om_text(parent, changes)
        name = unused_id("own", self.plan.available_oms)
        return {
            f"newom.{name}": text,
            f"omname.{name}": self.name.text,
            "om": ",".join([*self.plan.oms, name]),
            self.name.key: None,
        }


def add_om(selection: Selection) -> dict[str, str | None]:
    return _NewOm(selection).patch()


def om_form(selection: Selection) -> list[Any]:
    plan = selection.plan
    removers = []
    for added in plan.study.added_oms:
        keys = dict.fromkeys(f"{kind}.{added.id}" for kind in ("newom", "omname", "weight", "role"))
        rest = ",".join(name for name in plan.oms if name != added.id)
        removers.append(
            controls.patch_button(f"Remove {om_name(plan, added.id)}", keys | {"om": rest}, "link-button")
        )
    form = _NewOm(selection)
    note = (
        "Type a factor such as 0.7, or a change such as −30% or +20%. "
        "To combine changes, add one and then start from it. "
        "Reference points stay those of the OM that you start from."
    )
    return [form.controls(), html.P(html.B(form.preview())), widgets.help_text(note), html.Div(removers)]


def _with_legend(selection: Selection, title: str, charts: list[Chart]) -> list[Any]:
    """Return the charts with a legend. Most OMs share their curves, so it names only those that are drawn."""
    plan = selection.plan
    drawn = biology.oms_drawn(plan, charts)
    legend = widgets.legend((om_name(plan, om), om_pen(plan, om)) for om in drawn)
    shared = "A curve that several OMs share is drawn once, in the colour of the first."
    return [
        widgets.subject(title, legend),
        widgets.help_text(shared if len(plan.oms) > 1 else ""),
        widgets.chart_grid(charts),
    ]


def _past(selection: Selection) -> list[Any]:
    charts = biology.history_charts(selection.plan)
    picker = None
    if ages := {str(age): str(age) for age in biology.ages_with_changing_mortality(selection.plan)}:
        age = selection.choice("age", ages, next(iter(ages)), quietly=True)
        charts.append(biology.mortality_history_chart(selection.plan, int(age)))
        picker = controls.segmented("Past M at age", "view.age", ages, age)
    return [*_with_legend(selection, "The past", charts), widgets.toolbar(picker)]


def _biology(selection: Selection) -> list[Any]:
    charts = [biology.recruitment_chart(selection.plan), *biology.at_age_charts(selection.plan)]
    return _with_legend(selection, "Biology", charts)


def _msy(selection: Selection) -> list[Any]:
    plan = selection.plan
    return [
        widgets.table_card(reference_points.msy_table(plan), "wrapping"),
        *_with_legend(selection, "Yield against F", [reference_points.yield_chart(plan)]),
        widgets.fold(
            "Every reference point", widgets.table_card(reference_points.reference_point_table(plan))
        ),
    ]


def _temperature(selection: Selection) -> list[Any]:
    return _with_legend(selection, "Temperature", environment_charts(selection.plan, selection.progress))


def _sources(selection: Selection) -> list[Any]:
    return [
        widgets.table_card(biology.purpose_table(selection.plan), "words"),
        widgets.table_card(biology.input_table(selection.plan), "words"),
    ]


def results(selection: Selection) -> list[Any]:
    """Show one part at a time, to keep the page short."""
    oms = selection.plan.oms.values()
    parts: dict[str, tuple[str, Callable[[Selection], list[Any]]]] = {}
    if any(om.history for om in oms):
        parts["past"] = "The past", _past
    parts |= {"biology": ("Biology", _biology), "msy": ("Reference points", _msy)}
    if any(om.environment for om in oms):
        parts["temperature"] = "Temperature", _temperature
    parts["sources"] = "Reasons and sources", _sources
    shown = selection.choice("part", parts, next(iter(parts)), quietly=True)
    titles = {name: title for name, (title, _draw) in parts.items()}
    return [
        widgets.toolbar(controls.segmented("Show", "view.part", titles, shown)),
        *parts[shown][1](selection),
    ]


add_page(
    __name__,
    N_("Operating models"),
    "Each OM is one possible truth about the stock. A good rule does well on all that are plausible.",
    form_area("om-cards", chooser),
    widgets.folded(
        "Add your own robustness test", form_area("om-form", om_form), link_edit("add-om", add_om)
    ),
    live(results),
)
