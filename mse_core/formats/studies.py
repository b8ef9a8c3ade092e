"""Reads and writes a study as a TOML file, and finds its case. docs/formats.md describes the format."""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import platformdirs

from ..diagnostics import Diagnostic, warning
from ..errors import InputError, warn
from ..model.base import FrozenModel
from ..model.case import Case
from ..model.study import Study, require_no_rule_objects
from ..procedures.parameters import OFF
from ..study.plan import Plan
from ..version import __version__
from ..wording import N_, _
from .case_folder import CASE_FILE, case_folder, is_part_of_a_case, list_cases, load_case_to_run, read_case
from .text import parse_toml, pop_format, read_bytes
from .toml_writer import to_toml
from .writing import write_file, writing_to

DIGEST = "[0-9a-f]{24}"
FORMAT = 1
_NAMES_A_CASE = re.compile(rb"""^\W*case["']?\s*=\s*["']""", re.MULTILINE)


class RunRecord(FrozenModel):
    """The [run] table of a result folder's study file: the software, case and flags that made the results."""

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
    """The contents of a study file. `case` is the id or the path of its case."""

    name: str
    case: str
    study: Study
    record: RunRecord | None

    @property
    def case_id(self) -> str:
        """The id of a case that is named by a path is the name of its folder."""
        return PurePosixPath(self.case).name or self.case

    def changes_since_run(self, case: Case) -> list[Diagnostic]:
        """Return a warning if the file records a run with another version, or with a case that has changed."""
        warnings = []
        if self.record and self.record.version != __version__:
            template = N_("{file} was made by version {old}, and this is {new}.")
            warnings.append(
                warning("other-version", template, file=self.name, old=self.record.version, new=__version__)
            )
        if self.record and self.record.case_digest not in ("", case_digest(case)):
            template = N_("the case {case} has changed since this run, so the results may differ.")
            warnings.append(warning("case-changed", template, self.name, case=case.id))
        return warnings


def case_digest(case: Case) -> str:
    """Return a short hash of the case's inputs."""
    inputs = case.model_dump_json(exclude_defaults=True, exclude={"id", "fits", "translations"})
    inputs += case.fits.fingerprint if case.fits else ""
    return hashlib.sha256(inputs.encode()).hexdigest()[:16]


def plugin_digest(file: Path) -> str:
    """Return a short hash of the file, which does not depend on its line endings."""
    return hashlib.sha256(read_bytes(file).replace(b"\r\n", b"\n")).hexdigest()[:16]


def record_of(case: Case, **details: Any) -> RunRecord:
    return RunRecord(version=__version__, numpy=np.__version__, case_digest=case_digest(case), **details)


def study_text(plan: Plan, record: RunRecord | None = None, case_path: str = "") -> str:
    """Return the text of a study file. It states the case's defaults, so that a change to them does not affect it."""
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
    case = document.pop("case", None)
    run = document.pop("run", None)
    if not isinstance(case, str) or not case:
        example = f'case = "{list_cases()[0]}"'
        message = _(
            "{file} is not a study: it must name its case, such as: {example}", file=name, example=example
        )
        raise InputError(message, code="not-a-study")
    study = Study.parse(document, name)
    return StudyFile(name, case, study, None if run is None else RunRecord.parse(run, f"{name}, [run]"))


def read_study_file(path: Path) -> StudyFile:
    return parse_study_file(read_bytes(path), path.name)


def data_folder() -> Path:
    """Return the folder where the dashboard keeps uploaded stocks. The command line can run their studies too."""
    return Path(os.environ.get("MSE_DATA_DIR") or platformdirs.user_data_dir("mse-dashboard"))


def is_stock_id(name: str) -> bool:
    return bool(re.fullmatch(f"stock-{DIGEST}", name))


def stock_folder(stock_id: str) -> Path:
    folder = data_folder() / "cases" / stock_id
    if not is_stock_id(stock_id) or not (folder / CASE_FILE).is_file():
        raise InputError(
            _(
                "The uploaded stock {stock} is not here. Upload its case folder, as a zip, on the Your stock page.",
                stock=stock_id,
            ),
            code="stock-not-found",
        )
    return folder


def folder_of_case(stored: StudyFile, path: Path) -> Path:
    """Find the case of the study file at `path`: built in, beside the file, holding the file, or uploaded."""
    name = stored.case
    if name in list_cases():
        return case_folder(name)
    parent = path.resolve().parent
    places = [parent / name, *([parent] if parent.name == name else []), Path(name)]
    if stored.record and stored.record.case_folder:
        places.append(Path(stored.record.case_folder))
    if is_stock_id(name):
        with suppress(InputError):
            places.append(stock_folder(name))
    for folder in places:
        if os.path.isfile(folder / CASE_FILE):  # noqa: PTH113  (Path.is_file raises on a name that is too long)
            return folder
    raise InputError(
        f"{path.name} is for the case {name!r}, which was not found. Put the case's folder in the same folder "
        f"as this file. The built-in cases are {', '.join(list_cases())}.",
        code="case-not-found",
    )


def load_case_of(stored: StudyFile, path: Path, years: int | None = None) -> Case:
    """Load the case of a study file, with the warnings for a run of `years`. The default is the study's length."""
    case = load_case_to_run(folder_of_case(stored, path), years or stored.study.years)
    warn(stored.changes_since_run(case))
    return case


def load_study(file: str | os.PathLike[str]) -> tuple[Case, Study]:
    """Read a study file, and the case that it names.

    Parameters
    ----------
    file : str or path
        A file from `save_study` or from the dashboard, or the run.toml of a result folder. Its case is a built-in
        one, or a folder beside the file.

    Returns
    -------
    case : Case
    study : Study

    Warns
    -----
    InputWarning
        If the case has a mistake, or if the file records a run with another version or a case that has changed.
    """
    stored = read_study_file(Path(file))
    return load_case_of(stored, Path(file)), stored.study


def _holds(folder: Path, case: Case) -> bool:
    with suppress(InputError):
        return case_digest(read_case(folder)) == case_digest(case)
    return False


def _stored_name(case: Case, path: Path) -> str | None:
    """Return the id or the folder by which a study file at `path` finds this case. None if it is not stored.

    Raise InputError if only another case of the same id is stored, because the file would open with that one.
    """
    same_id = None
    with suppress(InputError):
        same_id = folder_of_case(StudyFile(path.name, case.id, Study(), None), path)
    if same_id and _holds(same_id, case):
        return case.id
    for file in sorted(path.resolve().parent.glob(f"*/{CASE_FILE}")):
        if _holds(file.parent, case):
            return f"./{file.parent.name}"
    if same_id:
        raise InputError(
            f"{path.name} would open with the stored case {case.id}, which differs from the one given. First "
            "save your case with save_case, under a new name, in the same folder as the study.",
            code="case-not-stored",
        )
    return None


def save_study(case: Case, study: Study, file: str | os.PathLike[str]) -> None:
    """Write a study file, for `load_study`, `mse run` or the dashboard.

    Parameters
    ----------
    case : Case
        The study is checked against it. The file stores its id and its defaults, but not its inputs. So first
        save a case of your own with `save_case`, in the same folder as the file.
    study : Study
        All of it is stored, including its what-ifs.
    file : str or path
        An earlier study file of this name is replaced. Any other file is left as it is.

    Raises
    ------
    InputError
        If the study does not fit the case or has a rule object, if the case was changed after it was loaded, or if
        `file` exists and is not a study.
    """
    plan = Plan(case, study)
    path = Path(file)
    name = _stored_name(case, path)
    # With the case's digest, the file gives a warning if another case is later put under the same id.
    text = study_text(plan, case_path=name) if name else study_text(plan, record_of(case))
    if is_part_of_a_case(path):
        raise InputError(f"{path} is part of a case. Choose another name.", code="would-replace-input")
    with writing_to(path):
        existing = path.resolve().read_bytes() if path.resolve().is_file() else b""
    if existing.strip() and not _NAMES_A_CASE.search(existing):
        message = f"{path} exists and is not a study, so it is left as it is. Choose another name."
        raise InputError(message, code="would-replace-file")
    write_file(path, text.encode())
    if name is None:
        template = "{file} will open only if its case is saved in the same folder, under the name {case}."
        warn([warning("case-not-stored", template, file=path.name, case=case.id)])
