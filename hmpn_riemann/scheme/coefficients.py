"""The aux arrays of the sweeps: the opacity of cells and faces, and the areas of a sphere."""

from collections.abc import Iterable

import numpy as np

from ..arrays import Array
from ..kernels import NUM_GHOST
from ..kernels.block import CELL_OPACITY, FACE_OPACITY, GHOST_ROW, LOWER_AREA, UPPER_AREA
from ..kernels.closure import DARK
from ..kernels.collisions import OPAQUE
from ..problem.boundaries import Boundary
from ..problem.medium import LocalMedium
from ..problem.model import Model
from .open_side import IncomingLight
from .subdomain import Padded, Subdomain

# A shell may lose this much of its energy in one step.
LARGEST_OUTFLOW = 0.98


class Coefficients:
    """One aux array for each axis."""

    def __init__(self, model: Model, subdomain: Subdomain, medium: LocalMedium) -> None:
        self._model, self._subdomain, self._medium = model, subdomain, medium
        curved = model.coordinates.curved
        shape = (4 if curved else 2, *(n + 2 * NUM_GHOST for n in subdomain.cells.shape))
        self.axes = [Padded(np.full(shape, GHOST_ROW, order="F")) for _ in subdomain.delta]
        # Values at the lower and upper face of each cell, which a mirror swaps.
        self._pair = subdomain.padded(2)
        #: The areas of the first and last face along each axis, as the sweep uses them.
        self.end_areas = np.repeat(
            np.prod(subdomain.delta) / np.array(subdomain.delta)[:, None], 2, axis=1
        )

    def _with_ghosts(self, axis: int, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Two fields, as (position along the axis, ...). The result holds until the next call."""
        self._pair.inner[0], self._pair.inner[1] = lower, upper
        self._subdomain.fill_ghosts(self._pair, axis, lambda layer: layer[::-1], walls=Boundary)
        layers = self._pair.layers[axis]
        return layers[:, 0], layers[:, 1]

    def _diffusing(self, sigma_a: Array, sigma_s: Array) -> Array:
        """The opacity of what turns radiation and gives it back."""
        largest = OPAQUE / min(self._subdomain.delta)
        sigma = np.minimum(sigma_s, largest) * (1 - self._medium.anisotropy[0])
        return sigma if self._medium.material is None else sigma + np.minimum(sigma_a, largest)

    def _face_temperatures(
        self, axis: int, T: Array, outside: Iterable[IncomingLight]
    ) -> list[Array]:
        """The mean temperature at each cell's lower and upper face."""
        padded = self._with_ghosts(axis, T, T)[0]
        for side in outside:
            if side.side.axis == axis:
                ghost = -NUM_GHOST if side.side.upper else NUM_GHOST - 1
                radiation = (side.E / (self._model.a * self._model.c)) ** 0.25
                padded[ghost] = np.maximum(padded[ghost], radiation)
        mean = (padded[NUM_GHOST - 1 : -NUM_GHOST] + padded[NUM_GHOST : 1 - NUM_GHOST]) / 2
        return [np.moveaxis(part, 0, axis) for part in (mean[:-1], mean[1:])]

    def set_opacities(
        self, opacities: tuple[Array, Array], T: Array, t: float, outside: Iterable[IncomingLight]
    ) -> None:
        """Take in the cells' sigma_a and sigma_s, and find the faces'."""
        sigma = self._diffusing(*opacities)
        for axis, aux in enumerate(self.axes):
            layers, halves = aux.layers[axis], [sigma, sigma]
            layers[:, CELL_OPACITY] = self._with_ghosts(axis, sigma, sigma)[0]
            if self._medium.opacity_varies:
                # At its own temperature, a cold cell would stop a heat front.
                temperatures = self._face_temperatures(axis, T, outside)
                with self._subdomain.together():
                    halves = [self._diffusing(*self._medium.opacities(x, t)) for x in temperatures]
            lower, upper = self._with_ghosts(axis, *halves)
            # Two thick cells resist in series. Beside a thin cell the face is thin too, since a
            # thick face would be a mirror where the surface should scatter.
            least = np.minimum(upper[:-1], lower[1:])
            thickness = 1 - 1 / (1 + (least * self._subdomain.delta[axis]) ** 2)
            layers[:-1, FACE_OPACITY] = least + thickness * ((upper[:-1] + lower[1:]) / 2 - least)

    def end_depth(self, axis: int, upper: bool) -> Array:
        """sigma dx at the faces of a side."""
        face = -NUM_GHOST - 1 if upper else NUM_GHOST - 1
        return self.axes[axis].layers[axis][face, FACE_OPACITY] * self._subdomain.delta[axis]

    def set_areas(self, nu: float, q: Array) -> None:
        """Weigh the faces of a sphere for this Courant number and state.

        The innermost shells have so much area for their volume that they would set the time step.
        Where a shell could lose more than it holds, its faces are made smaller instead, on both
        sides, so that energy is still conserved.
        """
        subdomain = self._subdomain
        capacity, areas = (
            subdomain.volume / subdomain.delta[0],
            self._model.coordinates.areas(subdomain.edges[0]),
        )
        outward = 0.0
        if self._model.closure != "pn":
            outward = np.maximum(q[1], 0.0) / np.maximum(q[0], DARK)
        # With speeds of at most c, HLL sends at most (E + flux) / 2 out and (E - flux) / 2 in.
        outflow = nu * (areas[1:] * (1 + outward) + areas[:-1] * (1 - outward)) / (2 * capacity)
        scale = np.minimum(max(LARGEST_OUTFLOW, (1 + nu) / 2) / outflow, 1.0)
        around = self._with_ghosts(0, scale, scale)[0]
        areas *= np.minimum(around[NUM_GHOST - 1 : -NUM_GHOST], around[NUM_GHOST : 1 - NUM_GHOST])
        layers = self.axes[0].layers[0]
        weights = self._with_ghosts(0, areas[:-1] / capacity, areas[1:] / capacity)
        layers[:, LOWER_AREA], layers[:, UPPER_AREA] = weights
        self.end_areas[0] = areas[[0, -1]]
