"""A fitted assessment, with all that is needed to show it, to build an OM from it, and to refit it."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, InstanceOf, model_serializer, model_validator

from ..arrays import Array
from ..diagnostics import Diagnostic, Severity, stored_text, texts
from .base import FrozenModel, Id, Name, Year
from .fit_inputs import ArrayModel, FitInputs, Numbers, require_shape
from .fit_settings import Settings, StateSpace
from .stock import AgeRange

SERIES = ("recruits", "ssb", "fbar")
BASE = "base"
_MOST_CORRELATION = 0.95
_STORED_SEVERITIES: dict[str, Severity] = {"notes": "note", "warnings": "warning", "unused": "unused"}


class ParameterEstimate(FrozenModel):
    """A parameter on the scale that it is fitted on. A parameter at its limit has no standard error."""

    group: str
    key: int
    label: str
    value: float
    se: float | None


class MortalityEstimate(FrozenModel):
    """The mean M of some years and ages: its prior, its posterior mode, and the value that the fit `used`."""

    years: tuple[Year, Year]
    ages: AgeRange
    prior_median: float
    prior_sd: float  # of its logarithm
    mode: float
    sd: float
    used: float | None = None  # None if it only gave a later step its prior


class ObservationFit(ArrayModel):
    """The fit to the catch or to one survey. Tables have the shape of its observations, and `sd` is by age."""

    predicted: Numbers
    residuals: Numbers  # log(observed / predicted), over the sd
    sd: Numbers

    @property
    def age_correlation(self) -> float:
        """Return the correlation of neighbouring ages' residuals. A simulated total is too precise without it."""
        younger = self.residuals[:, :-1]
        older = self.residuals[:, 1:]
        both = ~np.isnan(younger + older)
        scale = np.sqrt(np.sum(younger[both] ** 2) * np.sum(older[both] ** 2))
        return float(np.clip(younger[both] @ older[both] / scale, 0, _MOST_CORRELATION)) if scale else 0.0


class StandardErrors(ArrayModel):
    """Standard errors of logarithms, which allow for the error in the parameters."""

    numbers: Numbers
    fishing: Numbers
    ssb: Numbers
    fbar: Numbers
    last_numbers: Numbers  # the covariance of the last year's
    parameters: Numbers  # their covariance; 0 for those at a limit


class Peel(ArrayModel):
    """The same model, fitted to data that end earlier. Its series are empty if that fit failed."""

    last_year: Year
    recruits: Numbers
    ssb: Numbers
    fbar: Numbers


class _WithDiagnostics(ArrayModel):
    """A model whose diagnostics are stored as lists of text: the `_LISTS`, after the key `_LISTS_AFTER`.

    The order of the keys must not change, because a stored study identifies its case by a hash of them.
    """

    _LISTS: ClassVar[tuple[str, ...]]
    _LISTS_AFTER: ClassVar[str]
    diagnostics: tuple[InstanceOf[Diagnostic], ...] = Field(default=(), exclude=True)

    @property
    def warnings(self) -> list[str]:
        return texts(self.diagnostics, "warning")

    @model_serializer(mode="wrap")
    def _with_stored_text(self, dump: Any) -> dict[str, Any]:
        stored = {}
        for key, value in dump(self).items():
            stored[key] = value
            if key == self._LISTS_AFTER:
                stored |= {name: getattr(self, name) for name in self._LISTS}
        return stored

    @model_validator(mode="before")
    @classmethod
    def _from_stored_text(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = dict(data)
        for key, severity in _STORED_SEVERITIES.items():
            if isinstance(data.get(key), list | tuple):
                stored = [stored_text("stored-with-fit", severity, str(text)) for text in data.pop(key)]
                data["diagnostics"] = (*data.get("diagnostics", ()), *stored)
        return data


class Fit(_WithDiagnostics):
    """One fit of an assessment model. Tables are (year, age). `problem` is empty if the fit has converged.

    `natural_mortality` is as fitted. `nll` is the negative log-likelihood with any priors, and `data_nll` without.
    `process` holds the process errors of log numbers, and `process_sd` their standard deviation at age. For XSA,
    `change` is the largest relative change in numbers that further updates would make.
    """

    _LISTS = ("warnings",)
    _LISTS_AFTER = "problem"

    name: Name = "Base case"
    assumes: str = ""
    inputs: FitInputs
    settings: Settings
    problem: str = ""
    numbers: Numbers
    fishing: Numbers
    natural_mortality: Numbers
    catch: ObservationFit | None = None
    surveys: tuple[ObservationFit, ...] = ()
    retrospective: tuple[Peel, ...] = ()

    nll: float | None = None
    data_nll: float | None = None
    parameter_count: int = 0
    max_gradient: float | None = None
    parameters: tuple[ParameterEstimate, ...] = ()
    errors: StandardErrors | None = None
    process: Numbers | None = None
    process_sd: Numbers | None = None
    mortality: tuple[MortalityEstimate, ...] = ()

    updates: int | None = None
    change: float | None = None

    @property
    def converged(self) -> bool:
        return not self.problem

    @property
    def aic(self) -> float | None:
        return None if self.data_nll is None else 2 * self.data_nll + 2 * self.parameter_count

    @property
    def recruits(self) -> Array:
        return self.numbers[:, 0]

    @property
    def ssb_at_age(self) -> Array:
        given = self.inputs
        before = given.f_before_spawning * self.fishing + given.m_before_spawning * self.natural_mortality
        return self.numbers * np.exp(-before) * given.maturity * given.weight

    @property
    def ssb(self) -> Array:
        return self.ssb_at_age.sum(axis=1)

    @property
    def fbar(self) -> Array:
        return self.fishing[:, self.inputs.fbar_columns].mean(axis=1)

    def log_se(self, series: str) -> Array | None:
        """Return the standard error of the log of recruits, ssb or fbar, by year. XSA has none."""
        if self.errors is None:
            return None
        return self.errors.numbers[:, 0] if series == "recruits" else getattr(self.errors, series)

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        shape = self.inputs.catch.shape
        for name in ("numbers", "fishing", "natural_mortality", "process"):
            require_shape(name, getattr(self, name), shape)
        if self.problem:
            return self
        if not all((table >= 0).all() for table in (self.numbers, self.fishing, self.natural_mortality)):
            raise ValueError("numbers, fishing and natural_mortality must have no negative or missing value")
        require_shape("process_sd", self.process_sd, shape[1:])
        if len(self.surveys) != len(self.inputs.surveys):
            raise ValueError("there must be a fit for each survey")
        observed = [self.inputs.catch, *(survey.values for survey in self.inputs.surveys)]
        for values, fitted in zip(observed, (self.catch, *self.surveys), strict=True):
            if fitted:
                require_shape("predicted", fitted.predicted, values.shape)
                require_shape("residuals", fitted.residuals, values.shape)
                require_shape("sd", fitted.sd, values.shape[1:])
        if isinstance(self.settings, StateSpace) and not (self.errors and self.catch):
            raise ValueError("a state-space fit needs its errors, and its fit to the catch")
        if self.errors:
            shapes = {"numbers": shape, "fishing": shape, "ssb": shape[:1], "fbar": shape[:1]}
            shapes |= {"last_numbers": shape[1:] * 2, "parameters": (len(self.parameters),) * 2}
            for name, size in shapes.items():
                require_shape(f"errors.{name}", getattr(self.errors, name), size)
        for peel in self.retrospective:
            for name in SERIES:
                length = peel.last_year - self.inputs.first_year + 1 if peel.ssb.size else 0
                require_shape(f"retrospective.{name}", getattr(peel, name), (min(length, shape[0] - 1),))
        return self


class FitSet(_WithDiagnostics):
    """The base fit, the alternative fits, and the record of the files that they came from.

    `not_fitted` gives the reason for each requested alternative that has no fit.
    """

    _LISTS = ("notes", "warnings", "unused")
    _LISTS_AFTER = "sources"

    fits: dict[Id, Fit]
    not_fitted: dict[Id, str] = {}
    sources: dict[str, str] = {}

    @property
    def notes(self) -> list[str]:
        return texts(self.diagnostics, "note")

    @property
    def unused(self) -> list[str]:
        return texts(self.diagnostics, "unused")

    @property
    def base(self) -> Fit:
        return self.fits[BASE]

    @model_validator(mode="after")
    def _begins_with_the_base(self) -> Self:
        if next(iter(self.fits), None) != BASE:
            raise ValueError(f"the first of the fits must be {BASE}")
        return self
