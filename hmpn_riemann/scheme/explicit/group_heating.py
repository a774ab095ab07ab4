"""Opacities that depend on the temperature, for groups.

The temperatures of the faces and the probes are found once, from an opacity that stands for all the
groups. For equal opacities, that gives what a grey run has.
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...problem.medium import LocalMedium
from ...problem.rows import RowLayout
from ..subdomain import Subdomain
from .band import Band
from .heating import Heating

DEEPEST = 1e150  # stands for an infinite opacity, in cells
DARK = 1e-100  # each group counts for at least this E


class GroupHeating(Heating):
    """Each call of an opacity gives all the groups."""

    def __init__(
        self, rows: RowLayout, subdomain: Subdomain, medium: LocalMedium, bands: Sequence[Band]
    ) -> None:
        super().__init__(rows, subdomain, medium, bands)
        self._layout, self._width = rows, min(subdomain.delta)
        if "sigma_a" not in self._fields:
            self._absorption = medium.by_group("sigma_a", self.temperature, 0.0)

    def _stand_in(self, sigma: Array) -> Array:
        """A mean over the light in each cell: arithmetic in thin groups, and harmonic in thick."""
        sigma = np.minimum(sigma, DEEPEST / self._width)
        weights = sigma * self._width
        weights += 1.0
        np.divide(self._light, weights, out=weights)
        sigma *= weights
        return np.asarray(sigma.sum(axis=0) / weights.sum(axis=0))

    def _set_cells(self, t: float) -> None:
        for name, fields in self._fields.items():
            values = self._medium.by_group(name, self.temperature, t)
            for field, own in zip(fields, values, strict=True):
                field[...] = own
            if name == "sigma_a":
                self._absorption = values
        self._light = np.abs(
            self._layout.group_energy(self.struct.q), out=np.empty_like(self._absorption)
        )
        self._light += DARK
        self.struct.sigma_a[...] = self._stand_in(self._absorption)

    def _set_means(self, t: float) -> None:
        heat, medium = self.struct, self._medium
        try:
            at_warm = medium.by_group("sigma_a", self._warm, t)
            heat.at_cool[...] = self._stand_in(medium.by_group("sigma_a", self._cool, t))
        except ValueError:  # at temperatures that the matter may never reach
            return
        heat.at_warm[...], before = self._stand_in(at_warm), heat.sigma_a.copy("F")
        self._find_mean_opacities()
        if not (changed := np.nonzero(heat.sigma_a < before))[0].size:
            return
        ratio = heat.sigma_a[changed] / heat.at_warm[changed]
        for name in {"sigma_a", medium.transport}:
            warm = at_warm if name == "sigma_a" else medium.by_group(name, self._warm, t)
            for field, mean in zip(
                self._fields[name], np.moveaxis(warm, 0, -1)[changed].T * ratio, strict=True
            ):
                field[changed] = np.minimum(field[changed], mean)

    def _set_faces(self, row: int, name: str, lower: Array, upper: Array, t: float) -> None:
        faces = (self._medium.by_group(name, T, t) for T in (lower, upper))
        for band, *values in zip(self._bands, *faces, self._fields[name], strict=True):
            band.optics.set_opacity(row, values)
