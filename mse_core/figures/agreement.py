"""Shows how our pass/fail verdicts agree with the paper's: a headline, counts, and those that differ."""

from ..model.case import Case
from ..performance.captions import Captions
from ..study.validation import Agreement, Basis, ComparedVerdict
from .tables import Cell, Table, plain_table
from .validation import BASELINE_HEADING, baseline_note, baseline_text, tally_text

_BASES: dict[Basis, str] = {
    "check": "Checks, with the paper's pass mark",
    "assumed": "Checks, with a pass mark that we assume",
    "target": "Calibration targets",
}
_VERDICTS = {True: "passes", False: "fails", None: "has no verdict"}


def headline(case: Case, agreement: Agreement) -> list[str]:
    """Return sentences that say how many verdicts agree, or why there are none."""
    if not any(statistic.criterion for statistic in case.statistics):
        return ["This case has no pass/fail criteria, so there are no verdicts to compare."]
    if not agreement.verdicts:
        return ["No result is published for this case's criteria, so none of its verdicts has been checked."]
    met, total, baseline = agreement.tally("check")
    if total:
        sentences = [f"{met} of {total} pass/fail verdicts agree with the paper."]
    else:
        sentences = ["No verdict is an independent check against a pass mark of the paper's."]
    if baseline is not None:
        sentences.append(f"Copying the base run to every OM would get {baseline} of them right.")
    if unknown := len(agreement.verdicts) - len(agreement.known):
        sentences.append(
            f"Left out, because it is not known which of two limits the paper applied: {unknown}."
        )
    return sentences


def tally_table(case: Case, agreement: Agreement) -> Table:
    """Return a table with a row for each basis that has verdicts."""
    tallies = {name: agreement.tally(basis) for basis, name in _BASES.items()}
    rows = [[name, tally_text(tally), baseline_text(tally)] for name, tally in tallies.items() if tally.total]
    notes = [
        "Each criterion is applied to the published value and to ours. "
        "Only checks with the paper's pass mark are evidence."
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
