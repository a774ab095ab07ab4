"""The profiles that the skins remember. They belong to the solution, beside q."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..kernels.surfaces import links, skin
from ..problem.rows import RowLayout
from ..simd.lanes import WIDTH
from .subdomain import Subdomain


class SkinStates(NamedTuple):
    """Neither array is ever changed once its step has ended, so a reference is a backup."""

    faces: Array  #: (skin, 2 + num_dim): the axis, the cell's lower or upper face, and the cell
    values: Array  #: (row, skin, and perhaps a spare pack), as `kernels.surfaces.skin` lays it out

    @classmethod
    def none(cls, rows: RowLayout) -> "SkinStates":
        """Before there are any."""
        count = skin.SUBCELLS + rows.model.num_groups * skin.GROUP_ROWS
        return cls(np.zeros((0, 2 + rows.model.num_dim), int), np.zeros((count, 0)))

    @property
    def arriving(self) -> Array:
        """(group, skin): what has last arrived, or UNUSED."""
        return self.values[skin.SUBCELLS + skin.LAST_ARRIVING :: skin.GROUP_ROWS]

    def on(self, faces: Array) -> "SkinStates":
        """For other faces, with a spare pack. Those that are new have no past."""
        other = SkinStates(faces, np.zeros((len(self.values), len(faces) + WIDTH)))
        other.arriving[...] = links.UNUSED
        _, names = np.unique(np.vstack([self.faces, faces]), axis=0, return_inverse=True)
        before, after = np.split(names.ravel(), [len(self.faces)])
        _, mine, theirs = np.intersect1d(before, after, return_indices=True)
        other.values[:, theirs] = self.values[:, mine]
        return other

    def of_whole_grid(self, subdomain: Subdomain) -> "SkinStates":
        """Those in use on any rank. All ranks call this together."""
        index = self.faces[:, 2:] - subdomain.cells.origin
        is_own = ((index >= 0) & (index < subdomain.cells.shape)).all(axis=1)
        used = np.flatnonzero(is_own & (self.arriving[:, : len(index)] >= 0).any(axis=0))
        whole = subdomain.stack(np.hstack([self.faces[used], self.values[:, used].T]))
        width = self.faces.shape[1]
        return SkinStates(whole[:, :width].astype(int), whole[:, width:].T)
