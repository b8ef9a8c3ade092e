"""Chooses the assessments in R's files, and passes each one to its reader."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import PurePosixPath

from ...diagnostics import Diagnostic, Option, error, unused
from ...errors import InputError, collecting_errors, raise_errors, shorten, unknown
from ...estimation.stock_data import StockData
from ...limits import MAX_R_BYTES, MAX_R_OBJECTS, MAX_RUNS, require_at_most
from ...wording import first_few
from ..archives import inflated
from ..r.reader import RFile, read_r
from ..r.values import RValue
from . import flr
from .builder import StockDataBuilder, read_runs, stem
from .flr import linked_objects
from .r_search import RObject, fingerprint, search, shortest_names
from .readers import R_READERS, RReader

ALL = "all"
_MAX_NAMED = 30
_HOW_TO_SAVE = (
    'In R, save an FLStock with its stock.n and harvest, or a SAM or WHAM fit: saveRDS(x, "assessment.rds"). '
    "For other models, export numbers and F at age, weights, maturity and M as CSV tables."
)


class ChooseObject(InputError):
    """A file holds several assessments. `names` are the values that the option `object` takes."""

    def __init__(self, file: str, names: list[str]) -> None:
        template = (
            "{file} holds {count} assessments: {names}. Choose one with {option} NAME. Several runs of one "
            "stock can be named together, or all of them with {option} all"
        )
        shown = first_few(names, _MAX_NAMED)
        super().__init__(
            error(
                "choose-object", template, file=file, count=len(names), names=shown, option=Option("object")
            )
        )
        self.names = names


def _reader_of(value: RValue) -> RReader | None:
    return next((reader for reader in R_READERS if reader.recognises(value)), None)


def _is_wanted(value: RValue) -> bool:
    return bool(_reader_of(value)) or linked_objects.is_linked(value)


def _describe(file: str, saved: RFile) -> str:
    """Return a sentence that says what a file with no assessment holds."""
    objects = saved.value.named_items() if saved.is_workspace else [("one object", saved.value)]
    kinds = [
        (name, (value.classes or [value.kind])[0]) for name, value in objects if not name.startswith(".")
    ]
    if any(kind == "Slick" for _, kind in kinds):
        return f"{file} is a Slick file. It holds the results of an MSE, and no assessment."
    words = [f"{shorten(name, 30)[1:-1]} ({shorten(kind, 30)[1:-1]})" for name, kind in kinds[:1000]]
    return f"{file} holds no assessment that can be read: it has {first_few(words) or 'nothing'}."


def _search_files(files: Mapping[str, bytes], diagnostics: list[Diagnostic]) -> list[RObject]:
    """Return the assessments, indices and reference points. It is an error if there is no assessment."""
    objects: list[RObject] = []
    descriptions = []
    size = 0
    for file, packed in files.items():
        content = inflated(packed, file)
        size += len(content)
        require_at_most("The unpacked size of the R files, in bytes,", size, MAX_R_BYTES)
        with collecting_errors(diagnostics):
            saved = read_r(content, file)
            found = list(islice(search(file, saved, _is_wanted), MAX_R_OBJECTS + 1))
            objects += found
            descriptions.append(_describe(file, saved))
            if not found:
                diagnostics.append(unused("unused-file", "{name}", name=file))
            diagnostics += linked_objects.warn_of_loose_points(file, saved)
        require_at_most("The number of stocks, fits and indices in the R files", len(objects), MAX_R_OBJECTS)
    raise_errors(diagnostics)
    if not any(_reader_of(found.value) for found in objects):
        raise InputError(" ".join([*descriptions[:3], _HOW_TO_SAVE]), code="no-assessment")
    return objects


def _lacks_results(inputs: Sequence[RObject], code: str) -> InputError:
    return InputError(
        f"{first_few(found.location for found in inputs)}: an FLStock with no N and F (stock.n or harvest is all NA). "
        "Those are an assessment's results: its inputs alone are not enough. In R, add the fit to the stock, as in "
        "stock + fit, and save that.",
        code=code,
    )


def _choose(originals: Mapping[RObject, RObject], asked: Sequence[str]) -> dict[RObject, str]:
    """Return the assessments that were asked for, or else the one in each file, with the name of each run.

    `originals` maps each assessment to the first of its identical copies.
    """
    names = shortest_names(list(originals))
    distinct = [found for found, original in originals.items() if found is original]
    if not asked:
        for file, count in Counter(found.file for found in distinct).items():
            if count > 1:
                raise ChooseObject(file, [names[found] for found in distinct if found.file == file])
    by_original: dict[RObject, RObject] = {} if asked else {found: found for found in distinct}
    for name in asked:
        matches = [found for found in names if names[found] == name]
        matches = matches or [found for found in names if found.matches(name)]
        if not matches and name != ALL:
            raise unknown("object", name, [names[found] for found in distinct[:_MAX_NAMED]])
        for found in matches or distinct:
            by_original.setdefault(originals[found], found)
    chosen = list(by_original.values())
    # Fits that are all called `fit` are named after their files, or else their folders.
    for run_names in (
        [found.short_name for found in chosen],
        [stem(found.file) for found in chosen],
        [PurePosixPath(found.file).parent.name for found in chosen],
    ):
        if all(run_names) and len(set(run_names)) == len(chosen):
            return dict(zip(chosen, run_names, strict=True))
    return {found: names[found] for found in chosen}


def _unused(objects: Sequence[RObject], inputs: Sequence[RObject]) -> list[Diagnostic]:
    by_file: dict[str, list[str]] = {}
    for found in objects:
        remark = " (no N and F)" if found in inputs else ""
        by_file.setdefault(found.file, []).append(found.path + remark)
    return [
        unused("unused-objects", "{names} in {file}", names=first_few(paths, _MAX_NAMED), file=file)
        for file, paths in by_file.items()
    ]


def read(files: Mapping[str, bytes], asked: Sequence[str] = ()) -> list[StockData]:
    """Read each assessment that is named in `asked`, or else the one assessment in each file."""
    diagnostics: list[Diagnostic] = []
    objects = _search_files(files, diagnostics)
    inputs = [found for found in objects if flr.has_inputs_only(found.value)]
    readers = {
        found: reader for found in objects if found not in inputs and (reader := _reader_of(found.value))
    }
    if not readers:
        raise _lacks_results(inputs, "no-assessment")
    firsts: dict[bytes, RObject] = {}
    originals = {
        found: firsts.setdefault(fingerprint(reader.estimates(found.value)), found)
        for found, reader in readers.items()
    }
    # A name that matches no assessment may choose among the indices and the reference points.
    other_names = [name for name in asked if not any(found.matches(name) for found in readers)]
    if refused := [found for found in inputs if any(map(found.matches, other_names))]:
        raise _lacks_results(refused, "inputs-only")
    linked = [found for found in objects if linked_objects.is_linked(found.value)]
    named = [found for found in linked if any(map(found.matches, other_names))]
    link_names = [name for name in other_names if any(found.matches(name) for found in named)]
    chosen = _choose(originals, [name for name in asked if name not in link_names])
    require_at_most("The number of runs", len(chosen), MAX_RUNS)

    nearest = {found: linked_objects.nearest_stocks(found, originals) for found in linked}
    used = set(chosen)

    def read_run(builder: StockDataBuilder, found: RObject) -> StockData:
        near = {other: stocks for other, stocks in nearest.items() if originals[found] in stocks}
        own = linked_objects.choose(builder, found, near, named) if flr.recognises(found.value) else []
        used.update(own)
        return readers[found].read(builder, replace(found, linked=own))

    runs = read_runs(
        read_run, [(StockDataBuilder(name, found.location), found) for found, name in chosen.items()]
    )
    diagnostics[:0] = _unused([found for found in objects if found not in used], inputs)
    return [replace(run, diagnostics=(*run.diagnostics, *diagnostics)) for run in runs]
