"""Imports every assessment under the folders named on the command line, and prints the table in docs/importing.md."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mse_core import InputError, Study, run_study
from mse_core.conditioning.importing import draft_case
from mse_core.estimation.assessment_metadata import ShownPoint
from mse_core.formats.assessment.options import ImportOptions
from mse_core.formats.input_files import gather
from mse_core.formats.programs.choosing import ChooseObject

_FRESH_SEED = 7  # the default rule was chosen on other futures


class Outcome(NamedTuple):
    """Gaps are shares of the assessment's own figure, the largest over years and runs. None is "not given"."""

    name: str
    refusal: str = ""
    ssb_gap: float | None = None
    ssb_warning: str = ""
    msy_gap: float | None = None
    ssb_msy_gap: float | None = None
    rule: str = ""
    exhausted: float = 0.0


def outcomes(folder: Path, choice: str = "") -> Iterator[Outcome]:
    """One for the folder or, where it holds several stocks, one for each."""
    name = f"{folder.name}, {choice}" if choice else folder.name
    try:
        draft = draft_case(gather([folder]), ImportOptions(object=(choice,) if choice else ()), folder.name)
    except ChooseObject as several:
        for each in several.names:
            yield from outcomes(folder, each)
        return
    except InputError as refusal:
        yield Outcome(name, str(refusal))
        return
    gaps = [found.gaps.max() for run in draft.runs for found in run.comparisons if found.name == "ssb"]

    def point_gap(level: ShownPoint) -> float | None:
        pairs = (
            (each.hypothesis.levels, each.hypothesis.assessment.stated.reference_points)
            for each in draft.members
        )
        return max(
            (ours[level] / own[level] - 1 for ours, own in pairs if own.get(level)), key=abs, default=None
        )

    yield Outcome(
        name,
        ssb_gap=max(gaps, default=None),
        ssb_warning=next((each for each in draft.warnings if "SSB as rebuilt" in each), ""),
        msy_gap=point_gap("msy"),
        ssb_msy_gap=point_gap("ssb_msy"),
        rule=draft.case.default_cmp,
        exhausted=run_study(draft.case, Study(seed=_FRESH_SEED))
        .shortfalls()
        .share_of_replicates_capped.max(),
    )


def _row(each: Outcome) -> str:
    if each.refusal:
        return f"| {each.name} | Refused: {each.refusal} | | | | |"
    ssb = "" if each.ssb_gap is None else f"{100 * each.ssb_gap:.1f}{', warned' if each.ssb_warning else ''}"
    points = ("" if gap is None else f"{100 * gap:+z.1f}" for gap in (each.msy_gap, each.ssb_msy_gap))
    return f"| {each.name} | {ssb} | {' | '.join(points)} | `{each.rule}` | {100 * each.exhausted:.1f} |"


def main() -> None:
    print("| Assessment | SSB | MSY | SSB at MSY | Default rule | Exhausted |\n|---|---|---|---|---|---|")
    for folder in sorted(each for parent in sys.argv[1:] for each in Path(parent).iterdir() if each.is_dir()):
        for outcome in outcomes(folder):
            print(_row(outcome), flush=True)


if __name__ == "__main__":
    main()
