"""What "MSY" stands for in a case, in words and in figures."""

from collections import defaultdict

from ..dynamics.reference_points import PROXY_NAMES
from ..figures.scope import om_name
from ..figures.tables import plain_table
from ..model.operating_model import Proxy
from ..performance.captions import number
from ..performance.variables import LEVEL_NAMES
from ..study.plan import Plan
from ..study.variations import levels_of
from ..wording import N_, _, listed
from .document import Block, LaidTable, Paragraph
from .subject import Subject

_MEANINGS: dict[Proxy, str] = {
    "f0.1": N_(
        "F0.1 stands in for FMSY. It is the fishing mortality at which more fishing adds only a tenth as much "
        "catch, for each young fish, as it does in an unfished stock. It need not give the largest catch."
    ),
    "f40spr": N_(
        "F40%SPR stands in for FMSY. It is the fishing mortality that leaves each young fish 40% of the "
        "spawning that it would do unfished. It need not give the largest catch."
    ),
    "fmax": N_(
        "Fmax stands in for FMSY. It is the fishing mortality that gives the most catch for each young fish, "
        "and takes no account of fewer spawners giving fewer young."
    ),
    "fmsy": N_(
        "FMSY is worked out directly, with no stand-in. It is the fishing mortality that gives the largest "
        "catch in the long run, given how young fish depend on spawners."
    ),
}
_COLUMNS = ("fmsy", "msy", "bmsy", "bmsy_limit", "ssb_msy")


def _proxies(plan: Plan) -> list[Proxy]:
    return list(dict.fromkeys(om.msy_proxy for om in plan.oms.values()))


def proxy_line(plan: Plan) -> str:
    """For the first page. Empty when MSY is worked out directly."""
    if _proxies(plan) == ["fmsy"]:
        return ""
    return _(
        "“MSY” here is based on {proxies}.", proxies=listed([PROXY_NAMES[each] for each in _proxies(plan)])
    )


def _values(plan: Plan) -> LaidTable:
    """OMs with the same values share a row."""
    alike = defaultdict(list)
    for om in plan.oms.values():
        levels = levels_of(plan.case, om)
        alike[PROXY_NAMES[om.msy_proxy], *(number(levels[name]) for name in _COLUMNS)].append(
            om_name(plan, om.id)
        )
    mass = plan.case.units.mass
    head = [
        _("Operating model"),
        _("Based on"),
        "FMSY",
        *(f"{LEVEL_NAMES[name]} ({mass})" for name in _COLUMNS[1:]),
    ]
    rows = [["; ".join(names), *values] for values, names in alike.items()]
    return LaidTable(plain_table(_("The values used"), head, rows), [60, 18, 15, 20, 22, 22, 23])


def msy(subject: Subject) -> list[Block]:
    """The proxy, what follows from it, and its values in each OM."""
    plan = subject.plan
    ages = dict.fromkeys("{}–{}".format(*om.stock.exploitable_ages) for om in plan.oms.values())
    lines = [
        _("MSY is the maximum sustainable yield."),
        *(_(_MEANINGS[proxy]) for proxy in _proxies(plan)),
        _(
            "MSY and BMSY are the catch and the biomass of ages {ages} that this fishing leads to in the long run, "
            "in average conditions.",
            ages=listed(list(ages)),
        ),
    ]
    if any(om.environment for om in plan.oms.values()):
        lines.append(
            _("They are for the mean temperature: in a warm or a cold spell the true values differ.")
        )
    if any(om.changes for om in plan.oms.values()):
        lines.append(_("A change that a stress test or a what-if makes in future years does not move them."))
    if plan.case.levels:
        fixed = [
            f"{LEVEL_NAMES.get(name, name)} {number(value)}"
            + (f" {plan.case.units.mass}" if name in ("ssb_lim", *_COLUMNS[1:]) else "")
            for name, value in plan.case.levels.items()
        ]
        lines.append(
            _("The case sets these itself, in place of any worked out: {levels}.", levels=listed(fixed))
        )
    return [Paragraph(" ".join(lines)), _values(plan)]
