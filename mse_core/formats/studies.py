"""A study as a small TOML file. docs/formats.md describes format 1."""

import os
from pathlib import Path

from ..errors import InputError
from ..model.case import Case
from ..model.study import Study
from ..procedures.parameters import OFF
from ..study.plan import Plan
from .case_folder import CASE_FILE, list_cases, load_case
from .text import parse_toml, pop_format, read_bytes
from .toml_writer import to_toml
from .uploaded_stocks import is_stock_id, stock_folder
from .writing import writing_to

FORMAT = 1


def study_text(plan: Plan) -> str:
    """The case's defaults are written out, so that the file means the same if they ever change."""
    explicit = plan.study.replace(oms=list(plan.oms), cmps=[each.cmp for each in plan.candidates])
    fields = explicit.model_dump(exclude_defaults=True)
    for cmp in fields["cmps"]:
        if "settings" in cmp:
            cmp["settings"] = {
                name: OFF if value is None else value for name, value in cmp["settings"].items()
            }
    sizes = {"replicates": plan.replicates, "years": len(plan.timeline.years), "seed": plan.study.seed}
    return to_toml(
        {"format": FORMAT, "case": plan.case.id} | sizes | fields,
        "A study for MSE Dashboard. Run it with: mse run THIS_FILE --out results",
    )


def parse_study(content: bytes, name: str) -> tuple[str, Study]:
    """The case's id, and the study."""
    document = parse_toml(content, name)
    pop_format(document, name, FORMAT)
    case = document.pop("case", None)
    if not isinstance(case, str) or not case:
        raise InputError(f'{name} is not a study: it must name its case, such as: case = "{list_cases()[0]}"')
    return case, Study.parse(document, name)


def load_study(file: str | os.PathLike[str]) -> tuple[Case, Study]:
    """A case that is not built in is looked for beside the file, around it, and among the uploaded stocks."""
    path = Path(file)
    name, study = parse_study(read_bytes(path), path.name)
    if name in list_cases():
        return load_case(name), study
    around = path.resolve().parent
    for folder in (around / name, *[around] * (around.name == name), Path(name)):
        if os.path.isfile(folder / CASE_FILE):  # noqa: PTH113  (Path.is_file raises on an over-long name)
            return load_case(folder), study
    if is_stock_id(name):
        try:
            return load_case(stock_folder(name)), study
        except InputError:
            pass
    raise InputError(
        f"{path.name} is for the case {name!r}. Put that case's folder beside it. Built in: {', '.join(list_cases())}."
    )


def save_study(case: Case, study: Study, file: str | os.PathLike[str]) -> None:
    text = study_text(Plan(case, study))
    with writing_to(Path(file)):
        Path(file).write_text(text, encoding="utf-8")
