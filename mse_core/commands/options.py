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

from ..diagnostics import Diagnostic, warning
from ..engine.loop import Progress
from ..errors import InputError, shorten, unknown, warn
from ..formats.case_folder import CASE_FILE, case_folder, list_cases, load_case_to_run
from ..formats.studies import (
    RunRecord,
    StudyFile,
    folder_of_case,
    load_case_of,
    plugin_digest,
    read_study_file,
    record_of,
)
from ..model.case import Case
from ..model.study import Cmp, CriterionEdit, Study
from ..performance.criteria import criteria_sets
from ..performance.standard import STANDARD
from ..procedures.parameters import Parameter
from ..procedures.registry import RULE_TYPES
from ..reports.result_folder import ResultFolder
from ..study.candidates import own_presets, parameters_in, preset_of
from ..study.plan import Plan
from ..study.runs import mark_cacheable
from ..study.scenarios import available_oms, noise_sources
from ..typed_numbers import NumberBox
from . import add_list_flag

_CRITERIA_OF_CASE = "case"


def add_case(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help="a built-in case's id, a case folder, or a study file")
    parser.add_argument(
        "--cmp",
        metavar="IDS",
        action="append",
        help="CMPs, or their names in a study file, comma-separated, or 'all' (default: the case's)",
    )
    add_list_flag(parser, "--set", "NAME=VALUE", "change CMP parameters", default=[])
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
        "--count", metavar="IDS", action="append", help="count these OMs in verdicts, although not validated"
    )
    parser.add_argument(
        "--replicates", metavar="N", type=int, help="replicates of each run (default: the case's)"
    )
    parser.add_argument(
        "--years", metavar="N", type=int, help="years simulated, including those that are not scored"
    )
    parser.add_argument("--seed", metavar="N", type=int, help="seed of the random numbers (default: 1)")
    parser.add_argument(
        "--without", metavar="SOURCES", action="append", help="sources of noise to switch off, or 'all'"
    )
    parser.add_argument(
        "--statistics", metavar="IDS", action="append", help="standard statistics to report too, or 'all'"
    )
    parser.add_argument(
        "--criteria-set",
        metavar="NAME",
        help=f"a standard set of criteria: {', '.join(criteria_sets())}; or '{_CRITERIA_OF_CASE}' for the case's",
    )
    add_list_flag(parser, "--limit", "ID=VALUE", "set the limits of criteria; a probability is from 0 to 1")


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers", metavar="N", type=int, help="local processes (default: one for each core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")


def load_plugins(files: Sequence[Path]) -> None:
    """Run each Python file, so that it registers its rules."""
    before = list(RULE_TYPES.values())
    source: dict[str, Path] = {}
    for file in files:
        earlier = dict(RULE_TYPES)
        if not file.is_file():
            raise InputError(f"--plugin: there is no file {file}.", code="no-such-file")
        try:
            runpy.run_path(str(file), run_name="mse_plugin")
        except InputError:
            raise
        except Exception as error:
            message = f"--plugin: {file} failed with {type(error).__name__}: {error}"
            raise InputError(message, code="plugin-failed") from None
        for name in (name for name, kind in RULE_TYPES.items() if kind is not earlier.get(name)):
            if name in source and not source[name].samefile(file):
                template = "{first} and {last} both add '{name}'. Only the one in {last} is used."
                first = str(source[name])
                warn(
                    [warning("repeated-plugin", template, "--plugin", first=first, last=str(file), name=name)]
                )
            source[name] = file
    for kind in RULE_TYPES.values():
        if kind not in before:
            mark_cacheable(kind.rule)


def id_list(flag: str, texts: Sequence[str], everything: Iterable[str]) -> list[str]:
    """Return the ids in all the uses of a flag. Each text is a comma-separated list, or "all"."""
    lists = (everything if text == "all" else text.split(",") for text in texts)
    names = list(dict.fromkeys(name.strip() for names in lists for name in names if name.strip()))
    if not names:
        raise InputError(f"{flag} is empty. Allowed: all, {', '.join(everything)}.", code="empty-list")
    return names


def _assignments(flag: str, texts: Sequence[str], form: str) -> Iterator[tuple[str, str]]:
    """Yield the name and the value in each text such as gamma=0.2. `form` describes that in the error."""
    seen: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise InputError(f"{flag} takes {form}, not {shorten(text)}.", code="not-an-assignment")
        if seen.setdefault(name, value) != value:
            template = "{flag} gives {name} more than once, and only the last is used."
            warn([warning("repeated-setting", template, flag=flag, name=name)])
        yield name, value


def _read_setting(parameter: Parameter, text: str) -> float | None:
    """Read a number as Python does, since scripts rely on that. If that fails, read it as the pages do."""
    try:
        value = parameter.check(text)
    except InputError as refusal:
        box = parameter.box._replace(label=parameter.name, percent=False)
        try:
            return parameter.check(box.read(text))
        except InputError:
            raise refusal from None
    if value and text.endswith(".000") and value < 1000 and 1000 * value <= parameter.high:
        template = "--set {name}={text} is read as {value:g}. For {large:,g}, write {large:g}."
        large = 1000 * value
        warn(
            [warning("ambiguous-number", template, name=parameter.name, text=text, value=value, large=large)]
        )
    return value


def _chosen_cmps(case: Case, study: Study, flags: Mapping[str, Any]) -> list[Cmp]:
    """Return the CMPs that --cmp chooses. Each setting of --set goes to those that have its parameter."""
    cmps = list(study.cmps) or [Cmp(preset=case.default_cmp)]
    if "cmp" in flags:
        named = {cmp.name: cmp for cmp in study.cmps if cmp.name}
        names = id_list("--cmp", flags["cmp"], own_presets(case))
        for name in names:
            preset_of(case, named.get(name, name))  # for its error, which lists the choices
        cmps = [named.get(name) or Cmp(preset=name) for name in names]
    parameters = [parameters_in(case, cmp) for cmp in cmps]
    allowed = dict.fromkeys(name for own in parameters for name in own)
    for name, text in _assignments("--set", flags["set"], "NAME=VALUE, such as gamma=0.2"):
        if name not in allowed:
            raise unknown(f"parameter of {', '.join(cmp.preset for cmp in cmps)}:", name, allowed)
        for position, (cmp, own) in enumerate(zip(cmps, parameters, strict=True)):
            if name in own:
                cmps[position] = cmp.replace(settings=cmp.settings | {name: _read_setting(own[name], text)})
    return cmps


def _criteria_changes(study: Study, flags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the changes that the flags make to a study's statistics and criteria."""
    criteria = dict(study.criteria)
    for name, text in _assignments("--limit", flags.get("limit", ()), "ID=VALUE, such as ices_prob3=0.05"):
        limit = NumberBox(f"--limit {name}").read_stored(text)
        criteria[name] = criteria.get(name, CriterionEdit()).replace(limit=limit)
    changes: dict[str, Any] = {"criteria": criteria}
    if "statistics" in flags:
        added = {criterion.id for criterion in study.added_criteria}
        asked = id_list("--statistics", flags["statistics"], [name for name in STANDARD if name not in added])
        changes["statistics"] = list(dict.fromkeys([*study.statistics, *asked]))
    if "criteria_set" in flags:
        name = flags["criteria_set"]
        if name not in (allowed := [*criteria_sets(), _CRITERIA_OF_CASE]):
            raise unknown("--criteria-set", name, allowed)
        changes["criteria_set"] = None if name == _CRITERIA_OF_CASE else name
    return changes


def study_file_in(arguments: argparse.Namespace) -> StudyFile | None:
    """Read the study file that the command was given. Return None if it was given a case."""
    source = Path(arguments.case)
    is_file = source.suffix == ".toml" or os.path.isfile(source)  # noqa: PTH113
    is_study = is_file and source.name != CASE_FILE and arguments.case not in list_cases()
    return read_study_file(source) if is_study else None


def result_folder(arguments: argparse.Namespace, plan: Plan, **details: Any) -> ResultFolder:
    """Return the folder that --out names. `details` are more fields of its RunRecord."""
    stored = study_file_in(arguments)
    given = Path(arguments.case)
    folder = folder_of_case(stored, given) if stored else case_folder(arguments.case)
    record = record_of(
        plan.case,
        plugins=[file.as_posix() for file in arguments.plugin],
        plugin_digests=[plugin_digest(file) for file in arguments.plugin],
        **details,
    )
    return ResultFolder(arguments.out, plan, record, folder, given)


def _check_plugins(study_file: str, record: RunRecord, files: Sequence[Path]) -> Iterator[Diagnostic]:
    """Compare the plugins of a recorded run with those given. A study file never loads a plugin by itself."""
    if record.plugins and not files:
        flags = " ".join(f"--plugin {shorten(file, 200)}" for file in record.plugins)
        template = "{file} was run with {flags}. Add that if its CMPs need it."
        yield warning("plugin-not-given", template, file=study_file, flags=flags)
        return
    digests = {plugin_digest(file) for file in files}
    template = "the plugin {name} has changed since this run, or is not among those given, so the results may differ."
    for name, digest in zip(record.plugins, record.plugin_digests, strict=False):
        if digest not in digests:
            yield warning("plugin-changed", template, study_file, name=shorten(name, 200))


def study_from(arguments: argparse.Namespace) -> tuple[Case, Study]:
    """Load the case or the study file that the command was given, and apply the flags to its study."""
    flags = {name: value for name, value in vars(arguments).items() if value is not None}
    stored = study_file_in(arguments)
    load_plugins(arguments.plugin)
    if stored:
        if stored.record:
            warn(_check_plugins(arguments.case, stored.record, arguments.plugin))
        case = load_case_of(stored, Path(arguments.case), flags.get("years"))
    else:
        case = load_case_to_run(arguments.case, flags.get("years"))
    study = stored.study if stored else Study()
    changes: dict[str, Any] = {name: flags[name] for name in ("replicates", "years", "seed") if name in flags}
    changes |= _criteria_changes(study, flags)
    if "om" in flags:
        changes["oms"] = id_list("--om", flags["om"], available_oms(case, study))
    if "count" in flags:
        oms = available_oms(case, study)
        counted = id_list("--count", flags["count"], oms)
        # Plan refuses an id that is not an OM's.
        changes["roles"] = {
            name: oms[name].role if name in oms else "robustness" for name in counted
        } | study.roles
    if "without" in flags:
        changes["noise_off"] = id_list("--without", flags["without"], noise_sources(case))
    return case, study.replace(cmps=_chosen_cmps(case, study, flags), **changes)


@contextmanager
def progress_bar(label: str, always: bool = False) -> Iterator[Progress]:
    """Show progress on a terminal, once the work has taken a second. With `always`, show it in logs too."""
    shape = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(
        total=1.0,
        desc=label,
        bar_format=shape,
        delay=1,
        disable=False if always else None,
        leave=always,
        mininterval=0.2 if sys.stderr.isatty() else 5,
        file=sys.stderr,
    ) as bar:

        def report(share: float) -> None:
            bar.update(min(max(share - bar.n, 0), 1 - bar.n))

        yield report
