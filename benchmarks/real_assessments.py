"""Imports every assessment under the folders named on the command line, and prints the table in docs/importing.md."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mse_core import InputError, Study, run_study
from mse_core.conditioning.importing import ImportResult, import_files
from mse_core.estimation.assessment_metadata import ShownPoint
from mse_core.formats.input_files import gather
from mse_core.formats.input_options import ImportOptions
from mse_core.formats.programs.r_objects import ChooseObject

_FRESH_SEED = 7  # the default rule was chosen on other random numbers


class ImportOutcome(NamedTuple):
    """Gaps are shares of the assessment's own figure, the largest over years and runs. None is "not given"."""

    name: str
    refusal: InputError | None = None
    ssb_gap: float | None = None
    is_ssb_gap_warned: bool = False
    msy_gap: float | None = None
    ssb_msy_gap: float | None = None
    rule: str = ""
    shortfall: float = 0.0


def _largest_gap(result: ImportResult, point: ShownPoint) -> float | None:
    gaps = [
        run.reference_points[point] / reported - 1
        for run in result.runs
        if (reported := run.assessment.stated.reference_points.get(point))
    ]
    return max(gaps, key=abs, default=None)


def outcomes(folder: Path, choice: str = "") -> Iterator[ImportOutcome]:
    """Import a folder, and yield its outcome. If it holds several stocks, yield one for each."""
    name = f"{folder.name}, {choice}" if choice else folder.name
    try:
        result = import_files(
            gather([folder]), ImportOptions(object=(choice,) if choice else ()), folder.name
        )
    except ChooseObject as several:
        for stock in several.names:
            yield from outcomes(folder, stock)
        return
    except InputError as refusal:
        yield ImportOutcome(name, refusal)
        return
    gaps = [found.gaps.max() for run in result.runs for found in run.data.comparisons if found.name == "ssb"]
    warned = [item.values.get("series") for item in result.diagnostics if item.severity == "warning"]
    shortfalls = run_study(result.case, Study(seed=_FRESH_SEED)).shortfalls()
    yield ImportOutcome(
        name,
        ssb_gap=max(gaps, default=None),
        is_ssb_gap_warned="ssb" in warned,
        msy_gap=_largest_gap(result, "msy"),
        ssb_msy_gap=_largest_gap(result, "ssb_msy"),
        rule=result.case.default_cmp,
        shortfall=shortfalls.share_of_replicates_capped.max(),
    )


def _row(outcome: ImportOutcome) -> str:
    if outcome.refusal:
        return f"| {outcome.name} | Refused: {outcome.refusal} | | | | |"
    ssb = (
        ""
        if outcome.ssb_gap is None
        else f"{100 * outcome.ssb_gap:.1f}" + ", warned" * outcome.is_ssb_gap_warned
    )
    points = ("" if gap is None else f"{100 * gap:+z.1f}" for gap in (outcome.msy_gap, outcome.ssb_msy_gap))
    return f"| {outcome.name} | {ssb} | {' | '.join(points)} | `{outcome.rule}` | {100 * outcome.shortfall:.1f} |"


def main() -> None:
    print(
        "| Assessment | SSB | MSY | SSB at MSY | Default rule | Catch shortfall |\n|---|---|---|---|---|---|"
    )
    for folder in sorted(path for parent in sys.argv[1:] for path in Path(parent).iterdir() if path.is_dir()):
        for outcome in outcomes(folder):
            print(_row(outcome), flush=True)


if __name__ == "__main__":
    main()
