"""Keeps a run that is too large for memory in a temporary file, in parts of so many replicates."""

import tempfile
import threading
import weakref
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .loop import Progress, Simulation, simulate_range
from .random_streams import BLOCK

# In replicate-years. Neither depends on the OM, so the runs of one study have the same parts.
LARGEST_IN_MEMORY = 2_000_000
_PART = 400_000
_VALUE_BYTES = 4


class _Variables(Mapping[str, Array]):
    """Reads each only when it is asked for."""

    def __init__(self, names: Collection[str], read: Callable[[str], Array]) -> None:
        self._names, self._read = names, read

    def __getitem__(self, variable: str) -> Array:
        return self._read(variable)

    def __contains__(self, variable: object) -> bool:
        return variable in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class _File:
    """Holds (part, variable, year, replicate), and is deleted once nothing refers to it."""

    def __init__(self, simulation: Simulation, progress: Progress) -> None:
        self.years, self.replicates = len(simulation.timeline.years), simulation.replicates
        self.places = {name: place for place, name in enumerate(simulation.variables)}
        size = max(_PART // self.years // BLOCK, 1) * BLOCK
        self.parts = [
            range(first, min(first + size, self.replicates)) for first in range(0, self.replicates, size)
        ]
        self._lock = threading.Lock()
        try:
            self._file = tempfile.TemporaryFile(prefix="mse-run-", buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            for part in self.parts:
                for values in simulate_range(simulation, part, progress).values():
                    values.tofile(self._file)
        except OSError as error:
            gigabytes = _VALUE_BYTES * len(self.places) * self.years * self.replicates / 1e9
            raise InputError(
                f"A run this large needs {gigabytes:.1f} GB in the temporary folder (TMPDIR), and could not be "
                f"written: {error.strerror or error}. Make room, or use fewer replicates or years."
            ) from None

    def read(self, variable: str, steps: range, part: range) -> Array:
        row = self.places[variable] * self.years + steps.start
        with self._lock:
            self._file.seek(_VALUE_BYTES * (part.start * len(self.places) * self.years + row * len(part)))
            values = np.fromfile(self._file, np.float32, len(steps) * len(part))
        return values.reshape(len(steps), len(part))

    def in_years(self, variable: str, steps: range) -> Array:
        values: Array = np.empty((len(steps), self.replicates), np.float32)
        for part in self.parts:
            values[:, part.start : part.stop] = self.read(variable, steps, part)
        values.flags.writeable = False
        return values


class DiskBackedRun(_Variables):
    """Each variable by (year, replicate), as `simulate` gives them."""

    def __init__(self, simulation: Simulation, progress: Progress) -> None:
        file = self._file = _File(simulation, progress)
        self.parts = file.parts
        super().__init__(file.places, partial(file.in_years, steps=range(file.years)))

    def by_replicates(self) -> list[Mapping[str, Array]]:
        """All the years, of some replicates at a time."""
        file = self._file
        return [
            _Variables(file.places, partial(file.read, steps=range(file.years), part=part))
            for part in file.parts
        ]

    def by_years(self) -> list[Mapping[str, Array]]:
        """All the replicates, in some years at a time."""
        file = self._file
        steps, count = range(file.years), max(LARGEST_IN_MEMORY // file.replicates, 1)
        spans = (steps[first : first + count] for first in steps[::count])
        return [_Variables(file.places, partial(file.in_years, steps=span)) for span in spans]
