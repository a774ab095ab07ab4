"""How far apart two iterates of a steady search are: as a whole, and in the worst cell."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..base import Scheme
from .stencil import Stencil

# A cell is held to this many times the tolerance of the whole, but to no more than LOOSEST.
CELL_FACTOR, LOOSEST = 100.0, 0.1
ROUNDING = 1e-8  # of the lights. Diffuse radiation below it may come from their rounding
DARKEST = 1e-25  # of the largest E. Dimmer cells are held to that E


class Distance(NamedTuple):
    """Both are relative."""

    whole: float  #: in L1: of E, or of the temperature if that is further
    cell: float  #: of any cell's diffuse E, lights or emission, beside its brightest neighbour's

    def excess(self, tolerance: float) -> float:
        """1 where both just meet a tolerance. NaN is too large."""
        parts = [self.whole / tolerance, self.cell / min(CELL_FACTOR * tolerance, LOOSEST)]
        return float(np.nan_to_num(np.max(parts), nan=np.inf, posinf=np.inf))


class Gauge:
    """For states whose matter's row holds a c T^4. All ranks call each member together."""

    def __init__(self, scheme: Scheme, stencil: Stencil) -> None:
        self._rows, self._subdomain, self._stencil = scheme.rows, scheme.subdomain, stencil

    def _fields(self, x: Array) -> list[Array]:
        rows = self._rows
        fields = [rows.by_group(x)[:, 0].sum(axis=0), *[rows.direct(x)] * bool(rows.rays)]
        return fields + [x[rows.matter]] * rows.has_material

    def _scales(self, fields: list[Array]) -> list[Array]:
        top = self._subdomain.largest(np.array([np.abs(fields).max()]))[0] or 1.0
        floor = DARKEST * top + (ROUNDING * fields[1] if self._rows.rays else 0.0)
        return [self._stencil.largest_nearby(np.abs(each)[None])[0] + floor for each in fields]

    def weights(self, x: Array) -> Array:
        """For the rows of a state, such that every cell counts alike."""
        rows, scales = self._rows, self._scales(self._fields(x))
        weights = np.zeros_like(x)
        weights[rows.moments] = 1 / scales[0]
        if rows.has_material:
            weights[rows.matter] = 1 / (scales[0] + scales[-1])
        return weights

    def __call__(self, x: Array, *others: Array) -> Distance:
        """From x to the furthest of the others."""
        rows, fields, found = self._rows, self._fields(x), []
        moved = [self._fields(other) for other in others]
        scales = self._scales(list(np.abs([fields, *moved]).max(axis=0)))
        worst = np.max(np.abs(np.subtract(moved, fields)) / scales)
        for other in others:
            pairs = [[rows.group_energy(each) for each in (x, other)]]
            if rows.has_material:
                pairs.append([each[rows.matter] ** 0.25 for each in (x, other)])
            for a, b in pairs:
                parts = np.abs(a - b), np.abs(a) + np.abs(b)
                found.append([np.sum(self._subdomain.grid.weights * each) for each in parts])
        apart, size = self._subdomain.total(np.ravel(found)).reshape(-1, 2).T
        whole = np.max(2 * apart / np.maximum(size, 1e-300))
        return Distance(float(whole), float(self._subdomain.largest(np.array([worst]))[0]))
