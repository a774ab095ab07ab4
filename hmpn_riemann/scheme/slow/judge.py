"""How large a change is, beside the state from which a leap starts."""

import math

import numpy as np

from ...arrays import Array
from ..explicit.split import SplitScheme
from .diffusion import Change, Diffusion

# Of the largest E. Below it, a cell's relative changes count for less. Ahead of a heat front in
# opaque matter, E falls by decades from cell to cell, and no scheme resolves that.
DIM, AHEAD_OF_A_FRONT = 1e-8, 1e-4


class Judge:
    """For the state to which `diffusion` was fitted."""

    def __init__(self, scheme: SplitScheme, diffusion: Diffusion, q: Array) -> None:
        self._subdomain, energy = scheme.subdomain, np.abs(scheme.rows.energy(q))
        self._fields, top = [energy], scheme.subdomain.largest(np.array([energy.max()]))[0] or 1.0
        radiance = scheme.model.a * scheme.model.c
        floor = np.array(DIM * top)
        if scheme.rows.has_material:
            is_opaque = diffusion.opacity.min(axis=0) * scheme.subdomain.grid.finest > 1
            floor = np.where(is_opaque, AHEAD_OF_A_FRONT * top, floor)
            energy = np.maximum(energy, radiance * diffusion.temperature**4)
        nearby = diffusion.single.largest_nearby(energy[None])[0] + floor
        self._nearby = [nearby]
        if (material := scheme.medium.material) is not None:
            # A change of e counts as the change of T^4 that it would make at that temperature.
            hot = (nearby / radiance) ** 0.25
            self._nearby.append(material.energy(hot) * material.exponent(hot) / 4)
            self._fields.append(q[scheme.rows.matter])

    def __call__(self, change: Change, whole: float, cell: float) -> float:
        """1 where it just meets the limits for the whole and for a cell. NaN is too large."""
        sizes = [np.abs(change.energy).sum(axis=0), np.abs(change.matter)][: len(self._fields)]
        weights = self._subdomain.grid.weights
        sums = self._subdomain.total(
            np.array([(weights * each).sum() for each in (*sizes, *self._fields)])
        )
        parts = sums[: len(sizes)] / np.maximum(sums[len(sizes) :], 1e-300)
        worst = [(size / scale).max() for size, scale in zip(sizes, self._nearby, strict=True)]
        excess = np.max(
            [parts.max() / whole, self._subdomain.largest(np.array(worst)).max() / cell]
        )
        return float(excess) if excess < math.inf else math.inf
