"""`make mutate`: runs mutmut on each folder of the science, and prints the share of mutants killed."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from .staging import ROOT, stage

SCRATCH = ROOT / ".mutation"
# A folder's mutants meet only these test files. A survivor has to run them all, so they are few and fast.
TESTS = {
    "dynamics": ("dynamics", "fishing"),
    "estimation": ("estimation", "conditioning"),
    "procedures": ("procedures", "rules"),
    "engine": ("projection", "age_zero"),
    "performance": ("statistics", "captions"),
    "study": ("studies",),
    "search": ("search_answers",),
    "advice": ("response", "advice_answers"),
    "conditioning": ("conditioning", "case_design"),
}
# The tests of these need threads, processes, the published tables or whole case folders, and are too slow.
LEFT_OUT = (
    *("cache", "disk_store", "signals", "waiting", "workers"),
    *("agreement", "harvest_rates", "validation"),
    *("case_checks", "slips"),
)
_FAILED_TEST = 1
_OUT_OF_TIME = -24


def mutate(folder: str, workers: int) -> None:
    """A second run repeats only what a change to the folder or to its tests may have altered."""
    stage(folder, TESTS[folder], LEFT_OUT, SCRATCH / folder)
    command = [sys.executable, "-m", "mutmut", "run", "--max-children", str(workers)]
    one_thread = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    if subprocess.run(command, cwd=SCRATCH / folder, env=os.environ | one_thread).returncode:
        sys.exit(f"mutmut could not finish {folder}.")


def exit_codes(scratch: Path) -> list[int | None]:
    """What the tests returned for each mutant; None for one that has not been tried."""
    records = (json.loads(file.read_text("utf-8")) for file in scratch.glob("mutants/mse_core/*/*.meta"))
    return [code for record in records for code in record["exit_code_by_key"].values()]


def print_table(folders: list[str]) -> None:
    """Only a failed test is a kill. A mutant that ran out of time, or that no test reached, is not."""
    print("\n| Folder | Mutants | Killed | Share | Out of time |\n|---|--:|--:|--:|--:|")
    for folder in folders:
        codes = exit_codes(SCRATCH / folder)
        killed = codes.count(_FAILED_TEST)
        share = "unfinished" if not codes or None in codes else f"{killed / len(codes):.0%}"
        print(f"| {folder} | {len(codes):,} | {killed:,} | {share} | {codes.count(_OUT_OF_TIME)} |")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m mutation", description=__doc__)
    parser.add_argument("folders", nargs="*", help=f"any of {', '.join(TESTS)} (default: all)")
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1, help="mutants tried at once")
    arguments = parser.parse_args()
    if strangers := set(arguments.folders) - set(TESTS):
        parser.error(f"unknown folder {min(strangers)!r}; choose from {', '.join(TESTS)}")
    if arguments.workers < 1:
        parser.error("--workers must be 1 or more")
    folders = arguments.folders or list(TESTS)
    for folder in folders:
        mutate(folder, arguments.workers)
    print_table(folders)


if __name__ == "__main__":
    main()
