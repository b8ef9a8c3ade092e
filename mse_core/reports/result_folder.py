"""Writes a folder of results, with the study file that repeats them. It never replaces an input."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NoReturn

from ..diagnostics import Diagnostic, warning
from ..errors import InputError, warn
from ..formats.case_folder import BUILT_IN, CASE_FILE, is_part_of_a_case
from ..formats.studies import RunRecord, StudyFile, parse_study_file, read_study_file, study_text
from ..formats.writing import require_writable, staged, writing_to
from ..study.plan import Plan

RUN_FILE = "run.toml"
_OTHER_RUN_FILE = "run-record.toml"  # used when the folder has a run.toml that the user wrote
SLICK_FILE = "results.slick"
SWEEP_FILE = "sweep.csv"
_POOLED_FILE = "pooled_performance.csv"
# The start of each table's first line, in every release.
_HEADERS = {
    "performance.csv": b"om,cmp,statistic,value,",
    "verdicts.csv": b"cmp,meets_primary,",
    "envelopes.csv": b"om,cmp,variable,year,",
    "reference_points.csv": b"om,proxy,",
    "history.csv": b"om,variable,year,value",
    "shortfalls.csv": b"om,cmp,share_of_",
    _POOLED_FILE: b"om,cmp,statistic,value,",
}
RUN_FILES = (*_HEADERS, "results.xlsx", "replicates.csv.gz", SLICK_FILE)


def _earlier_record(file: Path) -> StudyFile | None:
    with suppress(InputError):
        stored = read_study_file(file)
        return stored if stored.record else None
    return None


def _what_was_run(stored: StudyFile | None) -> object:
    record = stored and stored.record
    return stored and record and (stored.study, record.grid, record.criteria, record.pooled)


def _first_line(file: Path) -> bytes:
    with suppress(OSError), file.open("rb") as content:
        return content.readline(100_000)
    return b""


def _is_a_result(file: Path) -> bool:
    """Return whether `mse` wrote the file, judging by its header and that of the performance table beside it."""
    if file.name == SWEEP_FILE:
        return b"passes" in _first_line(file).strip().split(b",")
    files = (file, file.with_name("performance.csv"))
    return all(_first_line(table).startswith(_HEADERS.get(table.name, b"")) for table in files)


def _backup_name(file: Path) -> str:
    names = (f"kept-{number}-{file.name}" for number in count(1))
    return next(name for name in names if not os.path.lexists(file.with_name(name)))


def _refuse_to_replace(reason: str) -> NoReturn:
    raise InputError(f"{reason} Choose another --out.", code="would-replace-input")


class ResultFolder:
    """The folder for a command's results. It is checked when it is created, before anything is simulated."""

    def __init__(self, folder: Path, plan: Plan, record: RunRecord, case_folder: Path, given: Path) -> None:
        """Check that the folder can be written. `given` is the path of the case or study that the command was given."""
        require_writable(folder)
        with writing_to(folder):
            # A path through a folder that does not exist yet, such as new/../case, hides the files at its end.
            folder = folder.resolve() if ".." in folder.parts else folder
            self._folder = folder
            self._is_sweep = bool(record.grid)
            if not self._is_sweep and (folder / CASE_FILE).exists():
                _refuse_to_replace(f"{folder} holds a {CASE_FILE}, and results would replace its files.")
            names = (SWEEP_FILE,) if self._is_sweep else RUN_FILES
            for file in (folder / name for name in names if (folder / name).exists()):
                if is_part_of_a_case(file) or (given.is_file() and file.samefile(given)):
                    _refuse_to_replace(f"{file} is an input, and results would replace it.")
            has_users_run_file = (folder / RUN_FILE).exists() and not _earlier_record(folder / RUN_FILE)
            self._run_file = folder / (_OTHER_RUN_FILE if has_users_run_file else RUN_FILE)
            self._study = self._study_text(plan, record, case_folder.resolve())
            if given.is_file() and self._run_file.exists() and self._run_file.samefile(given):
                new_record = parse_study_file(self._study.encode(), "")
                if _what_was_run(_earlier_record(self._run_file)) != _what_was_run(new_record):
                    _refuse_to_replace(
                        f"{self._run_file} is the input, and the record of this other run would replace it."
                    )

    def _study_text(self, plan: Plan, record: RunRecord, case_folder: Path) -> str:
        if case_folder.parent == BUILT_IN.resolve():
            return study_text(plan, record)
        # The file has a relative path and an absolute one, so the results can be moved with or without the case.
        path = case_folder
        with suppress(ValueError):  # on Windows, another drive has no relative path
            path = Path(os.path.relpath(case_folder.parent, self._folder.resolve())) / case_folder.name
        located = record.replace(case_folder=case_folder.as_posix())
        return study_text(plan, located, path.as_posix() if len(path.parts) > 1 else f"./{path}")

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Yield a temporary folder for the results. They move to this folder if the block raises no error."""
        # A pooled table of an earlier run would look like part of this one.
        pooled = self._folder / _POOLED_FILE
        outdated = [pooled.name] if not self._is_sweep and _is_a_result(pooled) else []
        with staged(self._folder, outdated, last=self._run_file.name) as built:
            yield built
            (built / self._run_file.name).write_text(self._study, encoding="utf-8")
            written = {path.name for path in built.iterdir()}
            warnings = self._back_up(built, (written | set(outdated)) - {self._run_file.name})
        folder = str(self._folder)
        if self._run_file.name != RUN_FILE:
            template = "{own} in {folder} is your own, so this run is recorded in {other}."
            warnings.append(
                warning("run-file-renamed", template, own=RUN_FILE, folder=folder, other=_OTHER_RUN_FILE)
            )
        others = (self._folder / name for name in (*RUN_FILES, SWEEP_FILE) if name not in written)
        if left := [file.name for file in others if file.exists() and not is_part_of_a_case(file)]:
            template = "{files} in {folder}: not from this run, and left as it was."
            warnings.append(warning("old-results-left", template, files=left, folder=folder))
        warn(warnings)

    def _back_up(self, built: Path, names: set[str]) -> list[Diagnostic]:
        """Copy into `built` each of these files that `mse` did not write. Return warnings about what is replaced."""
        warnings = []
        results = []
        for file in (self._folder / name for name in sorted(names) if (self._folder / name).is_file()):
            if _is_a_result(file):
                results.append(file.name)
            else:
                backup = _backup_name(file)
                shutil.copy2(file, built / backup)
                template = "{file} was not written by mse. It is replaced, and kept as {backup}."
                warnings.append(warning("file-backed-up", template, file=str(file), backup=backup))
        if results and not _earlier_record(self._run_file):
            template = "{files} in {folder}: from an earlier run, and replaced by this one."
            warnings.append(
                warning("old-results-replaced", template, files=results, folder=str(self._folder))
            )
        return warnings
