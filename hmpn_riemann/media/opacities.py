"""The one owner of the opacities. Grey radiation is one group."""

import math
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from .. import checks
from ..arrays import Array
from ..kernels.grid import cell_array
from ..problem.cells import Cells
from ..problem.groups import Groups
from ..problem.medium import Medium
from ..simd.team import Team
from .log_table import EMISSION, PLANCK, ROSSELAND
from .means import means_of
from .spectrum_means import SpectrumMeans
from .table_means import TableMeans

LARGEST_EMISSIVITY = 1e9  # a table that emits more than this times what it absorbs, absorbs more

#: An array over the cells for each group. A uniform one may have no axes.
ByGroup = Sequence[Array] | Array


class Kind(IntEnum):
    """What an opacity is used for."""

    ABSORPTION = 0  #: the Planck mean, for the exchange with the matter
    DIFFUSION = 1  #: the absorption with which radiation diffuses, from the Rosseland mean
    SCATTERING = 2
    EMISSIVITY = 3  #: the emission mean over the Planck mean, which is 1 in local equilibrium


ABSORPTION, DIFFUSION, SCATTERING, EMISSIVITY = Kind


def _stacked(values: ByGroup, shape: tuple[int, ...]) -> Array:
    if isinstance(values, np.ndarray):
        return values
    return np.array([np.broadcast_to(each, shape) for each in values])


class Opacities:
    """Those of a box of cells.

    Attributes:
        cells: each kind's present values. The kernels point to these arrays, which never move.
            With a single mean, DIFFUSION is the same object as ABSORPTION. EMISSIVITY is there only
            if it can differ from 1.
        varying: the distinct kinds that `update` changes.
    """

    def __init__(
        self,
        medium: Medium,
        groups: Groups | None,
        box: Cells,
        T: Array,
        empty: Array | None,
        turned: Array,
        density: Array | None,
    ) -> None:
        """`empty` marks the cells without heat capacity. It is None if T is fixed.

        `turned` is the part of the given scattering that counts. `density` is a gas's.
        """
        self._turned = turned if (turned < 1).any() else None
        self._box, self._empty = box, empty if empty is not None and empty.any() else None
        self._absorbing = means_of("sigma_a", medium.sigma_a, groups, box, density)
        self._scattering = means_of("sigma_s", medium.sigma_s, groups, box, density)
        self._tables = [m for m in (self._absorbing, self._scattering) if isinstance(m, TableMeans)]
        self.has_table, self.has_rosseland = bool(self._tables), self._absorbing.num_means > 1
        self._hides = self._absorbing.hides_scattering
        kinds = [ABSORPTION, DIFFUSION, EMISSIVITY][: self._absorbing.num_means]
        self.varying = [*kinds] * self._absorbing.varies
        if self._scattering.varies or (self._absorbing.varies and self._hides):
            self.varying.append(SCATTERING)
        if empty is None:
            self.varying = []
        self.cells: dict[Kind, ByGroup] = {}
        with np.errstate(all="ignore"):
            fixed = self.at(T, [kind for kind in (*kinds, SCATTERING) if kind not in self.varying])
        self._refuse_absorption_in_voids(fixed)
        #: Whether they follow a gas, and those kinds that do so without depending on T.
        self.moves, self._fixed = density is not None, list(fixed)
        for kind, values in fixed.items():
            self.cells[kind] = self._frozen(values)
        for kind in self.varying:
            self.cells[kind] = cell_array(box.shape, 1 if groups is None else len(groups))
        self.cells.setdefault(DIFFUSION, self.cells[ABSORPTION])

    def share_among(self, team: Team) -> None:
        """Let these threads interpolate the tables."""
        for means in (self._absorbing, self._scattering):
            if isinstance(means, TableMeans | SpectrumMeans):
                means.team = team

    def _frozen(self, values: ByGroup) -> list[Array]:
        """In the kernels' layout. Groups that share an array go on sharing it."""
        made: dict[int, Array] = {}
        for each in (values := list(values)):
            if id(each) not in made:
                made[id(each)] = cell_array(self._box.shape) if each.ndim else np.zeros(())
                made[id(each)][...] = each
        return [made[id(each)] for each in values]

    def distinct(self, kind: Kind) -> Kind:
        """The kind that holds this one's values."""
        return ABSORPTION if kind == DIFFUSION and not self.has_rosseland else kind

    def varies(self, kind: Kind) -> bool:
        """Whether an opacity changes as the matter heats."""
        return self.distinct(kind) in self.varying

    def at(self, T: Array, kinds: Sequence[Kind], t: float = 0.0) -> dict[Kind, ByGroup]:
        """Distinct kinds at any temperatures over the cells, such as those of their faces.

        The caller silences NumPy, since an opacity such as T**-3 is rightly infinite at T = 0.
        """
        found: dict[Kind, ByGroup] = {}
        absorbing, shape = self._absorbing, self._box.shape
        splits = self._hides and (DIFFUSION in kinds or SCATTERING in kinds)
        if splits or ABSORPTION in kinds or EMISSIVITY in kinds:
            found[ABSORPTION] = absorbing(T, PLANCK, t)
        if ABSORPTION in found and absorbing.num_means > EMISSION:
            emitting = _stacked(absorbing(T, EMISSION, t), shape)
            found[ABSORPTION] = taking = np.maximum(
                found[ABSORPTION], emitting / LARGEST_EMISSIVITY
            )
            found[EMISSIVITY] = np.where(taking > 0, emitting / taking, 1.0)
        if splits or DIFFUSION in kinds:
            found[DIFFUSION] = absorbing(T, ROSSELAND, t)
        if SCATTERING in kinds:
            found[SCATTERING] = self._scattering(T, ROSSELAND, t)
            if self._turned is not None:
                found[SCATTERING] = [np.asarray(each * self._turned) for each in found[SCATTERING]]
        if splits:
            # What the Rosseland mean has beyond the Planck mean cannot be absorption.
            planck, whole = (_stacked(found[kind], shape) for kind in (ABSORPTION, DIFFUSION))
            found[DIFFUSION] = np.minimum(whole, planck)
            if SCATTERING in kinds:
                excess = np.where(whole > planck, whole - planck, 0.0)
                found[SCATTERING] = _stacked(found[SCATTERING], shape) + excess
        return {kind: found[kind] for kind in kinds}

    def update(self, T: Array, rho: Array | None = None, t: float = 0.0) -> None:
        """Bring `cells` to these temperatures, and to the density if a gas has changed it."""
        if rho is not None:
            for table in self._tables:
                table.set_density(rho)
        found = self.at(T, self.varying if rho is None else self.varying + self._fixed, t)
        self._refuse_absorption_in_voids(found)
        for kind, values in found.items():
            for own, each in zip(self.cells[kind], values, strict=True):
                own[...] = each

    def stacked(self, kind: Kind) -> Array:
        """The present values as (group, *cells). The result must not be written to."""
        return _stacked(self.cells[kind], self._box.shape)

    def _refuse_absorption_in_voids(self, found: dict[Kind, ByGroup]) -> None:
        if self._empty is None:
            return
        for sigma in found.get(ABSORPTION, ()):
            message = "sigma_a must be 0 where the material's coefficient is 0"
            checks.refuse_where((sigma > 0) & self._empty, message, origin=self._box.origin)

    def count_off_table(self, T: Array) -> tuple[int, int]:
        """The cells that lie outside an opacity table, and all those that use one."""
        outside = sum(table.count_outside(T) for table in self._tables)
        return outside, len(self._tables) * math.prod(self._box.shape)
