"""Refits XSA or the state-space model to the data of every replicate, at each decision of a simulation."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask
from ..model.fit import Fit
from ..model.fit_inputs import FitInputs
from ..model.fit_settings import StateSpace, Xsa
from .state_space.fitting import covariance_from, fit_state_space, warm_start
from .state_space.laplace import Likelihood, Mode, Name, NoMode
from .state_space.layout import Layout
from .state_space.optimum import Tick, descend
from .state_space.results import tables_at
from .xsa import Analysis, after_updates, converge

_XSA_TOLERANCE = 1e-4
_NLL_TOLERANCE = 0.001  # the fit ends when the negative log likelihood can fall by less than this


class ReplicateData(NamedTuple):
    """The observations, with replicate as their last axis. `inputs` holds what all replicates share."""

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
    """Estimates by (year, age, replicate). They must not be used where a fit `failed`."""

    numbers: Array
    fishing: Array
    failed: Mask


class XsaRefits:
    def __init__(self, settings: Xsa) -> None:
        self._settings = settings

    def __call__(self, data: ReplicateData, tick: Tick) -> ReplicateFits:
        analysis = Analysis(data.inputs, self._settings, data.catch, data.indices)
        updates = self._settings.updates
        with np.errstate(all="ignore"):
            if updates is None:
                survivors, counts = converge(analysis, tick, _XSA_TOLERANCE)
            else:
                survivors = after_updates(analysis, updates, tick)
                counts = np.zeros(1)
            numbers, fishing = analysis.tables(survivors)
        failed = np.isnan(counts) | ~np.isfinite(numbers + fishing).all(axis=(0, 1)) | (not analysis.tunings)
        return ReplicateFits(numbers, fishing, failed)


class _Latest(NamedTuple):
    parameters: dict[Name, float]
    numbers: Array
    fishing: Array

    @classmethod
    def of(cls, fit: Fit) -> "_Latest":
        values = {(parameter.group, parameter.key): parameter.value for parameter in fit.parameters}
        return cls(values, fit.numbers, fit.fishing)


class StateSpaceRefits:
    """Starts each replicate from its own last fit. The Hessian is checked only if that fails."""

    def __init__(self, start: Fit, settings: StateSpace, replicates: int) -> None:
        self._start = start
        self._settings = settings.replace(mortality=())
        self._latest = [_Latest.of(start)] * replicates

    def _continue_from(self, inputs: FitInputs, latest: _Latest, tick: Tick) -> _Latest | None:
        likelihood = Likelihood(Layout(inputs, self._settings))
        covariance = covariance_from(self._start, likelihood)

        def is_done(mode: Mode) -> bool:
            return bool(mode.gradient @ covariance @ mode.gradient / 2 < _NLL_TOLERANCE)

        with suppress(NoMode):
            mode = likelihood.at(*warm_start(likelihood, *latest))
            mode = mode if is_done(mode) else descend(likelihood, mode, covariance, tick, is_done)
            if is_done(mode):
                tables = tables_at(likelihood, mode)
                values = dict(zip(likelihood.names, mode.parameters, strict=True))
                return _Latest(values, tables["numbers"], tables["fishing"])
        return None

    def _fit_from_start(self, inputs: FitInputs, tick: Tick) -> _Latest | None:
        fit = fit_state_space(inputs, self._settings, tick=tick)
        return _Latest.of(fit) if fit.converged else None

    def __call__(self, data: ReplicateData, tick: Tick) -> ReplicateFits:
        estimates = ReplicateFits(
            np.ones_like(data.catch), np.ones_like(data.catch), np.ones(len(self._latest), bool)
        )
        for replicate, latest in enumerate(self._latest):
            tick()
            inputs = data.of_replicate(replicate)
            if found := self._continue_from(inputs, latest, tick) or self._fit_from_start(inputs, tick):
                self._latest[replicate] = found
                estimates.failed[replicate] = False
                estimates.numbers[..., replicate] = found.numbers
                estimates.fishing[..., replicate] = found.fishing
        return estimates
