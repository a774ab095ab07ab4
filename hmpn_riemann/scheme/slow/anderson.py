"""Anderson's acceleration of an iteration x -> g(x)."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array

REGULARISER = 1e-10  # keeps the weights bounded where the remembered steps are nearly parallel


class Anderson:
    """Remembers the last few steps. `total` sums over the ranks."""

    def __init__(self, depth: int, total: Callable[[Array], Array]) -> None:
        self._depth, self._total = depth, total
        self._last: tuple[Array, Array] | None = None
        self._steps: list[tuple[Array, Array]] = []
        self._products = np.zeros((0, 0))

    def __call__(self, result: Array, residual: Array) -> Array:
        """The next x, from g(x) and g(x) - x. The latter may be weighted, and keeps its memory."""
        last, self._last = self._last, (result, residual)
        if last is None:
            return result
        kept = min(len(self._steps), self._depth - 1)
        self._steps = [(result - last[0], new := residual - last[1]), *self._steps[:kept]]
        sums = [np.vdot(each, other) for other in (new, residual) for _, each in self._steps]
        newest, overlaps = self._total(np.array(sums)).reshape(2, -1)
        self._products = np.pad(self._products[:kept, :kept], (1, 0))
        self._products[0], self._products[:, 0] = newest, newest
        norms = np.sqrt(np.maximum(self._products.diagonal(), 1e-300))
        matrix = self._products / np.outer(norms, norms) + REGULARISER * np.eye(kept + 1)
        mixed = result.copy()
        for weight, (step, _) in zip(
            np.linalg.solve(matrix, overlaps / norms) / norms, self._steps, strict=True
        ):
            mixed -= weight * step
        return mixed
