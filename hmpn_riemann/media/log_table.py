"""Opacities of all the groups over a box of cells, as power laws between tabulated values."""

import math

import numpy as np

from ..arrays import Array, Shape
from ..kernels.thermal.power_laws import INTERPOLATE, LEAST, MOST, PowerLaws
from ..simd.lanes import WIDTH
from ..simd.structs import new_rows
from ..simd.team import Stage, Team

PLANCK, ROSSELAND, EMISSION = range(3)  # the means of an opacity over a group
LEAST_PART = 128  # cells


def logarithm(values: Array) -> Array:
    """Finite for all values but NaN."""
    return np.log(np.clip(values, LEAST, MOST))


def flat(values: Array, shape: Shape) -> Array:
    """Values over the cells, in the kernels' order."""
    return np.broadcast_to(values, shape).ravel(order="F")


class LogTable:
    """All means. Each cell reads a column, or a `blend` of it and the next, and adds an offset."""

    def __init__(
        self,
        shape: Shape,
        logs: Array,
        temperatures: Array,
        column: Array,
        offset: Array,
        blend: Array | float = 0.0,
        goes_on: bool = False,
    ) -> None:
        """`logs` is (mean, column, node, group). With `goes_on`, the first power law has no end."""
        count, size = math.prod(shape), logs.shape[-1]
        if len(temperatures) == 1:
            logs, temperatures = np.repeat(logs, 2, axis=2), temperatures * [1, 2]
        laws = PowerLaws(
            count=count, num_groups=size, num_nodes=len(temperatures), nodes=np.log(temperatures)
        )
        laws.update(
            least_weight=-np.inf if goes_on else 0.0,
            faults=np.zeros(1),
            rows=new_rows(size + 1),
        )
        for name, values in {
            "column": column,
            "blend": blend,
            "offset": offset,
            "temperature": 1.0,
        }.items():
            setattr(laws, name, np.pad(np.broadcast_to(values, count), (0, WIDTH), "edge"))
        self._means = [laws.changed(logs=np.ascontiguousarray(each)) for each in logs]
        self._temperature = laws.temperature[:count].reshape(shape, order="F")
        self._faults = laws.faults
        self._stages: dict[int, Stage] = {}
        self._shape, self._order = (size, *shape[::-1]), (0, *range(len(shape), 0, -1))
        #: Whether the last result holds a NaN.
        self.has_failed = False

    def __call__(self, T: Array, mean: int, team: Team) -> Array:
        """One of the means, as (group, *cells)."""
        laws = self._means[mean]
        self._temperature[...], self._faults[0] = T, 0
        laws.result = result = np.empty((laws.num_groups, laws.count + WIDTH))
        if mean not in self._stages:
            self._stages[mean] = team.renewed().stage(INTERPOLATE, [laws], laws.count // LEAST_PART)
        self._stages[mean]()
        laws.result, self.has_failed = self._temperature, bool(self._faults[0])  # lets go of it
        return result[:, : laws.count].reshape(self._shape).transpose(self._order)
