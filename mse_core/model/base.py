"""What every description shares."""

import hashlib
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from .messages import explain

Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.\-]{0,63}$")]
LONGEST_NAME = 120
Name = Annotated[str, Field(max_length=LONGEST_NAME, pattern=r"^[^\x00-\x1f]*$")]
Year = Annotated[int, Field(ge=0, le=9999)]
NonNegative = Annotated[float, Field(ge=0, le=1e18)]
Positive = Annotated[float, Field(gt=0, le=1e18)]
Share = Annotated[float, Field(ge=0, le=1)]
LogSd = Annotated[float, Field(ge=0, le=3)]
Correlation = Annotated[float, Field(gt=-1, lt=1)]
ByYear = dict[Year, NonNegative]
"""Values by year. A missing year is left out."""


def _as_rows(value: Any) -> Any:
    is_one_row = isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple)
    return (value,) if is_one_row else value


def _as_now_called(level: str) -> str:
    # Format 1 has "blim" for 0.3 BMSY. On screen, Blim is always the limit of spawning biomass, ssb_lim.
    return "bmsy_limit" if level == "blim" else level


Level = Annotated[Id, AfterValidator(_as_now_called)]
"""The id of a reference level."""
AtAge = tuple[NonNegative, ...]
YearlyAtAge = Annotated[tuple[AtAge, ...], BeforeValidator(_as_rows), Field(min_length=1)]
"""One row of values at age, or a row for each recent year, oldest first."""


class FrozenModel(BaseModel):
    """Immutable, rejects unknown keys, and is identified by its content."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, data: Any, where: str = "") -> Self:
        """Validates `data`, raising InputError with the field at fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise explain(error, data, where) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy. Unlike `model_copy`, it does not carry over the cached fingerprint."""
        return self.parse({name: getattr(self, name) for name in type(self).model_fields} | changes)

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()

    def __hash__(self) -> int:
        return hash(self.fingerprint)
