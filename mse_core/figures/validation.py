"""Shows a case's results beside its paper's: the verdicts, the counts, the misses, tables and envelopes."""

from collections import Counter
from collections.abc import Sequence

from ..dynamics.reference_points import PROXY_NAMES
from ..model.case import Case
from ..numerals import number
from ..performance.captions import Captions
from ..performance.variables import describe_variables
from ..study.validation import Agreement, Basis, ComparedFigure, ComparedTable, ComparedVerdict, Tally
from . import style
from .style import Chart, Pen
from .tables import Cell, Table, plain_table

_OTHER_NAMES = {
    **{str(proxy): name for proxy, name in PROXY_NAMES.items()},
    "unfished": "Unfished",
    "yield": "Yield",
    "f_multiplier": "F at the most selected age",
    "with": "With error",
    "without": "Without error",
    "mean": "EMSY for mean catch",
    "median": "EMSY for median catch",
}
_COLUMN_NAMES = {"value": "", "lower": "lower limit", "upper": "upper limit", "p50": "median"}
BASELINE_HEADING = "Copying the base run"
_PUBLISHED = Pen("#e07b00")
LEGEND = (
    ("Ours: median, 80% and 90%", style.pen(0)),
    ("Published: the same", _PUBLISHED._replace(dash="dash")),
)


def _names(case: Case) -> dict[str, str]:
    """Return the label of each id that a published figure can name."""
    captions = Captions(case, case.timeline)
    names = _OTHER_NAMES | {name: variable.title for name, variable in describe_variables(case).items()}
    names |= {name: preset.name for name, preset in case.cmps.items()}
    return names | {statistic.id: captions.label(statistic) for statistic in case.statistics}


def _om_names(case: Case) -> dict[str, str]:
    """Return the label of each OM. OMs with the same name also get their ids, so that they never share a column."""
    uses = Counter(om.name for om in case.oms.values())
    names = {om.id: om.name if uses[om.name] == 1 else f"{om.name} ({om.id})" for om in case.oms.values()}
    return names | {om.id: f"{names[om.id]} (not validated)" for om in case.oms.values() if om.not_validated}


def _ours(cell: ComparedFigure) -> str:
    return "none" if cell.ours is None else number(round(cell.ours, 4))


def tally_text(tally: Tally) -> str:
    """Return text such as "3 of 4 (75%)"."""
    return f"{tally.met} of {tally.total} ({tally.met / tally.total:.0%})" if tally.total else "none"


def baseline_text(tally: Tally) -> str:
    """Return the count for the baseline, or a dash if there is none."""
    return "–" if tally.baseline is None else tally_text(tally._replace(met=tally.baseline))


def baseline_note(case: Case, base_om: str) -> str:
    return (
        f"“{BASELINE_HEADING}” is the score if every OM simply repeated our results for {case.oms[base_om].name}. "
        "Only what we gain over it shows that the OMs differ as the paper's do."
    )


def tally_line(compared: ComparedTable) -> str:
    """Return one table's counts as a line for the terminal."""
    checks = compared.tally("check")
    parts = [f"checks {tally_text(checks)}"]
    if checks.baseline is not None:
        parts.append(f"copying the base run to every OM would meet {baseline_text(checks)}")
    parts.append(f"calibration targets {tally_text(compared.tally('target'))}")
    return f"{compared.table.title}. Within tolerance: {'; '.join(parts)}"


def tally_table(case: Case, compared: Sequence[ComparedTable]) -> Table:
    """Return a table of counts, with a row for each published table."""
    rows = []
    notes = [
        "Only checks are evidence. Calibration targets were used to choose the inputs, "
        "so their agreement proves nothing."
    ]
    for table in compared:
        checks = table.tally("check")
        rows.append(
            [table.table.title, tally_text(checks), baseline_text(checks), tally_text(table.tally("target"))]
        )
    if any(table.tally("check").baseline is not None for table in compared):
        notes.append(baseline_note(case, compared[0].base_om))
    head = ["Published table", "Checks", BASELINE_HEADING, "Calibration targets"]
    return plain_table("Figures within tolerance", head, rows, *notes)


def misses_by_cause(compared: Sequence[ComparedTable]) -> dict[tuple[str, str], list[ComparedFigure]]:
    """Return the figures outside tolerance, grouped by the table's title and the likely cause."""
    groups: dict[tuple[str, str], list[ComparedFigure]] = {}
    for table in compared:
        for cell in table.misses:
            groups.setdefault((table.table.title, cell.figure.cause or "Cause not known."), []).append(cell)
    return groups


def miss_line(cell: ComparedFigure) -> str:
    """Return one miss as a line for the terminal, with the ids of performance.csv."""
    figure = cell.figure
    place = " ".join(
        str(part) for part in (figure.om, figure.where, figure.quantity, figure.year, figure.column) if part
    )
    line = f"{place}: {_ours(cell)}, published {figure.value:g}"
    return f"{line} (target)" if figure.purpose == "target" else line


def miss_table(case: Case, compared: Sequence[ComparedTable]) -> Table:
    """Return a table of the misses. A quantity's median and limits share a row."""
    names = _names(case)
    om_names = _om_names(case)
    rows: list[list[Cell]] = []
    for (title, cause), cells in misses_by_cause(compared).items():
        rows.append([Cell(f"{title.partition(':')[0]}, {len(cells)} missed. {cause}")])
        merged: dict[tuple[str, str], list[ComparedFigure]] = {}
        for cell in cells:
            figure = cell.figure
            what = f"{names.get(figure.quantity, figure.quantity)} {figure.year or ''}"
            run = f"{om_names[figure.om]}, {names.get(figure.where, figure.where)}"
            merged.setdefault((run, what), []).append(cell)
        for (run, what), group in merged.items():
            columns = ", ".join(
                _COLUMN_NAMES.get(cell.figure.column, cell.figure.column) or "value" for cell in group
            )
            published = "; ".join(number(cell.figure.value, 4) for cell in group)
            purpose = ", ".join(dict.fromkeys(cell.figure.purpose for cell in group))
            ours = "; ".join(map(_ours, group))
            heading = Cell(what, "" if columns == "value" else columns)
            rows.append([heading, *map(Cell, (run, ours, published, purpose))])
    head = [Cell(text) for text in ("Figure", "Run", "Ours", "Published", "Used as")]
    return Table("Every miss, by likely cause", head, rows)


def full_table(case: Case, compared: ComparedTable) -> Table:
    """Return our values and the published ones, with a column for each run, or each percentile of an envelope."""
    names = _names(case)
    is_envelope = compared.table.kind == "envelopes"
    om_names = _om_names(case)
    has_several_cmps = len({cell.figure.where for cell in compared.cells}) > 1
    grid: dict[str, dict[str, Cell]] = {}
    for cell in compared.cells:
        figure = cell.figure
        quantity = names.get(figure.quantity, figure.quantity)
        column = _COLUMN_NAMES.get(figure.column, figure.column)
        run = om_names[figure.om]
        if has_several_cmps:
            run = f"{run}, {names.get(figure.where, figure.where)}"
        if is_envelope:
            row = f"{quantity} {figure.year}, {run}"
            heading = column
        else:
            row = f"{quantity}: {column}" if column else quantity
            heading = run
        is_target = figure.purpose == "target"
        kind, mark = (
            ("fail", "✗ ") if not cell.is_within else ("target", "◎ ") if is_target else ("pass", "✓ ")
        )
        hint = f"{'Calibration target' if is_target else 'Check'}; tolerance ± {number(figure.tolerance)}"
        grid.setdefault(row, {})[heading] = Cell(mark + _ours(cell), number(figure.value, 4), kind, hint)
    headings = list(dict.fromkeys(heading for cells in grid.values() for heading in cells))
    rows = [
        [Cell(row), *(cells.get(heading, Cell("")) for heading in headings)] for row, cells in grid.items()
    ]
    note = "Ours, with the published figure beneath.   ✓ check met   ◎ calibration target met   ✗ outside tolerance"
    return Table(compared.table.title, [Cell("Figure"), *map(Cell, headings)], rows, [note])


def overlay_charts(case: Case, compared: ComparedTable) -> list[Chart]:
    """Return a chart for each published envelope that covers several years."""
    series: dict[tuple[str, str], dict[str, list[ComparedFigure]]] = {}
    for cell in compared.cells if compared.table.kind == "envelopes" else ():
        figure = cell.figure
        series.setdefault((figure.om, figure.quantity), {}).setdefault(figure.column, []).append(cell)
    charts = []
    for (om, variable), columns in series.items():
        years = [cell.figure.year for cell in columns.get("p50", ())]
        if len(years) < 2:
            continue
        ours = {column: [cell.ours for cell in cells] for column, cells in columns.items()}
        limits = [pair for pair in (("p5", "p95"), ("p10", "p90")) if set(pair) <= set(columns)]
        traces = [style.band(years, ours[low], ours[high], style.pen(0), 0.16) for low, high in limits]
        traces.append(style.line(years, ours["p50"], "Ours", style.pen(0)))
        for column in ("p50", *(column for pair in limits for column in pair)):
            pen = _PUBLISHED._replace(dash="dash" if column == "p50" else "dot")
            width = 2.5 if column == "p50" else 1.4
            published = [cell.figure.value for cell in columns[column]]
            traces.append(style.line(years, published, f"Published {column}", pen, width))
        drawing = style.figure(traces, style.year_axis(), style.from_zero())
        charts.append(Chart(f"check-{om}-{variable}", _names(case)[variable], drawing))
    return charts


_BASES: dict[Basis, str] = {
    "check": "Checks, with the paper's threshold",
    "assumed": "Checks, with a threshold that we assume",
    "target": "Calibration targets",
}
_VERDICTS = {True: "passes", False: "fails", None: "has no verdict"}


def headline(case: Case, agreement: Agreement) -> list[str]:
    """Return sentences that say how many verdicts agree with the paper, or why there are none."""
    if not any(statistic.criterion for statistic in case.statistics):
        return ["This case has no pass/fail criteria, so there are no verdicts to compare."]
    if not agreement.verdicts:
        return ["No result is published for this case's criteria, so none of its verdicts has been checked."]
    met, total, baseline = agreement.tally("check")
    if total:
        sentences = [f"{met} of {total} pass/fail verdicts agree with the paper."]
    else:
        sentences = ["No verdict is an independent check against one of the paper's thresholds."]
    if baseline is not None:
        sentences.append(f"Copying the base run to every OM would get {baseline} of them right.")
    if unknown := len(agreement.verdicts) - len(agreement.known):
        sentences.append(
            f"Left out, because it is not known which of two limits the paper applied: {unknown}."
        )
    return sentences


def verdict_table(case: Case, agreement: Agreement) -> Table:
    """Return a table with a row for each basis that has verdicts."""
    tallies = {name: agreement.tally(basis) for basis, name in _BASES.items()}
    rows = [[name, tally_text(tally), baseline_text(tally)] for name, tally in tallies.items() if tally.total]
    notes = [
        "Each criterion is applied to the published value and to ours. "
        "Only checks with the paper's threshold are evidence."
    ]
    if any(tally.baseline is not None for tally in tallies.values()):
        notes.append(baseline_note(case, agreement.base_om))
    return plain_table(
        "Verdicts that agree with the paper", ["Verdicts on", "Agree", BASELINE_HEADING], rows, *notes
    )


def _by_basis(agreement: Agreement) -> dict[str, list[ComparedVerdict]]:
    groups = {
        name: [verdict for verdict in agreement.disagreements if verdict.basis == basis]
        for basis, name in _BASES.items()
    }
    return {name: verdicts for name, verdicts in groups.items() if verdicts}


def _result(text: str, passed: bool | None, limits: str) -> Cell:
    kinds = {True: "pass", False: "fail", None: ""}
    return Cell(f"{text} {_VERDICTS[passed]}", limits, kinds[passed])


def _both_sides(captions: Captions, verdict: ComparedVerdict) -> tuple[Cell, Cell]:
    """Return our result and the paper's, each with its limit as the detail."""
    statistic = verdict.statistic
    score = verdict.ours
    sign = "≤" if verdict.criterion.direction == "at_most" else "≥"
    limits = " or ".join(
        f"{sign} {captions.value(statistic, limit).replace('.0%', '%')}" for limit in verdict.published_limits
    )
    theirs = _result(captions.value(statistic, verdict.figure.value), verdict.published_passed, limits)
    if score is None:
        return Cell("none", "not given by this run"), theirs
    if score.withheld:
        return _result(captions.result(score), None, "a problem in the case"), theirs
    requirement = captions.requirement(score)
    detail = f"{requirement}, too close to call" if score.too_close else requirement
    return _result(captions.result(score), score.passed, detail), theirs


def disagreement_table(case: Case, agreement: Agreement) -> Table:
    """Return a table of the verdicts that differ from the paper's, grouped by basis."""
    captions = Captions(case, case.timeline)
    rows: list[list[Cell]] = []
    for name, verdicts in _by_basis(agreement).items():
        rows.append([Cell(name)])
        for verdict in verdicts:
            criterion = Cell(
                captions.label(verdict.statistic), "primary" if verdict.criterion.primary else ""
            )
            run = Cell(case.oms[verdict.figure.om].name, case.cmps[verdict.figure.where].name)
            rows.append([criterion, run, *_both_sides(captions, verdict)])
    head = [Cell(text) for text in ("Criterion", "Run", "Ours", "Published")]
    return Table("Verdicts that differ from the paper", head, rows)


def disagreement_lines(case: Case, agreement: Agreement) -> dict[str, list[str]]:
    """Return a line for each verdict that differs, by basis. It uses the ids that the command's flags take."""
    captions = Captions(case, case.timeline)

    def line(verdict: ComparedVerdict) -> str:
        figure = verdict.figure
        ours, theirs = _both_sides(captions, verdict)
        criterion = f"{figure.quantity} (primary)" if verdict.criterion.primary else figure.quantity
        return (
            f"{figure.om} {figure.where} {criterion}: ours {ours.text} ({ours.detail}); "
            f"the paper's {theirs.text} ({theirs.detail})"
        )

    return {name: [line(verdict) for verdict in verdicts] for name, verdicts in _by_basis(agreement).items()}
