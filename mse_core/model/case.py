"""A case: the operating models, management procedures and statistics of one fishery."""

from typing import Literal, Self

from pydantic import Field, InstanceOf, model_validator

from ..diagnostics import Diagnostic, texts
from ..errors import InputError, shorten, unknown
from ..languages import current_language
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
    """The definition of a CMP in a case: a kind of harvest rule (`procedure`), with values for its parameters.

    `off` names the optional parameters that are switched off. `choices` holds the settings that are words.
    `points` are the breakpoints of a rule that is drawn as a line. They become x1, y1, x2, y2 and so on.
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
    scaling: str = ""  # how it was scaled to this stock

    @property
    def settings(self) -> dict[str, float | None]:
        """Return the value of each parameter that it sets, with None for one that is switched off."""
        points = {
            f"{axis}{count}": value
            for count, point in enumerate(self.points, 1)
            for axis, value in zip("xy", point, strict=True)
        }
        return {**points, **self.parameters, **dict.fromkeys(self.off)}


class Input(FrozenModel):
    """The origin of a group of inputs. `covers` lists their keys in the case file."""

    name: str
    label: Literal["published", "calibrated", "assumed", "supplied"]
    source: str
    covers: tuple[str, ...] = ()


class Units(FrozenModel):
    mass: Name = "t"
    numbers: Name = "thousands"
    weight: Name = "kg"
    spawners: Name = ""  # the unit of SSB, if it is not a mass

    @property
    def ssb(self) -> str:
        return self.spawners or self.mass


class Case(FrozenModel):
    """The operating models (OMs), candidate management procedures (CMPs) and statistics of one fishery.

    Get one from `load_case`, `case_from_assessment` or `case_from_om`. It cannot be edited in place: `with_om`
    and `replace` return a changed copy. docs/case-folders.md describes every field.

    Attributes
    ----------
    id : str
        The name of the built-in case, or of the case's folder.
    oms, cmps : mapping
        The OMs and the case's own CMPs, by the ids that a `Study` uses.
    statistics : tuple of Statistic
        The performance statistics, with their criteria.
    timeline, monitoring, units
        The years of the projection with its fixed first catches; the survey indices on record; and the units.
    levels : mapping of str to float
        Reference points that are fixed for all OMs, such as ssb_lim (Blim, in the unit of SSB).
    default_oms, default_cmp, shown_cmps, replicates
        What is run if a study does not say.
    status, interval
        The biomass that is meant in B/BMSY, and the width of a median's interval, in per cent.
    title, stock_name, summary, citation, notice, history_note, inputs, translations
        Descriptions, the origin of each input, and the case's own translations.
    spans, labels, headline_variables, headline_statistics, noise_runs, example_data, example_note
        What the dashboard shows.
    fits : FitSet or None
        The fitted assessments, if the case was made from `mse fit`.
    diagnostics : tuple of Diagnostic
        What was noticed while the case was read or built.
    """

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
    shown_cmps: tuple[Id, ...] = ()  # the CMPs that the pages show at first; if empty, all
    replicates: int = Field(default=1000, ge=1, le=MAX_REPLICATES)
    interval: int = Field(default=80, ge=50, le=99)
    status: StatusVariable = "exploitable_biomass"  # the B in B/BMSY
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
    diagnostics: tuple[InstanceOf[Diagnostic], ...] = Field(default=(), exclude=True)
    translations: dict[Id, dict[str, str]] = {}  # by language, from each text to its translation
    _language: str = ""  # set in a translated copy, so that it is not equal to the original

    def __repr__(self) -> str:
        years = f"{self.timeline.first_year}–{self.timeline.end}"
        return f"<Case {self.id!r}, {years}; OMs: {', '.join(self.oms)}; CMPs: {', '.join(self.cmps)}>"

    __str__ = __repr__

    @property
    def file_warnings(self) -> tuple[str, ...]:
        """Return the warnings among the diagnostics, as text."""
        return tuple(texts(self.diagnostics, "warning"))

    def words(self, text: str) -> str:
        """Translate a text with the case's own translations, or else with the package's. Other text is unchanged."""
        return self.own_words(text) or case_text(text)

    def own_words(self, text: str) -> str:
        """Return the case's own translation of a text into the current language, or "" if it has none."""
        return self.translations.get(current_language.get(), {}).get(text, "")

    def om(self, name: str) -> OperatingModel:
        """Return the OM whose id is `name`."""
        if name not in self.oms:
            raise unknown(f"OM for {self.id}:", name, self.oms)
        return self.oms[name]

    def with_om(self, om: OperatingModel) -> Self:
        """Return a copy of the case with one OM added, or with the OM of the same id replaced.

        The other OMs do not change, even those that were made from the one that is replaced. A new OM is run
        when a study names it in `oms`.

        Parameters
        ----------
        om : OperatingModel
            It must simulate the case's surveys. The usual way is to change a copy of one of the case's OMs.

        Examples
        --------
        >>> high_m = case.om("base").with_natural_mortality(0.3).replace(id="m30", name="M is 0.3")
        >>> results = run_study(case.with_om(high_m), Study(oms=["base", "m30"]))
        """
        if not isinstance(om, OperatingModel):
            raise InputError(f"with_om needs an OperatingModel, not {shorten(om)}.", code="not-an-om")
        return self.replace(oms={**self.oms, om.id: om})

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        for name in self.default_oms:
            self.om(name)
        if self.default_cmp not in self.cmps:
            raise unknown("default_cmp", self.default_cmp, self.cmps)
        if unknown_ids := set(self.shown_cmps) - self.cmps.keys():
            raise unknown("CMP in shown_cmps:", min(unknown_ids), self.cmps)
        ids = [statistic.id for statistic in self.statistics]
        if len(set(ids)) < len(ids):
            raise InputError(f"statistic {max(ids, key=ids.count)} is defined twice", code="repeated-id")
        for name in self.headline_statistics:
            if name not in ids:
                raise unknown("headline statistic", name, ids)
        for key, om in self.oms.items():
            if key != om.id:
                raise InputError(f"the OM under the key {key} has the id {om.id}", code="om-id-differs")
            if set(om.surveys) != set(self.monitoring.surveys):
                raise InputError(
                    f"OM {om.id} must simulate exactly the surveys listed under monitoring "
                    f"({', '.join(self.monitoring.surveys) or 'none'}), but has {', '.join(om.surveys) or 'none'}",
                    code="om-surveys-differ",
                )
            converged = [name for name, fit in self.fits.fits.items() if fit.converged] if self.fits else []
            if om.fit is not None and om.fit not in converged:
                raise unknown(f"fit of OM {om.id}:", om.fit, converged)
        return self
