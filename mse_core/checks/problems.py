"""A mistake in a case or a study, and the results that it suppresses.

A stored case must always open. So a mistake is a warning, and the criteria that it affects cannot pass.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

from ..diagnostics import Diagnostic, as_flag
from ..errors import InputError
from ..wording import N_, _

Suppressed = Literal["nothing", "verdict", "value"]
"""What is not reported. If the value of a statistic is suppressed, so is its verdict."""
_REFUSED_IN_A_STUDY = ("years-out-of-range", "limit-out-of-range")


@dataclass(frozen=True, eq=False)
class CaseProblem(Diagnostic):
    """A warning that suppresses results of some `statistics` on one `om`. If either is empty, it means all.

    Its location is the key in the case file or the study file.
    """

    suppresses: Suppressed = "verdict"
    statistics: tuple[str, ...] = ()
    om: str = ""
    cmps: str = N_("any CMP")  # words for the CMPs that it affects

    def applies_to(self, oms: Collection[str]) -> bool:
        return not self.om or self.om in oms

    def affecting(self, *statistics: str, om: str = "") -> "CaseProblem":
        """Return a copy that affects only these statistics, on this OM."""
        return replace(self, statistics=statistics, om=om)

    def text(self, name_option: Callable[[str], str] = as_flag) -> str:
        text = super().text(name_option)
        what = ", ".join(self.statistics) or (_("any CMP on {om}", om=self.om) if self.om else _(self.cmps))
        match self.suppresses:
            case "value":
                return f"{text} {_('No value is given for {what}.', what=what)}"
            case "verdict":
                return f"{text} {_('No pass is given for {what}.', what=what)}"
        return text


def problem(
    code: str, key: str, template: str, /, suppresses: Suppressed = "verdict", **values: Any
) -> CaseProblem:
    """Return a problem with the input at `key`. It affects every statistic and OM."""
    return CaseProblem(code, "warning", template, values, key, suppresses)


def suppressed(problems: Iterable[CaseProblem], statistic: str, oms: Collection[str]) -> Suppressed:
    """Return the most that the problems suppress of a statistic, when it is pooled over these OMs."""
    effects = {
        found.suppresses
        for found in problems
        if found.applies_to(oms) and (not found.statistics or statistic in found.statistics)
    }
    return "value" if "value" in effects else "verdict" if "verdict" in effects else "nothing"


def refuse_out_of_range(problems: Iterable[CaseProblem]) -> None:
    """Raise InputError for years or a limit out of range. In a study, unlike a case, these are errors."""
    for found in problems:
        if found.code in _REFUSED_IN_A_STUDY:
            raise InputError(Diagnostic(found.code, "error", found.template, found.values, found.location))
