"""The types of arrays and shapes, and two ways to compare values over cells."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]


def block_means(values: Array, shape: Shape) -> Array:
    """Averages over the cells of a coarser grid, whose shape divides that of the values."""
    blocks = [size for m, n in zip(shape, values.shape, strict=True) for size in (m, n // m)]
    return values.reshape(blocks).mean(axis=tuple(range(1, len(blocks), 2)))


def l1_error(values: Array, truth: Array, weights: Array | float = 1.0) -> float:
    """The L1 distance from the truth, relative to its norm."""
    return float((weights * np.abs(values - truth)).sum() / (weights * np.abs(truth)).sum())
