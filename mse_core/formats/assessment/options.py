"""What a user can correct or supply when importing or fitting."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ...estimation.recruitment_fit import RecruitmentChoice
from ...model.base import FrozenModel, Name, Positive, Share, Year
from ...model.stock import Mortality
from ...typed_numbers import NumberBox

NumbersUnit = Literal["ones", "thousands", "millions", "billions"]
WeightUnit = Literal["g", "kg", "t"]
IN_THOUSANDS: dict[NumbersUnit, float] = {"ones": 1e-3, "thousands": 1, "millions": 1e3, "billions": 1e6}
IN_KILOGRAMS: dict[WeightUnit, float] = {"g": 1e-3, "kg": 1, "t": 1e3}
NONE = "none"
_COMMAS = "commas separate the ages here, so write a decimal with a point, such as 0.2"


def _listed(value: Any) -> Any:
    """Accepts one number, or text such as "0, 0.5, 1". With semicolons, commas are decimal marks."""
    if isinstance(value, str):
        parts = value.replace(",", ".").split(";") if ";" in value else re.split(r"[\s,]+", value)
        return [part.strip() for part in parts if part.strip()]
    return [value] if isinstance(value, int | float) else value


def _mortalities(value: Any) -> Any:
    if isinstance(value, str) and ";" not in value and re.search(r"(?<![0-9.])0,[0-9]", value):
        raise ValueError(_COMMAS)
    return _listed(value)


def _maturities(value: Any) -> Any:
    if (
        isinstance(value, str)
        and ";" not in value
        and re.search(r"(?<![0-9.])0,(0*[2-9]|0*1[0-9]|0+1)", value)
    ):
        raise ValueError(f"give shares from 0 to 1; {_COMMAS}")
    return _listed(value)


def _range(value: Any) -> Any:
    return re.split(r"\s*[-–:,]\s*|\s+", value.strip()) if isinstance(value, str) else value


def _typed(label: str) -> BeforeValidator:
    """Reads a number as people type it, such as 150,000 or 0,31."""
    return BeforeValidator(
        lambda value: NumberBox(label, 1e-9, 1e18).read(value) if isinstance(value, str) else value
    )


def _share(value: Any) -> Any:
    return value.replace(",", ".") if isinstance(value, str) else value


def _lower_case(value: Any) -> Any:
    """An age may be written with its plus."""
    return value.strip().lower().removesuffix("+") if isinstance(value, str) else value


def _names(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Decimal = BeforeValidator(_share)
"""Allows a decimal comma."""
Decimals = BeforeValidator(_mortalities)
Words = BeforeValidator(_listed)


class TableOptions(FrozenModel):
    """`use` maps a role to the table to take for it, or to "none". Values given here override any file's."""

    use: dict[str, str] = Field(default_factory=dict)
    surveys: tuple[str, ...] | None = None
    natural_mortality: Annotated[tuple[Mortality, ...], BeforeValidator(_mortalities)] = ()
    maturity: Annotated[tuple[Share, ...], BeforeValidator(_maturities)] = ()
    fbar_ages: Annotated[tuple[int, int], BeforeValidator(_range)] | None = None
    numbers_unit: NumbersUnit | None = None
    weight_unit: WeightUnit | None = None
    f_before_spawning: Annotated[Share, BeforeValidator(_share)] | None = None
    m_before_spawning: Annotated[Share, BeforeValidator(_share)] | None = None
    first_age: int | None = Field(default=None, ge=0, le=30)
    last_year: Year | None = None
    plus_group: Annotated[int | Literal["none"], BeforeValidator(_lower_case)] | None = None


class ImportOptions(TableOptions):
    title: Name = ""
    recruitment: RecruitmentChoice | None = None
    recruitment_years: Annotated[tuple[int, int], BeforeValidator(_range)] | None = None
    object: Annotated[tuple[str, ...], BeforeValidator(_names)] = ()
    blim: Annotated[Positive, _typed("Blim")] | None = None
    btrigger: Annotated[Positive, _typed("Btrigger")] | None = None
    fmsy: Annotated[Positive, _typed("FMSY")] | None = None
    recent_years: int | None = Field(default=None, ge=1, le=50)
