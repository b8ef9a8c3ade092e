"""The price of safety: a frontier as a sentence, a chart and a table. The sentence never recommends."""

import json
from collections.abc import Callable, Mapping
from math import hypot

from ..numerals import number, numeral, percentage
from ..performance.statistics import STANDARD_ERRORS
from ..procedures.constraints import rule_of
from ..search.frontier import Frontier, Point, is_stock_size
from ..study.plan import Plan
from ..study.setting_units import shown_setting
from ..study.verdicts import judgement
from ..text.headline import amount
from ..wording import _
from . import style
from .labels import Label, Range, annotations, padded
from .om_selection import OmSelection
from .style import Chart, Pen, Shape, Trace, pen
from .summary import mark_of, outcome_words
from .tables import Cell, Table
from .tradeoffs import left_out_note, statistic_axis

Loading = Callable[[float], Mapping[str, str | None]]
"""From a setting to the change of the link that loads it."""

_PASSING = Pen("#009e73")
_FEWEST_EVENTS = 10  # a chance that rests on fewer futures is too rough to halve
_MORE_STOCK = 1.1


def _shown(plan: Plan, frontier: Frontier, point: Point) -> str:
    return shown_setting(plan.case, rule_of(frontier.candidate.procedure), frontier.parameter, point.setting)


def _setting(plan: Plan, frontier: Frontier, point: Point) -> str:
    return f"{frontier.parameter.symbol} {_shown(plan, frontier, point)}"


def _about(plan: Plan, catch: float, digits: int = 3) -> str:
    return f"{number(float(f'{catch:.{digits}g}'))} {plan.case.units.mass}"


def _place(point: Point) -> tuple[float, float]:
    return point.catch.outcome.value, point.risk.outcome.value


def _most_that_passes(scope: OmSelection, frontier: Frontier) -> str:
    plan, best, clear = (
        scope.plan,
        frontier.highest_catch_passing(),
        frontier.highest_catch_passing(clearly=True),
    )
    names = {"rule": frontier.candidate.name, "symbol": frontier.parameter.symbol, "scope": scope.name}
    if not plan.primary_criteria:
        return _(
            "“{rule}” catches {catch} a year ({scope}).", catch=amount(plan, frontier.present.catch), **names
        )
    if best is None:
        if any(each.result.unjudged and not each.result.failed for each in frontier.line):
            return _("No verdict can be given, because a primary criterion cannot be judged.")
        if any(each.result.is_close for each in frontier.line):
            return _(
                "No setting of {symbol} that was tried lets “{rule}” meet every primary criterion ({scope}), "
                "though the nearest is too close to call.",
                **names,
            )
        return _(
            "No setting of {symbol} that was tried lets “{rule}” meet every primary criterion ({scope}).",
            **names,
        )
    names |= {"catch": _about(plan, best.catch.outcome.value), "setting": _setting(plan, frontier, best)}
    if clear is best:
        return _(
            "Of the settings tried, the most that “{rule}” catches while meeting every primary criterion "
            "({scope}) is about {catch} a year, at {setting}.",
            **names,
        )
    if clear is None:
        return _(
            "Of the settings tried, the most that “{rule}” catches while meeting every primary criterion "
            "({scope}) is about {catch} a year, at {setting}, but that is too close to call.",
            **names,
        )
    return _(
        "Of the settings tried, the most that “{rule}” catches while meeting every primary criterion "
        "({scope}) is about {catch} a year, at {setting}, or {clear} with no close call.",
        clear=_about(plan, clear.catch.outcome.value),
        **names,
    )


def _cost(plan: Plan, frontier: Frontier, goal: float) -> dict[str, str] | None:
    """None where no setting reaches the goal, and empty where Monte Carlo error could explain the cost.

    Where the points are too far apart to read one figure between them, it gives the `least` and the `most`.
    """
    catch, now = frontier.most_catch_at(goal), frontier.present.catch.outcome
    if catch is None:
        return None
    nearest = min(frontier.line, key=lambda each: abs(each.catch.outcome.value - catch.value))
    cost = now.value - catch.value
    if cost <= STANDARD_ERRORS * hypot(now.mc_error, nearest.catch.outcome.mc_error):
        return {}
    if catch.high - catch.low > cost / 2:
        least, most = max(now.value - catch.high, 0), now.value - catch.low
        return {"least": _about(plan, least, 2), "most": _about(plan, most, 2)}
    return {"cost": _about(plan, cost, 2), "share": numeral(cost / now.value, ".0%")}


def _price_of_less_risk(plan: Plan, frontier: Frontier) -> str:
    risk = frontier.present.risk.outcome.value
    risks = {"now": percentage(risk, 2), "goal": percentage(risk / 2, 2)}
    if risk * plan.replicates < _FEWEST_EVENTS:
        return _("At the present setting, too few futures run this risk to put a price on halving it.")
    cost = _cost(plan, frontier, risk / 2)
    if cost is None:
        return _("No setting that was tried halves the present risk of {now}.", **risks)
    if not cost:
        return _("Halving the present risk, from {now} to {goal}, has no clear cost in catch.", **risks)
    if "most" in cost:
        return _(
            "Halving the present risk, from {now} to {goal}, costs between {least} and {most} a year.",
            **risks,
            **cost,
        )
    return _(
        "Halving the present risk, from {now} to {goal}, costs about {cost} a year ({share}).",
        **risks,
        **cost,
    )


def _price_of_more_stock(plan: Plan, frontier: Frontier) -> str:
    stock = frontier.present.risk
    cost, now = _cost(plan, frontier, _MORE_STOCK * stock.outcome.value), amount(plan, stock)
    if cost is None:
        return _("No setting that was tried leaves a tenth more stock than the present {now}.", now=now)
    if not cost:
        return _("Leaving a tenth more stock than the present {now} has no clear cost in catch.", now=now)
    if "most" in cost:
        return _(
            "Leaving a tenth more stock than the present {now} costs between {least} and {most} a year.",
            now=now,
            **cost,
        )
    return _(
        "Leaving a tenth more stock than the present {now} costs about {cost} a year ({share}).",
        now=now,
        **cost,
    )


def _without_the_what_if(plan: Plan, unchanged: Frontier) -> str:
    if not plan.primary_criteria:
        return _("Without the what-if it catches {catch}.", catch=amount(plan, unchanged.present.catch))
    if best := unchanged.highest_catch_passing():
        return _(
            "Without the what-if, the most that passes is about {catch}, at {setting}.",
            catch=_about(plan, best.catch.outcome.value),
            setting=_setting(plan, unchanged, best),
        )
    return _("Without the what-if, none of the settings tried passes.")


def price_of_safety(scope: OmSelection, frontier: Frontier, unchanged: Frontier | None = None) -> str:
    """The most catch that passes, and what more safety than the present setting's costs."""
    plan, risk = scope.plan, frontier.present.risk.statistic
    lines = [_most_that_passes(scope, frontier)]
    if risk.is_probability and risk.better == "lower":
        lines.append(_price_of_less_risk(plan, frontier))
    elif is_stock_size(risk) and risk.better == "higher" and frontier.present.risk.outcome.value > 0:
        lines.append(_price_of_more_stock(plan, frontier))
    if unchanged:
        lines.append(_without_the_what_if(plan, unchanged))
    return " ".join(lines)


def _hover(plan: Plan, frontier: Frontier, point: Point) -> str:
    lines = [
        _(
            "{setting}: {catch} a year, and {risk}",
            setting=_setting(plan, frontier, point),
            catch=amount(plan, point.catch),
            risk=plan.captions.value(point.risk.statistic, point.risk.outcome.value),
        )
    ]
    if plan.primary_criteria:
        lines.append(outcome_words(plan, point.result))
    return "<br>".join(style.wrapped(line, 40) for line in lines)


def _dots(plan: Plan, frontier: Frontier, loading: Loading | None) -> list[Trace]:
    look = pen(frontier.candidate.colour)
    passing = [each for each in frontier.points if each.result.passes or not plan.primary_criteria]
    failing = [each for each in frontier.points if each not in passing]
    traces = []
    for points, name, symbol in (
        (passing, _("Meets every primary criterion") if plan.primary_criteria else _("Tried"), "circle"),
        ([each for each in failing if each.risk.passed is False], _("Past the limit"), "circle-open"),
        (
            [each for each in failing if each.risk.passed is not False],
            _("Fails another criterion"),
            "x-thin-open",
        ),
    ):
        if points:
            x, y = zip(*map(_place, points), strict=True)
            trace = style.points(x, y, name, look._replace(symbol=symbol), 8, hoverinfo="text")
            trace["marker"]["line"] = {"width": 0 if symbol == "circle" else 2}
            trace["text"] = [_hover(plan, frontier, each) for each in points]
            if loading:
                trace["customdata"] = [json.dumps(loading(each.setting or 0)) for each in points]
            traces.append(trace)
    return traces


def _line(frontier: Frontier, name: str, look: Pen, width: float) -> Trace:
    x, y = zip(*map(_place, frontier.line or [frontier.present]), strict=True)
    return style.line(x, y, name, look, width, hoverinfo="skip")


def _pass_region(frontier: Frontier, y_range: Range) -> list[Shape]:
    score = frontier.present.risk
    criterion = score.statistic.criterion
    if criterion is None or score.limit is None or score.withheld:
        return []
    region = {"type": "rect", "layer": "below", "line": {"width": 0}, "fillcolor": _PASSING.tint(0.14)}
    edge = y_range[0] if criterion.direction == "at_most" else y_range[1]
    return [
        region | {"xref": "paper", "x0": 0, "x1": 1, "y0": score.limit, "y1": edge},
        style.rule("y", score.limit, "", style.LIMIT),
    ]


def _reading(scope: OmSelection, frontier: Frontier, is_shaded: bool, has_unchanged: bool) -> str:
    plan, risk = scope.plan, frontier.present.risk.statistic
    lines = [_("Each dot is a setting of {symbol}.", symbol=frontier.parameter.symbol)]
    if is_shaded:
        lines.append(_("The shaded part meets this criterion."))
    if any(each.risk.passed is not False and each.result.failed for each in frontier.points):
        lines.append(_("A cross fails another primary criterion."))
    if any(judgement(scope.evaluation, scope.weights, each.procedure).failed for each in plan.candidates):
        lines.append(_("A rule named with ✗ fails a primary criterion."))
    if has_unchanged:
        lines.append(_("The dotted line is without the what-if."))
    if plan.primary_criteria and plan.stress_tests and scope.weights == plan.reference_weights:
        lines.append(_("Stress tests are not counted here."))
    return " ".join(filter(None, [*lines, left_out_note(scope, frontier.present.catch.statistic, risk)]))


def frontier_chart(
    scope: OmSelection, frontier: Frontier, unchanged: Frontier | None = None, loading: Loading | None = None
) -> Chart:
    """The frontier among the other rules. With `loading`, each dot carries what loads it."""
    plan, own, present = scope.plan, frontier.candidate, frontier.present
    catch, risk = present.catch.statistic, present.risk.statistic
    traces = [_line(frontier, own.name, pen(own.colour)._replace(dash="solid"), 2.5) | {"showlegend": False}]
    dots = [_place(each) for each in frontier.points]
    if unchanged:
        traces.insert(0, _line(unchanged, _("Without the what-if"), Pen(style.UNCHANGED, "dot"), 1.6))

    labels = []
    for candidate, scores in scope.scored(catch, risk):
        look, is_own = pen(candidate.colour), candidate.colour == own.colour
        x, y = (score.outcome.value for score in scores)
        traces.append(style.points([x], [y], candidate.name, look, 18 if is_own else 13))
        # Without its sign, a rule in the shade that fails another criterion would seem to pass.
        fails = judgement(scope.evaluation, scope.weights, candidate.procedure).failed
        labels.append(Label(x, y, f"✗ {candidate.name}" if fails else candidate.name, look.colour, is_own))
    labels.sort(key=lambda label: not label.is_bold)
    traces += _dots(plan, frontier, loading)
    marked = (frontier.highest_catch_passing(), *frontier.points[:1], *frontier.points[-1:])
    settings = {_setting(plan, frontier, each): _place(each) for each in marked if each}
    labels += [Label(*place, text) for text, place in settings.items()]

    earlier = unchanged.line if unchanged else []
    everything = [*dots, *map(_place, earlier), *((label.x, label.y) for label in labels)]
    limits = [] if present.risk.limit is None or present.risk.withheld else [present.risk.limit]
    x_range, y_range = padded(x for x, _y in everything), padded([*(y for _x, y in everything), *limits])
    needs = _("needs {limit}", limit=plan.captions.requirement(present.risk))
    labels[1:1] = [Label(x_range[0], limit, needs, style.LIMIT) for limit in limits]
    figure = style.figure(
        traces,
        statistic_axis(plan, catch, range=x_range),
        statistic_axis(plan, risk, 40, range=y_range),
        hovermode="closest",
        shapes=_pass_region(frontier, y_range),
        annotations=annotations(labels, x_range, y_range, dots, [(x_range, limit) for limit in limits]),
    )
    title = _(
        "“{rule}” as {symbol} moves. Shown on: {scope}",
        rule=own.name,
        symbol=frontier.parameter.symbol,
        scope=scope.name,
    )
    return Chart("frontier", title, figure, _reading(scope, frontier, bool(limits), unchanged is not None))


def frontier_table(plan: Plan, frontier: Frontier) -> Table:
    """A row for each setting, whose first cell is about ("setting", value)."""
    catch, risk = frontier.present.catch.statistic, frontier.present.risk.statistic
    head = [
        Cell(frontier.parameter.symbol, hint=_(frontier.parameter.label)),
        Cell(_("Catch"), hint=plan.captions.label(catch)),
        Cell(_("Stock") if is_stock_size(risk) else _("Risk"), hint=plan.captions.label(risk)),
    ]
    if plan.primary_criteria:
        head.append(Cell(_("Passes"), hint=_("Meets every primary criterion")))
    rows = []
    for point in frontier.line:
        row = [
            Cell(
                _shown(plan, frontier, point),
                about=("setting", point.setting),
            ),
            Cell(amount(plan, point.catch)),
            Cell(plan.captions.value(risk, point.risk.outcome.value)),
        ]
        if plan.primary_criteria:
            sign, kind = mark_of(point.result)
            row.append(Cell(sign, kind=kind, hint=outcome_words(plan, point.result)))
        rows.append(row)
    return Table(_("Press a setting to load it"), head, rows)
