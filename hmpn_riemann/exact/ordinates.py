"""A slab with many discrete ordinates, for problems without a formula."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..arrays import Array

COURANT = 0.9


def slab_ordinates(
    dx: float,
    t: float,
    sigma_a: Array,
    sigma_s: Array,
    source: Callable[[float], Array],
    heat_capacity: float | None = None,
    num_cosines: int = 16,
) -> tuple[Array, Array]:
    """E and e at time t, from a cold and dark start, with a mirror below and a vacuum above.

    The arrays hold one value per cell. With a heat capacity the matter has e = heat_capacity * T,
    and emits T^4. Without one it stays cold. The scheme is second order, and needs thin cells.
    """
    nodes, weights = leggauss(num_cosines)
    mu, weights = (nodes[:, None] + 1) / 2, weights / 4
    # Each row is one ray's whole way: inward from the vacuum to the mirror, and out again.
    rays, e, n = np.zeros((num_cosines, 2 * len(sigma_a))), np.zeros(len(sigma_a)), len(sigma_a)
    steps = int(np.ceil(t / (COURANT * dx)))
    dt = t / max(steps, 1)

    def energy() -> Array:
        return weights @ (rays[:, n:] + rays[:, n - 1 :: -1])

    def collide(time: float) -> None:
        old, half, added = energy(), dt / 2, source(time)
        kept = np.exp(-sigma_a * half)
        gain = np.where(sigma_a > 0, (1 - kept) / np.maximum(sigma_a, 1e-300), half)
        new = kept * old + gain * added
        if heat_capacity is not None:
            midway = e + half / 2 * sigma_a * (old - (e / heat_capacity) ** 4)
            new += (1 - kept) * (midway / heat_capacity) ** 4
            e[:] += old + half * added - new
        unscattered = kept * np.exp(-sigma_s * half)
        rays[:] *= np.append(unscattered[::-1], unscattered)
        isotropic = new - unscattered * old
        rays[:] += np.append(isotropic[::-1], isotropic)

    for step in range(steps):
        collide((step + 0.25) * dt)
        jump = np.diff(rays, prepend=0.0, append=rays[:, -1:])
        product = np.maximum(jump[:, 1:] * jump[:, :-1], 0.0)
        slope = 2 * product / np.where(product > 0, jump[:, 1:] + jump[:, :-1], 1.0)
        nu = mu * dt / dx
        rays -= nu * np.diff(rays + (1 - nu) / 2 * slope, prepend=0.0)
        collide((step + 0.75) * dt)
    return energy(), e
