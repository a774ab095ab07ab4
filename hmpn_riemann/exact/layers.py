"""A slab of layers from thin to opaque, on a mesh that resolves each of their skins.

It uses discrete ordinates, lumped linear discontinuous elements, which have the diffusion limit,
and implicit steps of second order. So it does not resolve a front that moves at the speed of light.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Array

FINEST, GROWTH = 0.02, 1.3  # the mesh starts at this optical depth beside a change, and grows so
BEAM_WEIGHT = 1e-9  # a beam is one more ordinate, into which next to nothing scatters
NEWTON_TOLERANCE, MAX_ITERATIONS = 1e-5, 60


class Slab(NamedTuple):
    """The cell averages of E and e, and the net energy that has come in through each side."""

    energy: Array
    matter: Array
    entered: Array
    currents: Array  #: the net energy per time that comes in through each side at the end


def _mesh(edges: Array, sigma: Array, changes: Array, parts: int) -> Array:
    nodes = [np.interp(np.arange(parts * len(sigma) + 1) / parts, np.arange(len(edges)), edges)]
    for face in np.flatnonzero(changes):
        for cell, way in [(face - 1, -1), (face, 1)]:
            if 0 <= cell < len(sigma):
                depth = sigma[cell] * (edges[cell + 1] - edges[cell])
                depths = FINEST * GROWTH ** np.arange(100.0)
                nodes.append(
                    edges[face] + way * depths[depths < 0.9 * depth] / max(sigma[cell], 1e-300)
                )
    merged = np.unique(np.concatenate(nodes))
    return merged[np.append(True, np.diff(merged) > 1e-12 * np.ptp(edges))]


def _streaming(widths: Array, mu: Array, sides: tuple[Any, Any]) -> Any:
    """The matrix of mu d/dx on (node, ordinate). `mu` holds each cosine, and then its opposite."""
    n, half = 2 * len(widths), len(mu) // 2
    forward = sparse.kron(sparse.eye(n // 2), [[0.5, 0.5], [-0.5, 0.5]]) - sparse.diags(
        np.arange(n - 1) % 2.0, -1
    )
    forward = forward.tolil()
    forward[0, -1] -= sides[0] == "periodic"
    matrix = sparse.kron(forward, sparse.diags(np.maximum(mu, 0)))
    matrix += sparse.kron(forward[::-1, ::-1], sparse.diags(np.maximum(-mu, 0)))
    for node, way, side in zip((0, n - 1), (1, -1), sides, strict=True):
        if side == "mirror":
            turn = np.roll(np.diag(np.maximum(way * mu, 0)), half, axis=1)
            matrix -= sparse.kron(sparse.coo_array(([1.0], ([node], [node])), (n, n)), turn)
    return sparse.diags(np.repeat(2 / widths, 2 * len(mu))) @ matrix


def layered_slab(
    edges: Array,
    t: float,
    sigma_a: ArrayLike = 0.0,
    sigma_s: ArrayLike = 0.0,
    source: ArrayLike = 0.0,
    temperature: ArrayLike = 0.0,
    heat_capacity: ArrayLike | None = None,
    opacity_power: float = 0.0,
    sides: tuple[Any, Any] = (0.0, 0.0),
    num_cosines: int = 6,
    num_steps: int = 80,
    parts: int = 4,
) -> Slab:
    """The slab at time t, with c = a = 1, from radiation in equilibrium with `temperature`.

    Args:
        sigma_a: like `sigma_s`, `source` and `temperature`,
            a number, or one for each cell between the `edges`.
        heat_capacity: with it, e = heat_capacity * T. Without it the temperature is fixed.
        opacity_power: the absorption is sigma_a * T**opacity_power.
        sides: each is the E of isotropic light, (E, cosine) of a beam, "mirror" or "periodic".
        parts: into which each cell is cut, besides the skins.
    """
    fields = [
        sigma_a,
        sigma_s,
        source,
        temperature,
        1.0 if heat_capacity is None else heat_capacity,
    ]
    given = np.array([np.broadcast_to(each, len(edges) - 1) for each in fields], dtype=float)
    changes = np.concatenate([[True], np.diff(given).any(axis=0), [True]])
    x = _mesh(edges, given[0] + given[1], changes, parts)
    cell, widths = np.repeat(np.searchsorted(edges, (x[1:] + x[:-1]) / 2) - 1, 2), np.diff(x)
    absorbing, scattering, added, T, capacity = given[:, cell]

    nodes, weights = leggauss(num_cosines)
    cosines = [side[1] for side in sides if isinstance(side, tuple)]
    mu = np.append((nodes + 1) / 2, cosines)
    weights = np.append(weights / 4, [BEAM_WEIGHT] * len(cosines))
    mu, weights = np.append(mu, -mu), np.tile(weights / (2 * weights.sum()), 2)
    inflow = np.zeros((len(cell), len(mu)))
    for end, way, side in zip((0, -1), (1, -1), sides, strict=True):
        if isinstance(side, tuple):
            ordinate = np.flatnonzero(mu == way * side[1])[-1]
            inflow[end, ordinate] = side[0] * side[1] / weights[ordinate]
        elif not isinstance(side, str):
            inflow[end] = side * np.maximum(way * mu, 0)
    streaming, mean = _streaming(widths, mu, sides), np.tile(weights, (len(mu), 1))

    def currents(rays: Array) -> Array:
        leaving = np.array(
            [rays[0] @ (weights * np.maximum(-mu, 0)), rays[-1] @ (weights * np.maximum(mu, 0))]
        )
        arriving = inflow[[0, -1]] @ weights + leaving[::-1] * (sides[0] == "periodic")
        return np.where([side == "mirror" for side in sides], 0.0, arriving - leaving)

    def step(rate: float, old_rays: Array, old_T: Array, T: Array) -> tuple[Array, Array]:
        """Solve rate * (y - old) = dy/dt, by Newton's method in T with the opacity lagged."""
        for _ in range(MAX_ITERATIONS):
            sigma, slope = absorbing * T**opacity_power, 4 * T**3
            response = sigma / (rate * capacity + sigma * slope) * (heat_capacity is not None)
            # The new T is T + drift + response * (E - T^4).
            drift = (1 - response * slope) * (old_T - T)
            matrix = streaming + sparse.diags(np.repeat(rate + sigma + scattering, len(mu)))
            matrix -= sparse.kron(sparse.diags(scattering + sigma * slope * response), mean)
            emitted = added + sigma * (T**4 + slope * (drift - response * T**4))
            right = rate * old_rays + emitted[:, None] + inflow * np.repeat(2 / widths, 2)[:, None]
            rays = splu(matrix.tocsc(), "NATURAL").solve(right.ravel()).reshape(right.shape)
            energy = rays @ weights
            new = T + drift + response * (energy - T**4)
            # From a cold start the tangent overshoots far beyond the light's own temperature.
            new = np.clip(new, 0.3 * T, np.maximum(np.maximum(T, old_T), np.abs(energy) ** 0.25))
            T, change = new, np.abs(new - T).max()
            if change <= NEWTON_TOLERANCE * T.max():
                break
        return rays, T

    # BDF2, on steps that grow from a short first one.
    times = t * np.linspace(0, 1, num_steps + 1) ** 2
    now = before = [np.outer(T**4, np.ones(len(mu))), T, np.zeros(2)]
    for n, dt in enumerate(np.diff(times)):
        ratio = dt / (times[n] - times[n - 1]) if n > 1 else 0.0
        rate = (1 + 2 * ratio) / ((1 + ratio) * dt)
        old = [y + ratio**2 / (1 + 2 * ratio) * (y - z) for y, z in zip(now, before, strict=True)]
        rays, T = step(rate, old[0], old[1], now[1])
        now, before = [rays, T, old[2] + currents(rays) / rate], now

    def averages(values: Array) -> Array:
        return np.bincount(cell, values * np.repeat(widths, 2) / 2) / np.diff(edges)

    matter = averages(capacity * T) * (heat_capacity is not None)
    return Slab(averages(rays @ weights), matter, now[2], currents(rays))
