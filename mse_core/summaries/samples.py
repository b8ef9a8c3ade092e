"""The samples of several OMs, pooled by weight. A large sample is read in parts, to limit memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask
from .quantiles import SortedSample

Sample = Array | list[Callable[[], Array]]
"""An array of (year or 1, replicate), or a list of functions that each return some of its replicates."""


class SamplePart(NamedTuple):
    """Arrays of (OM, year, replicate). A value that is not `counted` is NaN in `values`, and 0 in `filled`."""

    values: Array
    counted: Mask
    filled: Array


def _stack(samples: Iterable[Array]) -> SamplePart:
    values = np.stack(list(samples))
    counted = ~np.isnan(values)
    return SamplePart(values, counted, np.where(counted, values, 0.0))


class PooledSample:
    """The values or events of one statistic, on one OM or several."""

    def __init__(self, samples: Sequence[Sample], weights: Sequence[float]) -> None:
        self._weights = np.array(weights) / sum(weights)
        self._readers = [sample for sample in samples if isinstance(sample, list)]
        self._whole = None if self._readers else _stack(np.asarray(sample) for sample in samples)
        self.size = sum(int(np.count_nonzero(part.counted)) for part in self._parts())
        self.counts = self.sum_by_replicate(lambda part: part.counted)
        self.replicates = len(self.counts)

    def _parts(self) -> Iterator[SamplePart]:
        if self._whole:
            yield self._whole
        for readers in zip(*self._readers, strict=True):
            yield _stack(read() for read in readers)

    def sum_by_replicate(self, function: Callable[[SamplePart], np.ndarray]) -> Array:
        """Return the function's result for each replicate: summed over years, and averaged over OMs."""
        return np.concatenate([self._weights @ function(part).sum(axis=1) for part in self._parts()])

    def means_over_oms(self) -> Iterator[tuple[Array, Array]]:
        """Yield the values and the counts of each part as (year, replicate), averaged over OMs."""
        for part in self._parts():
            # A matrix product is slower here, because it has to start threads.
            yield (
                np.einsum("o,oyr->yr", self._weights, part.filled),
                np.einsum("o,oyr->yr", self._weights, part.counted),
            )

    def sum_by_year(self, function: Callable[[Array, Array], Array]) -> Array:
        """Apply the function to what `means_over_oms` yields, and return its sum over replicates."""
        return np.sum([function(*part).sum(axis=1) for part in self.means_over_oms()], axis=0)

    def sorted(self) -> SortedSample:
        """Return all the counted values in order, each with the weight of its OM."""
        om_weights = self._weights[:, None, None]
        values = np.empty(self.size)
        weights = np.empty(self.size) if len(set(self._weights)) > 1 else None
        end = 0
        for part in self._parts():
            counted = part.counted & (om_weights > 0)
            start = end
            end += int(np.count_nonzero(counted))
            values[start:end] = part.values[counted]
            if weights is not None:
                weights[start:end] = np.broadcast_to(om_weights, counted.shape)[counted]
        return SortedSample(values[:end], None if weights is None else weights[:end])
