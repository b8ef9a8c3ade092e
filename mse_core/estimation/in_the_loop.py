"""Either model, as a CMP refits it to every replicate's data at each decision."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask
from ..model.fit import Fit
from ..model.fit_inputs import FitInputs
from ..model.fit_settings import StateSpace, Xsa
from .state_space.fitting import covariance_from, fit_state_space
from .state_space.laplace import Likelihood, Mode, Name, NoMode
from .state_space.layout import Layout
from .state_space.optimum import Tick, descend
from .state_space.results import tables_at
from .state_space.start import warm_start
from .xsa import Analysis, after_updates, converge

_XSA_SETTLED = 1e-4
_NLL_TO_GAIN = 0.001


class ReplicateData(NamedTuple):
    """Each replicate's observations, as a last axis. `inputs` has the rest, which they share."""

    inputs: FitInputs
    catch: Array
    total_catch: Array
    indices: Sequence[Array]

    def of_replicate(self, replicate: int) -> FitInputs:
        surveys = [
            survey.replace(values=index[..., replicate])
            for survey, index in zip(self.inputs.surveys, self.indices, strict=True)
        ]
        total = self.total_catch[:, replicate]
        return self.inputs.replace(catch=self.catch[..., replicate], total_catch=total, surveys=surveys)


class ReplicateFits(NamedTuple):
    """Tables are (year, age, replicate). Where a fit `failed` they mean nothing."""

    numbers: Array
    fishing: Array
    failed: Mask


class XsaRefits:
    def __init__(self, settings: Xsa) -> None:
        self._settings = settings

    def __call__(self, data: ReplicateData, tick: Tick) -> ReplicateFits:
        analysis, updates = (
            Analysis(data.inputs, self._settings, data.catch, data.indices),
            self._settings.updates,
        )
        with np.errstate(all="ignore"):
            if updates is None:
                survivors, counts = converge(analysis, tick, _XSA_SETTLED)
            else:
                survivors, counts = after_updates(analysis, updates, tick), np.zeros(1)
            numbers, fishing = analysis.tables(survivors)
        failed = np.isnan(counts) | ~np.isfinite(numbers + fishing).all(axis=(0, 1)) | (not analysis.tunings)
        return ReplicateFits(numbers, fishing, failed)


class _Latest(NamedTuple):
    parameters: dict[Name, float]
    numbers: Array
    fishing: Array

    @classmethod
    def of(cls, fit: Fit) -> "_Latest":
        return cls({(each.group, each.key): each.value for each in fit.parameters}, fit.numbers, fit.fishing)


class StateSpaceRefits:
    """Each replicate starts from its own last fit. The Hessian is checked only when a fit has to start afresh."""

    def __init__(self, start: Fit, settings: StateSpace, replicates: int) -> None:
        self._start, self._settings = start, settings.replace(mortality=())
        self._latest = [_Latest.of(start)] * replicates

    def _warm(self, inputs: FitInputs, latest: _Latest, tick: Tick) -> _Latest | None:
        likelihood = Likelihood(Layout(inputs, self._settings))
        covariance = covariance_from(self._start, likelihood)

        def is_done(mode: Mode) -> bool:
            return bool(mode.gradient @ covariance @ mode.gradient / 2 < _NLL_TO_GAIN)

        with suppress(NoMode):
            mode = likelihood.at(*warm_start(likelihood, *latest))
            mode = mode if is_done(mode) else descend(likelihood, mode, covariance, tick, is_done)
            if is_done(mode):
                tables, values = (
                    tables_at(likelihood, mode),
                    dict(zip(likelihood.names, mode.parameters, strict=True)),
                )
                return _Latest(values, tables["numbers"], tables["fishing"])
        return None

    def _afresh(self, inputs: FitInputs, tick: Tick) -> _Latest | None:
        fit = fit_state_space(inputs, self._settings, tick=tick)
        return _Latest.of(fit) if fit.converged else None

    def __call__(self, data: ReplicateData, tick: Tick) -> ReplicateFits:
        estimates = ReplicateFits(
            np.ones_like(data.catch), np.ones_like(data.catch), np.ones(len(self._latest), bool)
        )
        for replicate, latest in enumerate(self._latest):
            tick()
            inputs = data.of_replicate(replicate)
            if found := self._warm(inputs, latest, tick) or self._afresh(inputs, tick):
                self._latest[replicate], estimates.failed[replicate] = found, False
                estimates.numbers[..., replicate], estimates.fishing[..., replicate] = (
                    found.numbers,
                    found.fishing,
                )
        return estimates
