"""Mohn's ρ from a retrospective analysis, and the error that it implies for the shortcut assessment."""

import numpy as np

from ..arrays import Array
from ..model.fit import Fit
from ..model.operating_model import Shortcut

_FEWEST_PEELS = 3


def years_behind(fit: Fit, series: str) -> int:
    """Return how many years before the last a series is compared. For F, that is the last year with a catch."""
    return fit.inputs.years[-1] - fit.inputs.fished_years[-1] if series == "fbar" else 0


def ratios(fit: Fit, series: str) -> Array:
    """Return the last estimate of each peel, divided by the full fit's estimate for the same year."""
    behind = years_behind(fit, series)
    pairs = [
        (earlier[-1 - behind], getattr(fit, series)[len(earlier) - 1 - behind])
        for peel in fit.retrospective
        if len(earlier := getattr(peel, series)) > behind
    ]
    return np.array([earlier / latest for earlier, latest in pairs if earlier > 0 and latest > 0])


def mohns_rho(fit: Fit, series: str) -> float | None:
    """Return the mean relative revision (Mohn 1999). Above 0, the last estimate has tended to be too high."""
    found = ratios(fit, series)
    return float(found.mean() - 1) if len(found) else None


def suggested_shortcut(fit: Fit) -> Shortcut | None:
    """Return a shortcut assessment whose bias is 1 + ρ of SSB.

    A few peels understate the error, so its standard deviation is at least that of the fit's last SSB.
    """
    found = ratios(fit, "ssb")
    if len(found) < _FEWEST_PEELS:
        return None
    own = fit.errors.ssb[-1] if fit.errors else np.mean(Shortcut().sd)  # XSA has no standard error
    sd = max(np.log(found).std(ddof=1), own)
    if not (0.1 <= found.mean() <= 10 and sd <= 3):
        return None
    # An error in SSB is one that all ages share.
    return Shortcut(bias=round(float(found.mean()), 2), sd=round(float(sd), 2), age_correlation=0.99)
