"""Runs the benchmarks named on the command line, or all of them, and prints a Markdown table."""

import importlib
import os
import platform
import sys
import tempfile

import numpy as np

from .timing import HEADING

SUITES = (
    "engine",
    "studies",
    "memory",
    "imports",
    "fitting",
    "searches",
    "latency",
    "phone",
    "bystander",
    "previous_release",
)


def main() -> None:
    names = sys.argv[1:] or SUITES
    if not set(names) <= set(SUITES):
        sys.exit(f"The benchmarks are: {', '.join(SUITES)}")
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, numpy {np.__version__}\n"
    )
    print(HEADING)
    for name in names:
        with tempfile.TemporaryDirectory() as cache:
            os.environ["MSE_CACHE_DIR"] = cache
            for finding in importlib.import_module(f"benchmarks.{name}").findings():
                print(finding, flush=True)


if __name__ == "__main__":
    main()
