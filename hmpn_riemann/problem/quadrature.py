"""The integral of a user's spectrum over a range of photon energies."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array
from ..checks import InputError

TOLERANCE = 1e-10  # of the integral
UNBOUNDED = 50  # a range without an end is followed for so many factors of e
NEGLIGIBLE = 1e-9  # of its integral, may be left in the last of them
SCAN = 0.004  # the step in ln nu of the search for narrow features
SCANNED = 16  # factors of e beyond the last finite edge
JUMP = 1.5  # a larger ratio between two such samples marks an edge, if their neighbours lack it
MOST_FEATURES = 200  # in one range. With more, the adaptive rule meets them by itself


def _features(f: Callable[[float], Array], start: float, stop: float) -> list[float]:
    """The jumps and the peaks of a function, which an adaptive rule could step over."""
    x = np.linspace(start, stop, 3 + int((stop - start) / SCAN))
    logs = np.log(np.maximum([f(each).sum() for each in x], np.finfo(float).tiny))
    steps = np.diff(logs)
    smaller_neighbour = np.minimum(*(np.abs(np.roll(steps, way)) for way in (1, -1)))
    jumps = np.flatnonzero(np.abs(steps) > np.log(JUMP) + 2 * smaller_neighbour)
    peaks = 1 + np.flatnonzero((steps[:-1] > TOLERANCE) & (steps[1:] < -TOLERANCE))
    if len(jumps) + len(peaks) > MOST_FEATURES:
        return []
    points = [each for i in peaks for each in x[i - 1 : i + 2]]
    for i in jumps:
        low, high, middle_value = x[i], x[i + 1], np.exp(logs[i : i + 2]).mean()
        while low < (middle := (low + high) / 2) < high and high - low > TOLERANCE**1.5:
            is_beyond = (f(middle).sum() > middle_value) == (steps[i] > 0)
            low, high = (low, middle) if is_beyond else (middle, high)
        points += [x[i], low, x[i + 1]]
    return points


def _between(
    name: str, f: Callable[..., Any], start: float, stop: float, slack: float, scans: bool = True
) -> Array:
    """From ln nu = start to stop."""
    from scipy.integrate import quad_vec

    def per_log(log_nu: float) -> Array:
        nu = np.exp(log_nu)
        return np.asarray(nu * checks.non_negative(f"at nu = {nu:g}, {name}", f(nu)))

    points = np.linspace(start, stop, 2 + int(4 * (stop - start)))[1:-1].tolist()
    if scans:
        inside = (start + TOLERANCE * (stop - start), stop - TOLERANCE * (stop - start))
        points = sorted({*points, *_features(per_log, *inside)})
    limits = {"epsabs": max(slack, 1e-300), "epsrel": TOLERANCE, "limit": 300 + len(points)}
    return np.maximum(quad_vec(per_log, start, stop, norm="max", points=points, **limits)[0], 0.0)


def spectral_integral(name: str, f: Callable[..., Any], low: float, high: float) -> Array:
    """Of f(nu), which may return an array. `low` may be 0, and `high` infinite."""
    if low == 0 and high == np.inf:
        return spectral_integral(name, f, 0.0, 1.0) + spectral_integral(name, f, 1.0, np.inf)
    if low > 0 and high < np.inf:
        return _between(name, f, np.log(low), np.log(high), 0.0)
    start, way, total, part = np.log(low or high), 1 if low else -1, np.zeros(()), np.zeros(())
    for n in range(UNBOUNDED):
        first = start + min(way * n, way * (n + 1))
        try:
            part = _between(name, f, first, first + 1, TOLERANCE * total.max(), n < SCANNED)
        except (InputError, OverflowError):  # a formula may fail far beyond its last photons
            if n == 0 or part.max() > NEGLIGIBLE * total.max():
                raise
            break
        total = total + part
    if part.max() > NEGLIGIBLE * total.max():
        raise InputError(f"{name} has no finite integral from nu = {low:g} to {high:g}")
    return total
