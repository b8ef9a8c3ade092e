"""Stock-recruit curves, and the error around them. S is SSB, and R is the number of recruits."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .base import FROM_ARRAY, Correlation, FrozenModel, LogSd, NonNegative, Positive


class MeanCurve(FrozenModel):
    """A stock-recruit curve on which recruitment does not depend on SSB.

    Parameters
    ----------
    recruits : float
        The expected recruits, in the unit of the stock's numbers.
    kind : "mean"
        Its name in a case file. It need not be given.
    """

    kind: Literal["mean"] = "mean"
    recruits: Positive


class HockeyStick(FrozenModel):
    """A stock-recruit curve that is constant above a breakpoint, and falls in a line to the origin below it.

    Parameters
    ----------
    recruits : float
        The expected recruits above the breakpoint, in the unit of the stock's numbers.
    breakpoint : float
        In the unit of SSB.
    kind : "hockey_stick"
        Its name in a case file. It need not be given.
    """

    kind: Literal["hockey_stick"] = "hockey_stick"
    recruits: Positive
    breakpoint: Positive


class BevertonHolt(FrozenModel):
    """The stock-recruit curve R = αS / (β + S). β follows from steepness and the unfished SSB per recruit.

    Parameters
    ----------
    asymptote : float
        α, the recruits at an infinite SSB, in the unit of the stock's numbers.
    steepness : float
        The share of the unfished recruits that 20% of the unfished SSB gives. Above 0.2, and at most 1.
    flat_top : bool, default False
        If true, SSB above the unfished level gives no more recruits.
    kind : "beverton_holt"
        Its name in a case file. It need not be given.
    """

    kind: Literal["beverton_holt"] = "beverton_holt"
    asymptote: Positive
    steepness: float = Field(gt=0.2, le=1)
    flat_top: bool = False


class Ricker(FrozenModel):
    """The stock-recruit curve R = S exp(α + βS + φT), where T is the temperature in the year of birth.

    Parameters
    ----------
    alpha : float
        The log of the recruits per unit of SSB, at a low SSB and a temperature of 0.
    beta : float
        Negative, per unit of SSB.
    phi : float, default 0
        Per °C. It needs an operating model with an `environment`.
    kind : "ricker"
        Its name in a case file. It need not be given.
    """

    kind: Literal["ricker"] = "ricker"
    alpha: float = Field(ge=-100, le=100)
    beta: float = Field(lt=0)
    phi: float = Field(default=0, ge=-10, le=10)


class RickerPower(FrozenModel):
    """Stock Synthesis's Ricker curve with a power: R = R0 x (5h)^((max(1 − x, 0) / 0.8)^γ), where x = S / S0.

    Parameters
    ----------
    unfished_recruits : float
        R0, in the unit of the stock's numbers.
    steepness : float
        h, above 0.2.
    power : float
        γ.
    """

    kind: Literal["ricker_power"] = "ricker_power"
    unfished_recruits: Positive
    steepness: float = Field(gt=0.2, le=100)
    power: float = Field(gt=0, le=100)


class SurvivalCurve(FrozenModel):
    """The curve of Taylor et al. (2013) for sharks: R = S exp(−z + z_fraction z (1 − x^β)).

    Here x = S / S0 and z = ln(S0 / R0). S is the number of young that are born.

    Parameters
    ----------
    unfished_recruits : float
        R0, in the unit of the stock's numbers.
    z_fraction : float
        The share by which the mortality of the young falls as S approaches 0.
    beta : float
        β, the shape of that fall.
    """

    kind: Literal["survival"] = "survival"
    unfished_recruits: Positive
    z_fraction: float = Field(gt=0, le=1)
    beta: float = Field(gt=0, le=100)


Curve = Annotated[
    MeanCurve | HockeyStick | BevertonHolt | Ricker | RickerPower | SurvivalCurve, Field(discriminator="kind")
]
LogResidual = Annotated[float, Field(ge=-30, le=30)]


class Recruitment(FrozenModel):
    """A stock-recruit curve with lognormal AR(1) error. Recruits come from the SSB of `first_age` years before.

    Parameters
    ----------
    curve : MeanCurve, HockeyStick, BevertonHolt, Ricker, RickerPower or SurvivalCurve
    sd : float, default 0
        The standard deviation of the log of recruitment.
    autocorrelation : float, default 0
        The correlation between the errors of successive years.
    mean_corrected : bool, default False
        If true, the curve is the mean of recruitment. Otherwise it is the median.
    truncate_at : float, optional
        The largest error, in standard deviations.
    past_spawners : array_like, optional
        The SSB of the `first_age` − 1 years before the first simulated year, oldest first.
    last_residual : float, optional
        The log of the first year's recruits over their median. The autocorrelated error continues from it.
    resampled : array_like, optional
        Factors on the curve. Each year takes one at random, in place of the lognormal error.
    """

    curve: Curve
    sd: LogSd = 0
    autocorrelation: Correlation = 0
    mean_corrected: bool = False
    truncate_at: Positive | None = None
    past_spawners: Annotated[tuple[NonNegative, ...], FROM_ARRAY] = ()
    last_residual: LogResidual | None = None
    resampled: Annotated[tuple[Positive, ...], FROM_ARRAY] = ()

    @model_validator(mode="after")
    def _check_one_kind_of_error(self) -> Self:
        if self.resampled and (self.sd or self.autocorrelation or self.last_residual is not None):
            raise ValueError("resampled recruits take no sd, autocorrelation or last_residual")
        return self
