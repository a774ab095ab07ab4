"""The medium: opacities, sources, matter and the phase function."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array, Shape
from ..checks import InputError
from .cells import Cells
from .fields import Field, checked_field, checked_result, evaluate
from .material import Material
from .model import MAX_DEGREE
from .schedule import Schedule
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
        sigma_a: the absorption opacity, per length. It may be a function of the temperature array.
        sigma_s: the scattering opacity, likewise.
        source: energy added per volume and time, isotropically. It may be a function of time.
        material: with one, the matter heats and cools, and the solution gains the last row e.
        temperature: fixed without a material, and the initial one with it.
        anisotropy: the phase function's Legendre moments, the means of P_l(cos), along the first
            axis: (1, g_1, g_2, ...). The leading 1 may be left out. Missing moments are zero.
    """

    sigma_a: Field = 0
    sigma_s: Field = 0
    source: Field = 0
    material: Material | None = None
    temperature: ArrayLike = 0
    anisotropy: ArrayLike | None = None
    #: of an `anisotropy` that came without its leading 1
    _given_shape: ClassVar[Shape] = ()

    def __post_init__(self) -> None:
        if callable(self.temperature) or isinstance(self.temperature, Spectral):
            raise InputError("temperature must be a number or an array, not a function or spectrum")
        for name in ("sigma_a", "sigma_s", "source", "temperature"):
            object.__setattr__(self, name, checked_field(name, getattr(self, name)))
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


def _check_anisotropy(shape: Shape, cells: Cells) -> None:
    """An array of g over the cells has no axis for the moments."""
    if shape in (cells.shape, cells.global_shape):
        message = (
            f"anisotropy has the shape {shape} of the cells, but its first axis is read as "
            "Legendre moments. For an array of g, give henyey_greenstein(g)"
        )
        if len(shape) > 1 or shape[0] > MAX_DEGREE:
            raise InputError(message)
        checks.warn(f"{message}. For moments, start with 1")


def checked_medium(medium: Any) -> Medium:
    """None stands for a vacuum."""
    if medium is not None and not isinstance(medium, Medium):
        raise InputError(f"medium must be a Medium, not {medium!r:.60}")
    return medium or Medium()


class LocalMedium:
    """A grey medium laid on a box of cells. Its arrays have the box's shape, or none if uniform."""

    transport = "sigma_a"  #: the absorption with which light diffuses. A group may have "rosseland"
    share: Array | float = 1.0  #: of a c T^4, that it emits without a material
    has_table = False

    def __init__(self, medium: Medium, cells: Cells, degree: int) -> None:
        self.cells = cells
        self.material = None if medium.material is None else medium.material.on(cells)
        self.given_temperature = cells.take("temperature", np.asarray(medium.temperature))
        _check_anisotropy(medium._given_shape, cells)
        given = np.atleast_1d(1.0 if medium.anisotropy is None else medium.anisotropy)
        given = cells.take("anisotropy", given[1 : degree + 1], leading=1)
        #: g_1 to g_N
        self.anisotropy = np.concatenate([given, np.zeros((degree - len(given), *given.shape[1:]))])

        self._fields: dict[str, Any] = {}
        for name in ("sigma_a", "sigma_s", "source"):
            field = getattr(medium, name)
            if not callable(field) or (name != "source" and self.material is None):
                field = evaluate(name, field, self._spread(self.given_temperature), cells, 0.0)
            self._fields[name] = field
        self.source_varies = callable(self._fields["source"])
        self.opacity_varies = callable(self._fields["sigma_a"]) or callable(self._fields["sigma_s"])

    @property
    def bands(self) -> list["LocalMedium"]:
        """What each group of the radiation sees."""
        return [self]

    def emission(self, radiance: float) -> Array:
        """Without a material. `radiance` is a c."""
        return radiance * self.given_temperature**4 * self.share

    def by_group(self, name: str, temperature: Array, t: float) -> Array:
        """An opacity, with a first axis for the groups."""
        with np.errstate(all="ignore"):
            return self._spread(self.opacity(name, self._spread(temperature), t))[None]

    def count_off_table(self, temperature: Array) -> tuple[int, int]:
        """The cells that lie outside an opacity table, and all those that use one."""
        return 0, 0

    def temperature(self, q: Array) -> Array:
        """The temperature that goes with a solution."""
        return self.given_temperature if self.material is None else self.material.temperature(q[-1])

    def fixed_opacity(self, name: str) -> Array:
        """One that does not depend on the temperature."""
        return np.asarray(self._fields[name])

    def depends_on_temperature(self, name: str) -> bool:
        """Whether sigma_a or sigma_s changes as the matter heats."""
        return callable(self._fields[name])

    def opacity(self, name: str, temperature: Array, t: float) -> Array:
        """sigma_a or sigma_s, for temperatures over the cells. The caller silences NumPy."""
        field = self._fields[name]
        if not callable(field):
            return field
        result = field(temperature)
        if (
            type(result) is np.ndarray
            and result.shape == temperature.shape
            and result.dtype == float
            and np.minimum.reduce(result, None) >= 0
        ):
            return result
        return checked_result(name, field, result, self.cells, t)

    def probe(self, temperature: Array) -> Array:
        """sigma_a at temperatures that the matter may never reach. It is NaN where that fails."""
        try:
            return self.cells.take(
                "sigma_a", np.asarray(self._fields["sigma_a"](temperature), float)
            )
        except ValueError:  # as from an interpolation beyond its table
            return np.array(np.nan)

    def source_in_time(self) -> Schedule:
        """The external source, for its means over steps."""
        return Schedule("source", self._fields["source"], self.cells)

    def source(self, t: float) -> Array:
        """The external source at a time."""
        return evaluate("source", self._fields["source"], t, self.cells, t)

    def fields(self, q: Array, t: float) -> dict[str, Array]:
        """All the arrays that describe the medium at one moment."""
        temperature = self.temperature(q)
        with np.errstate(all="ignore"):
            sigma_a, sigma_s = (
                self.opacity(name, self._spread(temperature), t) for name in ("sigma_a", "sigma_s")
            )
        moments = {
            f"g_{n}": g for n, g in enumerate(self.anisotropy, 1) if self.anisotropy.ndim > 1 or g
        }
        fields = {"sigma_a": sigma_a, "sigma_s": sigma_s, "source": self.source(t)}
        return {**fields, "temperature": temperature, **moments}

    def _spread(self, temperature: Array) -> Array:
        return np.broadcast_to(temperature, self.cells.shape)
