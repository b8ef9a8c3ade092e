"""`make mutate`: runs mutmut on each folder of the science, and prints the share of mutants killed."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from .staging import ROOT, stage

SCRATCH = ROOT / ".mutation"
FOLDERS = (
    *("summaries", "dynamics", "estimation", "procedures", "engine"),
    *("performance", "study", "search", "advice", "conditioning"),
)
# Only slow tests reach these modules, because they need other processes or the published tables.
LEFT_OUT = ("parallel", "harvest_rates", "validation")
_FAILED_TEST = 1
_OUT_OF_TIME = -24


def mutate(folder: str, workers: int) -> None:
    """Run mutmut on a folder. A second run repeats only what changes to the folder or its tests affect."""
    stage(folder, LEFT_OUT, SCRATCH / folder)
    command = [sys.executable, "-m", "mutmut", "run", "--max-children", str(workers)]
    one_thread = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    if subprocess.run(command, cwd=SCRATCH / folder, env=os.environ | one_thread).returncode:
        sys.exit(f"mutmut could not finish {folder}.")


def exit_codes(scratch: Path) -> list[int | None]:
    """Return the tests' exit code for each mutant, or None for one that has not been tried."""
    records = (json.loads(file.read_text("utf-8")) for file in scratch.glob("mutants/mse_core/**/*.meta"))
    return [code for record in records for code in record["exit_code_by_key"].values()]


def print_table(folders: list[str]) -> None:
    """Print the share of mutants that made a test fail. One that ran out of time does not count as killed."""
    print("\n| Folder | Mutants | Killed | Share | Out of time |\n|---|--:|--:|--:|--:|")
    for folder in folders:
        codes = exit_codes(SCRATCH / folder)
        killed = codes.count(_FAILED_TEST)
        share = "unfinished" if not codes or None in codes else f"{killed / len(codes):.0%}"
        print(f"| {folder} | {len(codes):,} | {killed:,} | {share} | {codes.count(_OUT_OF_TIME)} |")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m mutation", description=__doc__)
    parser.add_argument("folders", nargs="*", help=f"any of {', '.join(FOLDERS)} (default: all)")
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1, help="mutants tried at once")
    arguments = parser.parse_args()
    if unknown := set(arguments.folders) - set(FOLDERS):
        parser.error(f"unknown folder {min(unknown)!r}; choose from {', '.join(FOLDERS)}")
    if arguments.workers < 1:
        parser.error("--workers must be 1 or more")
    folders = arguments.folders or list(FOLDERS)
    for folder in folders:
        mutate(folder, arguments.workers)
    print_table(folders)


if __name__ == "__main__":
    main()
