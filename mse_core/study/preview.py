"""TEMPORARY."""

from ..engine.loop import Progress
from .evaluation import Evaluation
from .plan import Plan


def Preview(plan: Plan, progress: Progress, slot: int) -> Evaluation:  # TEMPORARY
    moving = next((each.procedure for each in plan.candidates if each.colour == slot), None)
    return Evaluation(plan, progress, preview=moving)
