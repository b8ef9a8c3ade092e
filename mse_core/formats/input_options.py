"""The options of an import and of a fit."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field

from ..diagnostics import Diagnostic, Option
from ..errors import InputError
from ..estimation.recruitment_fit import RecruitmentChoice
from ..estimation.refitting import Alternative
from ..estimation.stock_data import NumbersUnit, WeightUnit
from ..model.base import FrozenModel, Name, Positive, Share, Year
from ..model.fit_settings import ModelName, MortalityPlan, Xsa
from ..model.stock import Mortality
from ..typed_numbers import NumberBox

NONE = "none"
XSA_SETTINGS = tuple(name for name in Xsa.model_fields if name != "model")
MortalityKind = Literal["level", "by_age", "steps1", "steps2", "steps3", "steps3b"]
_STATE_SPACE_SETTINGS = ("f_process", "catch_as", "total_catch_sd", "estimate_m")
_STEP_SETTINGS = ("m_first_step_ends", "m_shape")
_COMMAS = "commas separate the ages here, so write a decimal with a point, such as 0.2"


def _as_list(value: Any) -> Any:
    """Accept one number, or text such as "0, 0.5, 1". With semicolons, commas are decimal marks."""
    if isinstance(value, str):
        parts = value.replace(",", ".").split(";") if ";" in value else re.split(r"[\s,]+", value)
        return [part.strip() for part in parts if part.strip()]
    return [value] if isinstance(value, int | float) else value


def _as_decimals(value: Any) -> Any:
    if isinstance(value, str) and ";" not in value and re.search(r"(?<![0-9.])0,[0-9]", value):
        raise ValueError(_COMMAS)
    return _as_list(value)


def _as_shares(value: Any) -> Any:
    decimal_comma = r"(?<![0-9.])0,(0*[2-9]|0*1[0-9]|0+1)"
    if isinstance(value, str) and ";" not in value and re.search(decimal_comma, value):
        raise ValueError(f"give shares from 0 to 1; {_COMMAS}")
    return _as_list(value)


def _from_text(read: Callable[[str], Any]) -> BeforeValidator:
    """Return a validator that converts text with `read`, and leaves any other value as it is."""
    return BeforeValidator(lambda value: read(value) if isinstance(value, str) else value)


def _typed_number(label: str) -> BeforeValidator:
    """Return a validator that reads a number as people type it, such as 150,000 or 0,31."""
    return _from_text(NumberBox(label, 1e-9, 1e18).read)


def _as_alternatives(value: Any) -> Any:
    names = _as_list(value)
    return get_args(Alternative) if isinstance(names, list | tuple) and "all" in names else names


Decimal = _from_text(lambda text: text.replace(",", "."))
Decimals = BeforeValidator(_as_decimals)
Range = Annotated[tuple[int, int], _from_text(lambda text: re.split(r"\s*[-–:,]\s*|\s+", text.strip()))]
PlusGroup = Annotated[int | Literal["none"], _from_text(lambda text: text.strip().lower().removesuffix("+"))]


class TableOptions(FrozenModel):
    """The options that an import and a fit share. They override the files. `use` maps table types to tables."""

    use: dict[str, str] = Field(default_factory=dict)
    surveys: tuple[str, ...] | None = None
    natural_mortality: Annotated[tuple[Mortality, ...], Decimals] = ()
    maturity: Annotated[tuple[Share, ...], BeforeValidator(_as_shares)] = ()
    fbar_ages: Range | None = None
    numbers_unit: NumbersUnit | None = None
    weight_unit: WeightUnit | None = None
    f_before_spawning: Annotated[Share, Decimal] | None = None
    m_before_spawning: Annotated[Share, Decimal] | None = None
    first_age: int | None = Field(default=None, ge=0, le=30)
    last_year: Year | None = None
    plus_group: PlusGroup | None = None

    def is_given(self, name: str) -> bool:
        """Return whether there is an option of this name, and the user has given it."""
        return getattr(self, name, None) not in (None, (), {})

    def given(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if self.is_given(name)}


class ImportOptions(TableOptions):
    title: Name = ""
    recruitment: RecruitmentChoice | None = None
    recruitment_years: Range | None = None
    object: Annotated[tuple[str, ...], _from_text(lambda name: [name])] = ()
    blim: Annotated[Positive, _typed_number("Blim")] | None = None
    btrigger: Annotated[Positive, _typed_number("Btrigger")] | None = None
    fmsy: Annotated[Positive, _typed_number("FMSY")] | None = None
    recent_years: int | None = Field(default=None, ge=1, le=50)


class FitOptions(TableOptions):
    """The options of a fit. They override the file of settings."""

    model: ModelName = "state-space"
    f_process: Literal["random_walk", "ar1"] | None = None
    catch_as: Literal["at_age", "total"] | None = None
    total_catch_sd: Annotated[float, Decimal, Field(ge=0.001, le=3)] | None = None
    estimate_m: MortalityKind | None = None
    m_prior: Annotated[Mortality, Decimal] | None = None
    m_cv: Annotated[float, Decimal, Field(gt=0, le=10)] | None = None
    m_first_step_ends: Year | None = None
    m_shape: Annotated[tuple[Positive, ...], Decimals] = ()
    fse: Annotated[float, Decimal] | None = None
    qage: int | None = None
    shk_yrs: int | None = None
    shk_ages: int | None = None
    tsrange: int | None = None
    tspower: Annotated[float, Decimal] | None = None
    min_nse: Annotated[float, Decimal] | None = None
    updates: int | None = None
    alternatives: Annotated[tuple[Alternative, ...], BeforeValidator(_as_alternatives)] = ()
    m_scale: Annotated[float, Decimal, Field(ge=0.1, le=10)] | None = None
    retrospective: int = Field(default=5, ge=0, le=20)

    @property
    def mortality_plan(self) -> MortalityPlan | None:
        given = self.given("m_prior", "m_cv", *_STEP_SETTINGS)
        fields = {name.removeprefix("m_"): value for name, value in given.items()}
        return MortalityPlan.parse(fields | {"kind": self.estimate_m}) if self.estimate_m else None

    def require_an_effect(self) -> None:
        """Raise InputError if an option is given that the other options make meaningless."""
        needs = {
            XSA_SETTINGS: (self.model == "xsa", "model", " xsa"),
            _STATE_SPACE_SETTINGS: (self.model == "state-space", "model", " state-space"),
            ("total_catch_sd",): (self.catch_as == "total", "catch_as", " total"),
            ("m_prior", "m_cv"): (bool(self.estimate_m), "estimate_m", ""),
            _STEP_SETTINGS: (str(self.estimate_m).startswith("steps"), "estimate_m", " in steps"),
            ("m_scale",): ("scaledM" in self.alternatives, "alternatives", " scaledM"),
        }
        for names, (applies, needed, value) in needs.items():
            if not applies and (given := self.given(*names)):
                template = "{option} has an effect only with {needed}{value}."
                options = {"option": Option(next(iter(given))), "needed": Option(needed), "value": value}
                raise InputError(Diagnostic("option-without-effect", "error", template, options))
