"""The Report page: the report, the other downloads, and opening a saved study."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

from dash import html
from dash.exceptions import PreventUpdate

from mse_core import limits
from mse_core.diagnostics import Diagnostic
from mse_core.figures.summary import ORDERS
from mse_core.formats.archives import write_zip
from mse_core.formats.grid import keyword
from mse_core.formats.links import format_query, study_keys
from mse_core.formats.studies import is_stock_id, parse_study_file, record_of, study_text
from mse_core.languages import ENGLISH, using_language
from mse_core.reports import result_files, slick
from mse_core.reports.meeting import SECTIONS, Kind, report_file
from mse_core.reports.report_inputs import ReportInputs
from mse_core.reports.result_folder import RUN_FILE, SLICK_FILE
from mse_core.study.plan import Plan
from mse_core.study.results import Results, run_study
from mse_core.text.study_description import scope_line
from mse_core.wording import N_, _, ngettext

from . import widgets
from .server.catalogue import find_case, own_files, read_from
from .shell.page import add_page, live
from .shell.selection import Selection
from .shell.tasks import download, start_button
from .widgets import controls
from .widgets.uploads import upload_area

T = TypeVar("T")
# The dashboard starts with all the OMs, and a page for each would make the report very long.
_USUAL_SECTIONS = [name for name in SECTIONS if name != "each-om"]


def _results(selection: Selection) -> Results:
    return run_study(selection.case, selection.plan.study, progress=selection.progress)


def _sections(selection: Selection) -> list[str]:
    return selection.choices("sections", SECTIONS, _USUAL_SECTIONS)


def _baseline(selection: Selection) -> str:
    slots = [str(candidate.colour) for candidate in selection.plan.candidates]
    return selection.choice("baseline", slots, slots[0], quietly=True)


def _report(kind: Kind, selection: Selection) -> bytes:
    inputs = ReportInputs(
        selection.evaluation,
        selection.unchanged,
        baseline_slot=int(_baseline(selection)),
        order=selection.choice("order", ORDERS, "listed"),
    )
    return report_file(inputs, kind, _sections(selection), selection.progress)


def _in_english(make: Callable[[Selection], T]) -> Callable[[Selection], T]:
    """Make a download in English. Programs read these files, so they must not depend on the page's language."""

    def made(selection: Selection) -> T:
        with using_language(ENGLISH):
            return make(Selection(selection.query, selection.progress))

    return made


@_in_english
def _tables_as_csv(selection: Selection) -> bytes:
    tables = result_files.result_tables(_results(selection))
    # With a byte-order mark, Excel shows γ and the like correctly.
    files = {f"{name}.csv": result_files.to_csv(table).encode("utf-8-sig") for name, table in tables.items()}
    return write_zip(files | {RUN_FILE: study_text(selection.plan, record_of(selection.case)).encode()})


def _workbook(selection: Selection) -> bytes:
    plan = selection.plan
    rows = plan.size // plan.replicates * len(plan.variables)
    advice = _("Download the CSV files instead.")
    limits.require_at_most(_("The number of rows of envelopes"), rows, limits.BROWSER_EXCEL_ROWS, advice)
    return _in_english(lambda same: result_files.excel_workbook(_results(same), same.progress))(selection)


def _written(write: Callable[..., object], selection: Selection) -> bytes:
    """Return what `write` writes of the results, in English. It takes the results, a file and a Progress."""
    buffer = io.BytesIO()
    _in_english(lambda same: write(_results(same), buffer, same.progress))(selection)
    return buffer.getvalue()


def _replicates(selection: Selection) -> bytes:
    advice = _("Choose fewer OMs, CMPs or replicates, or use: mse run STUDY --trajectories")
    limits.require_at_most(
        _("The number of rows"), selection.plan.size, limits.BROWSER_REPLICATE_ROWS, advice
    )
    return _written(result_files.write_replicates, selection)


def _slick(selection: Selection) -> bytes:
    slick.replicates_kept(selection.plan)  # refuses a study that is too large, before it is simulated
    return _written(slick.write_slick, selection)


def _case_folder(selection: Selection) -> bytes:
    files = read_from(selection.case.id, own_files)
    return write_zip({f"{selection.case.id}/{name}": files[name] for name in sorted(files)})


class _Download(NamedTuple):
    label: str
    make: Callable[[Selection], bytes]
    about: str = ""


_REPORTS = {
    "report.docx": _Download(N_("Report in Word"), partial(_report, "docx")),
    "report.html": _Download(N_("Report to print (HTML)"), partial(_report, "html")),
}
_OTHERS = {
    "study.toml": _Download(
        N_("Study"),
        _in_english(lambda selection: study_text(selection.plan).encode()),
        N_("Your choices, to open here later or to give to mse run."),
    ),
    "results.xlsx": _Download(
        N_("Excel workbook"), _workbook, N_("Verdicts, performance, projections and history.")
    ),
    "results.zip": _Download(
        N_("CSV tables"), _tables_as_csv, N_("The same tables, with the study that repeats them.")
    ),
    "replicates.csv.gz": _Download(
        N_("Every replicate"), _replicates, N_("Each year of each future, for R or pandas.")
    ),
    SLICK_FILE: _Download(
        N_("Slick file"), _slick, N_("To load in Slick, the viewer that tuna commissions use.")
    ),
    "case.zip": _Download(N_("Case folder"), _case_folder, N_("The case's own inputs, to keep or edit.")),
}


def _file(offered: dict[str, _Download], selection: Selection) -> tuple[str, bytes]:
    name = selection.link.keys.get("form.file", "")
    if name not in offered:
        raise PreventUpdate
    case = _in_english(lambda same: same.case)(selection)
    stem = keyword(case.title)[:40] or "stock" if is_stock_id(case.id) else case.id
    return f"{stem}-{name}", offered[name].make(selection)


def results(selection: Selection) -> list[Any]:
    plan = selection.plan
    chosen = _sections(selection)

    def ticks(label: str, is_annex: bool) -> html.Div:
        boxes = [
            controls.tick(_(topic.title), "view.sections", name, chosen)
            for name, topic in SECTIONS.items()
            if topic.is_annex == is_annex
        ]
        return controls.labelled(label, boxes, "ticks")

    names = {str(candidate.colour): candidate.name for candidate in plan.candidates}
    covered = ngettext(
        "{case}, with {count} rule. {scope}",
        "{case}, with {count} rules. {scope}",
        len(names),
        case=plan.case.title,
        scope=scope_line(plan),
    )
    about: list[Any] = [widgets.help_text(covered)]
    if selection.unchanged:
        about.append(html.P(_("The report states the what-if, and gives the results without it too.")))
    if len(names) > 1:
        about.append(controls.select(_("Baseline rule"), "view.baseline", names, _baseline(selection), ""))
    columns = [ticks(_("Sections"), False), ticks(_("Annex"), True), html.Div(about, className="stack")]
    return [html.Div(columns, className="report-choices")]


def _open_study(files: dict[str, bytes], _selection: Selection) -> tuple[controls.Patch, list[Diagnostic]]:
    ((name, content),) = files.items()
    stored = parse_study_file(content, name)
    plan = Plan(find_case(stored.case_id), stored.study)  # refuses a study that does not fit its case
    keys = study_keys(plan.case, plan.study)
    limits.require_at_most(
        _("The study's length as a link"), len(format_query(keys)), limits.MAX_LINK_LENGTH, _("Use mse run.")
    )
    with using_language(ENGLISH):  # a run records the case in English
        warnings = stored.changes_since_run(find_case(stored.case_id))
    return {"*": None, **keys}, warnings


def _button(task: str, name: str, item: _Download, class_name: str) -> html.Button:
    return start_button(task, item.label, class_name, **{"form.file": name})


add_page(
    __name__,
    N_("Report"),
    N_("A paper for the meeting. To share the dashboard as it stands, send this page's address."),
    widgets.card(
        N_("Download the report"),
        widgets.toolbar(*(_button("report", name, item, "button main") for name, item in _REPORTS.items())),
        download("report", partial(_file, _REPORTS)),
        live(results),
    ),
    widgets.card(
        N_("Other downloads"),
        html.Div(
            [
                html.Div([_button("export", name, item, "button"), html.Span(item.about, className="help")])
                for name, item in _OTHERS.items()
            ],
            className="other-downloads",
        ),
        download("export", partial(_file, _OTHERS)),
    ),
    widgets.card(
        N_("Open a saved study"), upload_area("study-upload", N_("Choose a study file"), _open_study)
    ),
)
