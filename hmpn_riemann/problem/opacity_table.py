"""Tables of opacities by group, density and temperature."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array
from ..checks import InputError
from .groups import Groups, checked_edges
from .ionmix import read_ionmix
from .spectral import Spectral

HEAVIEST_ION = 1e-15  # grams. A larger mass was given in another unit


@dataclass(frozen=True, eq=False, repr=False)
class OpacityTable:
    """Opacities per mass. They are interpolated as power laws, and are constant outside.

    Args:
        densities: mass per volume, increasing.
        temperatures: increasing.
        edges: of the groups, in the unit of temperature.
        rosseland: the means for diffusion, as (num_groups, num_densities, num_temperatures).
        planck: the means for absorption, likewise. What `rosseland` has beyond them scatters.
        emission: the means for emission, likewise. By default they are `planck`.
    """

    densities: Array
    temperatures: Array
    edges: Array
    rosseland: Array
    planck: Array
    emission: Any = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "edges", checked_edges("the table's edges", self.edges))
        for name in ("densities", "temperatures"):
            axis = np.atleast_1d(checks.finite(f"the table's {name}", getattr(self, name)))
            if axis.ndim != 1 or not axis.any() or axis[0] < 0 or (np.diff(axis) <= 0).any():
                raise InputError(
                    f"the table's {name} must be a list of numbers that increase from 0 or more"
                )
            object.__setattr__(self, name, axis.copy())
        shape = (len(self.edges) - 1, len(self.densities), len(self.temperatures))
        if self.emission is None:
            object.__setattr__(self, "emission", self.planck)
        for name in ("rosseland", "planck", "emission"):
            values = checks.non_negative(f"the table's {name}", getattr(self, name))
            if values.shape != shape:
                raise InputError(
                    f"the table's {name} has the shape {values.shape}, but its groups, densities "
                    f"and temperatures need {shape}"
                )
            object.__setattr__(self, name, values.copy())

    def __repr__(self) -> str:
        spans = (
            f"{len(axis)} {name} from {axis[0]:g} to {axis[-1]:g}"
            for name in ("densities", "temperatures", "edges")
            for axis in [getattr(self, name)]
        )
        return f"<OpacityTable: {', '.join(spans)}>"

    @classmethod
    def read_ionmix(cls, path: str | os.PathLike[str], ion_mass: float) -> "OpacityTable":
        """An IONMIX file, in eV and CGS. `ion_mass` is the mean mass of an ion, in grams."""
        if (mass := checks.number("ion_mass", ion_mass)) > HEAVIEST_ION:
            checks.warn(
                f"ion_mass = {mass:g} is read as grams. One atomic mass unit is 1.66054e-24 g"
            )
        ions, *others = read_ionmix(path)
        return cls(mass * ions, *others)

    def grey(self) -> "OpacityTable":
        """With one group, from the Planck and the Rosseland mean over all of them."""
        shares, slopes = Groups(self.edges).shares_and_slopes(self.temperatures[None])
        with np.errstate(divide="ignore", invalid="ignore"):
            rosseland = 1 / np.where(slopes > 0, slopes / self.rosseland, 0.0).sum(axis=0)
        means = rosseland[None], (shares * self.planck).sum(axis=0)[None]
        return OpacityTable(self.densities, self.temperatures, self.edges[[0, -1]], *means)

    def at_density(self, rho: ArrayLike) -> "TableOpacity":
        """The opacity per length, for a `Medium`. rho is a number or an array over the cells."""
        return TableOpacity(self, checks.non_negative("the density rho", rho).copy())


@dataclass(frozen=True, eq=False)
class TableOpacity(Spectral):
    """A table, and the density of each cell."""

    table: OpacityTable
    density: Array
