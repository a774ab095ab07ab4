"""What a distant observer sees: images and spectra.

A single mirror on an axis is a plane of symmetry, and the observer sees the whole object.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..closure.harmonics import embed
from ..kernels.tracing.scene import Scene
from .tracer import SPHERE, Tracer

MAX_PIXELS = 8192
# A spectrum sums so many even pixels along each axis, and on a graded grid as many that follow it.
PIXELS_OF_A_PLANE, PIXELS_OF_A_LINE = 160, 4096
SAMPLES = 64  # of the grid's edges along each axis, which show where it is fine


class Image(NamedTuple):
    """It suits Matplotlib's `imshow(radiance, extent=extent, origin="lower")`."""

    radiance: Array  #: (rows from the bottom up, columns from left to right)
    extent: tuple[float, float, float, float]  #: left, right, bottom and top


class View:
    """From one direction. A cylinder's axis is y, and its observer lies in the x-y plane."""

    def __init__(self, tracer: Tracer, direction: Any) -> None:
        model, grid, self._tracer = tracer.model, tracer.grid, tracer
        way = embed(checks.unit_vectors("direction", direction, [model.num_dim, 3]))
        if way.ndim != 1:
            raise InputError(f"direction must be a single vector, but has the shape {way.shape}")
        self._is_sphere, self._is_curved = model.geometry == "spherical", grid.geometry.curved
        if self._is_curved:
            way = (
                np.eye(3)[0] if self._is_sphere else np.array([np.hypot(way[0], way[2]), way[1], 0])
            )
        right = np.cross([0, 0, 1], way)
        right = right / np.linalg.norm(right) if right.any() else np.eye(3)[0]
        right = -np.eye(3)[2] if self._is_curved else right
        self._way, self._screen = way, np.array([right, np.cross(way, right)])
        #: The box of the whole object, which sides of it are open, and the mirror that unfolds it.
        self._box, self._is_open = np.array([[-np.inf, np.inf]] * 3), np.zeros((3, 2), bool)
        self._mirrors: dict[int, float] = {}
        for axis, kinds in enumerate(tracer.kinds):
            ends = self._box[axis] = np.array([grid.lower[axis], grid.upper[axis]])
            self._is_open[axis] = [kind == "open" for kind in kinds]
            if self._is_curved and axis == 0:
                self._box[0, 0], self._is_open[0, 0] = -ends[1], kinds[1] == "open"
            elif kinds.count("mirror") == 1:
                end = kinds.index("mirror")
                self._mirrors[axis], self._box[axis, end] = ends[end], 2 * ends[end] - ends[1 - end]
                self._is_open[axis] = self._is_open[axis].any()
        if not self._is_open.any():
            raise InputError(
                "a distant observer sees nothing: no outer boundary of the grid is open"
            )
        #: Along how many axes of the screen the picture varies.
        self.rank = model.num_dim - (model.geometry == "cartesian") + self._is_sphere

    def _nodes(self, count: int) -> Array:
        """Corners of the object's cells on the screen, as (2, n)."""
        grid, axes = self._tracer.grid, []
        for axis, edges in enumerate(grid.edges):
            x = np.interp(np.linspace(0, len(edges) - 1, count), np.arange(len(edges)), edges)
            axes.append(np.append(x, 2 * self._mirrors[axis] - x) if axis in self._mirrors else x)
        if self._is_curved:
            turns = np.exp(0.5j * np.pi * np.arange(4 * (count - 1)) / (count - 1))[
                :: 1 + count // 16
            ]
            ring, y = np.meshgrid(np.outer(axes[0], turns), axes[1] if len(axes) > 1 else [0.0])
            if self._is_sphere:
                return np.array([ring.real.ravel(), ring.imag.ravel()])
            points = np.array([ring.real, y, ring.imag])
        else:
            points = embed(np.array(np.meshgrid(*axes)))
        return np.asarray(self._screen @ points.reshape(3, -1))

    def extent(self) -> Array:
        """(horizontal or vertical, lower or upper). A missing axis has unit length."""
        nodes = self._nodes(2)
        extent = np.column_stack([nodes.min(axis=1), nodes.max(axis=1)])
        if self.rank == 0:
            extent[:] = np.outer([1, abs(self._way[0])], [-0.5, 0.5])
        elif self.rank == 1:
            sine = self._way[0] if self._is_curved else np.hypot(*self._way[:2])
            extent[1] = -sine / 2, sine / 2
        return extent

    def pixel_edges(self) -> list[Array]:
        """For a sum over the screen. They are fine where the grid is."""
        count = PIXELS_OF_A_PLANE if self.rank == 2 else PIXELS_OF_A_LINE
        edges = [
            np.linspace(x[0], x[1], 2 + count * (n < self.rank))
            for n, x in enumerate(self.extent())
        ]
        if self._tracer.grid.is_graded and self.rank:
            fine = np.quantile(self._nodes(SAMPLES), np.linspace(0, 1, count), axis=1).T
            edges[: self.rank] = map(np.union1d, edges[: self.rank], fine)
        return edges

    def _exits(self, origins: Array) -> tuple[Array, Array, Array, Array]:
        """Which lines leave through an open side. For those: where, which way, and how far on."""
        way, (lower, upper) = self._way[:, None], self._box.T[..., None] + 0 * origins
        if self._is_curved:
            square = upper[0] ** 2 - origins[2] ** 2 - self._is_sphere * origins[1] ** 2
            upper[0] = np.where(square > 0, np.sqrt(np.abs(square)), -1.0)
            lower[0] = -upper[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            near, far = (
                (np.where(sign * way > 0, upper, lower) - origins) / way for sign in (-1, 1)
            )
        is_between = (lower <= origins) & (origins <= upper)
        far = np.where(way == 0, np.where(is_between, np.inf, -np.inf), far)
        axis, length = far.argmin(axis=0), far.min(axis=0)
        is_seen = (length > np.where(way == 0, -np.inf, near).max(axis=0)) & (length < np.inf)
        is_seen &= self._is_open[axis, (self._way[axis] > 0).astype(int)]
        length = np.where(is_seen, length, 0.0)
        points, ways = origins + length * way, way + 0 * origins
        for d, mirror in self._mirrors.items():
            is_image = (points[d] - mirror) * (np.mean(self._tracer.grid.edges[d]) - mirror) < 0
            points[d, is_image], ways[d, is_image] = 2 * mirror - points[d, is_image], -way[d]
        if self._is_curved:
            sideways = np.hypot(points[1], points[2]) if self._is_sphere else points[2]
            angle, points[0] = np.arctan2(sideways, points[0]), np.hypot(points[0], sideways)
            ways[0], ways[2], points[2] = way[0] * np.cos(angle), way[0] * np.sin(angle), 0.0
            is_seen &= points[0] >= self._tracer.grid.lower[0]
        return is_seen, points[:, is_seen], ways[:, is_seen], length[is_seen]

    def pictures(
        self, columns: Array, rows: Array
    ) -> list[tuple[Array, list[tuple[Array, float]]]]:
        """For each group: the radiance at these places, and the `stars`."""
        tracer = self._tracer
        is_seen, points, ways, _ = self._exits(
            self._screen.T @ np.reshape(np.meshgrid(columns, rows), (2, -1))
        )
        found = []
        for group, scene in enumerate(tracer.scenes()):
            radiance = np.zeros(len(is_seen))
            radiance[is_seen] = tracer.shoot(scene, points, ways)
            found.append((radiance.reshape(len(rows), -1), self._stars(scene, group)))
        return found

    def _stars(self, scene: Scene, group: int) -> list[tuple[Array, float]]:
        """The point sources: each one's place on the screen, and its energy per time and steradian.

        In a sphere, a beam from the inner side is one too.
        """
        tracer = self._tracer
        stars: list[tuple[Array, float]] = []
        for ray, strength in tracer.scenery.sources:
            power, position = strength[group], embed(np.array(ray.vector))
            if self._is_sphere and ray.side == "x_lower" and position[0] == 1:
                position *= tracer.grid.lower[0]
                power = power * tracer.grid.geometry.areas(position[0])
            elif ray.side is not None:
                continue
            images = [{x, 2 * self._mirrors.get(d, x) - x} for d, x in enumerate(position)]
            origins = np.transpose(list(itertools.product(*images)))
            is_seen, points, ways, lengths = self._exits(origins)
            passed = tracer.shoot(tracer.shadows(scene), points, ways, None, lengths * (1 - 1e-12))
            stars += zip(
                (self._screen @ origins[:, is_seen]).T, power * passed / SPHERE, strict=True
            )
        return stars


def image(tracer: Tracer, direction: Any, pixels: int, extent: Any = None) -> Image:
    """With a first axis of groups. A point source is spread over its pixel."""
    view, count = View(tracer, direction), checks.integer("pixels", pixels, 1, MAX_PIXELS)
    ends = view.extent() if extent is None else checks.finite("extent", extent)
    if ends.size != 4 or not (np.diff(ends := ends.reshape(2, 2)) >= 0).all():
        raise InputError(f"extent must be (left, right, bottom, top), not {extent!r}")
    sizes = np.diff(ends)[:, 0] / count
    middles = ends[:, :1] + sizes[:, None] * (np.arange(count) + 0.5)
    pictures = []
    for radiance, stars in view.pictures(
        *(x if n < view.rank else x[:1] for n, x in enumerate(middles))
    ):
        pictures.append(np.broadcast_to(radiance, (count, count)).copy())
        for place, intensity in stars:
            if ((ends[:, 0] <= place) & (place <= ends[:, 1])).all() and sizes.all():
                column, row = np.minimum((place - ends[:, 0]) // sizes, count - 1).astype(int)
                pictures[-1][row, column] += intensity / sizes.prod()
    left, right, bottom, top = ends.ravel().tolist()
    return Image(np.array(pictures), (left, right, bottom, top))


def spectrum(tracer: Tracer, direction: Any) -> Array:
    """For each group."""
    view = View(tracer, direction)
    columns, rows = view.pixel_edges()
    areas = np.outer(np.diff(rows), np.diff(columns))
    pictures = view.pictures(*((x[1:] + x[:-1]) / 2 for x in (columns, rows)))
    return SPHERE * np.array(
        [np.sum(areas * own) + sum(s[1] for s in stars) for own, stars in pictures]
    )
