"""The Advice page: next year's TAC from this year's data, and the check for exceptional circumstances."""

from typing import Any
from urllib.parse import quote

from dash import html

from mse_core.advice.annual import advice_from, needs_previous_tac
from mse_core.advice.circumstances import (
    DEFAULT_ENVELOPE,
    DEFAULT_MAX_GAPS,
    GAP_YEARS,
    compare_with_projections,
)
from mse_core.advice.rule_inputs import fixed_catches
from mse_core.advice.table import (
    CATCH,
    ObservationTable,
    given,
    known_columns,
    monitored_columns,
    optional_columns,
    required_columns,
)
from mse_core.advice.table_template import (
    advice_year,
    blank_columns,
    not_advice,
    optional_columns_help,
    starting_table,
)
from mse_core.diagnostics import Diagnostic, stored_text, texts, warning
from mse_core.figures import advice as figures
from mse_core.formats.grid import keyword, parse_grid
from mse_core.formats.series_table import parse_series_file, read_series, series_as_csv
from mse_core.model.case import Case
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.text.verdicts import om_name
from mse_core.wording import N_

from . import widgets
from .server.catalogue import cases_of_the_same_stock
from .shell.page import add_page, attempt, form_area, live
from .shell.selection import Selection
from .widgets import controls
from .widgets.forms import Text, fields
from .widgets.uploads import upload_area

_TABLE = "view.data"
# An upload is kept as text in the link, so its warnings go there too, as comments above the table.
_UPLOAD_WARNING = "# Warning: "


_UNDATED_TAC = "form.previous-tac"  # as older links have it


def _headings(case: Case) -> dict[str, str]:
    """Return each column's heading: its title, or its id if the title would be ambiguous when read back."""
    known = known_columns(case)
    words = [keyword(text) for name, title in known.items() for text in {keyword(name), keyword(title)}]
    return {
        name: title if keyword(title) and [*words, "year"].count(keyword(title)) == 1 else name
        for name, title in known.items()
        if name in monitored_columns(case)
    }


def _as_text(case: Case, table: ObservationTable) -> str:
    headings = _headings(case)
    return series_as_csv({headings.get(name, name): series for name, series in table.items()})


def _table_text(selection: Selection) -> str:
    return selection.link.keys.get(_TABLE) or _as_text(selection.case, starting_table(selection.case)[0])


def _year(selection: Selection, default: object = "") -> Text:
    return Text(selection, "year", "Year of the TAC", default)


def _previous_tac(selection: Selection, year: int) -> Text:
    """Return the box for the previous TAC. Each year has its own key, so a value is never reused for another."""
    case = selection.case
    known = fixed_catches(selection.case).get(year - 1)
    label = f"Previous TAC, for {figures.year_name(year - 1)} ({case.units.mass})"
    default = selection.link.keys.get(_UNDATED_TAC, "" if known is None else known)
    return Text(selection, f"previous-tac-{year - 1}", label, default)


def table_form(selection: Selection) -> Any:
    """Return the box into which observations are typed."""
    columns = ", ".join(_headings(selection.case).values())
    about = (
        f"A year column, and one for each of: {columns}. Write NA for a gap."
        if columns
        else "A year column, and those that the rule reads. Write NA for a gap."
    )
    label = "Observations: type them, or paste from a spreadsheet"
    return controls.text_area(label, _TABLE, _table_text(selection), about)


def settings_form(selection: Selection) -> list[Any]:
    """Return the box for the year, and links to examples."""
    examples = [case for case in cases_of_the_same_stock(selection.case) if case.example_data]
    links = [controls.patch_button("Start the table again", {_TABLE: None, "form.year": None}, "link-button")]
    for case in examples:
        label = f"See a real example: {case.title}"
        links.append(controls.patch_button(label, {"*": None, "case": case.id}, "link-button"))
    return [fields(_year(selection).control("medium", placeholder="the latest possible")), html.Div(links)]


def _circumstances(selection: Selection, data: ObservationTable) -> list[Any]:
    # Observations are compared with what was tested, so what-ifs are left out.
    case = selection.case
    tested = selection.plan.unchanged or selection.plan
    oms = {om: om_name(tested, om) for om in tested.oms}
    om = selection.choice("om", oms, next(iter(oms)), quietly=True)
    envelopes = {item: f"{item}%" for item in ("80", "90", "95", "99")}
    gap_limits = {str(n): str(n) for n in range(GAP_YEARS)}
    envelope = selection.choice("envelope", envelopes, str(DEFAULT_ENVELOPE))
    max_gaps = selection.choice("gaps", gap_limits, str(DEFAULT_MAX_GAPS))
    study = tested.study.replace(oms=[om], cmps=[selection.link.sliders], weights={})
    evaluation = Evaluation(Plan(case, study), selection.progress)
    circumstances = compare_with_projections(evaluation, data, int(envelope), int(max_gaps))
    flags = figures.flags(case, circumstances, int(envelope))
    all_clear = (
        "Every observation is within its envelope."
        if circumstances.observed
        else "The table has no year that was projected. Add later years to check them."
    )
    notes = [] if any(item.outside for item in circumstances.observed) else [all_clear]
    notes += figures.false_alarm_note(circumstances, int(envelope))
    notes += figures.matched_index_note(case, circumstances)
    caution = widgets.help_text("These thresholds are your settings, and not an agreed protocol.")
    return [
        html.Div([html.H2("Exceptional circumstances"), caution], className="subject"),
        widgets.toolbar(
            controls.segmented("Flag outside", "view.envelope", envelopes, envelope),
            controls.segmented(f"Gaps allowed in {GAP_YEARS} years", "view.gaps", gap_limits, max_gaps),
            controls.select("Against", "view.om", oms, om) if len(oms) > 1 else None,
        ),
        widgets.messages(["These checks leave out the what-if."] if selection.unchanged else [], "tip"),
        widgets.messages(flags, "warning", most=30),
        widgets.messages(notes, "tip"),
        widgets.table_card(figures.percentile_table(case, circumstances), "scores")
        if circumstances.observed
        else html.Div(),
        widgets.chart_grid(figures.observation_charts(evaluation, data, circumstances), "narrow"),
        widgets.help_text(
            "Dots are observed; a cross is outside the envelope. "
            "Shading covers 80, 90 and 95% of the simulated futures, with all the surveys that they have."
        ),
    ]


def _read_table(selection: Selection) -> tuple[ObservationTable, list[Diagnostic]]:
    lines = _table_text(selection).split("\n")
    uploaded = [line.removeprefix(_UPLOAD_WARNING) for line in lines if line.startswith(_UPLOAD_WARNING)]
    grid = parse_grid(
        "\n".join("" if line.startswith(_UPLOAD_WARNING) else line for line in lines), "The table"
    )
    warnings = [stored_text("upload-warning", "warning", text) for text in uploaded]
    return read_series(grid, known_columns(selection.case)), [*warnings, *grid.diagnostics]


def _is_example(selection: Selection, data: ObservationTable) -> bool:
    """Return whether the table is still the example, with nothing added except blank columns."""
    start = starting_table(selection.case)[0]
    is_untouched = all(given(data, name) == given(start, name) for name in {*data, *start})
    return _TABLE not in selection.link.keys or (is_untouched and data.keys() != start.keys())


def _data_status(
    selection: Selection, data: ObservationTable, year: int, is_example: bool
) -> tuple[str, str]:
    """Return the style of the TAC's message, and a sentence about its data. Only the user's own data give green."""
    case = selection.case
    procedure = selection.candidate_in_sliders.procedure
    if caveat := not_advice(case, procedure, data, year):
        return "warning", caveat
    if is_example:
        return "tip", f"An example, until you put in your own data. {starting_table(case)[1]}"
    reads_catches = CATCH in optional_columns(case, procedure) and "assessment" not in procedure.needs
    if reads_catches and not given(data, CATCH):
        return "tip", "The catches are the case's own, until you put in yours."
    return "success", ""


def _tac(selection: Selection, data: ObservationTable, year: int, previous: Text) -> list[Any]:
    case = selection.case
    candidate = selection.candidate_in_sliders
    unchanged = selection.scope().before(candidate)
    names = known_columns(selection.case)
    last_year = figures.year_name(year - 1)
    if not previous.text and any(
        needs_previous_tac(case, version.procedure, data, year) for version in (candidate, unchanged)
    ):
        request = (
            f"Type the TAC for {last_year} above. The TAC for {figures.year_name(year)} depends on it, "
            "and the case does not have it."
        )
        return [widgets.messages([request], "warning")]
    is_example = _is_example(selection, data)
    if is_example:  # the starting table serves every rule of the case
        data = {name: data[name] for name in required_columns(case, candidate.procedure) if name in data}
    kind, about_data = _data_status(selection, data, year, is_example)
    previous_tac = previous.number(0) if previous.text else 0.0
    advice = advice_from(case, candidate.procedure, data, year, previous_tac, names)
    lines: list[Any] = [html.B(figures.headline(case, advice), className="headline")]
    is_what_if = unchanged.procedure != candidate.procedure
    if is_what_if:
        usual = advice_from(case, unchanged.procedure, data, year, previous_tac, names)
        lines.append(html.B(f"Without the what-if, {figures.headline(case, usual)}"))
    elif selection.unchanged:
        lines.append(html.Span("The what-if does not change this TAC."))
    lines.append(html.Span(" ".join([f"By {candidate.name}.", about_data])))
    if kind == "success" and (is_what_if or advice.held or advice.next_decision is not None):
        kind = "tip"
    warnings = list(advice.diagnostics)
    if _UNDATED_TAC in selection.link.keys and not previous.typed:
        template = "The link gives a previous TAC with no year. Check that it is the one for {year}."
        warnings.append(warning("previous-tac-undated", template, year=last_year))
    tables = [widgets.table_card(figures.survey_table(case, advice), "wraps")] if advice.surveys else []
    steps = figures.step_table(case, advice, candidate.procedure, bool(previous.text))
    return [
        html.Div(lines, className=f"message {kind} answer"),
        widgets.messages(warnings, "warning", most=12),
        html.Div([*tables, widgets.table_card(steps)], className="working"),
    ]


def _optional_columns(selection: Selection, data: ObservationTable, year: int) -> html.Div:
    """Return help and blank columns, for a rule that reads catches or numbers at age."""
    case = selection.case
    procedure = selection.candidate_in_sliders.procedure
    about = optional_columns_help(case, procedure)
    blank = blank_columns(case, procedure, year)
    if not about:
        return html.Div()
    is_of_numbers = "assessment" in procedure.needs
    # The example's invented estimate must not be used in place of numbers that are not yet typed.
    is_fresh = is_of_numbers and _is_example(selection, data)
    kept = {name: rows for name, rows in data.items() if name in case.monitoring.surveys or not is_fresh}
    table = _as_text(case, {**kept, **{name: rows for name, rows in blank.items() if name not in kept}})
    label = "Add blank columns for numbers at age" if is_of_numbers else "Add blank columns for catches"
    tools: list[Any] = []
    if not blank.keys() <= data.keys():
        tools.append(controls.patch_button(label, {_TABLE: table, "form.year": str(year)}))
    address = f"data:text/csv;charset=utf-8,{quote(table)}"
    tools.append(html.A("Download a table to fill in", href=address, download="advice-table.csv"))
    return html.Div([html.P(" ".join(about)), widgets.toolbar(*tools)], className="card optional-columns")


def _advice(selection: Selection) -> list[Any]:
    data, warnings = _read_table(selection)
    latest = advice_year(selection.case, selection.candidate_in_sliders.procedure, data)
    year = _year(selection, latest).whole(0, 9999)
    previous = _previous_tac(selection, year)
    rules = {str(candidate.colour): candidate.name for candidate in selection.plan.candidates}
    # The box is drawn with the results, because its year follows the table. It stays if its value is refused.
    tac, problems = attempt(lambda: _tac(selection, data, year, previous))
    return [
        fields(
            controls.select("Advice by", "edit", rules, str(selection.link.editing), "wide"),
            previous.control("medium"),
        ),
        _optional_columns(selection, data, year),
        widgets.messages(warnings, "warning", most=12),
        html.Div(tac or [widgets.messages(problems)], className="stack"),
        *_circumstances(selection, data),
    ]


def results(selection: Selection) -> list[Any]:
    """Return the TAC, its steps, and the check for exceptional circumstances."""
    # A TAC from an earlier table must not stay on screen beside a table that cannot be read.
    content, problems = attempt(lambda: _advice(selection))
    return content or [widgets.messages(problems)]


def _uploaded(files: dict[str, bytes], selection: Selection) -> dict[str, str | None]:
    ((name, content),) = files.items()
    table, diagnostics = parse_series_file(content, name, known_columns(selection.case))
    comments = "".join(
        f"{_UPLOAD_WARNING}{' '.join(text.split())}\n" for text in texts(diagnostics, "warning")
    )
    return {_TABLE: comments + _as_text(selection.case, table), "form.year": None}


_SETTINGS = [
    form_area("advice-settings", settings_form),
    upload_area("advice-upload", "Upload a CSV or Excel file", _uploaded),
]
add_page(
    __name__,
    N_("Advice"),
    "Next year's TAC, from the same rule that was tested.",
    html.Div([form_area("advice-table", table_form), widgets.stack(*_SETTINGS)], className="card entry"),
    live(results),
)
