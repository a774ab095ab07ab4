"""Solutions that follow from rays alone."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..arrays import Array


def free_streaming(
    energy: Callable[..., Array],
    points: Sequence[Array],
    t: float,
    direction: Sequence[float] | None = None,
    num_cosines: int = 48,
) -> Array:
    """E at time t in a vacuum, from E = energy(x, ...) at t = 0.

    The radiation starts as a beam along `direction`, or isotropic without one.
    """
    if direction is not None:
        unit = np.divide(direction, np.linalg.norm(direction))
        return energy(*(x - t * n for x, n in zip(points, unit, strict=True)))
    mu, weights = leggauss(num_cosines)
    azimuths = np.pi * (np.arange(2 * num_cosines) + 0.5) / num_cosines
    # An azimuth about x and its mirror image differ only in z.
    azimuths = azimuths[: [1, num_cosines, None][len(points) - 1]]
    total = np.zeros(np.shape(points[0]))
    for cosine, weight in zip(mu, weights, strict=True):
        sine = np.sqrt(1 - cosine**2)
        for phi in azimuths:
            ray = (cosine, sine * np.cos(phi), sine * np.sin(phi))
            total += weight * energy(*(x - t * n for x, n in zip(points, ray, strict=False)))
    return total / (2 * len(azimuths))


def quadrant(x: Array, y: Array, t: float) -> Array:
    """E at time t in a vacuum, from an isotropic E = 1 where x < 0 and y < 0."""
    if t == 0:
        return 1.0 * ((x < 0) & (y < 0))
    # The share of directions with Omega_x > x / t and Omega_y > y / t, circle by circle about x.
    lowest, total = np.clip(x / t, -1, 1), np.zeros(np.shape(x))
    for node, weight in zip(*leggauss(48), strict=True):
        mu = lowest + (1 - lowest) * (node + 1) / 2
        radius = np.maximum(t * np.sqrt(1 - mu**2), 1e-300)
        total += weight * np.arccos(np.clip(y, -radius, radius) / radius)
    return total * (1 - lowest) / (4 * np.pi)


def homogeneous_sphere(r: Array, radius: float, sigma_a: float) -> Array:
    """The steady E in and around a sphere that absorbs and emits, in units of its a c T^4."""
    nodes, weights = leggauss(200)
    r = np.asarray(r, dtype=float)[..., None]
    # Inside, all directions count. IncomingLight, only those that have come through the sphere.
    lowest = np.where(r < radius, -1.0, np.sqrt(1 - (radius / np.maximum(r, radius)) ** 2))
    mu = lowest + (1 - lowest) * (nodes + 1) / 2
    half_chord = np.sqrt(np.maximum(radius**2 - r**2 * (1 - mu**2), 0.0))
    path = np.where(r < radius, r * mu + half_chord, 2 * half_chord)
    return (-np.expm1(-sigma_a * path) * (1 - lowest) / 4) @ weights


def uncollided_from_box(
    point: Sequence[float],
    half_width: float,
    boxes: Sequence[tuple[Sequence[float], Sequence[float], float]],
) -> float:
    """The steady E at a point from a unit source in the cube |x|, |y|, |z| < half_width.

    Nothing scatters. The opacity is a sum over boxes (lower corner, upper corner, sigma), which
    hold the point and the source. It must be uniform within the source.
    """
    nodes, weights = leggauss(160)
    here = np.array(point, dtype=float)[:, None]

    def crossing(rays: Array, lower: Sequence[float], upper: Sequence[float]) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = np.sort(
                [(np.array(corner)[:, None] - here) / rays for corner in (lower, upper)], 0
            )
        return np.maximum([np.nanmax(ends[0], axis=0), np.nanmin(ends[1], axis=0)], 0.0)

    def depth(rays: Array, length: Array) -> Array:
        spans = [(np.minimum(crossing(rays, *box[:2]), length), box[2]) for box in boxes]
        return np.sum([sigma * np.maximum(far - near, 0.0) for (near, far), sigma in spans], axis=0)

    # Each ray from the point leaves the source through exactly one of the faces that look away.
    total, cube = 0.0, ([-half_width] * 3, [half_width] * 3)
    u, v = (half_width * grid.ravel() for grid in np.meshgrid(nodes, nodes))
    for axis in range(3):
        for side in (-1, 1):
            offset = np.roll([np.full_like(u, side * half_width), u, v], axis, axis=0) - here
            distance = np.linalg.norm(offset, axis=0)
            rays = offset / distance
            entry = np.minimum(crossing(rays, *cube)[0], distance)
            before = depth(rays, entry)
            inside = np.maximum(depth(rays, distance) - before, 1e-300)
            light = np.exp(-before) * (distance - entry) * -np.expm1(-inside) / inside
            solid_angle = np.maximum(side * rays[axis], 0.0) * (half_width / distance) ** 2
            total += np.outer(weights, weights).ravel() @ (light * solid_angle)
    return total / (4 * np.pi)
