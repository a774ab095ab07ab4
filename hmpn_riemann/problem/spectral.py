"""Fields that differ from group to group, and their division among a model's groups."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array
from ..checks import InputError
from .groups import Groups
from .quadrature import spectral_integral

# A black body that varies gives each group at least this share. Less would only be hard to follow.
LEAST_SHARE = 1e-30


class Spectral:
    """A field with a spectrum."""

    def parts(self, name: str, groups: Groups, radiance: float) -> list[Any]:
        """As a source or an E: a plain field for each group. `radiance` is a c."""
        raise InputError(f"{name} cannot be given as an opacity table")

    def refusal(self, name: str) -> InputError:
        """The error for a spectrum that cannot be an opacity."""
        return InputError(f"{name} is an opacity, and cannot be a {type(self).__name__}")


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

    @staticmethod
    def from_samples(nu: ArrayLike, values: ArrayLike) -> "Samples":
        """A source or an inflow per unit of nu, which is linear between samples and 0 outside.

        `values` has a first axis along `nu`, and may have more for the cells.
        """
        return Samples(nu, values, are_lines=False)

    @staticmethod
    def lines(nu: ArrayLike, strengths: ArrayLike) -> "Samples":
        """A source or an inflow that consists of lines, each with its whole strength at one nu."""
        return Samples(nu, strengths, are_lines=True)

    def parts(self, name: str, groups: Groups, radiance: float) -> list[Any]:
        checks.arguments(label := f"the Spectrum of {name}", self.f, "nu")
        pairs = itertools.pairwise(edges_of(name, groups))
        with np.errstate(all="ignore"):
            return [spectral_integral(label, self.f, low, high) for low, high in pairs]


class Samples(Spectral):
    """See `Spectrum.from_samples` and `Spectrum.lines`."""

    def __init__(self, nu: ArrayLike, values: ArrayLike, are_lines: bool) -> None:
        self.nu = np.atleast_1d(checks.non_negative("the spectrum's nu", nu)).copy()
        self.values = np.atleast_1d(checks.non_negative("the spectrum's values", values)).copy()
        self.are_lines = are_lines
        if self.nu.ndim != 1 or len(self.nu) != len(self.values):
            raise InputError(
                f"a spectrum needs one value for each nu, but their shapes are {self.values.shape} "
                f"and {self.nu.shape}"
            )
        if not are_lines and (len(self.nu) < 2 or (np.diff(self.nu) <= 0).any()):
            raise InputError("a sampled spectrum needs two or more values of nu, which increase")

    def parts(self, name: str, groups: Groups, radiance: float) -> list[Any]:
        edges, nu = edges_of(name, groups), self.nu
        if self.are_lines:
            if (outside := (nu < edges[0]) | (nu > edges[-1])).any():
                raise InputError(
                    f"{name} has a line at nu = {nu[outside][0]:g}, outside the groups"
                )
            weights = np.searchsorted(edges[1:-1], nu, "right") == np.arange(len(groups))[:, None]
        else:
            # The part of each interval in each group, whose mean is the value at its middle.
            ends = np.clip(edges[:, None], nu[:-1], nu[1:])
            widths, place = (
                np.diff(ends, axis=0),
                ((ends[1:] + ends[:-1]) / 2 - nu[:-1]) / np.diff(nu),
            )
            weights = np.pad(widths * (1 - place), [(0, 0), (0, 1)])
            weights[:, 1:] += widths * place
        return [np.asarray(part) for part in np.tensordot(weights, self.values, axes=1)]


@dataclass(frozen=True, eq=False)
class BlackBody(Spectral):
    """Equilibrium radiation. T is a number, an array, or a function of time that returns either."""

    T: Any

    def parts(self, name: str, groups: Groups, radiance: float) -> list[Any]:
        if not callable(self.T):
            return list(radiance * self.T**4 * groups.planck(self.T))

        history = _History(f"the temperature of {name}", self.T, groups, radiance)
        return [_Share(history, g) for g in range(len(groups))]


class _History:
    """A black body whose temperature is a function of time."""

    def __init__(
        self, name: str, T: Callable[[float], Any], groups: Groups, radiance: float
    ) -> None:
        self._name, self._T, self._groups, self._radiance = name, T, groups, radiance
        self.at = lru_cache(maxsize=64)(self._at)  # every group asks for the same times

    def _at(self, times: tuple[float, ...]) -> Array:
        """E as (group, time, *cells)."""
        results = [T.copy() if isinstance(T, np.ndarray) else T for T in map(self._T, times)]
        if set(map(type, results)) <= {float, np.float64, int}:
            T = np.array(results, dtype=float)
        else:
            T = np.array(np.broadcast_arrays(*(checks.real_array(self._name, r) for r in results)))
        if not 0 <= T.min() <= T.max() < np.inf:
            for t, each in zip(times, T, strict=True):
                checks.non_negative(f"at t = {t:g}, {self._name}", each)
        if len(self._groups) == 1:
            return self._radiance * T[None] ** 4
        return self._radiance * T**4 * np.maximum(self._groups.planck(T), LEAST_SHARE)


class _Share:
    """One group's E of a `_History`. A `Schedule` asks it for all its times at once."""

    def __init__(self, history: _History, group: int) -> None:
        self._history, self._group = history, group

    def at_times(self, times: Sequence[float]) -> Array:
        return np.asarray(self._history.at(tuple(times))[self._group])

    def __call__(self, t: float) -> Array:
        return np.asarray(self.at_times([t])[0])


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
