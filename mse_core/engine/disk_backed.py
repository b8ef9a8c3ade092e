"""Stores a run that is too large for memory in a temporary file. It is simulated in parts, by replicate."""

import tempfile
import threading
import weakref
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .deviates import BLOCK
from .loop import Progress, Simulation, simulate_range

# In replicate-years. Neither depends on the OM, so all the runs of a study have the same parts.
LARGEST_IN_MEMORY = 2_000_000
_PART = 400_000
_VALUE_BYTES = 4


class _File:
    """Holds values by (part, variable, year, replicate). It is deleted when nothing refers to it."""

    def __init__(self, simulation: Simulation, progress: Progress) -> None:
        replicates = range(simulation.replicates)
        self.years = len(simulation.timeline.years)
        self.positions = {name: position for position, name in enumerate(simulation.variables)}
        size = max(_PART // self.years // BLOCK, 1) * BLOCK
        self.parts = [replicates[first : first + size] for first in replicates[::size]]
        self._lock = threading.Lock()
        try:
            self._file = tempfile.TemporaryFile(prefix="mse-run-", buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            for part in self.parts:
                for values in simulate_range(simulation, part, progress).values():
                    values.tofile(self._file)
        except OSError as error:
            gigabytes = _VALUE_BYTES * len(self.positions) * self.years * len(replicates) / 1e9
            raise InputError(
                f"A run this large needs {gigabytes:.1f} GB in the temporary folder (TMPDIR), and could not be "
                f"written: {error.strerror or error}. Free some disk space, or use fewer replicates or years.",
                code="cannot-write",
            ) from None

    def read(self, variable: str, steps: range, part: range) -> Array:
        row = self.positions[variable] * self.years + steps.start
        with self._lock:
            self._file.seek(_VALUE_BYTES * (part.start * len(self.positions) * self.years + row * len(part)))
            values = np.fromfile(self._file, np.float32, len(steps) * len(part))
        return values.reshape(len(steps), len(part))


@dataclass(eq=False)
class _Window(Mapping[str, Array]):
    """Some years and some parts of a run. Each variable is read from the file when it is asked for."""

    _file: _File
    steps: range
    parts: list[range]

    def __getitem__(self, variable: str) -> Array:
        first = self.parts[0].start
        values: Array = np.empty((len(self.steps), self.parts[-1].stop - first), np.float32)
        for part in self.parts:
            values[:, part.start - first : part.stop - first] = self._file.read(variable, self.steps, part)
        values.flags.writeable = False
        return values

    def __contains__(self, variable: object) -> bool:
        return variable in self._file.positions

    def __iter__(self) -> Iterator[str]:
        return iter(self._file.positions)

    def __len__(self) -> int:
        return len(self._file.positions)


class DiskBackedRun(_Window):
    """Each variable by (year, replicate), as `simulate` gives them."""

    def __init__(self, simulation: Simulation, progress: Progress) -> None:
        file = _File(simulation, progress)
        super().__init__(file, range(file.years), file.parts)

    def by_replicates(self) -> list[Mapping[str, Array]]:
        """Split the run into pieces that have all the years, and some of the replicates."""
        return [_Window(self._file, self.steps, [part]) for part in self.parts]

    def by_years(self) -> list[Mapping[str, Array]]:
        """Split the run into pieces that have all the replicates, and some of the years."""
        count = max(LARGEST_IN_MEMORY // self.parts[-1].stop, 1)
        return [
            _Window(self._file, self.steps[first : first + count], self.parts)
            for first in self.steps[::count]
        ]
