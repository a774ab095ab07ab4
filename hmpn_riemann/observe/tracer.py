"""From a frame to the scenes of the ray tracer, and the call of its kernel."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Array
from ..checks import InputError
from ..closure.harmonics import embed
from ..kernels.tracing import scene as kernel
from ..kernels.tracing.path import PATH_SIZE
from ..kernels.tracing.scene import Layout, Scattering, Scene
from ..kernels.tracing.trace import TRACE, Rays
from ..problem.boundaries import SIDES
from ..problem.lights import Ray
from ..problem.phase import is_henyey_greenstein
from ..problem.scenery import KINDS, NUM_AZIMUTHS, NUM_RINGS, UNRESOLVED_SOURCE, Scenery
from ..scheme.threads import team_for
from .emission import Emission, centroids, emission_of, slopes

SPHERE = 4 * np.pi
# From this share of its extinction on, a cell sends out enough for its surface's current to count.
# Below it, the current is mostly what has passed through, and the rays know that better.
RETURNING = 0.1
# The bounds of limb darkening, as dI / dmu over the mean I. Milne's problem has 3/4.
LIMB_RANGE = (-0.75, 0.9)


def _flat(arrays: list[Array]) -> tuple[Array, Array]:
    """One after the other, and where each begins."""
    sizes = [each.size for each in arrays]
    return np.concatenate([np.ravel(each) for each in arrays]), np.cumsum([0, *sizes])


class Tracer:
    """For one frame."""

    def __init__(self, frame: Any) -> None:
        self.frame, self.grid, self.model = frame, frame._grid, frame.model
        self.scenery: Scenery = frame.scenery
        shape, axes = frame.num_cells, range(frame.model.num_dim)
        self._sides = [self.scenery.sides[name] for name in SIDES[: 2 * len(shape)]]
        #: Of the lower and the upper side of each axis.
        self.kinds = [[each.kind for each in self._sides[2 * d : 2 * d + 2]] for d in axes]
        self._layout = layout = Layout(num_dim=len(shape), counts=np.array(shape))
        layout.update(
            is_curved=self.grid.geometry.curved, is_sphere=self.model.geometry == "spherical"
        )
        layout.edges, layout.starts = _flat(self.grid.edges)
        layout.centroids = _flat([np.append(centroids(self.grid, d), 0.0) for d in axes])[0]
        layout.steps = np.array([math.prod(shape[d + 1 :]) for d in axes])
        layout.ends = np.array([KINDS.index(each.kind) for each in self._sides])
        layout.side_steps = np.zeros((len(self._sides), 3), int)
        for side, d in np.ndindex(len(self._sides), len(shape)):
            later = [n for other, n in enumerate(shape) if other > d and other != side // 2]
            layout.side_steps[side, d] = math.prod(later) * (d != side // 2)
        self._moments = [frame.medium.get(f"g_{n}", 0.0) for n in range(1, self.model.degree + 1)]
        self.is_anisotropic = bool(self.scenery.phase.any())

    def scenes(self) -> Iterator[Scene]:
        """Of each group."""
        groups, T = self.model.groups, self.frame.temperature
        for group, shares in enumerate(np.ones(1) if groups is None else groups.planck(T)):
            yield self._scene(group, emission_of(self.frame, group, np.asarray(shares)))

    def _scene(self, group: int, own: Emission) -> Scene:
        scene = Scene(layout=self._layout, num_rings=NUM_RINGS, num_azimuths=NUM_AZIMUTHS)
        following = sum(opacity * field for opacity, field in own.following)
        whole = own.given + following
        cells = np.zeros((*self.frame.num_cells, kernel.CELL_SIZE))
        cells[..., kernel.OPACITY], cells[..., kernel.EMISSION] = own.opacity, whole / SPHERE
        for axis, gradient in enumerate(self._gradients(own, whole)):
            cells[..., kernel.GRADIENT + axis] = gradient
        scene.cells = cells.reshape(-1, kernel.CELL_SIZE)
        scene.surfaces = self._surfaces(group, scene.cells, own, np.asarray(following))
        scene.scattering = self._scattering(group, own, cells)
        scene.outside, scene.side_starts = _flat([each.radiance[group] for each in self._sides])
        tables = [np.zeros((0, 0)) if s.pattern is None else s.pattern for s in self._sides]
        scene.patterns, starts = _flat([np.moveaxis(each, (0, 1), (-2, -1)) for each in tables])
        scene.pattern_starts = np.where(np.diff(starts) > 0, starts[:-1], -1)
        scene.pattern_steps = np.array([NUM_RINGS * NUM_AZIMUTHS * (t.ndim > 2) for t in tables])
        inside = np.max(whole / (own.opacity + 1 / self.grid.extent))
        outside = scene.outside.max() * scene.patterns.max(initial=1.0)
        scene.brightest = max(inside, outside, scene.surfaces[..., kernel.GRAZING].max(initial=0))
        return scene

    def _gradients(self, own: Emission, whole: Array) -> list[Array]:
        """Relative to the emission, and no steeper than keeps it positive in the corners."""
        grid, found, reach = self.grid, [], np.zeros(())
        parts = [(opacity, field) for opacity, field in own.following if opacity.any()]
        for axis, kinds in enumerate(self.kinds if parts else ()):
            slope = sum(opacity * slopes(field, grid, axis, kinds) for opacity, field in parts)
            x, edges = centroids(grid, axis), grid.edges[axis]
            down, up = (grid.along(axis, each) for each in (x - edges[:-1], x - edges[1:]))
            found.append(slope)
            reach = reach + np.maximum(slope * down, slope * up)
        scale = np.maximum(np.maximum(reach, whole), 1e-300)
        return [each / scale for each in found]

    def _surfaces(self, group: int, cells: Array, own: Emission, following: Array) -> Array:
        """A thick cell shows its surface's current, from a source that is linear in depth."""
        table = self.scenery.surfaces
        _, cell, face, weight, depth, current = table[table[:, 0] == group].T
        cell, face = cell.astype(int), face.astype(int)
        distinct, entry = np.unique(cell, return_inverse=True)
        cells[:, kernel.SURFACES] = -1
        cells[distinct, kernel.SURFACES] = np.arange(len(distinct))
        opacity, energy = cells[cell, kernel.OPACITY] + 1e-300, own.following[0][1].flat[cell]
        sent = following.flat[cell] / opacity
        returning = sent / np.maximum(np.maximum(sent, RETURNING * energy), 1e-300)
        mean, deep = np.maximum(current, 0.0) / np.pi, cells[cell, kernel.EMISSION] / opacity
        limb = (deep - mean) / np.maximum(depth / 2 - 2 / 3, 0.5)
        limb = np.clip(limb, LIMB_RANGE[0] * mean, LIMB_RANGE[1] * mean)
        share = weight * returning * np.interp(depth, UNRESOLVED_SOURCE, (0, 1))
        records = np.zeros((len(distinct), 6, kernel.FACE_SIZE))
        records[entry, face] = np.column_stack([share, mean - 2 / 3 * limb, limb])
        return records

    def _scattering(self, group: int, own: Emission, cells: Array) -> Scattering:
        """The lights leave the isotropic emission, and scatter by the whole phase function."""
        if not self.is_anisotropic:
            return Scattering()
        frame, basis, phase = self.frame, self.model.basis, self.scenery.phase
        struct = Scattering(degree=basis.degree, size=basis.size, is_axial=basis.num_dim == 1)
        struct.rows, struct.harmonics = np.full((basis.degree + 1,) * 2, -1), np.zeros(basis.size)
        struct.coefficients = np.zeros((*frame.num_cells, basis.size))
        moments = frame.rows.by_group(frame.q)[group]
        factors = [
            (2 * n + 1) / SPHERE * g * own.scattering for n, g in enumerate([0, *self._moments])
        ]
        for row, (n, m, sine) in enumerate(basis.labels):
            struct.rows[m, n], struct.coefficients[..., row] = row - sine, factors[n] * moments[row]
        m, n = np.indices(struct.rows.shape)
        norm = np.sqrt(np.maximum((n + 1) ** 2 - m**2, 1))
        struct.recurrence = np.stack([(2 * n + 1) / norm, np.sqrt(np.abs(n**2 - m**2)) / norm], -1)

        direct = frame.rows.lights_by_group(frame.q)[group] * own.scattering / SPHERE
        cells[..., kernel.EMISSION] -= direct.sum(axis=0)
        direct /= np.maximum(1 - frame.medium.get("forward_peak", 0.0), 1e-300)
        struct.update(num_lights=len(direct), scattered=np.moveaxis(direct, 0, -1).copy())
        struct.lights = np.array(
            [[*embed(np.array(r.vector)), r.side is None] for r in frame.lights], float
        )
        struct.phase_count = 0 if is_henyey_greenstein(phase) else len(phase)
        struct.phase = np.moveaxis(phase[: struct.phase_count or 1], 0, -1).copy()
        struct.phase_step = struct.phase.shape[-1] * (phase.ndim > 1)
        return struct

    def shadows(self, scene: Scene, ray: Ray | None = None, strength: Any = 0.0) -> Scene:
        """A scene that only attenuates, and lets in a beam if one is given."""
        other = scene.changed(shadows=True, outside=np.zeros(scene.outside.shape), aim=np.zeros(3))
        if ray is not None and ray.side is not None:
            start, other.aim = scene.side_starts[SIDES.index(ray.side)], np.array(ray.vector)
            other.outside[start : start + np.size(strength)] = np.ravel(strength)
        other.brightest = other.outside.max()
        return other

    def shoot(
        self,
        scene: Scene,
        points: Array,
        directions: Array,
        weights: Array | None = None,
        lengths: Array | None = None,
    ) -> Array:
        """The radiance at points (3, n), each in its own direction (3, n).

        With `weights` (bundle, ray), all points share the directions. The result is (n, bundle).
        """
        count, bundles = points.shape[1], np.ones((1, 1)) if weights is None else weights
        rays = Rays(scene=scene, num_points=count, is_paired=weights is None, weights=bundles)
        rays.update(
            points=points.T.copy(), directions=directions.T.copy(), endless=np.zeros(1, int)
        )
        rays.update(
            num_bundles=len(bundles), bundle_size=bundles.shape[1], path=np.zeros(PATH_SIZE)
        )
        rays.lengths = np.full(count, np.inf) if lengths is None else np.array(lengths, float)
        rays.sums = np.zeros((count, len(bundles)))
        if rays.sums.size:
            team = team_for(None, count * bundles.size * max(self.frame.num_cells))
            team.stage(TRACE, [rays], rays.sums.size)()
        if rays.endless[0]:
            point = points[: self.model.num_dim, rays.endless[0] - 1].tolist()
            raise InputError(
                f"a ray through the point {point} never ends: it meets no open boundary and "
                "nothing that absorbs or scatters, so the sources do not determine its radiance. "
                "frame.intensity gives that of the moments"
            )
        return np.asarray(rays.sums[:, 0] if weights is None else rays.sums)
