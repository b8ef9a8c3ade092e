"""The report's section on what "MSY" means in a case."""

from collections import defaultdict

from ..dynamics.reference_points import PROXY_NAMES
from ..figures.estimates import estimated_variables
from ..figures.tables import plain_table
from ..model.operating_model import Proxy
from ..numerals import number
from ..performance.variables import reference_point_name
from ..study.plan import Plan
from ..study.scenarios import levels_of
from ..text.verdicts import om_name
from ..wording import N_, _, clauses, listed
from .document import Block, Paragraph, ReportTable
from .report_inputs import ReportInputs

_MEANINGS: dict[Proxy, str] = {
    "f0.1": N_(
        "F0.1 is used in place of FMSY. It is the fishing mortality at which more fishing adds only a tenth as much "
        "catch, for each young fish, as it does in an unfished stock. It need not give the largest catch."
    ),
    "f40spr": N_(
        "F40%SPR is used in place of FMSY. It is the fishing mortality that leaves each young fish 40% of the "
        "spawning that it would do unfished. It need not give the largest catch."
    ),
    "fmax": N_(
        "Fmax is used in place of FMSY. It is the fishing mortality that gives the most catch for each young fish, "
        "and takes no account of fewer spawners giving fewer young."
    ),
    "fmsy": N_(
        "FMSY is calculated directly. It is the fishing mortality that gives the largest "
        "catch in the long run, given how young fish depend on spawners."
    ),
    "stated": N_(
        "FMSY is as stated for this stock, by its assessment or by the user. It need not give the largest catch here."
    ),
}
_COLUMNS = {
    "exploitable_biomass": ("fmsy", "msy", "bmsy", "bmsy_limit", "ssb_msy"),
    "ssb": ("fmsy", "msy", "ssb_msy", "ssb_lim", "ssb_unfished"),
}


def _unit(plan: Plan, level: str) -> str:
    units = plan.case.units
    return (
        units.ssb if level.startswith("ssb") else units.mass if level in ("msy", "bmsy", "bmsy_limit") else ""
    )


def _proxies(plan: Plan) -> list[Proxy]:
    return list(dict.fromkeys(om.msy_proxy for om in plan.oms.values()))


def proxy_line(plan: Plan) -> str:
    """Return a sentence for the first page. It is empty when MSY is calculated directly."""
    if _proxies(plan) == ["fmsy"]:
        return ""
    names = [_(PROXY_NAMES[proxy]) for proxy in _proxies(plan)]
    return _("“MSY” here is based on {proxies}.", proxies=listed(names))


def _values(plan: Plan) -> ReportTable:
    """Return the table of reference points. OMs with the same values share a row."""
    oms_by_values = defaultdict(list)
    columns = _COLUMNS[plan.case.status]
    for om in plan.oms.values():
        levels = levels_of(plan.case, om)
        oms_by_values[_(PROXY_NAMES[om.msy_proxy]), *(number(levels[name]) for name in columns)].append(
            om_name(plan, om.id)
        )
    head = [
        _("Operating model"),
        _("Based on"),
        reference_point_name("fmsy"),
        *(f"{reference_point_name(name)} ({_unit(plan, name)})" for name in columns[1:]),
    ]
    rows = [[clauses(names), *values] for values, names in oms_by_values.items()]
    return ReportTable(plain_table(_("The values used"), head, rows), [60, 18, 15, 20, 22, 22, 23])


def msy(subject: ReportInputs) -> list[Block]:
    """Return the section: the proxy for FMSY, what follows from it, and its values in each OM."""
    plan = subject.plan
    ages = dict.fromkeys("{}–{}".format(*om.stock.exploitable_ages) for om in plan.oms.values())
    lines = [
        _("MSY is the maximum sustainable yield."),
        *(_(_MEANINGS[proxy]) for proxy in _proxies(plan)),
        _(
            "MSY and BMSY are the catch and the spawning biomass that this fishing leads to in the "
            "long run, in average conditions."
        )
        if plan.case.status == "ssb"
        else _(
            "MSY and BMSY are the catch and the biomass of ages {ages} that this fishing leads to in the long run, "
            "in average conditions.",
            ages=listed(list(ages)),
        ),
    ]
    if any(om.environment for om in plan.oms.values()):
        lines.append(_("They are for the mean temperature: in warm or cold periods the true values differ."))
    if any(om.changes for om in plan.oms.values()):
        lines.append(_("A change that a stress test or a what-if makes in future years does not move them."))
    if plan.case.levels:
        fixed = [
            f"{reference_point_name(name)} {number(value)} {_unit(plan, name)}".strip()
            for name, value in plan.case.levels.items()
        ]
        lines.append(
            _("The case sets these itself, in place of calculated ones: {levels}.", levels=listed(fixed))
        )
    if any("fitted_msy" in estimated_variables(candidate) for candidate in plan.candidates):
        lines.append(_("A rule that fits a production model uses its own estimates, but is judged by these."))
    return [Paragraph(" ".join(lines)), _values(plan)]
