"""Fields that differ from group to group, and their division among a model's groups."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array
from ..checks import InputError
from .groups import Groups

TOLERANCE = 1e-10  # of the integral of a spectrum over a group
UNBOUNDED = 50  # a group without an edge is followed for so many factors of e
NEGLIGIBLE = 1e-9  # of its integral, must be left in the last of them
# A black body that varies gives each group at least this share. Less would only be hard to follow.
LEAST_SHARE = 1e-30


class Spectral:
    """A field with a spectrum."""

    def parts(self, name: str, groups: Groups, radiance: float) -> list[Any]:
        """As a source or an E: a plain field for each group. `radiance` is a c."""
        raise InputError(f"{name} cannot be given as an opacity table")


@dataclass(frozen=True, eq=False)
class PerGroup(Spectral):
    """A value for each group: a number, an array over the cells, or a function."""

    values: Sequence[Any]

    def __post_init__(self) -> None:
        try:
            values = tuple(self.values)
        except TypeError:
            raise InputError(
                f"PerGroup needs a list with a value for each group, not {self.values!r:.60}"
            ) from None
        if any(isinstance(each, Spectral) for each in values):
            raise InputError("each value of PerGroup must be a number, an array or a function")
        copies = (each.copy() if isinstance(each, np.ndarray) else each for each in values)
        object.__setattr__(self, "values", tuple(copies))

    def checked(self, name: str) -> list[Any]:
        """The values, of which none is negative."""
        return [
            each if callable(each) else checks.non_negative(f"{name} of group {g}", each)
            for g, each in enumerate(self.values)
        ]

    def parts(self, name: str, groups: Groups, radiance: float) -> list[Any]:
        if len(self.values) != len(groups):
            raise InputError(
                f"{name} is a PerGroup of {len(self.values)} values, "
                f"but the model has {len(groups)} groups"
            )
        return self.checked(name)


@dataclass(frozen=True, eq=False)
class Spectrum(Spectral):
    """A function of the photon energy nu, which may return an array over the cells.

    An opacity is f(nu, T), which must broadcast, and is averaged over each group. A source or an
    inflow is f(nu) per unit of nu, and is integrated over each group.
    """

    f: Callable[..., Any]

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise InputError(f"Spectrum needs a function, not {self.f!r:.60}")

    def parts(self, name: str, groups: Groups, radiance: float) -> list[Any]:
        checks.arguments(f"the Spectrum of {name}", self.f, "nu")
        with np.errstate(all="ignore"):
            return [
                self._integral(name, *pair) for pair in itertools.pairwise(edges_of(name, groups))
            ]

    def _integral(self, name: str, low: float, high: float) -> Array:
        if low == 0 and high == np.inf:
            return self._integral(name, 0.0, 1.0) + self._integral(name, 1.0, np.inf)
        if low > 0 and high < np.inf:
            return self._between(name, np.log(low), np.log(high), 0.0)
        start, way, total, part = np.log(low or high), 1 if low else -1, np.zeros(()), np.zeros(())
        for n in range(UNBOUNDED):
            first = start + min(way * n, way * (n + 1))
            try:
                part = self._between(name, first, first + 1, TOLERANCE * total.max())
            except (InputError, OverflowError):  # a formula may fail far beyond its last light
                if n == 0 or part.max() > NEGLIGIBLE * total.max():
                    raise
                break
            total = total + part
        if part.max() > NEGLIGIBLE * total.max():
            raise InputError(
                f"the Spectrum of {name} has no finite integral from nu = {low:g} to {high:g}"
            )
        return total

    def _between(self, name: str, start: float, stop: float, slack: float) -> Array:
        from scipy.integrate import quad_vec

        def per_log(log_nu: float) -> Array:
            nu = np.exp(log_nu)
            return nu * checks.non_negative(f"at nu = {nu:g}, the Spectrum of {name}", self.f(nu))

        points = np.linspace(start, stop, 2 + int(4 * (stop - start)))[1:-1].tolist()
        limits = {"epsabs": max(slack, 1e-300), "epsrel": TOLERANCE, "limit": 300 + len(points)}
        return np.maximum(
            quad_vec(per_log, start, stop, norm="max", points=points, **limits)[0], 0.0
        )


@dataclass(frozen=True, eq=False)
class BlackBody(Spectral):
    """Equilibrium radiation. T is a number, an array, or a function of time that returns either."""

    T: Any

    def parts(self, name: str, groups: Groups, radiance: float) -> list[Any]:
        if not callable(self.T):
            return list(radiance * self.T**4 * groups.planck(self.T))

        @lru_cache(maxsize=1024)
        def of_number(T: float) -> Array:
            return of_array(np.array(T))

        def of_array(T: Array) -> Array:
            return radiance * T**4 * np.maximum(groups.planck(T), LEAST_SHARE)

        @lru_cache(maxsize=256)  # every group asks for the same times
        def at(t: float) -> Array:
            T = checks.non_negative(f"at t = {t:g}, the temperature of {name}", self.T(t))
            return of_array(T) if T.ndim else of_number(T.item())

        return [lambda t, g=g: at(t)[g] for g in range(len(groups))]


def edges_of(name: str, groups: Groups) -> Array:
    """For a field that is given over the photon energies."""
    if groups.edges is None:
        raise InputError(
            f"{name} is given over photon energies, but Groups.fixed has none: use PerGroup"
        )
    return groups.edges


def refuse_spectral(name: str, field: Any) -> None:
    """For a grey model."""
    if isinstance(field, Spectral):
        raise InputError(
            f"{name} is a {type(field).__name__}, but the model has no groups: "
            "give it groups=Groups(edges)"
        )


def split_energy(name: str, field: Any, groups: Groups | None, radiance: float) -> list[Any]:
    """A source or an E, as a plain field for each group. Grey light is one group."""
    if groups is None:
        if isinstance(field, BlackBody):
            return field.parts(name, Groups.fixed([1]), radiance)
        refuse_spectral(name, field)
        return [field]
    if isinstance(field, Spectral):
        return field.parts(name, groups, radiance)
    if callable(field) or np.any(checks.real_array(name, field)):
        raise InputError(
            f"{name} has no spectrum, but the model has groups: give it as PerGroup([...]), "
            "Spectrum(f) or a black body"
        )
    return [field] * len(groups)
