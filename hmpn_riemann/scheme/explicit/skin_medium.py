"""The medium of the cells that have a skin, in the form that the skins' kernel reads."""

import math

import numpy as np

from ...arrays import Array
from ...kernels.surfaces.skin import SkinMedium
from ...kernels.transport.thick import OPAQUE
from ...media.local import LocalMedium
from ...media.log_table import logarithm
from ...media.opacities import DIFFUSION, EMISSIVITY, SCATTERING, ByGroup, Kind
from ...problem.model import Model
from ...simd.lanes import WIDTH
from .fields import law_rows, matter_laws, planck_of

# Opacities are tabulated within so many factors of two below the highest temperature that any skin
# has asked for. A skin in the dark asks for absurdly low ones.
DEEPEST_OCTAVE = 40


class SkinCells:
    """For a list of cells. A user's opacity takes whole arrays, and cannot be called for each
    subcell. So one that depends on T is tabulated at powers of two, as the skins get there.
    """

    def __init__(
        self,
        model: Model,
        medium: LocalMedium,
        index: tuple[Array, ...],
        width: Array,
        failed: Array,
    ) -> None:
        """`index` and `width` have a spare pack. `failed` counts the nodes that raise an error."""
        self._medium, self._index, self._width, self._failed = medium, index, width, failed
        opacities, material = medium.opacities, medium.material
        self._kinds = [opacities.distinct(DIFFUSION), SCATTERING]
        self._varying = [kind for kind in self._kinds if opacities.varies(kind)]
        self.struct = struct = SkinMedium(
            width=width, needed=np.zeros(((len(width) - 1) // WIDTH, 2))
        )
        struct.source = np.zeros((model.num_groups, len(width)))
        self.set_sources([np.zeros(()) if callable(each) else each for each in medium.sources])
        if material is None:
            struct.emission = self._pick(medium.emissions())
        else:
            struct.update(has_matter=True, laws=matter_laws(model, material))
            struct.emission = np.ones(struct.source.shape)
            struct.log_radiance = math.log(model.a * model.c)
            if model.groups is not None:
                struct.update(has_groups=True, planck=planck_of(model, model.groups))
        self.follow_medium()

    def follow_medium(self) -> None:
        """Take in the material and the opacities, which a gas changes as it moves."""
        struct, material = self.struct, self._medium.material
        self._nodes: dict[int, Array | None] = {}
        if material is not None:
            struct.law_rows = self._pick(law_rows(material))
        struct.depths = self._depths({})
        if self._varying:
            struct.update(num_nodes=2, depths=np.zeros((2, *struct.depths.shape)))
        self._covered = math.inf, -math.inf
        self.follow_emissivity()

    def _pick(self, values: ByGroup) -> Array:
        shape = self._medium.cells.shape
        return np.array([np.broadcast_to(each, shape)[self._index] for each in values], dtype=float)

    def _depths(self, varying: dict[Kind, ByGroup]) -> Array:
        found = {**self._medium.opacities.cells, **varying}
        absorbing, scattering = (
            np.minimum(self._pick(found[kind]), OPAQUE / self._width) for kind in self._kinds
        )
        scattering *= 1 - self._pick(self._medium.anisotropy[:1])
        return np.stack([absorbing, scattering], axis=1) * self._width

    def set_sources(self, sources: ByGroup) -> None:
        """Of each group."""
        self.struct.source[...] = self._pick(sources) * self._width

    def follow_emissivity(self) -> None:
        """A skin takes its cell's ratio of emission to absorption."""
        if self._medium.material is not None and EMISSIVITY in self._medium.opacities.cells:
            self.struct.emission[...] = self._pick(self._medium.opacities.cells[EMISSIVITY])

    def extend(self) -> bool:
        """Add the nodes that the last step has missed. Returns whether there were any."""
        if not self._varying:
            return False
        low, high = self.struct.needed[:, 0].min(), self.struct.needed[:, 1].max()
        low = max(low, high - DEEPEST_OCTAVE)
        if self._covered[0] <= low and high < self._covered[1]:
            return False
        stop = max(math.floor(high) + 1, self._covered[1])
        first = min(math.floor(low), max(self._covered[0], stop - 2 * DEEPEST_OCTAVE))
        octaves = range(int(first), int(stop) + 1)
        self._nodes = {n: self._nodes[n] if n in self._nodes else self._at(n) for n in octaves}
        known = {n: logs for n, logs in self._nodes.items() if logs is not None}
        known = known or {octaves[0]: logarithm(self._depths({}))}
        logs = np.array([known[min(known, key=lambda other: abs(other - n))] for n in octaves])
        self.struct.update(depths=logs, num_nodes=len(logs), first_node=octaves[0])
        self._covered = first, stop
        return True

    def _at(self, octave: int) -> Array | None:
        temperature = np.full(self._medium.cells.shape, 2.0**octave)
        try:
            with np.errstate(all="ignore"):
                return logarithm(
                    self._depths(self._medium.opacities.at(temperature, self._varying))
                )
        except ValueError:  # as beyond a user's table. The nearest node serves
            self._failed[0] += 1
            return None
