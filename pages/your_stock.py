"""The page on which a user uploads an assessment's files, and makes a case of them."""

from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath
from typing import Any

from dash import html

from mse_core import limits
from mse_core.conditioning.importing import list_unused
from mse_core.diagnostics import Diagnostic, texts
from mse_core.errors import InputError
from mse_core.figures import import_preview
from mse_core.figures.reference_points import reference_point_table
from mse_core.figures.tables import plain_table
from mse_core.formats.input_files import InputFiles, unzipped
from mse_core.formats.studies import is_stock_id
from mse_core.formats.tables.template import template_workbook
from mse_core.model.study import Study
from mse_core.study.plan import Plan
from mse_core.wording import N_

from . import widgets
from .server import stock_store
from .shell.page import add_page, form_area, live
from .shell.selection import Selection
from .shell.tasks import download, link_edit, slow_link_edit, start_button
from .widgets.fit_diagnostics import fit_diagnostics as diagnostics
from .widgets.uploads import upload_area
from .your_stock_fit import FITTED_KEY, FitForm
from .your_stock_form import UPLOAD_KEY, ImportForm, field_label


def _switch_to(stock_id: str) -> dict[str, str | None]:
    return {"*": None, "case": stock_id}


def _receive(files: dict[str, bytes], _: Selection) -> dict[str, str | None]:
    if case := stock_store.case_among(unzipped(files)):
        return _switch_to(stock_store.save_stock(case))
    InputFiles(files).check()  # refuses what cannot be opened, before it is kept
    name = PurePosixPath(next(iter(files)).removesuffix(".gz")).stem
    title = (
        {"form.title": name[:80]} if len(files) == 1 and name.lower() not in ("report", "run", "fit") else {}
    )
    return {"form.*": None, UPLOAD_KEY: stock_store.stage_upload(files), **title}


def corrections(selection: Selection) -> list[Any]:
    return ImportForm(selection).controls() if UPLOAD_KEY in selection.link.keys else []


def _what_was_read(diagnostics: Iterable[Diagnostic]) -> html.Section:
    notes = dict.fromkeys(item.text(field_label) for item in diagnostics if item.severity == "note")
    return widgets.card("What was read", html.Ul([html.Li(note) for note in notes], className="notes"))


def _sources(sources: Mapping[str, str], diagnostics: Iterable[Diagnostic]) -> html.Section:
    rows = [[import_preview.source_name(kind), source] for kind, source in sources.items()]
    if unused := texts(diagnostics, "unused"):
        rows.append(["Not used", list_unused(unused)])
    return widgets.table_card(plain_table("Taken from", ["Input", "File or table"], rows), "words")


def _to_check(diagnostics: Iterable[Diagnostic]) -> html.Div:
    warnings = [item for item in dict.fromkeys(diagnostics) if item.severity == "warning"]
    return widgets.messages(warnings, "warning", lead="Please check:", most=40, name_option=field_label)


def _before_the_fit(form: FitForm) -> list[Any]:
    prepared = form.prepared()
    is_outdated = FITTED_KEY in form.selection.link.keys
    words = (
        "The settings have changed since the last fit."
        if is_outdated
        else "These are an assessment's inputs, and can be fitted."
    )
    read = [_what_was_read(prepared.diagnostics), _sources(prepared.sources, prepared.diagnostics)]
    return [
        widgets.messages([f"{words} Press Fit, above. It takes a few seconds for each model."], "tip"),
        _to_check(prepared.diagnostics),
        html.Div(read, className="chart-grid pairs"),
    ]


def _preview(selection: Selection) -> list[Any]:
    form = ImportForm(selection)
    if form.objects.options and not form.objects.value:
        request = f"The file holds {len(form.objects.options)} assessments. Choose above."
        return [widgets.messages([request], "tip")]
    if form.fitting and not form.fitting.fitted:
        return _before_the_fit(form.fitting)
    imported = form.imported()
    case = imported.case
    base = imported.runs[0]
    question = html.B("Nothing is used until you say so. Does this look right?")
    create = html.Div(
        [question, start_button("create-case", "Create the case")], className="message tip answer"
    )
    tables = [import_preview.recruitment_fit_table(base), import_preview.survey_fit_table(case)]
    charts = [] if case.fits else import_preview.rebuilt_charts(case, base.data.comparisons)
    points = [import_preview.stated_points_table(imported.runs), reference_point_table(Plan(case, Study()))]
    return [
        _to_check(imported.diagnostics),
        create,
        *([*diagnostics(case.fits, selection), widgets.subject("The case", html.Div())] if case.fits else []),
        html.Div(
            [
                *map(widgets.chart_card, [*charts, import_preview.recruitment_fit_chart(base)]),
                _what_was_read([*(case.fits.diagnostics if case.fits else ()), *imported.diagnostics]),
                _sources(imported.sources, imported.diagnostics),
                html.Div([widgets.table_card(table) for table in tables], className="stack"),
            ],
            className="chart-grid pairs",
        ),
        *(widgets.table_card(table) for table in points if table),
    ]


def results(selection: Selection) -> list[Any]:
    if UPLOAD_KEY in selection.link.keys:
        try:
            return _preview(selection)
        except InputError as error:
            lead = "This cannot be used yet. Correct it above, or upload again."
            return [widgets.messages([error.diagnostic], lead=lead, name_option=field_label)]
    if not is_stock_id(selection.case.id):
        return []
    done: list[Any] = [
        html.B(f"{selection.case.title} is now the case on every page."),
        "It stays in this browser's Case list. Others need its link, or its folder from the Report page.",
        html.A("See its results", href=f"./?case={selection.case.id}", className="in-app"),
    ]
    return [html.Div(done, className="message success answer")]


def _create(selection: Selection) -> dict[str, str | None]:
    return _switch_to(stock_store.save_stock(ImportForm(selection).imported().files()))


def _fit(selection: Selection) -> dict[str, str | None]:
    form = ImportForm(selection).fitting if UPLOAD_KEY in selection.link.keys else None
    if form is None:
        raise InputError("There is nothing to fit. Upload catch and surveys at age.", code="nothing-to-fit")
    try:
        return form.fit()
    except InputError as error:
        raise InputError(error.diagnostic.text(field_label), code=error.code) from None


def _made_up(_: Selection) -> dict[str, str | None]:
    token = stock_store.stage_upload({"made-up-stock.xlsx": template_workbook()})
    return {"form.*": None, UPLOAD_KEY: token, "form.source": "fit", "form.title": "A made-up stock"}


_WHAT = (
    "Upload the assessment's files: Stock Synthesis's Report.sso; an R file with an FLStock, or a SAM or WHAM fit; "
    "ASAP's .rdat; or tables at age, as CSV, Lowestoft files or a workbook. They may be gzipped or "
    "zipped. Several runs "
    "become a reference set. Or upload its inputs, the catch and surveys at age, to have them fitted. A "
    "zip of a case that you downloaded works too. Up to "
    f"{limits.MAX_UPLOAD_BYTES // 2**20} MB."
)
add_page(
    __name__,
    N_("Your stock"),
    "Bring an age-structured assessment or its inputs, and compare CMPs on it.",
    widgets.card(
        "Upload",
        html.P(_WHAT),
        html.Div(
            [
                upload_area("stock-upload", "Choose files, or drop them here", _receive, multiple=True),
                start_button("template", "Download the Excel template", "button"),
                start_button("made-up", "Try fitting a made-up stock", "button"),
            ],
            className="answer",
        ),
        download("template", lambda _: ("stock-template.xlsx", template_workbook()), needs_case=False),
        link_edit("made-up", _made_up),
    ),
    form_area("import-form", corrections, needs_case=False),
    slow_link_edit("fit", _fit, lambda _: limits.BROWSER_SEARCH_SIZE, needs_case=False),
    link_edit("create-case", _create),
    live(results, needs_case=False),
)
