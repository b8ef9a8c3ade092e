"""The flags that several commands share, and the study that they describe."""

import argparse
import os
import runpy
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..engine.loop import Progress
from ..errors import InputError, shorten, unknown, warn
from ..formats.case_folder import CASE_FILE, case_folder, list_cases, load_case_to_run
from ..formats.studies import (
    RunRecord,
    StudyFile,
    folder_of_case,
    load_study_to_run,
    parse_study_file,
    plugin_digest,
    record_of,
)
from ..formats.text import read_bytes
from ..model.case import Case
from ..model.study import Cmp, CriterionEdit, Study
from ..performance.criteria import criteria_sets
from ..performance.standard import STANDARD
from ..procedures.parameters import Parameter
from ..procedures.registry import RULE_TYPES
from ..reports.result_folder import ResultFolder
from ..study.candidates import own_presets, parameters_in
from ..study.keys import settle
from ..study.plan import Plan
from ..study.scenarios import available_oms, noise_sources
from ..typed_numbers import NumberBox

_CASES_OWN = "case"


def add_case(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help="a built-in case's id, a case folder, or a study file")
    parser.add_argument(
        "--cmp",
        metavar="IDS",
        action="append",
        help="CMPs, or their names in a study file, comma-separated, or 'all' (default: the case's)",
    )
    parser.add_argument(
        "--set", metavar="NAME=VALUE", nargs="+", action="extend", default=[], help="change CMP parameters"
    )
    add_plugin(parser)


def add_plugin(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plugin",
        metavar="FILE.py",
        type=Path,
        action="append",
        default=[],
        help="run a file that adds CMPs",
    )


def add_study(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    parser.add_argument(
        "--om", metavar="IDS", action="append", help="OMs, comma-separated, or 'all' (default: the case's)"
    )
    parser.add_argument(
        "--count", metavar="IDS", action="append", help="count these OMs though they are not validated"
    )
    parser.add_argument("--replicates", metavar="N", type=int, help="simulated futures (default: the case's)")
    parser.add_argument("--years", metavar="N", type=int, help="years simulated, burn-in included")
    parser.add_argument("--seed", metavar="N", type=int, help="seed of the random draws (default: 1)")
    parser.add_argument(
        "--without", metavar="SOURCES", action="append", help="sources of noise to switch off, or 'all'"
    )
    parser.add_argument(
        "--statistics", metavar="IDS", action="append", help="standard statistics to report too, or 'all'"
    )
    parser.add_argument(
        "--criteria-set",
        metavar="NAME",
        help=f"pass marks in the manner of: {', '.join(criteria_sets())}; or '{_CASES_OWN}' for its own",
    )
    parser.add_argument(
        "--limit",
        metavar="ID=VALUE",
        nargs="+",
        action="extend",
        help="set statistics' pass marks; a chance is from 0 to 1",
    )


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers", metavar="N", type=int, help="local processes (default: one for each core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")


def load_plugins(files: Sequence[Path]) -> None:
    before = list(RULE_TYPES.values())
    source: dict[str, Path] = {}
    for file in files:
        earlier = dict(RULE_TYPES)
        if not file.is_file():
            raise InputError(f"--plugin: there is no file {file}.")
        try:
            runpy.run_path(str(file), run_name="mse_plugin")
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"--plugin: {file} failed with {type(error).__name__}: {error}") from None
        for name in (name for name, family in RULE_TYPES.items() if family is not earlier.get(name)):
            if name in source and not source[name].samefile(file):
                warn(
                    [
                        f"--plugin: {source[name]} and {file} both add {name!r}. Only the one in {file} is used."
                    ]
                )
            source[name] = file
    for family in RULE_TYPES.values():
        if family not in before:
            settle(family.rule)


def id_list(flag: str, texts: Sequence[str], everything: Iterable[str]) -> list[str]:
    """`texts` has an entry for each time that the flag was given, and they add up."""
    lists = (everything if text == "all" else text.split(",") for text in texts)
    names = list(dict.fromkeys(name.strip() for each in lists for name in each if name.strip()))
    if not names:
        raise InputError(f"{flag} is empty. Allowed: all, {', '.join(everything)}.")
    return names


def _typed_setting(declared: Parameter, text: str) -> float | None:
    """What Python reads as a number stays so, since scripts rely on it. The rest is read as the pages read it."""
    box = declared.box._replace(label=declared.name, percent=False)
    try:
        value = declared.check(text)
    except InputError as refusal:
        try:
            return declared.check(box.read(text))
        except InputError:
            raise refusal from None
    if value and text.endswith(".000") and value < 1000 and 1000 * value <= declared.high:
        warn(
            [
                f"--set {declared.name}={text} is read as {value:g}. For {1000 * value:,g}, write {1000 * value:g}."
            ]
        )
    return value


def _with_settings(case: Case, cmps: Sequence[Cmp], assignments: Sequence[str]) -> list[Cmp]:
    """Each setting goes to the CMPs that have that parameter; at least one must."""
    declared = [parameters_in(case, cmp.preset) for cmp in cmps]
    settings = [dict(cmp.settings) for cmp in cmps]
    assigned: dict[str, str] = {}
    for assignment in assignments:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, such as gamma=0.2, not {shorten(assignment)}.")
        if not any(name in parameters for parameters in declared):
            allowed = dict.fromkeys(key for parameters in declared for key in parameters)
            raise unknown(f"parameter of {', '.join(cmp.preset for cmp in cmps)}:", name, allowed)
        if assigned.setdefault(name, value) != value:
            warn([f"--set gives {name} more than once, and only the last is used."])
        for own, parameters in zip(settings, declared, strict=True):
            if name in parameters:
                own[name] = _typed_setting(parameters[name], value)
    return [cmp.replace(settings=own) for cmp, own in zip(cmps, settings, strict=True)]


def _with_limits(edits: Mapping[str, CriterionEdit], assignments: Sequence[str]) -> dict[str, CriterionEdit]:
    limits: dict[str, float] = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise InputError(f"--limit takes ID=VALUE, such as ices_prob3=0.05, not {shorten(assignment)}.")
        limit = NumberBox(f"--limit {name}").read_stored(text)
        if limits.get(name, limit) != limit:
            warn([f"--limit gives {name} more than once, and only the last is used."])
        limits[name] = limit
    return {
        **edits,
        **{name: edits.get(name, CriterionEdit()).replace(limit=limit) for name, limit in limits.items()},
    }


def _judging(study: Study, flags: Mapping[str, Any]) -> dict[str, Any]:
    """The changes that the flags make to a study's statistics and criteria."""
    changes: dict[str, Any] = {"criteria": _with_limits(study.criteria, flags.get("limit", ()))}
    if "statistics" in flags:
        added = {each.id for each in study.added_criteria}
        asked = id_list("--statistics", flags["statistics"], [name for name in STANDARD if name not in added])
        changes["statistics"] = list(dict.fromkeys([*study.statistics, *asked]))
    if (name := flags.get("criteria_set")) is not None:
        if name not in (allowed := [*criteria_sets(), _CASES_OWN]):
            raise unknown("--criteria-set", name, allowed)
        changes["criteria_set"] = None if name == _CASES_OWN else name
    return changes


def study_file_in(arguments: argparse.Namespace) -> StudyFile | None:
    source = Path(arguments.case)
    is_file = source.suffix == ".toml" or os.path.isfile(source)  # noqa: PTH113
    is_study = is_file and source.name != CASE_FILE and arguments.case not in list_cases()
    return parse_study_file(read_bytes(source), source.name) if is_study else None


def result_folder(arguments: argparse.Namespace, plan: Plan, **details: Any) -> ResultFolder:
    """`details` are what the record of the run holds besides the study."""
    stored, given = study_file_in(arguments), Path(arguments.case)
    folder = folder_of_case(stored, given) if stored else case_folder(arguments.case)
    record = record_of(
        plan.case,
        plugins=[file.as_posix() for file in arguments.plugin],
        plugin_digests=[plugin_digest(file) for file in arguments.plugin],
        **details,
    )
    return ResultFolder(arguments.out, plan, record, folder, given)


def _warn_of_changed_plugins(study_file: str, record: RunRecord, files: Sequence[Path]) -> None:
    digests = {plugin_digest(file) for file in files}
    warn(
        f"{study_file}: the plugin {shorten(name, 200)} has changed since this run, or is not among those "
        "given, so the results may differ."
        for name, digest in zip(record.plugins, record.plugin_digests, strict=False)
        if digest not in digests
    )


def study_from(arguments: argparse.Namespace) -> tuple[Case, Study]:
    stored = study_file_in(arguments)
    if stored and stored.record and stored.record.plugins and not arguments.plugin:
        # A file that is passed around must never be able to start code by itself.
        flags_needed = " ".join(f"--plugin {shorten(file, 200)}" for file in stored.record.plugins)
        warn([f"{arguments.case} was run with {flags_needed}. Add that if its CMPs need it."])
    load_plugins(arguments.plugin)
    if stored and stored.record and arguments.plugin:
        _warn_of_changed_plugins(arguments.case, stored.record, arguments.plugin)
    flags = {name: value for name, value in vars(arguments).items() if value is not None}
    if stored:
        case, study = load_study_to_run(Path(arguments.case), flags.get("years"))
    else:
        case, study = load_case_to_run(arguments.case, flags.get("years")), Study()
    changes: dict[str, Any] = {name: flags[name] for name in ("replicates", "years", "seed") if name in flags}
    changes |= _judging(study, flags)
    if "om" in flags:
        changes["oms"] = id_list("--om", flags["om"], available_oms(case, study))
    if "count" in flags:
        oms = available_oms(case, study)
        asked = id_list("--count", flags["count"], oms)
        changes["roles"] = {
            name: oms[name].role if name in oms else "robustness" for name in asked
        } | study.roles
    if "without" in flags:
        changes["noise_off"] = id_list("--without", flags["without"], noise_sources(case))
    cmps = list(study.cmps) or [Cmp(preset=case.default_cmp)]
    if "cmp" in flags:
        named = {cmp.name: cmp for cmp in study.cmps if cmp.name}
        for name in (names := id_list("--cmp", flags["cmp"], own_presets(case))):
            parameters_in(case, named[name].preset if name in named else name)
        cmps = [named.get(name) or Cmp(preset=name) for name in names]
    return case, study.replace(cmps=_with_settings(case, cmps, arguments.set), **changes)


@contextmanager
def progress_bar(label: str, always: bool = False) -> Iterator[Progress]:
    """Shown on a terminal once the work has taken a second; `always` shows it in logs too."""
    shape = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    hidden = False if always else None
    with tqdm(
        total=1.0,
        desc=label,
        bar_format=shape,
        delay=1,
        disable=hidden,
        leave=always,
        mininterval=0.2 if sys.stderr.isatty() else 5,
        file=sys.stderr,
    ) as bar:

        def report(share: float) -> None:
            bar.update(min(max(share - bar.n, 0), 1 - bar.n))

        yield report
