"""Opacities of all the groups over a box of cells, as power laws between tabulated temperatures."""

import numpy as np

from ..arrays import Array, Shape

PLANCK, ROSSELAND = range(2)  # the two means of an opacity over a group
LEAST, MOST = 1e-300, 1e300  # stand for 0 and infinity, whose logarithms cannot be interpolated


def logarithm(values: Array) -> Array:
    """Finite for all values but NaN."""
    return np.log(np.clip(values, LEAST, MOST))


def flat(values: Array, shape: Shape) -> Array:
    """Values over the cells, in the kernels' order."""
    return (values if values.shape == shape else np.broadcast_to(values, shape)).ravel(order="F")


def over_cells(values: Array, shape: Shape) -> Array:
    """From (group, cell in that order) to (group, *shape)."""
    return values.reshape(len(values), *shape[::-1]).transpose(0, *range(len(shape), 0, -1))


class LogTable:
    """Logarithms as (group, column, node). Each cell reads one column."""

    def __init__(self, logs: Array) -> None:
        self._count = logs.shape[2]
        self._start = logs.reshape(len(logs), -1)
        self._slope = np.diff(logs, append=logs[..., -1:]).reshape(len(logs), -1)

    def at(self, column: Array | int, node: Array, weight: Array) -> Array:
        """For each group and cell, `weight` of the way from a node to the next."""
        index = column * self._count + node
        result = self._slope.take(index, axis=1, mode="clip")
        result *= weight
        result += self._start.take(index, axis=1, mode="clip")
        return result
