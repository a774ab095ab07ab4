"""The types of arrays and shapes, and small operations on values over cells."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]


def block_means(values: Array, shape: Shape) -> Array:
    """Averages over the cells of a coarser grid, whose shape divides that of the values."""
    blocks = [size for m, n in zip(shape, values.shape, strict=True) for size in (m, n // m)]
    return values.reshape(blocks).mean(axis=tuple(range(1, len(blocks), 2)))


def mc_slope(below: Array, above: Array) -> Array:
    """The monotonized central slope of a cell, from the slopes toward its two neighbours."""
    least, most = 2 * np.minimum(below, above), 2 * np.maximum(below, above)
    return np.asarray(
        np.maximum(np.minimum((below + above) / 2, np.maximum(least, 0)), np.minimum(most, 0))
    )


def l1_error(values: Array, truth: Array, weights: Array | float = 1.0) -> float:
    """The L1 distance from the truth, relative to its norm."""
    return float((weights * np.abs(values - truth)).sum() / (weights * np.abs(truth)).sum())
