"""The most memory that `mse run` ever holds, each run in a process of its own."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from mse_core import load_case

from .harness import ROOT
from .timing import Finding


def _peak_megabytes(*arguments: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "mse_core", "run", *arguments, "--out", out]
        process = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def findings() -> Iterator[Finding]:
    variants = [
        name for name, preset in load_case("sardine").cmps.items() if preset.procedure.endswith("fraction")
    ]
    sardine = _peak_megabytes("sardine", "--cmp", ",".join(variants))
    yield Finding(f"Peak memory, {len(variants)} sardine CMPs", sardine, " MB", "<= 1000")
    halibut = _peak_megabytes("halibut-2023", "--replicates", "100000")
    yield Finding("Peak memory, 100,000 halibut replicates", halibut, " MB", "<= 1000")
