"""An opacity table laid on a box of cells."""

import numpy as np

from ..arrays import Array
from ..checks import InputError
from ..problem.cells import Cells
from ..problem.groups import Groups
from ..problem.opacity_table import TableOpacity
from ..problem.spectral import edges_of
from ..simd.team import Team
from .log_table import LogTable, flat, logarithm

SAME_EDGE = 1e-4  # files hold six digits, and people type fewer
VOID = -1e4  # the logarithm of no density
ON_THE_EDGE = 1e-9  # a value no further outside a table is not counted


def _is_outside(nodes: Array, values: Array) -> Array:
    return np.asarray(
        (values < nodes[0] * (1 - ON_THE_EDGE)) | (values > nodes[-1] * (1 + ON_THE_EDGE))
    )


class TableMeans:
    """Power laws in the density and in the temperature."""

    varies = hides_scattering = True
    team = Team()

    def __init__(self, name: str, field: TableOpacity, groups: Groups, cells: Cells) -> None:
        table, edges = field.table, edges_of(name, groups)
        if len(edges) != len(table.edges) or not np.allclose(
            edges[1:-1], table.edges[1:-1], SAME_EDGE, 0
        ):
            raise InputError(
                f"the table of {name} has {len(table.edges) - 1} groups, whose edges differ from "
                f"those of the model's {len(groups)} groups: use Groups(table.edges)"
            )
        self._name, self._cells, self._given = name, cells, table
        means = [table.planck, table.rosseland, table.emission]
        self.num_means = 2 if np.array_equal(table.emission, table.planck) else 3
        # A node at zero has no logarithm. The power laws begin at the next one.
        filled, warm = table.densities > 0, table.temperatures > 0
        self._densities, self._temperatures = table.densities[filled], table.temperatures[warm]
        logs = logarithm(np.array(means[: self.num_means]))[:, :, filled][..., warm]
        self._logs = np.moveaxis(logs, 1, -1)
        self.set_density(field.density)

    def set_density(self, density: Array) -> None:
        """Of each cell, or of all."""
        shape = self._cells.shape
        density = np.broadcast_to(self._cells.take(f"the density of {self._name}", density), shape)
        self._is_filled, self._is_off = density > 0, _is_outside(self._given.densities, density)
        rho, nodes = flat(density, shape), np.log(self._densities)
        position = np.interp(logarithm(rho), nodes, np.arange(len(nodes)))
        column, offset = position.astype(int), np.where(rho > 0, logarithm(rho), VOID)
        blend = position - column
        self._table = LogTable(shape, self._logs, self._temperatures, column, offset, blend)

    def __call__(self, T: Array, mean: int, t: float) -> Array:
        """One of the means, as (group, *cells)."""
        return self._table(T, mean, self.team)

    def count_outside(self, T: Array) -> int:
        """The cells that hold matter, and lie outside the table."""
        return int(
            np.count_nonzero(
                (_is_outside(self._given.temperatures, T) | self._is_off) & self._is_filled
            )
        )
