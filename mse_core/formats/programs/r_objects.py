"""The assessments in R's files: FLR's stocks, and fits of SAM and WHAM."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import PurePosixPath

import numpy as np

from ...errors import InputError, shorten
from ...limits import MAX_R_BYTES, MAX_R_OBJECTS, MAX_RUNS, require_at_most
from ..assessment.options import ImportOptions
from ..assessment.run import Run
from ..grid import listed
from ..r.reader import RFile, is_r_file, read_r
from ..r.values import RValue
from . import sam, wham
from .at_age import Reading
from .choosing import Found, NoAssessment, choose, fingerprint, names_for, search, stem
from .flr import linked_objects, stock
from .flr.points import loose_points

_HOW_TO_SAVE = (
    'In R, save an FLStock with its stock.n and harvest, or a SAM or WHAM fit: saveRDS(x, "assessment.rds"). '
    "For other models, export numbers and F at age, weights, maturity and M as CSV tables."
)


def recognises(head: bytes) -> bool:
    """Any file that R saved, so that one with no assessment is refused as such."""
    return is_r_file(head)


def _is_assessment(value: RValue) -> bool:
    return stock.is_stock(value) or sam.is_fit(value) or wham.is_fit(value)


def _is_wanted(value: RValue) -> bool:
    return _is_assessment(value) or linked_objects.is_companion(value)


def _estimates(value: RValue) -> list[RValue]:
    if stock.is_stock(value):
        return stock.estimates(value)
    return sam.estimates(value) if sam.is_fit(value) else wham.estimates(value)


def _contents(file: str, saved: RFile) -> str:
    """A sentence on what a file with no assessment holds."""
    objects = saved.value.named_items() if saved.is_workspace else [("one object", saved.value)]
    kinds = [
        (name, (value.classes or [value.kind])[0]) for name, value in objects if not name.startswith(".")
    ]
    if any(kind == "Slick" for _, kind in kinds):
        return f"{file} is a Slick file. It holds the results of an MSE, and no assessment."
    words = [f"{shorten(name, 30)[1:-1]} ({shorten(kind, 30)[1:-1]})" for name, kind in kinds[:1000]]
    return f"{file} holds no assessment that can be read: it has {listed(words) or 'nothing'}."


def _opened(files: Mapping[str, bytes]) -> tuple[list[Found], dict[str, str], list[str]]:
    """The objects of use, what each file with no assessment holds, and warnings."""
    objects: list[Found] = []
    without, faults, warnings, size = {}, [], [], 0
    for file in files:
        content = files[file]
        size += len(content)
        require_at_most("The unpacked size of the R files, in bytes,", size, MAX_R_BYTES)
        try:
            saved = read_r(content, file)
            found = list(islice(search(file, saved, _is_wanted), MAX_R_OBJECTS + 1))
        except InputError as error:
            faults.append(str(error))
            continue
        objects += found
        if saved.is_workspace and (loose := loose_points(saved.value)):
            warnings.append(
                f"{file} has single numbers called {listed(loose)}, which are not used. If they are this stock's, "
                "give them as --blim, --btrigger and --fmsy."
            )
        require_at_most("The number of stocks, fits and indices in the R files", len(objects), MAX_R_OBJECTS)
        if not any(_is_assessment(each.value) for each in found):
            without[file] = _contents(file, saved)
    if faults:
        raise InputError(" ".join(faults))
    return objects, without, warnings


def _run_names(chosen: Sequence[Found], names: Mapping[Found, str]) -> list[str]:
    """Fits that are all called `fit` go by their files, or else their folders."""
    for name_of in (
        lambda each: each.short_name,
        lambda each: stem(each.file),
        lambda each: PurePosixPath(each.file).parent.name,
    ):
        tried = [name_of(each) for each in chosen]
        if all(tried) and max(Counter(tried).values()) == 1:
            return tried
    return [names[each] for each in chosen]


def _lacking(inputs: Sequence[Found]) -> str:
    return (
        f"{listed(each.where for each in inputs)}: an FLStock with no N and F (stock.n or harvest is all NA). "
        "Those are an assessment's results: its inputs alone are not enough. In R, add the fit to the stock, as in "
        "stock + fit, and save that."
    )


def read(files: Mapping[str, bytes], options: ImportOptions) -> list[Run]:
    """A run for each assessment that `options.object` names, or else for the one in each file."""
    objects, without, warnings = _opened(files)
    assessments = [each for each in objects if _is_assessment(each.value)]
    inputs = [
        each for each in assessments if stock.is_stock(each.value) and not stock.has_results(each.value)
    ]
    usable = [each for each in assessments if each not in inputs]
    if not usable:
        raise NoAssessment(
            _lacking(inputs) if inputs else " ".join([*list(without.values())[:3], _HOW_TO_SAVE])
        )
    firsts: dict[bytes, Found] = {}
    originals = {each: firsts.setdefault(fingerprint(_estimates(each.value)), each) for each in usable}
    names, extras = names_for(usable), [each for each in objects if linked_objects.is_companion(each.value)]
    # A name that is no assessment's may choose among the indices and reference points.
    others = [name for name in options.object if not any(each.answers_to(name) for each in usable)]
    if refused := [each for each in inputs if any(map(each.answers_to, others))]:
        raise InputError(_lacking(refused))
    named = [each for each in extras if any(map(each.answers_to, others))]
    asked = [
        name
        for name in options.object
        if name not in others or not any(each.answers_to(name) for each in named)
    ]
    chosen = choose(names, originals, asked)
    require_at_most("The number of runs", len(chosen), MAX_RUNS)

    nearest = {each: linked_objects.nearest_stocks(each, originals) for each in extras}
    runs, faults, used = [], [], set(chosen)
    for found, name in zip(chosen, _run_names(chosen, names), strict=True):
        reading = Reading(found.where, options)
        try:
            # Whatever is not finite is then refused by name.
            with np.errstate(all="ignore"):
                if stock.is_stock(found.value):
                    own = linked_objects.belonging_to(reading, found, originals, nearest, named)
                    runs.append(stock.read_stock(reading, name, found, own))
                    used |= {*own.indices, *own.points}
                else:
                    runs.append(
                        (sam if sam.is_fit(found.value) else wham).read_fit(reading, name, found.value)
                    )
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError(" ".join(faults))
    unused = _unused(objects, used, inputs) + [
        file for file in without if all(each.file != file for each in objects)
    ]
    for run in runs:
        run.unused.extend(unused)
        run.warnings.extend(warnings)
    return runs


def _unused(objects: Sequence[Found], used: set[Found], inputs: Sequence[Found]) -> list[str]:
    by_file: dict[str, list[str]] = {}
    for each in objects:
        if each not in used:
            by_file.setdefault(each.file, []).append(
                f"{each.path} (no N and F)" if each in inputs else each.path
            )
    return [
        f"{', '.join(paths[:30])}{' and more' if paths[30:] else ''} in {file}"
        for file, paths in by_file.items()
    ]
