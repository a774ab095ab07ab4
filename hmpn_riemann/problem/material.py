"""Materials: the energy density e as a function of the temperature."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array
from ..checks import InputError
from .cells import Cells

FUNCTION_TOLERANCE = 1e-8  # the relative error in e to which a function is tabulated
POINTS_PER_DECADE = 64  # before refinement. A feature between two of them can be missed
MAX_REFINEMENTS = 12
EMPTY = 1e-150  # stands for a coefficient of 0, so that e still gives a temperature


@dataclass(frozen=True, eq=False)
class Material:
    """An increasing e(T) with e(0) = 0, which may differ from cell to cell.

    Make one with `power_law`, `from_table`, `from_function` or `by_cell`. Inside, each is a chain
    of power laws, e = scale * energies[i] * (T / temperatures[i])**exponents[i]. Piece i starts at
    temperatures[i], and a cell uses the pieces `first` to `last`, of which the outer ones go on.
    """

    temperatures: Array
    energies: Array
    exponents: Array
    first: Array
    last: Array
    scale: Array

    @classmethod
    def power_law(cls, coefficient: ArrayLike, exponent: ArrayLike) -> "Material":
        """e = coefficient * T**exponent. Each is a number or an array over the cells.

        The coefficient may be 0 in cells that absorb nothing. They keep their temperature.
        """
        scale = checks.finite("coefficient", coefficient)
        power = checks.finite("exponent", exponent)
        rule = "e(T) must increase, so {} must be positive"
        is_bad = scale < 0 if scale.any() else scale == 0
        checks.refuse_where(is_bad, rule.format("coefficient"), scale)
        checks.refuse_where(power <= 0, rule.format("exponent"), power)
        exponents, index = np.unique(power, return_inverse=True)
        ones, index = np.ones(len(exponents)), index.reshape(power.shape)
        return cls(ones, ones, exponents, index, index, np.where(scale > 0, scale, EMPTY))

    @classmethod
    def from_table(cls, temperatures: ArrayLike, energies: ArrayLike) -> "Material":
        """e(T) through the given points, as a power law between them and beyond the ends."""
        T = checks.non_negative("temperatures", temperatures)
        e = checks.non_negative("energies", energies)
        if T.ndim != 1 or T.shape != e.shape or np.count_nonzero(T) < 2:
            raise InputError(
                "temperatures and energies must be lists of one length, with two points above "
                f"T = 0, but have the shapes {T.shape} and {e.shape}"
            )
        for name, values in [("temperatures", T), ("e(T)", e)]:
            if (flat := np.diff(values) <= 0).any():
                i = np.argmax(flat)
                raise InputError(
                    f"{name} must increase, but e({T[i]:g}) = {e[i]:g} is followed by "
                    f"e({T[i + 1]:g}) = {e[i + 1]:g}"
                )
        if (T[0] == 0) != (e[0] == 0):
            raise InputError(f"e(T) must increase from e(0) = 0, but e({T[0]:g}) = {e[0]:g}")
        T, e = T[T > 0], e[T > 0]
        exponents = np.log(e[1:] / e[:-1]) / np.log(T[1:] / T[:-1])
        return cls(T[:-1], e[:-1], exponents, np.array(0), np.array(len(T) - 2), np.array(1.0))

    @classmethod
    def from_function(
        cls, energy: Callable[[Array], ArrayLike], lowest: float = 1e-8, highest: float = 1e10
    ) -> "Material":
        """A user's e(T), which takes and returns arrays.

        It is tabulated once, between the two temperatures, and goes on as a power law outside.
        """
        span = np.log10(checks.number("highest", highest) / checks.number("lowest", lowest))
        if span <= 0:
            raise InputError(f"highest = {highest:g} must be above lowest = {lowest:g}")

        def sample(T: Array) -> Array:
            with np.errstate(all="ignore"):
                e = checks.real_array("e(T)", energy(T.copy()))
            if e.shape != T.shape:
                raise InputError(f"e(T) returned the shape {e.shape} for T of shape {T.shape}")
            if (bad := ~((e > 0) & (e < np.inf))).any():
                raise InputError(
                    f"e(T) must be positive and increase from T = {lowest:g} to {highest:g}, "
                    f"but e({T[bad][0]:g}) = {e[bad][0]:g}"
                )
            return e

        T = np.geomspace(lowest, highest, 2 + int(POINTS_PER_DECADE * span))
        e = sample(T)
        for _ in range(MAX_REFINEMENTS):
            cls.from_table(T, e)  # a fall in e is refused before it is refined
            middle = np.sqrt(T[1:]) * np.sqrt(T[:-1])
            exact = sample(middle)
            error = np.abs(np.sqrt(e[1:]) * np.sqrt(e[:-1]) / exact - 1)
            rough = np.flatnonzero(error > FUNCTION_TOLERANCE)
            if not len(rough):
                break
            T, e = np.insert(T, rough + 1, middle[rough]), np.insert(e, rough + 1, exact[rough])
        return cls.from_table(T, e)

    @classmethod
    def by_cell(cls, materials: Sequence["Material"], index: ArrayLike) -> "Material":
        """In each cell, the one of `materials` that the whole number `index` picks."""
        if not len(materials) or not all(isinstance(each, Material) for each in materials):
            raise InputError("materials must be a list of Material")
        pick = checks.finite("index", index)
        known = np.isin(pick, range(len(materials)))
        checks.refuse_where(~known, f"index must be one of 0 to {len(materials) - 1}", pick)
        cells = Cells(pick.shape, (0,) * pick.ndim, pick.shape)
        first = np.zeros(pick.shape, int)
        last = np.zeros(pick.shape, int)
        scale = np.ones(pick.shape)
        offset = 0
        for number, each in enumerate(material.on(cells) for material in materials):
            first = np.where(pick == number, offset + each.first, first)
            last = np.where(pick == number, offset + each.last, last)
            scale = np.where(pick == number, each.scale, scale)
            offset += len(each.exponents)
        chain = np.hstack([[m.temperatures, m.energies, m.exponents] for m in materials])
        return cls(chain[0], chain[1], chain[2], first, last, scale)

    @property
    def is_empty(self) -> Array:
        """The cells that have no heat capacity."""
        return np.asarray(self.scale == EMPTY)

    def on(self, cells: Cells) -> "Material":
        """The material of a box of cells."""
        first, last, scale = (
            cells.take("material", a) for a in (self.first, self.last, self.scale)
        )
        return replace(self, first=first, last=last, scale=scale)

    def energy(self, T: ArrayLike) -> Array:
        """e(T)."""
        T = checks.non_negative("the temperature", T)
        i = self._piece(self.temperatures, T)
        return self.scale * self.energies[i] * (T / self.temperatures[i]) ** self.exponents[i]

    def temperature(self, e: ArrayLike) -> Array:
        """T(e). The last row of a solution, `q[-1]`, holds e."""
        own = checks.non_negative("the material energy", e) / self.scale
        i = self._piece(self.energies, own)
        return self.temperatures[i] * (own / self.energies[i]) ** (1 / self.exponents[i])

    def exponent(self, T: Array) -> Array:
        """d ln e / d ln T."""
        return self.exponents[self._piece(self.temperatures, T)]

    def _piece(self, starts: Array, values: Array) -> Array:
        low, high = self.first, self.last
        while (low < high).any():
            middle = (low + high + 1) // 2
            above = (starts[middle] <= values) | (low == high)
            low, high = np.where(above, middle, low), np.where(above, high, middle - 1)
        return low
