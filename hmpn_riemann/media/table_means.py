"""An opacity table laid on a box of cells."""

import numpy as np

from ..arrays import Array
from ..checks import InputError
from ..problem.cells import Cells
from ..problem.groups import Groups
from ..problem.opacity_table import TableOpacity
from ..problem.spectral import edges_of
from .log_table import LogTable, flat, logarithm

SAME_EDGE = 1e-4  # files hold six digits, and people type fewer
ON_THE_EDGE = 1e-9  # a value no further outside a table is not counted


def _is_outside(nodes: Array, values: Array) -> Array:
    return np.asarray(
        (values < nodes[0] * (1 - ON_THE_EDGE)) | (values > nodes[-1] * (1 + ON_THE_EDGE))
    )


class TableMeans:
    """Power laws in the density and in the temperature."""

    varies = has_two_means = True

    def __init__(self, name: str, field: TableOpacity, groups: Groups, cells: Cells) -> None:
        table, edges = field.table, edges_of(name, groups)
        if len(edges) != len(table.edges) or not np.allclose(
            edges[1:-1], table.edges[1:-1], SAME_EDGE, 0
        ):
            raise InputError(
                f"the table of {name} has {len(table.edges) - 1} groups, whose edges differ from "
                f"those of the model's {len(groups)} groups: use Groups(table.edges)"
            )
        density = np.broadcast_to(cells.take(f"the density of {name}", field.density), cells.shape)
        self._is_filled, self._is_off = density > 0, _is_outside(table.densities, density)
        self._temperatures, rho = table.temperatures, flat(density, cells.shape)
        position = np.interp(
            logarithm(rho), np.log(table.densities), np.arange(len(table.densities))
        )
        logs = np.moveaxis(logarithm(np.array([table.planck, table.rosseland])), 1, -1)
        column, offset = position.astype(int), np.where(rho > 0, logarithm(rho), -1e4)
        self._table = LogTable(
            cells.shape, logs, table.temperatures, column, offset, position - column
        )

    def __call__(self, T: Array, mean: int, t: float) -> Array:
        """The PLANCK or ROSSELAND means, as (group, *cells)."""
        return self._table(T, mean)

    def count_outside(self, T: Array) -> int:
        """The cells that hold matter, and lie outside the table."""
        return int(
            np.count_nonzero((_is_outside(self._temperatures, T) | self._is_off) & self._is_filled)
        )
