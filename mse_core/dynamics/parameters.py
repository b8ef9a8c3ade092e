"""An operating model as arrays. The yearly loop and the forecast read nothing else about it.

The last axis of every array is replicate, and has length 1 where a value does not vary. The shapes in the comments
leave that axis out. The fields mean the same as in the model/ folder.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from ..arrays import Array, Replicates
from ..model.base import AtAge
from ..model.changes import Change
from ..model.immutable import frozen
from ..model.operating_model import Blend, Environment, OperatingModel
from ..model.stock import AgeRange, Stock, age_mask
from .fishing import mean_f
from .observation import effective_catchability, error_sd
from .recruitment import lognormal_mean, unfished_spawners_per_recruit

if TYPE_CHECKING:
    from .reference_points import ReferencePoints


class FleetArrays(NamedTuple):
    """Fleet 0 is the one under the TAC."""

    selectivity: Array  # (row, fleet, age)
    catch_weight: Array  # (row, fleet, age)
    tac_share: Array  # (fleet,); 0 for a fleet with a fixed F
    fixed_f: Array  # (fleet,); 0 for a fleet under the TAC
    max_f: Replicates
    reported_shares: Mapping[str, Array]  # (age,): each part of fleet 0's catch, by variable


class RecruitmentArrays(NamedTuple):
    kind: str
    curve: Mapping[str, Replicates]
    unfished_spr: Replicates
    sd: Replicates
    autocorrelation: Replicates
    truncate_at: Replicates  # infinite if the error is not truncated
    mean_correction: Replicates  # divides the lognormal error
    last_residual: Replicates | None
    resampled: Array  # (factor,)
    past_spawners: Array  # (year,)


class SurveyArrays(NamedTuple):
    catchability: Array  # (age,), after the conversion factors
    timing: Replicates
    sd: Array  # (age,), or (1,) for one error on the whole index
    age_correlation: Replicates
    in_fit: str


class ErrorArrays(NamedTuple):
    """A mean-corrected lognormal AR(1) error, and the quantity that it is an error `of`."""

    of: str
    sd: Replicates
    autocorrelation: Replicates


class ShortcutArrays(NamedTuple):
    lag: int | None
    recruit_years: int
    sd: Array  # (age,)
    age_correlation: Replicates
    autocorrelation: Replicates
    bias: Replicates


class BlendArrays(NamedTuple):
    intercept: Replicates
    slope: Replicates
    warm: Any  # (age,), or another BlendArrays
    cold: Any


class EnvironmentArrays(NamedTuple):
    shape: str
    warm_years: int
    cold_years: int
    cooling_years: int
    mean: Replicates
    amplitude: Replicates
    sd: Replicates
    autocorrelation: Replicates
    observation_sd: Replicates
    cooling_mortality: Replicates | None
    selectivity: BlendArrays | None
    weight: BlendArrays | None


class AverageBiology(NamedTuple):
    """Means over the rows of recent years, by age. Selectivity and catch weight are those of fleet 0."""

    weight: Array
    spawning_weight: Array  # what a fish adds to SSB
    exploitable_weight: Array  # 0 outside the exploitable ages
    selectivity: Array
    catch_weight: Array
    other_f: Array  # of the fleets with a fixed F, together


@dataclass(frozen=True, eq=False)
class Parameters:
    """An operating model as read-only arrays, each of which may vary by replicate."""

    om_id: str
    ages: range
    plus_group: bool
    exploitable_ages: AgeRange
    fbar_ages: AgeRange
    fbar_weighted: bool
    mean_age_ages: AgeRange | None
    numbers: Array  # (age,)
    start_covariance: Array  # (age, age), of log numbers
    process_sd: Replicates
    mean_corrected: bool
    natural_mortality: Array  # (age,)
    weight: Array  # (row, age)
    maturity: Array  # (age,); it is fecundity if has_fecundity
    has_fecundity: bool
    f_before_spawning: Array  # (age,)
    m_before_spawning: Array  # (age,)
    recruitment: RecruitmentArrays
    fleets: FleetArrays
    implementation: ErrorArrays
    surveys: Mapping[str, SurveyArrays]
    assessment: ShortcutArrays
    estimate: ErrorArrays | None
    hyperstable_below: Replicates | None
    environment: EnvironmentArrays | None
    history: Mapping[str, Mapping[int, Replicates]]  # past catch, recruits and mean F, in order of year
    changes: tuple[Change, ...]
    reference_points: "ReferencePoints | None" = None  # a simulation adds them, since they depend on the case

    @cached_property
    def average(self) -> AverageBiology:
        weight = self.weight.mean(axis=0)
        selectivity = self.fleets.selectivity.mean(axis=0)
        average = AverageBiology(
            weight=weight,
            spawning_weight=self.maturity if self.has_fecundity else weight * self.maturity,
            exploitable_weight=weight * self.within(self.exploitable_ages)[:, None],
            selectivity=selectivity[0],
            catch_weight=self.fleets.catch_weight[:, 0].mean(axis=0),
            other_f=(self.fleets.fixed_f[1:, None] * selectivity[1:]).sum(axis=0),
        )
        return frozen(average)

    @cached_property
    def is_fished_before_spawning(self) -> bool:
        return bool(self.f_before_spawning.any())

    def within(self, ages: AgeRange) -> Array:
        return age_mask(self.ages, ages)

    @cached_property
    def in_mean_f(self) -> Array:
        return frozen(self.within(self.fbar_ages))

    def mean_f(self, fishing: Array, numbers: Array) -> Replicates:
        """Return the OM's mean F, from F and numbers by (age, replicate)."""
        return mean_f(fishing, self.in_mean_f, numbers if self.fbar_weighted else None)

    def alive_at_spawning(self, natural: Array, fishing: Array) -> Array:
        """Return the share that lives to spawn, from the year's M and F by (age, replicate)."""
        return np.exp(-self.f_before_spawning * fishing - self.m_before_spawning * natural)

    def select(self, replicates: range) -> Self:
        """Return the parameters of some of the replicates."""

        def columns(count: int) -> slice:
            if 1 < count < replicates.stop:
                raise ValueError(
                    f"There are parameters for {count} replicates, but {replicates.stop} are needed."
                )
            return slice(None) if count == 1 else slice(replicates.start, replicates.stop)

        selected = combine([self], lambda array: array[..., columns(array.shape[-1])])
        if points := self.reference_points:
            points = replace(points, oms=points.oms[columns(len(points.oms))])
        return replace(selected, reference_points=points)


def stack(draws: Sequence[Parameters]) -> Parameters:
    """Return parameters in which replicate i has draws[i]. The draws may differ only in their arrays."""

    def side_by_side(*arrays: Array) -> Array:
        joined = np.concatenate(arrays, axis=-1)
        return arrays[0] if (joined == arrays[0]).all() else joined

    if points := draws[0].reference_points:
        oms = [om for draw in draws if draw.reference_points for om in draw.reference_points.oms]
        points = replace(points, oms=tuple(oms))
    return replace(combine(draws, side_by_side), reference_points=points)


def combine(draws: Sequence[Any], function: Callable[..., Array]) -> Any:
    """Return the first of `draws`, with each array replaced by `function` of that array in all of them."""

    def walk(name: str, parts: Sequence[Any]) -> Any:
        first = parts[0]
        if all(isinstance(part, np.ndarray) and part.shape[:-1] == np.shape(first)[:-1] for part in parts):
            return frozen(function(*parts))
        if all(isinstance(part, Mapping) and part.keys() == first.keys() for part in parts):
            return frozen({key: walk(f"{name}.{key}", [part[key] for part in parts]) for key in first})
        if all(hasattr(part, "_fields") for part in parts):
            columns = zip(first._fields, *parts, strict=True)
            return first._make(walk(f"{name}.{field}", values) for field, *values in columns)
        if any(isinstance(part, np.ndarray | Mapping) or part != first for part in parts):
            raise ValueError(f"The draws differ in the form of {name}, and not only in its numbers.")
        return first

    names = [field.name for field in fields(Parameters) if field.name not in ("om_id", "reference_points")]
    return replace(draws[0], **{name: walk(name, [getattr(draw, name) for draw in draws]) for name in names})


@lru_cache(maxsize=256)
def parameters_of(om: OperatingModel) -> Parameters:
    """Return the OM as arrays, with the same values for every replicate."""
    stock = om.stock
    shortcut = om.assessment
    estimate = om.estimate

    def at_age(values: float | AtAge) -> Array:
        return _array(np.broadcast_to(values, len(stock.ages)))

    surveys = {
        name: SurveyArrays(
            catchability=_array(effective_catchability(survey)),
            sd=_array(error_sd(survey)),
            in_fit=survey.in_fit,
            **_arrays(survey, "timing", "age_correlation"),
        )
        for name, survey in om.surveys.items()
    }
    history = {
        name: {
            year: _array(value)
            for year, value in sorted(om.history.get(name, {}).items())
            if value or name == "catch"
        }
        for name in ("catch", "recruits", "fbar")
    }
    return Parameters(
        om_id=om.id,
        ages=stock.ages,
        plus_group=stock.plus_group,
        exploitable_ages=stock.exploitable_ages,
        fbar_ages=stock.fbar_ages,
        fbar_weighted=stock.fbar_weighted,
        mean_age_ages=stock.mean_age_ages,
        **_arrays(stock, "numbers", "process_sd", "natural_mortality", "weight"),
        start_covariance=_array(start_covariance(stock)),
        mean_corrected=stock.mean_corrected,
        maturity=_array(stock.fecundity or stock.maturity),
        has_fecundity=bool(stock.fecundity),
        f_before_spawning=at_age(stock.f_before_spawning),
        m_before_spawning=at_age(stock.m_before_spawning),
        recruitment=_recruitment(om),
        fleets=_fleets(om),
        implementation=ErrorArrays(
            om.implementation_of, _array(om.implementation_sd), _array(om.implementation_autocorrelation)
        ),
        surveys=frozen(surveys),
        assessment=ShortcutArrays(
            shortcut.lag,
            shortcut.recruit_years,
            at_age(shortcut.sd),
            **_arrays(shortcut, "age_correlation", "autocorrelation", "bias"),
        ),
        estimate=ErrorArrays(estimate.of, **_arrays(estimate, "sd", "autocorrelation")) if estimate else None,
        hyperstable_below=_array(estimate.hyperstable_below) if estimate else None,
        environment=_environment(om.environment) if om.environment else None,
        history=frozen(history),
        changes=om.changes,
    )


def _array(values: Any) -> Any:
    """Return the values as a read-only array with a replicate axis of length 1. None stays None."""
    return None if values is None else frozen(np.array(values, dtype=float)[..., None])


def _arrays(part: Any, *names: str) -> dict[str, Any]:
    return {name: _array(getattr(part, name)) for name in names}


def start_covariance(stock: Stock) -> Array:
    """Return the covariance of the log starting numbers. By default, correlation is ρ to the power of the age gap."""
    if stock.start_covariance:
        return np.array(stock.start_covariance)
    sd = np.broadcast_to(stock.start_sd, len(stock.ages))
    gaps = np.abs(np.subtract.outer(stock.ages, stock.ages))
    return np.outer(sd, sd) * stock.start_correlation**gaps


def _recruitment(om: OperatingModel) -> RecruitmentArrays:
    recruitment = om.recruitment
    curve = recruitment.curve
    mean_error = lognormal_mean(recruitment.sd, recruitment.truncate_at)
    return RecruitmentArrays(
        kind=curve.kind,
        curve=frozen(_arrays(curve, *(name for name in type(curve).model_fields if name != "kind"))),
        unfished_spr=_array(unfished_spawners_per_recruit(om.stock)),
        truncate_at=_array(recruitment.truncate_at or np.inf),
        mean_correction=_array(mean_error if recruitment.mean_corrected else 1),
        **_arrays(recruitment, "sd", "autocorrelation", "last_residual", "resampled", "past_spawners"),
    )


def _fleets(om: OperatingModel) -> FleetArrays:
    def by_fleet(tables: list[tuple[AtAge, ...]]) -> Array:
        return _array(np.stack(np.broadcast_arrays(*tables), axis=1))

    catch_weight = om.tac_fleet.catch_weight or om.stock.weight
    return FleetArrays(
        selectivity=by_fleet([fleet.selectivity for fleet in om.fleets]),
        catch_weight=by_fleet([fleet.catch_weight or catch_weight for fleet in om.fleets]),
        tac_share=_array([(fleet.tac_share or 1) if fleet.is_under_tac else 0 for fleet in om.fleets]),
        fixed_f=_array([fleet.f or 0 for fleet in om.fleets]),
        max_f=_array(om.tac_fleet.max_f),
        reported_shares=frozen(
            {name: _array(share) for name, share in om.tac_fleet.reported_shares().items()}
        ),
    )


def _environment(environment: Environment) -> EnvironmentArrays:
    def blend(values: AtAge | Blend | None) -> Any:
        if not isinstance(values, Blend):
            return _array(values)
        return BlendArrays(
            _array(values.intercept), _array(values.slope), blend(values.warm), blend(values.cold)
        )

    return EnvironmentArrays(
        shape=environment.shape,
        warm_years=environment.warm_years,
        cold_years=environment.cold_years,
        cooling_years=environment.cooling_years,
        selectivity=blend(environment.selectivity),
        weight=blend(environment.weight),
        **_arrays(
            environment, "mean", "amplitude", "sd", "autocorrelation", "observation_sd", "cooling_mortality"
        ),
    )
