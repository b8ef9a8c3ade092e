"""Makes a case of an assessment's files."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..formats.assessment.finding import find_runs
from ..formats.assessment.options import ImportOptions
from ..formats.assessment.run import Run
from ..formats.case_folder import load_case, parse_case
from ..formats.case_writer import case_files, write_folder
from ..formats.input_files import InputFiles, gather
from ..model.case import Case
from ..model.fit import BASE
from ..study.study_checks import warnings_of
from .adjusting import Adjusted, adjusted
from .case_design import Document, ReferenceSetMember, design_case
from .default_cmp import choose_defaults
from .future_stock import RECENT_YEARS
from .hypotheses import Choices, condition
from .naming import printable
from .reference_set import disagreements
from .survey_indices import fit_surveys

Source = str | os.PathLike[str]
_MOST_LISTED = 200


@dataclass(frozen=True)
class Draft:
    """A case that has been built and checked, but not yet written. `runs` and `members` are its reference set."""

    runs: list[Adjusted]
    members: list[ReferenceSetMember]
    files: dict[str, bytes]
    case: Case
    sources: dict[str, str]
    notes: list[str]
    warnings: list[str]
    unused: list[str]

    @property
    def unused_words(self) -> str:
        more = len(self.unused) - _MOST_LISTED
        return "; ".join(self.unused[:_MOST_LISTED]) + (f"; and {more:,} more" if more > 0 else "")


@dataclass(frozen=True)
class Imported:
    """`sources` says which table was taken for what, `notes` what was assumed, and `warnings` what to check.

    `unused` names the files, columns and objects that were passed over.
    """

    case: Case
    sources: dict[str, str]
    notes: list[str]
    warnings: list[str]
    unused: list[str] = field(default_factory=list)


def _as_case(document: Document) -> Case:
    """What is checked is what will be on disk, rounding and all. Wild cells were named by their tables."""
    unfitted = {name: om | {"fit": None} for name, om in document["oms"].items()}
    return parse_case("draft", case_files(document | {"oms": unfitted}).__getitem__, check_cells=False)


def _conditioned(read: Run, options: ImportOptions, choices: Choices) -> tuple[Adjusted, ReferenceSetMember]:
    checked = adjusted(read, options)
    run = checked.run
    surveys = fit_surveys(run.assessment, run.surveys, run.notes, run.warnings)
    hypothesis = condition(run.assessment, choices)
    run.notes.extend(hypothesis.notes)
    run.warnings.extend(hypothesis.warnings)
    fit = run.fits.fits[run.fit] if run.fits and run.fit else None
    return checked, ReferenceSetMember(run.name, hypothesis, surveys, fit, run.fit)


def _merged(runs: Sequence[Run], what: str) -> list[str]:
    """What all the runs say stands once, and the rest under its run's name."""
    said: list[list[str]] = [getattr(run, what) for run in runs]
    shared = [line for line in said[0] if all(line in lines for lines in said)]
    own = [
        f"{run.name}: {line}"
        for run, lines in zip(runs, said, strict=True)
        for line in lines
        if line not in shared
    ]
    return list(dict.fromkeys([*shared, *own]))


def draft_case(holdings: InputFiles, options: ImportOptions, default_title: str) -> Draft:
    """Reads each run, designs a case on them, and tries it to settle its defaults."""
    found, unused = find_runs(holdings, options)
    choices = Choices(options.recruitment, options.recruitment_years, options.recent_years or RECENT_YEARS)
    pairs, faults = [], []
    for run in found:
        try:
            pairs.append(_conditioned(run, options, choices))
            if run.fit == BASE:
                choices = pairs[0][1].hypothesis.settled(choices)
        except InputError as error:
            faults.append(f"{run.name}: {error}" if len(found) > 1 else str(error))
    if faults:
        raise InputError(" ".join(faults))
    checked, members = [each for each, _ in pairs], [member for _, member in pairs]
    runs, doubts = [each.run for each in checked], disagreements(members)
    sources = {
        role: "; ".join(dict.fromkeys(run.sources[role] for run in runs if role in run.sources))
        for role in runs[0].sources
    }
    design = design_case(
        members, options.title or printable(default_title), list(sources.values()), choices.recent_years
    )
    if len(runs) > 1:
        design.notes.append(
            f"The {len(runs)} runs are the reference set, with equal weights. The rules are scaled to the first, "
            f"{runs[0].name}, and the stress tests depart from it."
        )
    choose_defaults(design, _as_case)
    files = case_files(design.document, runs[0].fits)
    case = parse_case("draft", files.__getitem__, check_cells=False)
    slips = [each.removeprefix(f"{case.id}: ") for each in warnings_of(case)]
    return Draft(
        checked,
        members,
        files,
        case,
        sources,
        [*_merged(runs, "notes"), *design.notes],
        [*doubts, *_merged(runs, "warnings"), *slips, *design.warnings],
        [*unused, *_merged(runs, "unused")],
    )


def title_from(sources: Sequence[Path]) -> str:
    """The name of the file or folder. Every Stock Synthesis run's file is Report.sso, so its folder names it."""
    path = Path(os.path.commonpath([source.resolve() for source in sources]))
    name = path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem
    return (path.parent.name if name.lower() == "report" else name) or "Your stock"


def import_stock(
    source: Source | Sequence[Source], folder: Source, *, replace: bool = False, **options: Any
) -> Imported:
    """Reads an assessment from a `source` file or folder, or several runs from a list, and writes a case `folder`.

    `replace` overwrites a case that is there. The `options` are those of `mse import`, with underscores.
    Nothing is written unless all of it works.
    """
    paths = [Path(each) for each in ([source] if isinstance(source, str | os.PathLike) else source)]
    if not paths:
        raise InputError("Name a file or folder to import.")
    chosen = ImportOptions.parse(options)
    draft = draft_case(gather(paths), chosen, title_from(paths))
    write_folder(Path(folder), draft.files, replace, paths)
    return Imported(load_case(Path(folder)), draft.sources, draft.notes, draft.warnings, draft.unused)
