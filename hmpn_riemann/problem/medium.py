"""The medium: opacities, sources, matter and the phase function."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array, Shape
from ..checks import InputError
from .fields import Field, Means, PerMass, checked_field
from .material import Material
from .model import MAX_DEGREE
from .spectral import Spectral


def henyey_greenstein(g: ArrayLike) -> Array:
    """The Legendre moments g^l of this phase function. g is a number or an array over the cells."""
    mean = checks.finite("g", g)
    checks.refuse_where(np.abs(mean) > 1, "g must lie between -1 and 1", mean)
    return np.array([mean**n for n in range(MAX_DEGREE + 1)])


def rayleigh() -> Array:
    """The Legendre moments of the phase function 3 (1 + cos^2) / (16 pi)."""
    return np.array([1.0, 0.0, 0.1])


@dataclass(frozen=True, eq=False)
class Medium:
    """What the radiation passes through. Each field is a number or an array over the cells.

    With groups, an opacity or the source may also be a `PerGroup` or a `Spectrum`, and an opacity
    may come from a table.

    Args:
        sigma_a: the absorption opacity, per length. It may be a function of the temperature array,
            `Means`, or `PerMass` with a gas.
        sigma_s: the scattering opacity, likewise.
        source: energy added per volume and time, isotropically. It may be a function of time.
        material: with one, the matter heats and cools, and the solution gains the last row e.
        temperature: fixed without a material, and the initial one with it.
        anisotropy: the phase function's Legendre moments, the means of P_l(cos), along the first
            axis: (1, g_1, g_2, ...). The leading 1 may be left out. Missing moments are zero.
        delta_m: apply Wiscombe's delta-M scaling for the model's degree. The part of a forward peak
            that the degree cannot resolve then counts as not scattered.
    """

    sigma_a: Field | Means | PerMass = 0
    sigma_s: Field | PerMass = 0
    source: Field = 0
    material: Material | None = None
    temperature: ArrayLike = 0
    anisotropy: ArrayLike | None = None
    delta_m: bool = False
    #: of an `anisotropy` that came without its leading 1
    _given_shape: ClassVar[Shape] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta_m", checks.flag("delta_m", self.delta_m))
        if callable(self.temperature) or isinstance(self.temperature, Spectral):
            raise InputError("temperature must be a number or an array, not a function or spectrum")
        for name in ("sigma_a", "sigma_s", "source", "temperature"):
            if not isinstance(field := getattr(self, name), Means):
                object.__setattr__(self, name, checked_field(name, field))
            elif name != "sigma_a":
                raise InputError(f"{name} cannot be given as Means: only sigma_a has two means")
        if self.material is not None and not isinstance(self.material, Material):
            raise InputError(
                f"material must be a Material, such as Material.power_law(1, 4), or "
                f"Material.from_function(e), not {self.material!r:.60}"
            )
        if self.anisotropy is not None:
            g = np.atleast_1d(checks.finite("anisotropy", self.anisotropy))
            if np.ndim(self.anisotropy) == 0 and g[0] not in (0, 1):
                checks.warn(
                    f"anisotropy={g[0]:g} is read as the Legendre moments (1, {g[0]:g}, 0, ...). "
                    f"For that phase function give [1, {g[0]:g}], or else henyey_greenstein(g)"
                )
            object.__setattr__(
                self, "_given_shape", g.shape if len(g) and (g[0] != 1).any() else ()
            )
            for n, moment in enumerate(g):
                message = f"anisotropy[{n}] is a mean of P_l, and must lie between -1 and 1"
                checks.refuse_where(np.abs(moment) > 1, message, moment)
            if not len(g) or not (g[0] == 1).all():
                g = np.concatenate([np.ones((1, *g.shape[1:])), g])
            object.__setattr__(self, "anisotropy", g.copy())
