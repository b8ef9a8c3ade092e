"""The recruitment curve of an FLom."""

from typing import get_args

import numpy as np

from ....estimation.assessment import Assessment
from ...r.values import RValue
from ..at_age import Reading
from ..reported_srr import Form, recruits_by, with_own_curve
from . import quants
from .points import parameters


def _form(curve: RValue) -> Form | None:
    """Its formula is R code, which is never run. The form is the one that gives its fitted recruits from its SSB."""
    values, names = curve.slot("params").array(), curve.slot("params").labels(0)
    spawners, fitted = (curve.slot(name).array() for name in ("ssb", "fitted"))
    if (
        values.ndim != 2
        or names not in (["a"], ["a", "b"])
        or spawners.ndim != quants.AXES
        or spawners.shape[:-1] != fitted.shape[:-1]
    ):
        return None
    spawners, fitted = spawners[..., 0].ravel(), fitted[..., 0].ravel()
    known = (spawners > 0) & (fitted > 0)
    forms: tuple[Form, ...] = get_args(Form)
    for form in forms[:1] if names == ["a"] else forms[1:]:
        if known.any() and np.allclose(
            recruits_by(form, values[0, 0], values[-1, 0], spawners[known]), fitted[known], rtol=1e-3, atol=0
        ):
            return form
    return None


def with_curve_of(reading: Reading, assessment: Assessment, curve: RValue) -> Assessment:
    """`curve` is an FLSR, or NULL. Over iterations, its parameters are the medians."""
    if not (curve.slot("params").numbers() > 0).any():
        return assessment
    form = _form(curve)
    if form is None or assessment.stated.sex:
        reading.warn(
            "Its own recruitment curve is not used, and one is fitted. Only a fitted geomean, segreg, bevholt or "
            "ricker for one sex is taken over."
        )
        return assessment
    medians = parameters(curve.slot("params"))
    return with_own_curve(reading, assessment, form, medians.get("a", np.nan), medians.get("b", 0.0))
