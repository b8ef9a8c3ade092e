"""Sixty clients against release 1.0, and then a hundred with many seeds, a search and a fit."""

import argparse
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from tests.support.server import Server

from .release import release_server
from .room import FAULTS, Visitor, assessor, check_answers, delegate, fill_room, searcher
from .timing import HEADING, Finding, compared

_SEEDS = 25
_LEVEL_GROWTH = 1.05  # from the third quarter of the run to the last


def _delegates(count: int, seeds: int) -> list[Visitor]:
    return [partial(delegate, number, seeds) for number in range(count)]


def _against_the_release(folder: Path, seconds: int) -> Iterator[Finding]:
    visitors = [*_delegates(60, seeds=1), searcher]
    servers = (Server(folder / "today"), release_server(folder / "release"))
    today, release = (fill_room(server, visitors, seconds / 2) for server in servers)
    yield from compared("Wait with 60 clients over the release's", today.waits, release.waits, "<= 0.333")
    counts = f"{len(today.waits):,} against {len(release.waits):,}"
    yield Finding("Updates answered", len(today.waits) / len(release.waits), "×", "", counts)


def _a_hundred(folder: Path, seconds: int) -> Iterator[Finding]:
    log = fill_room(Server(folder / "hundred"), [*_delegates(100, _SEEDS), searcher, assessor], seconds)
    check_answers(log, folder / "quiet")
    counts = Counter(log.events)
    tally = ", ".join(f"{name} {count:,}" for name, count in counts.items())
    faults = sum(counts[fault] for fault in FAULTS)
    yield Finding("Faults with 100 clients", faults, "", "<= 0", f"updates {len(log.waits):,}, {tally}")
    median, slow = 1000 * np.percentile(log.waits, (50, 95))
    yield Finding("Their median wait", median, " ms", "", f"95th percentile {slow:,.0f} ms")
    peaks = [quarter.max() for quarter in np.array_split(log.megabytes, 4)]
    by_quarter = ", ".join(f"{peak:,.0f}" for peak in peaks)
    yield Finding(
        "Peak memory of all the processes", max(peaks), " MB", "<= 2000", f"by quarter: {by_quarter}"
    )
    yield Finding("The last quarter's over the third's", peaks[3] / peaks[2], "×", f"<= {_LEVEL_GROWTH}")


_PARTS = {"sixty": _against_the_release, "hundred": _a_hundred}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=_PARTS)
    parser.add_argument("--seconds", type=int, default=120, help="of each part, from 10 to 600")
    arguments = parser.parse_args()
    if not 10 <= arguments.seconds <= 600:
        parser.error("--seconds must be from 10 to 600")
    print(HEADING)
    all_met = True
    with tempfile.TemporaryDirectory() as folder:
        for name in [arguments.only] if arguments.only else _PARTS:
            for finding in _PARTS[name](Path(folder), arguments.seconds):
                print(finding, flush=True)
                all_met &= finding.is_met
    return int(not all_met)


if __name__ == "__main__":
    sys.exit(main())
