"""A temperature cycle, and the parts of the fishery that depend on it."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .base import AtAge, Correlation, FrozenModel, NonNegative
from .stock import Mortality


class Blend(FrozenModel):
    """Values at age that move from `cold` to `warm` as clip(intercept + slope × T, 0, 1)."""

    intercept: float
    slope: float
    warm: "AtAge | Blend"
    cold: "AtAge | Blend"

    def rows(self) -> list[AtAge]:
        """Return every row of values at age, including those of nested blends."""
        ends = (self.warm, self.cold)
        return [row for end in ends for row in (end.rows() if isinstance(end, Blend) else [end])]


class Environment(FrozenModel):
    """Temperature is `mean` plus an AR(1) process around a wave (Hurtado-Ferro and Punt, eq. A.3)."""

    mean: float = Field(ge=-5, le=40)
    amplitude: float = Field(ge=0, le=10)
    shape: Literal["square", "sine", "gradual"] = "square"
    warm_years: int = Field(ge=1)
    cold_years: int = Field(ge=1)
    sd: float = Field(default=0, ge=0, le=5)
    autocorrelation: Correlation = 0
    observation_sd: NonNegative = 0
    selectivity: Blend | None = None
    weight: Blend | None = None
    cooling_mortality: Mortality | None = None
    cooling_years: int = Field(default=5, ge=1)

    @model_validator(mode="after")
    def _check_sine_is_symmetric(self) -> Self:
        if self.shape == "sine" and self.warm_years != self.cold_years:
            raise ValueError("a sine wave needs warm_years equal to cold_years")
        return self
