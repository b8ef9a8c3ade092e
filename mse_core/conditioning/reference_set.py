"""Whether several runs can stand together as one reference set."""

from collections.abc import Sequence

from ..errors import InputError
from .case_design import ReferenceSetMember

_SAME_CATCHES = 1.5
_RECENT_YEARS = 10


def disagreements(members: Sequence[ReferenceSetMember]) -> list[str]:
    """Warnings of runs that are unlike the first. Those that cannot share its timeline or units are refused."""
    assessments = {each.name: each.hypothesis.assessment for each in members}
    for what, values in (
        ("end in the same year (--last-year)", {name: each.years[-1] for name, each in assessments.items()}),
        (
            "give SSB in the same unit",
            {name: each.stated.ssb_unit or "t" for name, each in assessments.items()},
        ),
    ):
        if len(set(values.values())) > 1:
            listed = ", ".join(f"{name} ({value})" for name, value in values.items())
            raise InputError(
                f"The runs of a reference set must {what}. These do not: {listed}. Import them one at a time."
            )
    first, warnings = members[0], []
    base = first.hypothesis.assessment
    for name, other in list(assessments.items())[1:]:
        ratio = (other.catch / base.catch).dropna().tail(_RECENT_YEARS).median()
        if not 1 / _SAME_CATCHES < ratio < _SAME_CATCHES:
            warnings.append(
                f"{name} has {ratio:.2g} times the recent catch of {first.name}. Are they runs of the same stock? "
                f"Every OM starts from the catch of {first.name}."
            )
        if other.fbar_ages != base.fbar_ages:
            warnings.append(
                "{} has its mean F over ages {}–{}, and {} over {}–{}. To compare F, give --fbar-ages.".format(
                    name, *other.fbar_ages, first.name, *base.fbar_ages
                )
            )
    return warnings
