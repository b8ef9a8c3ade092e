"""A case study: a fishery's OMs, CMPs and statistics."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ..errors import unknown
from ..languages import spoken
from ..limits import MAX_POINTS, MAX_REPLICATES
from ..wording import case_text
from .base import ByYear, FrozenModel, Id, Level, Name, Positive
from .fit import FitSet
from .operating_model import OperatingModel
from .statistic import Statistic
from .survey_data import SurveyData
from .timeline import Timeline

Noise = Literal[
    "recruitment",
    "recruitment_autocorrelation",
    "process",
    "start",
    "resampling",
    "survey",
    "estimate",
    "implementation",
    "environment_cycle",
    "environment",
    "environment_autocorrelation",
    "environment_observation",
]

StatusVariable = Literal["exploitable_biomass", "ssb"]


class Preset(FrozenModel):
    """A procedure with its parameters set. `off` names optional ones that are unset.

    `choices` are the settings that are words. `points` are a shape's breakpoints: x1, y1, x2, y2 and so on.
    """

    procedure: Id
    name: Name
    note: str = ""
    origin: Literal["published", "calibrated", "assumed", "illustrative"] = "assumed"
    parameters: dict[Id, float] = {}
    off: tuple[Id, ...] = ()
    choices: dict[Id, Id] = {}
    points: tuple[tuple[float, float], ...] = Field(default=(), max_length=MAX_POINTS)
    group: Name = ""
    source: str = ""
    scaling: str = ""  # how it was fitted to this stock

    @property
    def settings(self) -> dict[str, float | None]:
        """Every number that it sets."""
        points = {
            f"{axis}{count}": value
            for count, point in enumerate(self.points, 1)
            for axis, value in zip("xy", point, strict=True)
        }
        return {**points, **self.parameters, **dict.fromkeys(self.off)}


class Input(FrozenModel):
    """Where some inputs came from. `covers` lists their keys in the case file."""

    name: str
    label: Literal["published", "calibrated", "assumed", "supplied"]
    source: str
    covers: tuple[str, ...] = ()


class Units(FrozenModel):
    mass: Name = "t"
    numbers: Name = "thousands"
    weight: Name = "kg"
    spawners: Name = ""  # of SSB, where that is not a mass

    @property
    def ssb(self) -> str:
        return self.spawners or self.mass


class Case(FrozenModel):
    id: str
    title: Name
    stock_name: Name = ""
    summary: str = ""
    citation: str = ""
    notice: str = ""
    units: Units = Units()
    timeline: Timeline
    monitoring: SurveyData = SurveyData()
    oms: dict[Id, OperatingModel] = Field(min_length=1)
    cmps: dict[Id, Preset] = Field(min_length=1)
    statistics: tuple[Statistic, ...] = Field(min_length=2)
    default_oms: tuple[Id, ...] = Field(min_length=1)
    default_cmp: Id
    shown_cmps: tuple[Id, ...] = ()  # those that the pages open with; none means all
    replicates: int = Field(default=1000, ge=1, le=MAX_REPLICATES)
    interval: int = Field(default=80, ge=50, le=99)
    status: StatusVariable = "exploitable_biomass"  # what B stands for in B/BMSY
    levels: dict[Level, Positive] = {}
    spans: dict[Id, tuple[float, float]] = {}
    labels: dict[Id, Name] = {}
    headline_variables: tuple[Id, ...] = ("exploitable_biomass", "catch")
    headline_statistics: tuple[Id, ...] = Field(min_length=2)
    noise_runs: dict[Name, tuple[Noise, ...]] = {}
    example_data: dict[Id, ByYear] = {}
    example_note: str = ""
    history_note: str = ""
    inputs: tuple[Input, ...] = ()
    fits: FitSet | None = None
    file_warnings: tuple[str, ...] = ()  # what was noticed while its files were read
    translations: dict[Id, dict[str, str]] = {}  # by language, from each text to its translation
    _language: str = ""  # of a translated copy, which makes it unequal to any other

    def words(self, text: str) -> str:
        """In the language being spoken: as the case translates it, or else the package, or else as typed."""
        return self.own_words(text) or case_text(text)

    def own_words(self, text: str) -> str:
        return self.translations.get(spoken.get(), {}).get(text, "")

    def om(self, name: str) -> OperatingModel:
        if name not in self.oms:
            raise unknown(f"OM for {self.id}:", name, self.oms)
        return self.oms[name]

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        for name in self.default_oms:
            self.om(name)
        if self.default_cmp not in self.cmps:
            raise unknown("default_cmp", self.default_cmp, self.cmps)
        if strangers := set(self.shown_cmps) - self.cmps.keys():
            raise unknown("CMP in shown_cmps:", min(strangers), self.cmps)
        ids = [statistic.id for statistic in self.statistics]
        if len(set(ids)) < len(ids):
            raise ValueError(f"statistic {max(ids, key=ids.count)} is defined twice")
        for name in self.headline_statistics:
            if name not in ids:
                raise unknown("headline statistic", name, ids)
        for om in self.oms.values():
            if set(om.surveys) != set(self.monitoring.surveys):
                raise ValueError(f"OM {om.id} must simulate exactly the surveys listed under monitoring")
            converged = [name for name, fit in self.fits.fits.items() if fit.converged] if self.fits else []
            if om.fit is not None and om.fit not in converged:
                raise unknown(f"fit of OM {om.id}:", om.fit, converged)
        return self
