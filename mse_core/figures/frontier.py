"""Shows a frontier as sentences, a chart and a table. The sentences state costs, and never recommend a setting."""

import json
from collections.abc import Callable, Mapping

from ..numerals import number, numeral, percentage, round_significant
from ..search.frontier import Frontier, Point, is_stock_size
from ..study.candidates import shown_setting
from ..study.plan import Plan
from ..study.verdicts import judgement
from ..summaries.estimators import differ
from ..text.verdicts import outcome_words, score_with_unit
from ..wording import _
from . import style
from .labels import Label, Range, annotations, padded
from .om_selection import OmSelection
from .scorecard import sign_and_classes
from .style import Chart, Pen, Shape, Trace, pen
from .tables import Cell, Table
from .tradeoffs import left_out_note, statistic_axis

LinkForSetting = Callable[[float], Mapping[str, str | None]]
"""Returns the change to the link that loads a setting."""

_PASSING = Pen("#009e73")
_FEWEST_EVENTS = 10  # a probability that is based on fewer replicates is too uncertain to halve
_MORE_STOCK = 1.1


def _setting_value(plan: Plan, frontier: Frontier, point: Point) -> str:
    return shown_setting(plan.case, frontier.candidate.procedure.rule, frontier.parameter, point.setting)


def _setting_label(plan: Plan, frontier: Frontier, point: Point) -> str:
    return f"{frontier.parameter.symbol} {_setting_value(plan, frontier, point)}"


def _rounded_catch(plan: Plan, catch: float, digits: int = 3) -> str:
    return f"{number(round_significant(catch, digits))} {plan.case.units.mass}"


def _highest_catch_sentence(scope: OmSelection, frontier: Frontier) -> str:
    plan = scope.plan
    best = frontier.highest_catch_passing()
    clear = frontier.highest_catch_passing(clearly=True)
    names = {"rule": frontier.candidate.name, "symbol": frontier.parameter.symbol, "scope": scope.name}
    if not plan.primary_criteria:
        catch = score_with_unit(plan, frontier.present.catch)
        return _("“{rule}” catches {catch} a year ({scope}).", catch=catch, **names)
    if best is None:
        if any(point.result.unjudged and not point.result.failed for point in frontier.line):
            return _("No verdict can be given, because a primary criterion cannot be judged.")
        if any(point.result.is_close for point in frontier.line):
            return _(
                "No setting of {symbol} that was tried lets “{rule}” meet every primary criterion ({scope}), "
                "though the nearest is too close to call.",
                **names,
            )
        return _(
            "No setting of {symbol} that was tried lets “{rule}” meet every primary criterion ({scope}).",
            **names,
        )
    names |= {
        "catch": _rounded_catch(plan, best.catch.outcome.value),
        "setting": _setting_label(plan, frontier, best),
    }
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
        clear=_rounded_catch(plan, clear.catch.outcome.value),
        **names,
    )


def _cost(plan: Plan, frontier: Frontier, goal: float) -> dict[str, str] | None:
    """Return words for the catch that is lost by reaching the risk `goal`, or None if no setting reaches it.

    The result is empty if the loss is within Monte Carlo error. If the points are too far apart to interpolate,
    it has the `least` and the `most` that the loss can be.
    """
    catch = frontier.most_catch_at(goal)
    now = frontier.present.catch.outcome
    if catch is None:
        return None
    nearest = min(frontier.line, key=lambda point: abs(point.catch.outcome.value - catch.value))
    cost = now.value - catch.value
    if cost <= 0 or not differ(now.value, catch.value, now.mc_error, nearest.catch.outcome.mc_error):
        return {}
    if catch.high - catch.low > cost / 2:
        least = max(now.value - catch.high, 0)
        most = now.value - catch.low
        return {"least": _rounded_catch(plan, least, 2), "most": _rounded_catch(plan, most, 2)}
    return {"cost": _rounded_catch(plan, cost, 2), "share": numeral(cost / now.value, ".0%")}


def _cost_of_less_risk(plan: Plan, frontier: Frontier) -> str:
    risk = frontier.present.risk.outcome.value
    risks = {"now": percentage(risk, 2), "goal": percentage(risk / 2, 2)}
    if risk * plan.replicates < _FEWEST_EVENTS:
        return _("At the present setting, too few futures run this risk to put a price on halving it.")
    cost = _cost(plan, frontier, risk / 2)
    if cost is None:
        return _("No setting that was tried halves the present risk of {now}.", **risks)
    if not cost:
        return _("Halving the present risk, from {now} to {goal}, has no clear cost in catch.", **risks)
    cost |= risks
    if "most" in cost:
        return _(
            "Halving the present risk, from {now} to {goal}, costs between {least} and {most} a year.", **cost
        )
    return _("Halving the present risk, from {now} to {goal}, costs about {cost} a year ({share}).", **cost)


def _cost_of_more_stock(plan: Plan, frontier: Frontier) -> str:
    stock = frontier.present.risk
    cost = _cost(plan, frontier, _MORE_STOCK * stock.outcome.value)
    now = score_with_unit(plan, stock)
    if cost is None:
        return _("No setting that was tried leaves a tenth more stock than the present {now}.", now=now)
    if not cost:
        return _("Leaving a tenth more stock than the present {now} has no clear cost in catch.", now=now)
    cost["now"] = now
    if "most" in cost:
        return _(
            "Leaving a tenth more stock than the present {now} costs between {least} and {most} a year.",
            **cost,
        )
    return _("Leaving a tenth more stock than the present {now} costs about {cost} a year ({share}).", **cost)


def _without_the_what_if(plan: Plan, unchanged: Frontier) -> str:
    if not plan.primary_criteria:
        return _(
            "Without the what-if it catches {catch}.", catch=score_with_unit(plan, unchanged.present.catch)
        )
    if best := unchanged.highest_catch_passing():
        return _(
            "Without the what-if, the most that passes is about {catch}, at {setting}.",
            catch=_rounded_catch(plan, best.catch.outcome.value),
            setting=_setting_label(plan, unchanged, best),
        )
    return _("Without the what-if, none of the settings tried passes.")


def price_of_safety(scope: OmSelection, frontier: Frontier, unchanged: Frontier | None = None) -> str:
    """Return sentences on the highest catch that passes, and on the catch that more safety would cost."""
    plan = scope.plan
    risk = frontier.present.risk.statistic
    lines = [_highest_catch_sentence(scope, frontier)]
    if risk.is_probability and risk.better == "lower":
        lines.append(_cost_of_less_risk(plan, frontier))
    elif is_stock_size(risk) and risk.better == "higher" and frontier.present.risk.outcome.value > 0:
        lines.append(_cost_of_more_stock(plan, frontier))
    if unchanged:
        lines.append(_without_the_what_if(plan, unchanged))
    return " ".join(lines)


def _hover(plan: Plan, frontier: Frontier, point: Point) -> str:
    lines = [
        _(
            "{setting}: {catch} a year, and {risk}",
            setting=_setting_label(plan, frontier, point),
            catch=score_with_unit(plan, point.catch),
            risk=plan.captions.result(point.risk),
        )
    ]
    if plan.primary_criteria:
        lines.append(outcome_words(plan, point.result))
    return "<br>".join(style.wrapped(line, 40) for line in lines)


def _dots(plan: Plan, frontier: Frontier, link_for_setting: LinkForSetting | None) -> list[Trace]:
    cmp_pen = pen(frontier.candidate.colour)
    passing = [point for point in frontier.points if point.result.passes or not plan.primary_criteria]
    failing = [point for point in frontier.points if point not in passing]
    traces = []
    for points, name, symbol in (
        (passing, _("Meets every primary criterion") if plan.primary_criteria else _("Tried"), "circle"),
        ([point for point in failing if point.risk.passed is False], _("Past the limit"), "circle-open"),
        (
            [point for point in failing if point.risk.passed is not False],
            _("Fails another criterion"),
            "x-thin-open",
        ),
    ):
        if points:
            x, y = zip(*(point.position for point in points), strict=True)
            trace = style.points(x, y, name, cmp_pen._replace(symbol=symbol), 8, hoverinfo="text")
            trace["marker"]["line"] = {"width": 0 if symbol == "circle" else 2}
            trace["text"] = [_hover(plan, frontier, point) for point in points]
            if link_for_setting:
                trace["customdata"] = [json.dumps(link_for_setting(point.setting or 0)) for point in points]
            traces.append(trace)
    return traces


def _line(frontier: Frontier, name: str, cmp_pen: Pen, width: float) -> Trace:
    x, y = zip(*(point.position for point in frontier.line or [frontier.present]), strict=True)
    return style.line(x, y, name, cmp_pen, width, hoverinfo="skip")


def _pass_region(frontier: Frontier, y_range: Range) -> list[Shape]:
    score = frontier.present.risk
    criterion = score.statistic.criterion
    if criterion is None or score.limit is None or score.withheld:
        return []
    region = {"type": "rect", "layer": "below", "line": {"width": 0}, "fillcolor": _PASSING.tint(0.14)}
    edge = y_range[0] if criterion.direction == "at_most" else y_range[1]
    return [
        region | {"xref": "paper", "x0": 0, "x1": 1, "y0": score.limit, "y1": edge},
        style.reference_line("y", score.limit, "", style.LIMIT),
    ]


def _caption(scope: OmSelection, frontier: Frontier, is_shaded: bool, has_unchanged: bool) -> str:
    plan = scope.plan
    risk = frontier.present.risk.statistic
    lines = [_("Each dot is a setting of {symbol}.", symbol=frontier.parameter.symbol)]
    if is_shaded:
        lines.append(_("The shaded part meets this criterion."))
    if any(point.risk.passed is not False and point.result.failed for point in frontier.points):
        lines.append(_("A cross fails another primary criterion."))
    if any(
        judgement(scope.evaluation, scope.weights, candidate.procedure).failed
        for candidate in plan.candidates
    ):
        lines.append(_("A rule named with ✗ fails a primary criterion."))
    if has_unchanged:
        lines.append(_("The dotted line is without the what-if."))
    if plan.primary_criteria and plan.stress_tests and scope.weights == plan.reference_weights:
        lines.append(_("Stress tests are not counted here."))
    return " ".join(filter(None, [*lines, left_out_note(scope, frontier.present.catch.statistic, risk)]))


def frontier_chart(
    scope: OmSelection,
    frontier: Frontier,
    unchanged: Frontier | None = None,
    link_for_setting: LinkForSetting | None = None,
) -> Chart:
    """Return a chart of the frontier and the other CMPs. With `link_for_setting`, a click on a dot loads it."""
    plan = scope.plan
    own = frontier.candidate
    present = frontier.present
    catch = present.catch.statistic
    risk = present.risk.statistic
    traces = [_line(frontier, own.name, pen(own.colour).solid(), 2.5) | {"showlegend": False}]
    dots = [point.position for point in frontier.points]
    if unchanged:
        traces.insert(0, _line(unchanged, _("Without the what-if"), Pen(style.UNCHANGED, "dot"), 1.6))

    labels = []
    for candidate, scores in scope.scored(catch, risk):
        cmp_pen = pen(candidate.colour)
        is_own = candidate.id == own.id
        x, y = (score.outcome.value for score in scores)
        traces.append(style.points([x], [y], candidate.name, cmp_pen, 18 if is_own else 13))
        # Without this sign, a CMP in the shaded region that fails another criterion would seem to pass.
        fails = judgement(scope.evaluation, scope.weights, candidate.procedure).failed
        labels.append(Label(x, y, f"✗ {candidate.name}" if fails else candidate.name, cmp_pen.colour, is_own))
    labels.sort(key=lambda label: not label.is_bold)
    traces += _dots(plan, frontier, link_for_setting)
    marked = (frontier.highest_catch_passing(), *frontier.points[:1], *frontier.points[-1:])
    settings = {_setting_label(plan, frontier, point): point.position for point in marked if point}
    labels += [Label(*place, text) for text, place in settings.items()]

    earlier = unchanged.line if unchanged else []
    everything = [*dots, *(point.position for point in earlier), *((label.x, label.y) for label in labels)]
    limits = [] if present.risk.limit is None or present.risk.withheld else [present.risk.limit]
    x_range = padded(x for x, _y in everything)
    y_range = padded([*(y for _x, y in everything), *limits])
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
    return Chart("frontier", title, figure, _caption(scope, frontier, bool(limits), unchanged is not None))


def frontier_table(plan: Plan, frontier: Frontier) -> Table:
    """Return a table with a row for each setting. The `about` of its first cell is ("setting", value)."""
    catch = frontier.present.catch.statistic
    risk = frontier.present.risk.statistic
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
            Cell(_setting_value(plan, frontier, point), about=("setting", point.setting)),
            Cell(score_with_unit(plan, point.catch)),
            Cell(plan.captions.result(point.risk)),
        ]
        if plan.primary_criteria:
            sign, kind = sign_and_classes(point.result)
            row.append(Cell(sign, kind=kind, hint=outcome_words(plan, point.result)))
        rows.append(row)
    return Table(_("Press a setting to load it"), head, rows)
