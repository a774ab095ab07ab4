"""The radiance and the energy at points of the grid."""

import itertools
import math
from typing import Any

import numpy as np
from scipy.special import roots_sh_legendre

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..closure.harmonics import embed
from ..kernels.tracing.scene import Scene
from ..problem.boundaries import Side
from ..problem.grid import Grid
from ..problem.lights import ON_A_FACE, Ray
from .tracer import SPHERE, Tracer

BUNDLE = 64  # directions that one thread takes at a time
# By default the rays of all points cross about so many cells, with a number of directions in range.
BUDGET, FEWEST_DIRECTIONS, MOST_DIRECTIONS = 5e7, 256, 1 << 18
MOST_COSINES, NUM_AZIMUTHS = 1024, 16  # in 1D, for each sense
GOLDEN = (5**0.5 - 1) / 2
PERIODS = 8  # to each side, within which the images of a point source count


def checked_points(name: str, given: Any, grid: Grid) -> Array:
    """(num_dim, *shape), within the grid. In 1D a plain list of coordinates will do."""
    x, num_dim = np.atleast_1d(checks.finite(name, given)), len(grid.lower)
    x = x[None] if num_dim == 1 and x.ndim == 1 and len(x) > 1 else x
    if len(x) != num_dim:
        raise InputError(f"{name} must have the shape ({num_dim}, ...), but has {x.shape}")
    flat, (lower, upper) = x.reshape(num_dim, -1).T, np.array([grid.lower, grid.upper])
    slack = ON_A_FACE * grid.narrowest
    if (outside := ((flat < lower - slack) | (flat > upper + slack)).any(axis=1)).any():
        raise InputError(
            f"the point {flat[outside][0].tolist()} lies outside the grid, from "
            f"{lower.tolist()} to {upper.tolist()}"
        )
    return np.clip(flat, lower, upper).T.reshape(x.shape)


def radiance(tracer: Tracer, directions: Any, point: Any) -> Array:
    """(group, *shape of the directions, *shape of the points)."""
    unit = embed(checks.unit_vectors("directions", directions, [tracer.model.num_dim, 3]))
    x = embed(checked_points("point", point, tracer.grid))
    rays = x.reshape(3, -1), unit.reshape(3, -1), np.ones((unit[0].size, 1))
    found = [tracer.shoot(scene, *rays).T for scene in tracer.scenes()]
    return np.reshape(found, (len(found), *unit.shape[1:], *x.shape[1:]))


def _rule(tracer: Tracer, count: int) -> tuple[Array, Array]:
    """About so many directions and their weights, symmetric in the mirror of each axis.

    In 1D it is Gauss's rule in each sense, and otherwise a Fibonacci lattice in each octant.
    """
    model = tracer.model
    is_lopsided = (
        tracer.is_anisotropic and bool(tracer.frame.lights) and not model.coordinates.curved
    )
    if model.basis.num_dim == 1:
        turns = np.exp(
            2j * np.pi * (np.arange(NUM_AZIMUTHS if is_lopsided else 1) + 0.5) / NUM_AZIMUTHS
        )
        mu, weights = roots_sh_legendre(
            min(BUNDLE // 2 * math.ceil(count / BUNDLE / len(turns)), MOST_COSINES)
        )
        mu, weights = (np.repeat(each, len(turns)) for each in (mu, weights))
        across = np.sqrt(1 - mu**2) * np.resize(turns, len(mu))
        base, signs = np.array([mu, across.real, across.imag]), [[1, -1], [1], [1]]
    else:
        signs = [[1, -1], [1, -1], [1, -1] if model.num_dim == 3 or is_lopsided else [1]]
        size = BUNDLE // 4 * math.ceil(4 * count / BUNDLE / math.prod(map(len, signs)))
        z, weights = (np.arange(size) + 0.5) / size, np.ones(size)
        angle = (np.argsort(np.argsort(np.arange(size) * GOLDEN % 1)) + 0.5) / size * np.pi / 2
        base = np.array([np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z])
    flips = np.array(list(itertools.product(*signs)))
    weights = np.tile(weights, len(flips))
    directions = np.hstack([flip[:, None] * base for flip in flips])
    return directions, (weights * SPHERE / weights.sum()).reshape(-1, BUNDLE)


def _beam(tracer: Tracer, scene: Scene, ray: Ray, strength: Array, points: Array) -> Array:
    """Its uncollided E, with what the mirrors reflect."""
    geometry, vector, side = tracer.grid.geometry, np.array(ray.vector), Side.named(str(ray.side))
    if geometry.curved and np.count_nonzero(np.abs(vector) > 1e-12) > 1:
        raise InputError(
            f"traced_energy cannot follow the oblique beam at {ray.side} in "
            f"geometry={geometry.name!r}"
        )
    flips = [
        [1, -1] if "mirror" in kinds and vector[d] else [1] for d, kinds in enumerate(tracer.kinds)
    ]
    ways = vector * list(itertools.product(*flips, *[[1]] * (3 - len(flips))))
    rays = points, ways.T, np.ones((1, len(ways)))
    energy = tracer.shoot(tracer.shadows(scene, ray, strength), *rays)[:, 0]
    if geometry.curved and side.axis == 0:
        entry = geometry.areas(tracer.grid.edges[0][-side.upper])
        with np.errstate(divide="ignore"):
            energy[energy > 0] *= entry / geometry.areas(points[0, energy > 0])
    return energy


def _images(tracer: Tracer, position: tuple[float, ...]) -> Array:
    """Of a point source in the plane mirrors and the periodic sides, as (image, 3)."""
    places = []
    for axis, (x, kinds) in enumerate(zip(position, tracer.kinds, strict=True)):
        ends = tracer.grid.lower[axis], tracer.grid.upper[axis]
        own = np.array([x])
        if axis or not tracer.grid.geometry.curved:
            mirrors = [end for end, kind in zip(ends, kinds, strict=True) if kind == "mirror"]
            period = (ends[1] - ends[0]) * (2 * (len(mirrors) == 2) + (kinds[0] == "periodic"))
            own = np.array([x, *(2 * end - x for end in mirrors[:1] if x not in mirrors)])
            own = np.unique(np.add.outer(own, period * np.arange(-PERIODS, PERIODS + 1)))
        places.append(own)
    return embed(np.array(list(itertools.product(*places))).T).T


def _point_source(tracer: Tracer, scene: Scene, ray: Ray, points: Array) -> Array:
    """Its uncollided E for a unit power. It is infinite at the source."""
    energy, shadows = np.zeros(points.shape[1]), tracer.shadows(scene)
    for image in _images(tracer, ray.vector):
        away = points - image[:, None]
        distance = np.linalg.norm(away, axis=0)
        far = distance > 0
        passed = tracer.shoot(
            shadows, points[:, far], away[:, far] / distance[far], None, distance[far]
        )
        energy[far] += passed / (SPHERE * distance[far] ** 2)
        energy[~far] = np.inf
    return energy


def traced_energy(tracer: Tracer, points: Any, num_directions: int | None) -> Array:
    """(group, *shape of the points)."""
    frame = tracer.frame
    x = np.array(frame.centers) if points is None else checked_points("points", points, tracer.grid)
    flat = embed(x.reshape(len(x), -1))
    if num_directions is None:
        affordable = BUDGET / (max(x[0].size, 1) * max(frame.num_cells) * tracer.model.num_groups)
        num_directions = int(np.clip(affordable, FEWEST_DIRECTIONS, MOST_DIRECTIONS))
    rule, found = _rule(tracer, checks.integer("num_directions", num_directions, 1, 1 << 24)), []
    for group, scene in enumerate(tracer.scenes()):
        energy = tracer.shoot(scene, flat, *rule).sum(axis=1)
        for number, (ray, strength) in enumerate(tracer.scenery.sources):
            if ray.side is not None:
                energy += _beam(tracer, scene, ray, strength[group], flat)
            elif strength[group]:
                own = strength[group] * _point_source(tracer, scene, ray, flat)
                mean = frame.rows.lights_by_group(frame.q)[group, number][frame.cell_at(ray.vector)]
                energy += np.where(own < np.inf, own, mean)
        found.append(energy.reshape(x.shape[1:]))
    return np.array(found)
