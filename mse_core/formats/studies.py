"""A study as a small TOML file. docs/formats.md describes format 1."""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, warn
from ..model.base import FrozenModel
from ..model.case import Case
from ..model.study import Study, require_no_rule_objects
from ..procedures.parameters import OFF
from ..study.plan import Plan
from ..version import __version__
from ..wording import _
from .case_folder import CASE_FILE, case_folder, is_part_of_a_case, list_cases, load_case_to_run
from .text import parse_toml, pop_format, read_bytes
from .toml_writer import to_toml
from .uploaded_stocks import is_stock_id, stock_folder
from .writing import write_file, writing_to

FORMAT = 1
_NAMES_A_CASE = re.compile(rb"""^\W*case["']?\s*=\s*["']""", re.MULTILINE)


class RunRecord(FrozenModel):
    """The [run] table of a result folder's study file: what made the results, beyond the study itself."""

    version: str
    numpy: str = ""
    case_digest: str = ""
    case_folder: str = ""
    plugins: tuple[str, ...] = ()
    plugin_digests: tuple[str, ...] = ()
    grid: tuple[str, ...] = ()
    criteria: tuple[str, ...] = ()
    pooled: bool = False


class StudyFile(NamedTuple):
    case: str
    study: Study
    record: RunRecord | None


def case_digest(case: Case) -> str:
    described = case.model_dump_json(
        exclude_defaults=True, exclude={"id", "file_warnings", "fits", "translations"}
    )
    described += case.fits.fingerprint if case.fits else ""
    return hashlib.sha256(described.encode()).hexdigest()[:16]


def plugin_digest(file: Path) -> str:
    """The same whichever line endings the file was last saved with."""
    return hashlib.sha256(read_bytes(file).replace(b"\r\n", b"\n")).hexdigest()[:16]


def record_of(case: Case, **details: Any) -> RunRecord:
    return RunRecord(version=__version__, numpy=np.__version__, case_digest=case_digest(case), **details)


def study_text(plan: Plan, record: RunRecord | None = None, case_path: str = "") -> str:
    """The case's defaults are written out, so that the file means the same if they ever change."""
    require_no_rule_objects(plan.study)
    explicit = plan.study.replace(oms=list(plan.oms), cmps=plan.cmps)
    fields = explicit.model_dump(exclude_defaults=True)
    for cmp in fields["cmps"]:
        if "settings" in cmp:
            cmp["settings"] = {
                name: OFF if value is None else value for name, value in cmp["settings"].items()
            }
    sizes = {"replicates": plan.replicates, "years": len(plan.timeline.years), "seed": plan.study.seed}
    document = {"format": FORMAT, "case": case_path or plan.case.id} | sizes | fields
    if record:
        document["run"] = record.model_dump(exclude_defaults=True)
    command = "sweep" if record and record.grid else "run"
    return to_toml(document, f"A study for MSE Dashboard. Run it with: mse {command} THIS_FILE --out results")


def parse_study_file(content: bytes, name: str) -> StudyFile:
    document = parse_toml(content, name)
    pop_format(document, name, FORMAT)
    case, record = document.pop("case", None), document.pop("run", None)
    if not isinstance(case, str) or not case:
        example = f'case = "{list_cases()[0]}"'
        raise InputError(
            _("{file} is not a study: it must name its case, such as: {example}", file=name, example=example)
        )
    return StudyFile(
        case,
        Study.parse(document, name),
        None if record is None else RunRecord.parse(record, f"{name}, [run]"),
    )


def parse_study(content: bytes, name: str) -> tuple[str, Study]:
    """The case's id, and the study. A case that is named by a path has its folder's name as its id."""
    case, study, _record = parse_study_file(content, name)
    return PurePosixPath(case).name or case, study


def folder_of_case(stored: StudyFile, path: Path) -> Path:
    """A case that is not built in is looked for beside the file, around it, and among the uploaded stocks."""
    name, around = stored.case, path.resolve().parent
    if name in list_cases():
        return case_folder(name)
    places = [around / name, around, Path(name)] if around.name == name else [around / name, Path(name)]
    if stored.record and stored.record.case_folder:
        places.append(Path(stored.record.case_folder))
    if is_stock_id(name):
        with suppress(InputError):
            places.append(stock_folder(name))
    for folder in places:
        if os.path.isfile(folder / CASE_FILE):  # noqa: PTH113  (Path.is_file raises on an over-long name)
            return folder
    raise InputError(
        f"{path.name} is for the case {name!r}. Put that case's folder beside it. Built in: {', '.join(list_cases())}."
    )


def load_study(file: str | os.PathLike[str]) -> tuple[Case, Study]:
    """Reads a study file, and the case that it names: a built-in one, or a folder beside the file."""
    return load_study_to_run(Path(file), None)


def load_study_to_run(path: Path, years: int | None) -> tuple[Case, Study]:
    """As `load_study`, but the case's warnings are for a run of so many `years`. None is the study's own."""
    stored = parse_study_file(read_bytes(path), path.name)
    case, record = load_case_to_run(folder_of_case(stored, path), years or stored.study.years), stored.record
    if record and record.version != __version__:
        warn([f"{path.name} was made by version {record.version}, and this is {__version__}."])
    if record and record.case_digest not in ("", case_digest(case)):
        warn([f"{path.name}: the case {case.id} has changed since this run, so the results may differ."])
    return case, stored.study


def save_study(case: Case, study: Study, file: str | os.PathLike[str]) -> None:
    """Writes a study file. It replaces an earlier one, but never any other file.

    The `study` is checked against its `case`, whose defaults are written out in the `file`.
    """
    text, path = study_text(Plan(case, study)), Path(file)
    if is_part_of_a_case(path):
        raise InputError(f"{path} is part of a case. Choose another name.")
    with writing_to(path):
        existing = path.resolve().read_bytes() if path.resolve().is_file() else b""
    if existing.strip() and not _NAMES_A_CASE.search(existing):
        raise InputError(f"{path} exists and is not a study, so it is left as it is. Choose another name.")
    write_file(path, text.encode())
