"""Tables of opacities by group, density and temperature."""

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array
from ..checks import InputError
from .cells import Cells
from .groups import Groups, checked_edges
from .ionmix import read_ionmix
from .log_table import LEAST, LogTable, flat, logarithm, over_cells
from .spectral import Spectral, edges_of

SAME_EDGE = 1e-4  # files hold six digits, and people type fewer
ON_THE_EDGE = 1e-9  # a value no further outside a table is not counted
HEAVIEST_ION = 1e-15  # grams. A larger mass was given in another unit


@dataclass(frozen=True, eq=False, repr=False)
class OpacityTable:
    """Opacities per mass. They are interpolated as power laws, and are constant outside.

    Args:
        densities: mass per volume, increasing.
        temperatures: increasing.
        edges: of the groups, in the unit of temperature.
        rosseland: the means for transport, as (num_groups, num_densities, num_temperatures).
        planck: the means for the exchange with the matter, likewise.
    """

    densities: Array
    temperatures: Array
    edges: Array
    rosseland: Array
    planck: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "edges", checked_edges("the table's edges", self.edges))
        for name in ("densities", "temperatures"):
            axis = np.atleast_1d(checks.finite(f"the table's {name}", getattr(self, name)))
            if axis.ndim != 1 or not len(axis) or axis[0] <= 0 or (np.diff(axis) <= 0).any():
                raise InputError(
                    f"the table's {name} must be a list of positive numbers that increase"
                )
            object.__setattr__(self, name, axis.copy())
        shape = (len(self.edges) - 1, len(self.densities), len(self.temperatures))
        for name in ("rosseland", "planck"):
            values = checks.non_negative(f"the table's {name}", getattr(self, name))
            if values.shape != shape:
                raise InputError(
                    f"the table's {name} has the shape {values.shape}, but its groups, densities "
                    f"and temperatures need {shape}"
                )
            object.__setattr__(self, name, values.copy())

    def __repr__(self) -> str:
        spans = (
            f"{len(axis)} {name} from {axis[0]:g} to {axis[-1]:g}"
            for name in ("densities", "temperatures", "edges")
            for axis in [getattr(self, name)]
        )
        return f"<OpacityTable: {', '.join(spans)}>"

    @classmethod
    def read_ionmix(cls, path: str | os.PathLike[str], ion_mass: float) -> "OpacityTable":
        """An IONMIX file, in eV and CGS. `ion_mass` is the mean mass of an ion, in grams."""
        if (mass := checks.number("ion_mass", ion_mass)) > HEAVIEST_ION:
            checks.warn(
                f"ion_mass = {mass:g} is read as grams. One atomic mass unit is 1.66054e-24 g"
            )
        ions, *others = read_ionmix(path)
        return cls(mass * ions, *others)

    def at_density(self, rho: ArrayLike) -> "TableOpacity":
        """The opacity per length, for a `Medium`. rho is a number or an array over the cells."""
        return TableOpacity(self, checks.non_negative("the density rho", rho).copy())


@dataclass(frozen=True, eq=False)
class TableOpacity(Spectral):
    """A table, and the density of each cell."""

    table: OpacityTable
    density: Array


def _place(nodes: Array, values: Array) -> tuple[Array, Array]:
    """The node below each value, and the part of the way to the next, in logarithms."""
    position = np.interp(logarithm(values), np.log(nodes), np.arange(len(nodes)))
    node = position.astype(int)
    return node, position - node


def _is_outside(nodes: Array, values: Array) -> Array:
    return np.asarray(
        (values < nodes[0] * (1 - ON_THE_EDGE)) | (values > nodes[-1] * (1 + ON_THE_EDGE))
    )


class TableMeans:
    """A table laid on a box of cells."""

    varies = has_two_means = True

    def __init__(self, name: str, field: TableOpacity, groups: Groups, cells: Cells) -> None:
        table, edges, self._shape = field.table, edges_of(name, groups), cells.shape
        if len(edges) != len(table.edges) or not np.allclose(
            edges[1:-1], table.edges[1:-1], SAME_EDGE, 0
        ):
            raise InputError(
                f"the table of {name} has {len(table.edges) - 1} groups, whose edges differ from "
                f"those of the model's {len(groups)} groups: use Groups(table.edges)"
            )
        density = cells.take(f"the density of {name}", field.density)
        self._density = flat(density, cells.shape) if density.ndim else density
        self._column, self._weight = _place(table.densities, self._density)
        self._table, logs = table, [logarithm(each) for each in (table.planck, table.rosseland)]
        steps = [np.diff(each, axis=1, append=each[:, -1:]) for each in logs]
        self._logs, self._steps = [*map(LogTable, logs)], [*map(LogTable, steps)]

    def __call__(self, T: Array, mean: int, t: float) -> Array:
        """The PLANCK or ROSSELAND means, as (group, *cells)."""
        place = self._column, *_place(self._table.temperatures, flat(T, self._shape))
        values = self._steps[mean].at(*place)
        values *= self._weight
        values += self._logs[mean].at(*place)
        np.exp(values, out=values)
        values[values < 2 * LEAST] = 0.0
        values *= self._density
        return over_cells(values, self._shape)

    def count_outside(self, T: Array) -> int:
        """The cells that hold matter, and lie outside the table."""
        outside = _is_outside(self._table.temperatures, flat(T, self._shape))
        outside = outside | _is_outside(self._table.densities, self._density)
        return int(np.count_nonzero(outside & (self._density > 0)))
