"""Next year's TAC from this year's data, and whether that data is within what was tested."""

from typing import Any

import dash_mantine_components as dmc
from dash import html

from mse_core.advice.annual import Data, advise, known_columns
from mse_core.advice.circumstances import (
    DEFAULT_ENVELOPE,
    DEFAULT_MAX_GAPS,
    GAP_YEARS,
    compare_with_projections,
    latest_advice_year,
    starting_table,
)
from mse_core.figures import advice as figures
from mse_core.formats.grid import parse_grid
from mse_core.formats.series_table import read_series, read_series_file, series_as_csv
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan

from . import widgets
from .server.catalogue import cases_of_the_same_stock
from .shell.page import add_page, attempt, form_area, live
from .shell.selection import Selection
from .widgets import controls
from .widgets.forms import Text, fields
from .widgets.uploads import upload_area

_TABLE = "view.data"
_TYPING_PAUSE_MILLISECONDS = 700
# An upload lives on as text in the link, so its warnings go there too, as comments above the table.
_UPLOAD_WARNING = "# Warning: "


def _table_text(selection: Selection) -> str:
    return selection.link.keys.get(_TABLE) or series_as_csv(starting_table(selection.case)[0])


def _year(selection: Selection, default: object = "") -> Text:
    return Text(selection, "year", "Year of the TAC", default)


def _previous_tac(selection: Selection) -> Text:
    fixed = selection.case.timeline.fixed_catches
    return Text(
        selection, "previous-tac", f"Previous TAC ({selection.case.units.mass})", fixed[-1] if fixed else 0
    )


def table_form(selection: Selection) -> Any:
    """The box that observations are typed into."""
    return dmc.Textarea(
        id={"type": "bound", "key": _TABLE},
        label="Observations: type them, or paste from a spreadsheet",
        description=(
            "A year column, and one for each of: "
            f"{', '.join(known_columns(selection.case))}. Write NA for a gap."
        ),
        value=_table_text(selection),
        debounce=_TYPING_PAUSE_MILLISECONDS,
        autosize=True,
        minRows=6,
        maxRows=14,
        spellCheck=False,
        className="data-entry",
    )


def settings_form(selection: Selection) -> list[Any]:
    """The year, the previous TAC, and links to examples."""
    examples = [case for case in cases_of_the_same_stock(selection.case) if case.example_data]
    return [
        fields(
            _year(selection).control("medium", placeholder="the latest possible"),
            _previous_tac(selection).control("medium"),
        ),
        html.Div(
            [
                controls.patch_button(
                    "Start the table again", {_TABLE: None, "form.year": None}, "link-button"
                ),
                *(
                    controls.patch_button(
                        f"See a real example: {case.title}", {"*": None, "case": case.id}, "link-button"
                    )
                    for case in examples
                ),
            ]
        ),
    ]


def _circumstances(selection: Selection, data: Data) -> list[Any]:
    case, oms = selection.case, {om.id: om.name for om in selection.plan.oms.values()}
    om = selection.choice("om", oms, next(iter(oms)), quietly=True)
    envelopes, gap_limits = (
        {each: f"{each}%" for each in ("80", "90", "95", "99")},
        {str(n): str(n) for n in range(GAP_YEARS)},
    )
    envelope = selection.choice("envelope", envelopes, str(DEFAULT_ENVELOPE))
    max_gaps = selection.choice("gaps", gap_limits, str(DEFAULT_MAX_GAPS))
    study = selection.plan.study.replace(oms=[om], cmps=[selection.link.sliders], weights={})
    evaluation = Evaluation(Plan(case, study), selection.progress)
    found = compare_with_projections(evaluation, data, int(envelope), int(max_gaps))
    flags = figures.flags(case, found, int(envelope))
    all_clear = (
        "Every observation is within its envelope."
        if found.observed
        else "The table has no year that was projected. Add later years to check them."
    )
    notes = [] if any(each.outside for each in found.observed) else [all_clear]
    notes += figures.false_alarm_note(found, int(envelope)) + figures.matched_index_note(case, found)
    return [
        html.Div(
            [
                html.H2("Exceptional circumstances"),
                html.P(
                    "These thresholds are your settings, and not NAFO's or any other protocol.",
                    className="help",
                ),
            ],
            className="subject",
        ),
        widgets.toolbar(
            controls.segmented("Flag outside", "view.envelope", envelopes, envelope),
            controls.segmented(f"Gaps allowed in {GAP_YEARS} years", "view.gaps", gap_limits, max_gaps),
            controls.segmented("Against", "view.om", oms, om) if len(oms) > 1 else None,
        ),
        widgets.messages(flags, "warning", most=30),
        widgets.messages(notes, "tip"),
        widgets.table_card(figures.percentile_table(case, found), "scores") if found.observed else html.Div(),
        widgets.chart_grid(figures.observation_charts(evaluation, data, found), "narrow"),
        html.P(
            "Dots are observed; a cross is outside the envelope. "
            "Shading holds 80, 90 and 95% of the simulated futures, with all the surveys that they have.",
            className="help",
        ),
    ]


def _read_table(selection: Selection) -> tuple[Data, list[str]]:
    lines = _table_text(selection).split("\n")
    uploaded = [line.removeprefix(_UPLOAD_WARNING) for line in lines if line.startswith(_UPLOAD_WARNING)]
    grid = parse_grid(
        "\n".join("" if line.startswith(_UPLOAD_WARNING) else line for line in lines), "The table"
    )
    return read_series(grid, known_columns(selection.case)), uploaded + grid.warnings


def _advice(selection: Selection) -> list[Any]:
    case, candidate = selection.case, selection.candidate_in_sliders
    data, warnings = _read_table(selection)
    year = _year(selection, latest_advice_year(case, data)).whole(0, 9999)
    advice = advise(case, data, year=year, previous_tac=_previous_tac(selection).number(0), cmp=candidate.cmp)
    source = "" if _TABLE in selection.link.keys else starting_table(case)[1]
    tables = [widgets.table_card(figures.survey_table(case, advice), "wraps")] if advice.surveys else []
    return [
        html.Div(
            [html.B(figures.headline(case, advice), className="headline"), f"By {candidate.name}. {source}"],
            className="message success answer",
        ),
        widgets.messages(warnings + advice.warnings, "warning", most=12),
        html.Div(
            [*tables, widgets.table_card(figures.step_table(case, advice, candidate.procedure))],
            className="working",
        ),
        *_circumstances(selection, data),
    ]


def results(selection: Selection) -> list[Any]:
    """The TAC, its working, and the check for exceptional circumstances."""
    # A TAC from an earlier table must not stay on screen beside a table that cannot be read.
    content, problems = attempt(lambda: _advice(selection))
    return content or [widgets.messages(problems)]


def _uploaded(files: dict[str, bytes], selection: Selection) -> dict[str, str | None]:
    ((name, content),) = files.items()
    table, warnings = read_series_file(content, name, known_columns(selection.case))
    comments = "".join(f"{_UPLOAD_WARNING}{' '.join(warning.split())}\n" for warning in warnings)
    return {_TABLE: comments + series_as_csv(table), "form.year": None}


_SETTINGS = [
    form_area("advice-settings", settings_form),
    upload_area("advice-upload", "Upload a CSV or Excel file", _uploaded),
]
add_page(
    __name__,
    "Advice",
    "Next year's TAC, from the same rule that was tested.",
    html.Div(
        [form_area("advice-table", table_form), html.Div(_SETTINGS, className="stack")],
        className="card entry",
    ),
    live(results),
)
