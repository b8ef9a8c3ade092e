"""Random streams keyed by seed, source and block of replicates.

Every CMP and OM therefore gets the same random numbers. Those of a replicate do not depend on how many replicates
or years are run, or on which worker runs them.
"""

import hashlib
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from ..arrays import Array

BLOCK = 100
_CACHE_BYTES = 128 * 2**20
_cache: LRUCache[Any, Array] = LRUCache(_CACHE_BYTES, getsizeof=lambda array: array.nbytes)
_cache_lock = threading.Lock()


def _hashable(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, tuple):
        return tuple(map(_hashable, value))
    return _hashable(tuple(value.items())) if isinstance(value, dict) else value


def cached_array(make: Callable[..., Array]) -> Callable[..., Array]:
    """Keep a function's arrays between runs. Drawing random numbers takes longer than the loop that uses them."""

    def make_read_only(*arguments: Any) -> Array:
        array = make(*arguments)
        array.flags.writeable = False
        return array

    return cached(_cache, key=lambda *arguments: (make, _hashable(arguments)), lock=_cache_lock)(
        make_read_only
    )


class RandomStreams(NamedTuple):
    """The random numbers of replicates `first` to `first + replicates - 1`."""

    seed: int
    years: int
    first: int
    replicates: int

    def normal(self, source: str, width: int = 1) -> Array:
        """Return standard normal values, by (year, width, replicate)."""
        return self._fill(source, width, np.random.Generator.standard_normal)

    def uniform(self, source: str) -> Array:
        """Return uniform values on [0, 1), by (year, replicate)."""
        return self._fill(source, 1, np.random.Generator.random)[:, 0]

    def _fill(self, source: str, width: int, sample: Callable[..., Array]) -> Array:
        source_key = int.from_bytes(hashlib.sha256(source.encode()).digest()[:8])
        values = np.empty((self.years, width, self.replicates))
        end = self.first + self.replicates
        for start in range(self.first - self.first % BLOCK, end, BLOCK):
            key = np.random.SeedSequence(self.seed, spawn_key=(source_key, start // BLOCK))
            block = sample(np.random.default_rng(key), (self.years, width, BLOCK))
            low = max(start, self.first)
            high = min(start + BLOCK, end)
            values[..., low - self.first : high - self.first] = block[..., low - start : high - start]
        return values
