"""Saves results in a folder, or compares today's results with those that were saved."""

import argparse
import io
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

import mse_core

from . import cases, records, rules, stocks, studies
from .items import Item, recorded

_SUFFIX = ".json.gz"


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.regression", description=__doc__)
    add = parser.add_argument
    add("action", choices=("save", "compare"))
    add("folder", type=Path)
    add("--only", action="append", metavar="PATTERN", help="a group, or items such as 'rules/*/max_tac'")
    add("--words", action="store_true", help="count changes of wording as differences too")
    add("--tolerance", type=float, default=records.TOLERANCE, help="the relative difference that is allowed")
    add("--shared", type=Path, default=Path(__file__).parents[3] / "shared", help="the folder of real stocks")
    return parser.parse_args()


def _is_chosen(name: str, patterns: list[str] | None) -> bool:
    return any(fnmatchcase(name, each) or fnmatchcase(name, f"{each}/*") for each in patterns or ["*"])


def _computed(compute: Callable[[], Any]) -> records.Record:
    with redirect_stdout(io.StringIO()):
        return recorded(compute)


def _save(name: str, compute: Callable[[], Any], options: argparse.Namespace) -> bool:
    records.write(options.folder / f"{name}{_SUFFIX}", _computed(compute))
    return True


def _compare(name: str, compute: Callable[[], Any], options: argparse.Namespace) -> bool:
    """Prints the differences of one item, and says whether it is unchanged."""
    file = options.folder / f"{name}{_SUFFIX}"
    if not file.is_file():
        print(f"{name}: nothing was saved for this item")
        return False
    is_same = True
    for each in records.differences(records.read(file), _computed(compute), options.tolerance):
        if each.kind == "remark":
            print(f"Remark: {name}: {each}")
        elif each.kind != "words" or options.words:
            print(f"{name}: {each}")
            is_same = False
    return is_same


def _failures(group: str, chosen: dict[str, Callable[[], Any]], options: argparse.Namespace) -> int:
    """Saves or compares the items of one group, and counts those that differ or stop with an error."""
    action, failures = _save if options.action == "save" else _compare, 0
    for name, compute in chosen.items():
        try:
            failures += not action(name, compute, options)
        except Exception as error:  # the other items can still be checked
            print(f"{name}: stopped with {type(error).__name__}: {error}")
            failures += 1
    if options.action == "compare":
        for file in sorted((options.folder / group).rglob(f"*{_SUFFIX}")):
            name = file.relative_to(options.folder).as_posix().removesuffix(_SUFFIX)
            if name not in chosen and _is_chosen(name, options.only):
                print(f"{name}: this item was saved, and no longer exists")
                failures += 1
    return failures


def main() -> int:
    """Returns 0 if all is the same, 1 if anything differs, and 2 if no item was chosen."""
    options = _arguments()
    groups: dict[str, Callable[[], Iterator[Item]]] = {
        "cases": cases.items,
        "rules": rules.items,
        "studies": studies.items,
    }
    if (real := options.shared / "stocks").is_dir():
        groups |= {"imports": partial(stocks.imports, real), "fits": partial(stocks.fits, real)}
    else:
        print(f"The imports and fits are skipped, because there is no {real}. See --shared.")
    print(f"Running {Path(mse_core.__file__).parent}", flush=True)
    count = failures = 0
    # An empty cache makes sure that every result is computed again.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as private:
        os.environ.update(MSE_CACHE_DIR=f"{private}/cache", MSE_DATA_DIR=f"{private}/data")
        for group, items in groups.items():
            named = ((f"{group}/{name}", compute) for name, compute in items())
            if chosen := {name: compute for name, compute in named if _is_chosen(name, options.only)}:
                start = time.perf_counter()
                failed = _failures(group, chosen, options)
                seconds = time.perf_counter() - start
                print(f"{group}: {len(chosen)} items, {failed} failed, {seconds:.0f} s", flush=True)
                count, failures = count + len(chosen), failures + failed
    if not count:
        print("No item has a name that matches --only.")
        return 2
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
