"""Monte Carlo transport through blocks of constant properties, in every geometry.

Particles fly in three dimensions, lose weight continuously by absorption, and score the length of
their tracks. Nothing changes in time, so the radiation at the time t is the score of the tracks up
to the length t. Births follow a scrambled Sobol sequence, which lowers the noise of the streaming.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array

OPEN, MIRROR, PERIODIC = range(3)
# The number of Cartesian coordinates that make up the radius.
RADIAL_AXES = {"cartesian": 0, "cylindrical": 2, "spherical": 3}
# Russian roulette: a particle below this part of its first weight survives one time in SURVIVAL.
LIGHTEST, SURVIVAL = 1e-3, 4
BATCH = 1 << 16  # particles, and a power of two as Sobol's sequence needs
MOST_EVENTS = 10**8  # of one particle. More means that it can neither leave nor be absorbed


class Estimate(NamedTuple):
    """The result of `monte_carlo`."""

    energy: Array  #: the cell averages of E
    outgoing: Array  #: (axis, lower or upper): the energy per time that leaves through each side
    noise: float  #: the expected relative L1 error of `energy`


@numba.njit(error_model="numpy")
def _to_shell(x: Array, u: Array, count: int, inner: float, outer: float) -> tuple[float, int]:
    """The distance to the next radius, and 0 or 1 for the inner or the outer one."""
    a = b = square = 0.0
    for d in range(count):
        a, b, square = a + u[d] * u[d], b + x[d] * u[d], square + x[d] * x[d]
    if a == 0.0:
        return math.inf, 1
    discriminant = b * b - a * (square - inner * inner)
    if b < 0.0 and inner > 0.0 and discriminant > 0.0:
        return max((-b - math.sqrt(discriminant)) / a, 0.0), 0
    return max((-b + math.sqrt(max(b * b - a * (square - outer * outer), 0.0))) / a, 0.0), 1


@numba.njit(error_model="numpy")
def _reflect_radially(x: Array, u: Array, count: int) -> None:
    along = square = 0.0
    for d in range(count):
        along, square = along + x[d] * u[d], square + x[d] * x[d]
    for d in range(count):
        u[d] -= 2 * along / square * x[d]


@numba.njit(error_model="numpy", nogil=True)
def _follow(
    births: tuple[Array, Array, Array],
    edges: Array,
    num_dim: int,
    radial: int,
    kinds: Array,
    sigma: Array,
    t: float,
    rng: Any,
    tracks: Array,
    leaving: Array,
) -> bool:
    """Score particles of unit weight. Returns whether all of them came to an end."""
    for n in range(len(births[0])):
        x, u, cell = births[0][n], births[1][n], births[2][n]
        weight, left, depth = 1.0, t, rng.standard_exponential()
        for event in range(MOST_EVENTS + 1):
            if event == MOST_EVENTS:
                return False
            distance, axis, end = math.inf, 0, 0
            for d in range(num_dim):
                own, upper, along = math.inf, 0, 2 if radial else d
                if d == 0 and radial:
                    own, upper = _to_shell(x, u, radial, edges[0, cell[0]], edges[0, cell[0] + 1])
                elif u[along] != 0.0:
                    upper = int(u[along] > 0.0)
                    own = max((edges[d, cell[d] + upper] - x[along]) / u[along], 0.0)
                if own < distance:
                    distance, axis, end = own, d, upper
            i, j, k = cell[0], cell[1], cell[2]
            absorbing, scattering = sigma[i, j, k, 0], sigma[i, j, k, 1]
            scatters = scattering * distance > depth
            step = min(depth / scattering if scatters else distance, left)
            if absorbing > 0.0:
                lost = -weight * math.expm1(-absorbing * step)
                tracks[i, j, k] += lost / absorbing
                weight -= lost
            else:
                tracks[i, j, k] += weight * step
            if step == left:
                break
            left, depth = left - step, depth - scattering * step
            for d in range(3):
                x[d] += step * u[d]
            if weight < LIGHTEST:
                if rng.random() * SURVIVAL > 1.0:
                    break
                weight *= SURVIVAL
            along, size = 2 if radial else axis, tracks.shape[axis]
            if scatters:
                u[2], phi = 2 * rng.random() - 1, 2 * math.pi * rng.random()
                sine, depth = math.sqrt(1 - u[2] * u[2]), rng.standard_exponential()
                u[0], u[1] = sine * math.cos(phi), sine * math.sin(phi)
            elif 0 <= cell[axis] + 2 * end - 1 < size:
                cell[axis] += 2 * end - 1
            elif kinds[axis, end] == OPEN:
                leaving[axis, end] += weight
                break
            elif kinds[axis, end] == PERIODIC:
                cell[axis], x[along] = (size - 1) * (1 - end), edges[axis, size * (1 - end)]
            elif axis == 0 and radial:
                _reflect_radially(x, u, radial)
            else:
                u[along] = -u[along]
    return True


class _Emitters:
    """The cells, and the faces along the open sides, with the power that each one emits."""

    def __init__(self, edges: list[Array], radial: int, emission: Array, sides: Any) -> None:
        self.edges, self.radial, shape = edges, radial, emission.shape
        power, sphere = max(radial, 1), {0: 1.0, 2: 2 * np.pi, 3: 4 * np.pi}[radial]
        measures = [sphere * np.diff(edges[0] ** power) / power, *map(np.diff, edges[1:])]
        self.volumes = math.prod(np.ix_(*measures)) * np.ones(shape)
        numbers = np.arange(emission.size).reshape(shape)
        parts = [(emission * self.volumes, numbers, -1)]
        for side, outside in enumerate(sides):
            if not isinstance(outside, str):
                axis, end = side // 2, -(side % 2)
                area = np.take(self.volumes, end, axis) / measures[axis][end]
                area = area * (sphere * edges[0][end] ** (power - 1) if axis == 0 else 1.0)
                parts.append((area * outside / 4, np.take(numbers, end, axis), side))
        self.cell = np.concatenate([np.ravel(cells) for _, cells, _ in parts])
        self.side = np.concatenate([np.full(np.size(cells), side) for _, cells, side in parts])
        self.cumulative = np.cumsum(np.concatenate([np.ravel(part[0]) for part in parts]))

    def births(self, points: Array) -> tuple[Array, Array, Array]:
        """Positions, directions and cells, each (particle, 3), from points in the unit 6-cube."""
        chosen = np.searchsorted(self.cumulative, points[0] * self.cumulative[-1], "right")
        index, side = np.unravel_index(self.cell[chosen], self.volumes.shape), self.side[chosen]
        x, cell = np.zeros((len(side), 3)), np.zeros((len(side), 3), int)
        # Directions are drawn about x, and turned onto the normal of a side.
        mu = np.where(side < 0, 2 * points[1] - 1, np.sqrt(points[1]) * (1 - 2 * (side % 2)))
        sine, phi = np.sqrt(1 - mu**2), 2 * np.pi * points[2]
        u = np.column_stack([mu, sine * np.cos(phi), sine * np.sin(phi)])
        for axis, (edges, i) in enumerate(zip(self.edges, index, strict=True)):
            along = 2 if self.radial and axis else axis
            power, on_side = max(self.radial, 1) if axis == 0 else 1, side // 2 == axis
            part = np.where(on_side, side % 2, points[3 + axis])
            place = edges[i] ** power + part * np.diff(edges**power)[i]
            x[:, along], cell[:, axis] = place ** (1 / power) if power > 1 else place, i
            u[on_side] = np.roll(u[on_side], along, axis=1)
        return x, u, cell


def monte_carlo(
    edges: Sequence[ArrayLike],
    t: float = math.inf,
    sigma_a: ArrayLike = 0.0,
    sigma_s: ArrayLike = 0.0,
    source: ArrayLike = 0.0,
    temperature: ArrayLike = 0.0,
    sides: Sequence[Any] | None = None,
    geometry: str = "cartesian",
    num_particles: int = 1 << 20,
    seed: int = 0,
) -> Estimate:
    """The radiation at the time t after a dark start, with c = a = 1 and isotropic scattering.

    Args:
        edges: the increasing cell edges along each axis.
        t: by default the result is the steady state.
        sigma_a, sigma_s, source, temperature: a number or an array over the cells.
        sides: for x_lower, x_upper, y_lower and so on, "mirror", "periodic", or the E of isotropic
            radiation outside, as a number or an array along the side. The default is a vacuum.
        geometry: "cartesian", "cylindrical" or "spherical".
        num_particles: it is rounded up to whole batches.
    """
    from scipy.stats import qmc

    axes = [np.asarray(each, dtype=float) for each in edges]
    shape, num_dim = tuple(len(each) - 1 for each in axes), len(axes)
    sides = [0.0] * (2 * num_dim) if sides is None else sides
    if len(sides) != 2 * num_dim or not all((np.diff(each) > 0).all() for each in axes):
        raise ValueError("monte_carlo needs increasing edges, and two sides for each axis")
    sigma = np.stack([np.broadcast_to(each, shape) for each in (sigma_a, sigma_s)], -1, dtype=float)
    emission = source + sigma[..., 0] * np.power(temperature, 4.0)
    emitters = _Emitters(axes, RADIAL_AXES[geometry], emission, sides)
    named = {"mirror": MIRROR, "periodic": PERIODIC}
    kinds = np.reshape([named[each] if isinstance(each, str) else OPEN for each in sides], (-1, 2))
    power, leaving = emitters.cumulative[-1], np.zeros((num_dim, 2))
    if power == 0:
        return Estimate(np.zeros(shape), leaving, 0.0)

    cube, rng = (*shape, 1, 1)[:3], np.random.default_rng(seed)
    table = np.array([np.pad(each, (0, max(shape) + 1 - len(each))) for each in axes])
    problem = table, num_dim, emitters.radial, kinds, sigma.reshape(*cube, 2), float(t), rng
    # Two independent halves, whose difference shows the noise.
    halves, batches = np.zeros((2, *cube)), -(-num_particles // (2 * BATCH))
    for tracks in halves:
        sequence = qmc.Sobol(6, seed=rng)
        for _ in range(batches):
            if not _follow(emitters.births(sequence.random(BATCH).T), *problem, tracks, leaving):
                raise ValueError("there is no steady state: particles neither leave nor end")
    weight = power / (2 * batches * BATCH)
    first, second = weight * halves.reshape(2, *shape) / emitters.volumes
    noise = np.abs(first - second).sum() / ((first + second).sum() or 1.0)
    return Estimate(first + second, weight * leaving, float(noise))
