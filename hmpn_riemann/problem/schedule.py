"""The mean of a user's function of time over a step, by adaptive quadrature."""

import heapq
import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array
from .cells import Cells
from .fields import evaluate

TOLERANCE = 1e-7  # of a step's integral
# A moving edge makes a jump in many cells, each at its own time. To find them all would cost far
# more than the step, so an error that is spread out may be this large.
SPREAD_TOLERANCE = 1e-3
MAX_SPLITS = 200
FAINT = 0.01  # of its largest value. Below it, a function's relative changes count for less
# A number is cheap, so it is sampled on more panels. So is a function that has always been zero,
# since its light may all lie in one short pulse.
PANELS_OF_A_NUMBER, PANELS_IN_THE_DARK = 8, 32
# A panel's last sample lies off the grid of the others, or a fast wave could pass for a slow one.
SAMPLES = np.array([0, 1 / 4, 1 / 2, 3 / 4, 1, (3 - 5**0.5) / 2])
_INTERPOLATION = np.linalg.solve(np.vander(SAMPLES[:5]).T, np.vander(SAMPLES[5:], 5)[0])
#: From the samples to the integrals over a panel's halves by Simpson's rule, and to two errors.
RULES = (
    np.array([[1, 4, 1, 0, 0, 0], [0, 0, 1, 4, 1, 0], [1, -4, 6, -4, 1, 0], [*_INTERPOLATION, -1]])
    / 12
)


@cache
def _places(count: int) -> Array:
    return ((np.arange(count)[:, None] + SAMPLES) / count).ravel()


class Schedule:
    """A field that may be a function of time. Below, times are fractions of the step."""

    def __init__(self, name: str, field: Any, cells: Cells) -> None:
        self._name, self._field, self._cells = name, field, cells
        self.varies = callable(field)
        self._has_shone = self._has_run = self._is_number = False
        self._largest = 0.0
        #: The last `mean`.
        self.latest = np.zeros(()) if self.varies else self.at(0.0)

    def at(self, t: float) -> Array:
        """The field at one time."""
        return evaluate(self._name, self._field, t, self._cells, t)

    def mean(self, t: float, dt: float) -> Array:
        """The mean over a step."""
        early, late = self.halves(t, dt)
        self.latest = np.asarray((early + late) / 2)
        return self.latest

    def halves(self, t: float, dt: float) -> tuple[Array, Array]:
        """The means over the first and the second half of a step."""
        if not self.varies:
            return self.at(t), self.at(t)
        self._has_run, count = True, PANELS_OF_A_NUMBER if self._is_number else 1
        if not self._has_shone:
            places = np.linspace(0, 1, 4 * PANELS_IN_THE_DARK + 1)
            self._has_shone = any(
                self._sample(t, dt, part).any() for part in np.array_split(places, 16)
            )
            if not self._has_shone:
                return np.zeros(()), np.zeros(())
            count = PANELS_IN_THE_DARK
        else:
            values = self._sample(t, dt, _places(count))
            parts = RULES @ values.reshape(count, len(SAMPLES), -1)
            if np.abs(parts[:, 2:]).sum() <= TOLERANCE * parts[:, :2].sum():
                early, late = parts[:, :2].reshape(2, count, *values.shape[1:]).sum(axis=1) * (
                    2 / count
                )
                return early, late
            count = max(count, 2)
        halves: list[Any] = [0.0, 0.0]
        for start, width in self._refine(t, dt, count):
            halves[start >= 0.5] += 2 * self._panel(t, dt, start, width)[:2].sum(axis=0)
        return halves[0], halves[1]

    def over_leap(self, t: float, dt: float, now: Array) -> tuple[Array, Array, float, float]:
        """For a long step: its mean and its end less `now`, how far it strays, and its size."""
        values = self._sample(t, dt, _places(PANELS_OF_A_NUMBER * (4 if self._is_number else 1)))
        parts = RULES[:2] @ values.reshape(-1, len(SAMPLES), values[0].size)
        mean = parts.sum(axis=1).mean(axis=0).reshape(values.shape[1:])
        self._largest = max(self._largest, np.max(now))
        size = max(values.max(), FAINT * self._largest, 1e-300)
        strays = np.abs(np.moveaxis(values, 0, -1) - np.expand_dims(now, -1)).max()
        return mean - now, values[-2] - now, strays, size

    def forget(self) -> None:
        """So that a restart takes the same long steps."""
        self._largest = 0.0

    def warn_if_always_dark(self) -> None:
        """At the end of a run."""
        if self._has_run and not self._has_shone and self._cells.shape == self._cells.global_shape:
            checks.warn(
                f"the function {self._name} was zero at every time tried. If it has a pulse, that "
                "is too short to resolve: lower solver.dt_max"
            )

    def _sample(self, t: float, dt: float, places: Array) -> Array:
        # The ends lie just inside the step, so that a switch at an end belongs to one step.
        margin = max(1e-13 * dt, 4 * math.ulp(t + dt))
        times = (t + margin + (dt - 2 * margin) * places).tolist()
        with np.errstate(all="ignore"):
            results: Any
            if hasattr(self._field, "at_times"):
                results = self._field.at_times(times)
            else:
                # A function may return the same array each time, with other values.
                results = [
                    r.copy() if isinstance(r, np.ndarray) else r for r in map(self._field, times)
                ]
        values = self._stacked(results)
        if values is None:
            self.at(t + dt / 2)  # the clearest time for an error to name
            values = np.array(np.broadcast_arrays(*map(self.at, times)))
        self._is_number = values.ndim == 1
        return values

    def _stacked(self, results: Sequence[Any]) -> Array | None:
        """The results as one array, if that needs no closer look."""
        if isinstance(results, list) and any(isinstance(r, np.ma.MaskedArray) for r in results):
            return None
        try:
            values = self._cells.take(self._name, checks.real_array(self._name, results), leading=1)
        except checks.InputError:
            return None
        return values if values.min() >= 0 and values.max() < np.inf else None

    def _panel(self, t: float, dt: float, start: float, width: float) -> Array:
        values = self._sample(t, dt, start + width * SAMPLES)
        return (width * RULES @ values.reshape(len(SAMPLES), -1)).reshape(
            len(RULES), *values.shape[1:]
        )

    def _refine(self, t: float, dt: float, count: int) -> list[tuple[float, float]]:
        """Halve the worst panel until the error is small. Returns each one's start and width."""

        def judged(start: float, width: float) -> tuple[float, float, float, float]:
            early, late, *errors = self._panel(t, dt, start, width)
            return -np.abs(errors).sum(axis=0).mean(), (early + late).mean(), start, width

        panels = sorted(judged(i / count, 1 / count) for i in range(count))
        for _ in range(MAX_SPLITS):
            error, total = -sum(p[0] for p in panels), sum(p[1] for p in panels)
            is_spread = not self._is_number and -panels[0][0] < error / 4
            if error <= (SPREAD_TOLERANCE if is_spread else TOLERANCE) * total:
                break
            *_, start, width = heapq.heappop(panels)
            for half in (start, start + width / 2):
                heapq.heappush(panels, judged(half, width / 2))
        if error > 10 * SPREAD_TOLERANCE * total:
            checks.warn(
                f"the function {self._name} varies too fast to resolve within a time step: "
                "lower solver.dt_max"
            )
        return [panel[2:] for panel in panels]
